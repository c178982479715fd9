"""An input with next to no noise, as a simulator's file or cable gives and no antenna does."""

import numpy as np

from ...conditioning.interval import Flag
from ...receiver.description import INTERVAL_S, Receiver
from ..common.decision import WHOLE_SKY, Decision
from ..jamming.level_meter import CONFIRMING_INTERVALS, Latch, LevelMeter
from ..jamming.power_model import Levels, decibels

# Derived: twelve satellites at 50 dB-Hz in 2 MHz reach -2 dB, and a file without noise 7 dB and
# more; the tracker sees some nine tenths of a signal's power.
_THRESHOLD_DB = 4.0
_CLEARING_DB = 2.0
_LARGEST_SHARE = 0.99


def signals_over_rest_db(levels: Levels) -> float:
    """The power of the tracked signals, over that of all else in the input."""
    share = float(np.clip(levels.signal_share, 1 - _LARGEST_SHARE, _LARGEST_SHARE))
    return decibels(share / (1 - share))


class NoiseFloorTest:
    def __init__(self, receiver: Receiver) -> None:
        self._meter = LevelMeter(receiver)
        self._latch = Latch(_THRESHOLD_DB, _CLEARING_DB)

    def update(self, interval: np.void) -> Decision:
        time_s = float(interval["time_s"])
        if levels := self._meter.measure(interval):
            brief = interval["flags"] & Flag.LAST and time_s < CONFIRMING_INTERVALS * INTERVAL_S
            confirming_intervals = 1 if brief else CONFIRMING_INTERVALS
            self._latch.update(signals_over_rest_db(levels), time_s, confirming_intervals)
        return Decision("noise_floor", time_s, {WHOLE_SKY: self._latch.reading})
