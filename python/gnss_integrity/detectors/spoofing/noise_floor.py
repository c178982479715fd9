"""An input with next to no noise, as a simulator's file or cable gives and no antenna does."""

from collections.abc import Sequence

import numpy as np

from ...conditioning.interval import Flag
from ...receiver.description import INTERVAL_S, Receiver
from ..common.decision import WHOLE_SKY, Decision, whole_sky_of
from ..jamming.level_meter import CONFIRMING_INTERVALS, Latch, LevelMeter
from ..jamming.power_model import decibels

# Derived: twelve satellites at 50 dB-Hz in 2 MHz reach -2 dB, and a file without noise 7 dB and
# more; the tracker sees some nine tenths of a signal's power.
_THRESHOLD_DB = 4.0
_CLEARING_DB = 2.0
_LARGEST_SHARE = 0.99


def signals_over_rest_db(share: float) -> float:
    """The power of the tracked signals, over that of all else in the input."""
    share = float(np.clip(share, 1 - _LARGEST_SHARE, _LARGEST_SHARE))
    return decibels(share / (1 - share))


class NoiseFloorTest:
    """The families of codes in one band add up."""

    def __init__(self, families: Sequence[Receiver]) -> None:
        self._meters = list(map(LevelMeter, families))
        self._skies = [whole_sky_of(it.signal) for it in families]
        # A pilot has a data component of the same power beside it.
        self._components = [
            1 + bool(len(families) > 1 and it.signal.data_code_bits) for it in families
        ]
        self._latch = Latch(_THRESHOLD_DB, _CLEARING_DB)

    def update(self, intervals: Sequence[np.void]) -> Decision:
        time_s = float(intervals[0]["time_s"])
        measured = [meter.measure(it) for meter, it in zip(self._meters, intervals, strict=True)]
        if measured[0]:
            brief = intervals[0]["flags"] & Flag.LAST and time_s < CONFIRMING_INTERVALS * INTERVAL_S
            shares = [it.signal_share if it else 0.0 for it in measured]
            ratio_db = signals_over_rest_db(float(np.dot(shares, self._components)))
            self._latch.update(ratio_db, time_s, 1 if brief else CONFIRMING_INTERVALS)
        present = [sky for sky, it in zip(self._skies, intervals, strict=True) if it["count"]]
        skies = present if len(intervals) > 1 else [WHOLE_SKY]
        return Decision("noise_floor", time_s, dict.fromkeys(skies, self._latch.reading))
