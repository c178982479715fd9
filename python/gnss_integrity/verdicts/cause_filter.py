"""One satellite's cause over time: when it is named, when it changes and when it clears."""

import numpy as np
from scipy import special

from ..receiver.description import INTERVAL_S
from .cause_model import DISTORTION, SPOOFING, Evidence, cause_probabilities

# A cause this sure is named at once, or replaces another. A first cause needs less as time passes,
# and after DECISION_TIMEOUT_S the likeliest will do. Chosen; checked by benchmarks/confusion.py.
SURE_PROBABILITY = 0.97
DECISION_TIMEOUT_S = 1.2
_EVIDENCE_MEMORY_S = 3.0
# How long each cause outlasts its detectors' alarms. Chosen; checked by benchmarks/field.py.
_DWELLS_S = (0.45, 0.45, 0.45, 0.45, 0.95)
# Derived: over half a cycle of an echo that fades at 0.1 Hz.
_FADING_DWELL_S = 6.0


class CauseFilter:
    """Lives from a satellite's first alarm until `over`."""

    def __init__(self, time_s: float) -> None:
        self.cause: int | None = None
        self.over = False
        self.opened_s = time_s
        self.fading = False
        self._alarm_s = time_s
        self._evidence = np.zeros(len(Evidence))

    def update(
        self,
        time_s: float,
        evidence: np.ndarray,
        spoofed_sky: float,
        *,
        alarm: bool,
        array: bool,
        last: bool = False,
    ) -> None:
        """Call it once an interval. With `last`, no more evidence will come."""
        self._evidence = np.maximum(evidence, self._evidence - INTERVAL_S / _EVIDENCE_MEMORY_S)
        if alarm:
            self._alarm_s = time_s
        fading_echo = self.fading and self.cause != SPOOFING
        dwell_s = _FADING_DWELL_S if fading_echo else _DWELLS_S[self.cause or 0]
        self.over = time_s - self._alarm_s > dwell_s
        # A spoofer that has merged with the true signal has not left.
        if self.cause == SPOOFING or (self.cause is not None and not alarm):
            return
        probabilities = cause_probabilities(self._evidence, spoofed_sky, array=array)
        if self.cause is not None:
            # An echo stays one when the antenna that showed its direction fails.
            probabilities[DISTORTION] = 0
        if probabilities.max() >= SURE_PROBABILITY:
            self.cause = int(probabilities.argmax())
        elif self.cause is None:
            # An attack is never named for want of a better cause.
            likeliest = int(probabilities[:SPOOFING].argmax())
            left = 0 if last or self.over else 1 - (time_s - self.opened_s) / DECISION_TIMEOUT_S
            needed = special.expit(left * special.logit(SURE_PROBABILITY)) if left > 1e-6 else 0
            if probabilities[likeliest] >= needed:
                self.cause = likeliest
