"""Runs one evil-waveform test on every satellite, interval by interval, with hysteresis."""

import numpy as np

from ...conditioning.interval import Status, tracked
from ...receiver.description import INTERVAL_S, Receiver
from ..common.decision import Decision, Reading
from .sliding_sums import SlidingSums
from .sum_tests import SumTest

# An alarm clears when the statistic has stayed below this share of the threshold for so long.
# Chosen; checked by tests/detectors/sqm/test_sqm_blocks.py.
_CLEARING_SHARE = 0.6
_CLEARING_INTERVALS = 2
_STATE = [("track", "i4"), ("alarm", "?"), ("calm", "i4"), ("statistic", "f8"), ("onset_s", "f8")]


def judged_rows(rows: np.ndarray) -> np.ndarray:
    """The indices of the satellites whose peak is fit to be tested in this interval."""
    return np.flatnonzero((rows["status"] == Status.VALID) & rows["steady"])


class SqmMonitor:
    def __init__(self, name: str, receiver: Receiver, test: SumTest, lengths: np.ndarray) -> None:
        self._name = name
        self._signal = receiver.signal
        self._test = test
        self._sums = SlidingSums(receiver.slots, len(test.reader), lengths)
        self._states = np.zeros(receiver.slots, _STATE)

    def update(self, interval: np.void) -> Decision:
        rows, states = tracked(interval), self._states
        slots = rows["slot"]
        fresh = slots[(rows["track"] != states["track"][slots]) | (rows["status"] == Status.RESET)]
        self._sums.reset(fresh)
        states[fresh] = 0
        states["track"][slots] = rows["track"]
        if len(chosen := judged_rows(rows)):
            self._judge(interval, chosen)
        readings = {
            channel: Reading(alarm, statistic, self._test.threshold, onset_s)
            for channel, (_, alarm, _, statistic, onset_s) in zip(
                self._signal.channels(rows["prn"]), states[slots].tolist(), strict=True
            )
        }
        return Decision(self._name, float(interval["time_s"]), readings)

    def _judge(self, interval: np.void, chosen: np.ndarray) -> None:
        rows, reader, threshold = tracked(interval), self._test.reader, self._test.threshold
        slots = rows["slot"][chosen]
        sums = self._sums.add(
            slots,
            rows["measured"][chosen].real @ reader.T,
            rows["expected"][chosen].real @ reader.T,
            rows["energy"][chosen],
            rows["model_variance"][chosen],
        )
        statistics = self._test.statistics(interval, chosen, sums)
        states = self._states[slots]
        states["statistic"] = statistics.max(axis=1)
        beyond = statistics >= threshold
        starting = beyond.any(axis=1) & ~states["alarm"]
        # All that a sum can say of the onset is that it lies within it.
        shortest = np.take_along_axis(sums.counts, beyond.argmax(axis=1)[:, None], 1)[:, 0]
        states["onset_s"][starting] = np.maximum(
            interval["time_s"] - INTERVAL_S * shortest[starting], 0
        )
        states["calm"] = (states["calm"] + 1) * (states["statistic"] < _CLEARING_SHARE * threshold)
        states["alarm"] = (states["alarm"] | starting) & (states["calm"] < _CLEARING_INTERVALS)
        self._states[slots] = states
