"""Jamming, from the input's power and every satellite's C/N0."""

from typing import Any

import numpy as np

from ...conditioning.interval import Flag, noise_correlation, tracked
from ...linear_algebra import median, unit_vectors
from ...receiver.description import Receiver
from ..common.antenna_warnings import AntennaWarnings
from ..common.decision import WHOLE_SKY, Decision, Notice
from .level_meter import (
    CLEARING_INTERVALS,
    CONFIRMING_INTERVALS,
    Latch,
    LevelMeter,
    spectral_separation_s,
)
from .power_model import Levels, PowerChange, PowerModel, decibels

# The loss of C/N0 that is jamming. Chosen; checked by benchmarks/confusion.py.
DEFAULT_THRESHOLD_DB = 3.0
# Evidence that does not rest on the satellites' own loss has to be this much stronger.
# Chosen; checked by tests/end_to_end/test_one_antenna.py.
_UNCONFIRMED_MARGIN_DB = 3.0
# Power with a code's spectrum may be a spoofer's signals that are not tracked. Up to the loss
# that those cause, the alarm gives the spoofing search time. Chosen; checked by
# benchmarks/confusion.py.
_SPOOFER_NOISE_DB = 8.0
_SIGNAL_LIKE_INTERVALS = 10
# A fall that satellites do not share alike is shadowing, up to this depth; and what it does to
# their median.
# Chosen; checked by tests/detectors/jamming/test_power_model.py.
_SHADOWING_DB = 6.0
_SHADOWING_ERROR_DB = 1.2
# Of a satellite's power along the noise's direction, behind a splitter. Chosen; not checked.
_SPLITTER_SHARE = 0.9

_WEAK_SKY = Notice(
    "weak_sky",
    "every satellite has weakened with no rise in power: "
    "the antenna is obstructed, or an AGC hides a jammer",
)


class PowerJudge:
    """The alarm, and whether the sky counts as judged, from the model's change."""

    def __init__(self, threshold_db: float) -> None:
        self._threshold_db = threshold_db
        self.jammed = Latch(threshold_db, threshold_db / 2)
        self._weakened = Latch(threshold_db, threshold_db * 2 / 3)
        self.details: dict[str, Any] = {}

    def update(
        self, change: PowerChange, time_s: float, direct: tuple[float, str] = (0, "")
    ) -> None:
        """`direct` is a loss that needs no satellite, and its kind."""
        direct_db, kind = direct
        margin_db = 0 if self.jammed.reading.alarm else _UNCONFIRMED_MARGIN_DB
        if direct_db < self._threshold_db + margin_db:
            direct_db -= margin_db
        loss_db = max(change.loss_db, direct_db)
        if self.jammed.reading.alarm and not change.alike:
            # Shadowing makes the satellites' fall uncertain, and must not end the alarm.
            loss_db = max(loss_db, min(change.rise_db, change.loss_db + _SHADOWING_ERROR_DB))
        signal_like = change.signal_like or self.details.get("signal_like", False)
        doubtful = signal_like and loss_db < _SPOOFER_NOISE_DB
        self.jammed.update(
            loss_db, time_s, _SIGNAL_LIKE_INTERVALS if doubtful else CONFIRMING_INTERVALS
        )
        shared = change.alike or change.fall_db > _SHADOWING_DB or self._weakened.reading.alarm
        self._weakened.update(change.fall_db if shared else 0.0, time_s)
        if self.jammed.reading.alarm:
            kind = kind if direct_db > change.loss_db else "noise"
            self.details = {"kind": kind, "loss_db": round(loss_db, 1), "signal_like": doubtful}
        else:
            weak = self._weakened.reading.alarm and change.fall_db > self._threshold_db / 2
            self.details = {"sky_judged": False} if weak else {}


class PowerMonitor:
    """The statistic is the loss of C/N0 in dB that added power explains.

    A step in gain raises the power and leaves C/N0; a fade lowers C/N0 and leaves the power.
    Neither is an alarm. A fade looks like noise behind an AGC, so it does not count as judged.
    """

    def __init__(self, receiver: Receiver, threshold_db: float = DEFAULT_THRESHOLD_DB) -> None:
        self._receiver = receiver
        self._meter = LevelMeter(receiver)
        self._model = self._new_model()
        self._judge = PowerJudge(threshold_db)
        self._antennas = AntennaWarnings()
        self._weak_intervals = 0

    def _new_model(self) -> PowerModel:
        return PowerModel(self._receiver.signal.highest_prn, spectral_separation_s(self._receiver))

    def update(self, interval: np.void) -> Decision:
        time_s, notices = float(interval["time_s"]), []
        if interval["flags"] & Flag.RETUNED:
            self._model = self._new_model()
        if levels := self._meter.measure(interval):
            change = self._model.update(levels)
            self._judge.update(change, time_s, self._direct_loss(interval, levels, change))
            notices = self._antennas.update(interval)
            # After a gap the satellites look weak too, until they are lost or found again.
            weak = "sky_judged" in self._judge.details and len(levels.prns) > 2
            self._weak_intervals = (self._weak_intervals + 1) * weak
            if self._weak_intervals == CLEARING_INTERVALS - 1:
                notices.append(_WEAK_SKY)
        readings = {WHOLE_SKY: self._judge.jammed.reading}
        return Decision("power", time_s, readings, self._judge.details, notices)

    def _direct_loss(
        self, interval: np.void, levels: Levels, change: PowerChange
    ) -> tuple[float, str]:
        if levels.signal_share > 0.5:
            # A jammer that mattered would outweigh them.
            return 0.0, ""
        losses = [
            (_point_source_db(interval), "noise"),
            (decibels(1 + interval["tone_ratio"]), "tone"),
        ]
        if interval["flags"] & Flag.JAMMER_REMOVED:
            # With no quiet past, the most that a flat floor can hold stands in for it.
            over_flat = levels.power / (levels.noise_density * self._receiver.bandwidth_hz)
            losses.append((max(change.unseen_db, decibels(over_flat)), "tone"))
        return max(losses)


def _point_source_db(interval: np.void) -> float:
    """How much one direction adds to the noise, unless the satellites lie there too."""
    live, rows = interval["live_antennas"], tracked(interval)
    if len(live) < 2:
        return 0.0
    correlation, deviations = noise_correlation(interval)
    if len(deviations) < 2 or not deviations.all():
        return 0.0
    powers, directions = np.linalg.eigh(correlation)
    signatures = rows["frame_signatures"].sum(axis=1)[:, live] / deviations
    signatures = unit_vectors(signatures[signatures.any(axis=1)])
    along_noise = np.abs(signatures @ directions[:, -1].conj()) ** 2
    # A splitter shares its noise and its satellites alike.
    if len(signatures) and median(along_noise) > _SPLITTER_SHARE:
        return 0.0
    return -decibels(powers[:-1].mean())
