"""Has a code just fallen behind its carrier, as it does when an echo in phase sets in?"""

import numpy as np

from ...conditioning.interval import tracked
from ...receiver.description import Receiver

# The filters of the recent and the past code delay. After a step the past follows slowly, so that
# the step counts for some seconds. Chosen; checked by tests/detectors/multipath/test_code_step.py.
_RECENT_GAIN = 0.4
_MEMORY_INTERVALS = 20
_HELD_GAIN = 0.012
_SETTLING_INTERVALS = 5


class CodeStepDetector:
    """Follows each satellite's own code minus carrier against its past."""

    def __init__(self, receiver: Receiver) -> None:
        self._chip_m = receiver.signal.chip_m
        self._arcs = np.zeros(receiver.slots, dtype=int)
        self._intervals = np.zeros(receiver.slots)
        self._past_chips = np.zeros(receiver.slots)
        self._recent_chips = np.zeros(receiver.slots)

    def stepped(self, interval: np.void, limits_chips: np.ndarray) -> np.ndarray:
        """For each row, whether its code is later than it was by more than the limit."""
        rows = tracked(interval)
        slots, arcs = rows["slot"], rows["arc"]
        followed = (arcs > 0) & (arcs == self._arcs[slots])
        self._arcs[slots] = arcs
        delays_chips = rows["code_minus_carrier_m"] / self._chip_m
        latest = followed * (delays_chips - self._past_chips[slots])
        recent = followed * self._recent_chips[slots]
        recent += _RECENT_GAIN * (latest - recent)
        intervals = self._intervals[slots] = followed * self._intervals[slots] + 1
        settled = intervals > _SETTLING_INTERVALS
        held = settled & (np.maximum(latest, recent) > limits_chips)
        learned = latest * np.where(held, _HELD_GAIN, 1 / np.minimum(intervals, _MEMORY_INTERVALS))
        self._past_chips[slots] = delays_chips - latest + learned
        self._recent_chips[slots] = recent - learned
        return settled & (recent > limits_chips)
