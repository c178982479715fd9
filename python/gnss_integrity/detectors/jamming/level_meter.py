"""What the tests of the input's power read from an interval, and how they confirm an alarm."""

import numpy as np

from ...conditioning.interval import INTERRUPTED, Flag, tracked
from ...receiver.description import INTERVAL_S, Receiver
from ...receiver.tap_model import TapModel
from ..common.decision import Reading
from .power_model import Levels

# How long a statistic must stay over its threshold, or clearly under it.
# Chosen; checked by benchmarks/confusion.py.
CONFIRMING_INTERVALS = 3
CLEARING_INTERVALS = 5
# Less holds too few samples to measure the noise by.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_SHORTEST_MEASURED_S = 0.005


def spectral_separation_s(receiver: Receiver) -> float:
    """The spectral separation coefficient of the signal with itself."""
    spectrum = TapModel(receiver).replica_spectrum()
    bin_hz = receiver.sample_rate_hz / len(spectrum)
    return float(spectrum @ spectrum / spectrum.sum() ** 2 / bin_hz)


class LevelMeter:
    def __init__(self, receiver: Receiver) -> None:
        spectrum = TapModel(receiver).replica_spectrum()
        self._density_per_noise_s = receiver.signal.epoch_s / spectrum.sum()
        # Half of a real signal's power is in its image.
        self._own_share = 0.5 if receiver.real_samples else 1.0

    def measure(self, interval: np.void) -> Levels | None:
        """Over the live antennas. None if the interval tells nothing."""
        noise = interval["prompt_noise"].diagonal().real
        live = np.flatnonzero(interval["live_antennas"] & (noise > 0) & (interval["power"] > 0))
        # A jammer's onset can look as if every signal had vanished.
        interrupted = interval["flags"] & INTERRUPTED & ~Flag.VANISHED
        if interrupted or not len(live) or interval["duration_s"] <= _SHORTEST_MEASURED_S:
            return None
        # In the geometric mean every antenna counts alike, whatever its gain.
        power, noise = np.exp(np.log([interval["power"][live], noise[live]]).mean(axis=1)).tolist()
        rows = tracked(interval)
        return Levels(
            power * self._own_share,
            noise * self._density_per_noise_s,
            rows["prn"],
            rows["cn0_dbhz"],
        )


class Latch:
    """An alarm that rises and clears only once the statistic has stayed there."""

    def __init__(self, threshold: float, clearing_level: float) -> None:
        self._clearing_level = clearing_level
        self._contrary_intervals = 0
        self.reading = Reading(False, 0.0, threshold, 0.0)

    def update(
        self, statistic: float, time_s: float, confirming_intervals: int = CONFIRMING_INTERVALS
    ) -> None:
        alarm, threshold, onset_s = self.reading.alarm, self.reading.threshold, self.reading.onset_s
        contrary = statistic < self._clearing_level if alarm else statistic >= threshold
        self._contrary_intervals = self._contrary_intervals + 1 if contrary else 0
        if self._contrary_intervals >= (CLEARING_INTERVALS if alarm else confirming_intervals):
            onset_s = onset_s if alarm else max(time_s - self._contrary_intervals * INTERVAL_S, 0)
            alarm, self._contrary_intervals = not alarm, 0
        self.reading = Reading(alarm, statistic, threshold, onset_s)
