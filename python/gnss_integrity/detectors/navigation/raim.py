"""Receiver autonomous integrity monitoring: one range that disagrees with the rest."""

from collections import defaultdict

import numpy as np

from ...navigation.epoch import ranges_of
from ...navigation.position import RESIDUAL_THRESHOLD, fix_of
from ...receiver.description import Receiver
from ..common.decision import Decision, Notice
from .persistence import Persistence

NAME = "raim"
# An echo too close to distort the peak moves a range by less. Such a range is still kept out of
# the fix. Chosen; checked by benchmarks/position.py.
_LEAST_FAULT_M = 40.0
_CONFIRMING_EPOCHS = 3
_DISAGREEING_EPOCHS = 5

_DISAGREEING = Notice(
    "ranges_disagree",
    "the ranges fit no one place, and no single satellite is to blame, so the fix is not trusted",
)


class RaimTest:
    def __init__(self, receiver: Receiver) -> None:
        self._signal = receiver.signal
        self._faults: dict[int, Persistence] = defaultdict(
            lambda: Persistence(RESIDUAL_THRESHOLD, _CONFIRMING_EPOCHS)
        )
        self._errors_m: dict[int, float] = {}
        self._disagreeing = Persistence(epochs=_DISAGREEING_EPOCHS)

    def decide(self, epoch: np.void) -> Decision:
        time_s, fix, notices = float(epoch["time_s"]), fix_of(epoch), []
        for prn in self._faults.keys() - set(ranges_of(epoch)["prn"].tolist()):
            del self._faults[prn]
        if fix and self._disagreeing.update(not fix.consistent, time_s):
            notices.append(_DISAGREEING)
        if fix and fix.checked:
            for prn, sigmas in zip(fix.prns.tolist(), fix.residual_sigmas.tolist(), strict=True):
                self._faults[prn].update(abs(sigmas), time_s)
            for prn, sigmas, error_m in fix.faults:
                self._errors_m[prn] = error_m
                size = RESIDUAL_THRESHOLD * abs(error_m) / _LEAST_FAULT_M
                self._faults[prn].update(min(sigmas, size), time_s)
        readings = {self._signal.channel(prn): it.reading for prn, it in self._faults.items()}
        errors_m = {
            channel.satellite: self._errors_m[channel.prn]
            for channel, reading in readings.items()
            if reading.alarm
        }
        details = {"range_error_m": errors_m} if errors_m else {}
        return Decision(NAME, time_s, readings, details, notices)
