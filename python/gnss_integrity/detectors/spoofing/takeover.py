"""Watches the satellites' levels for a spoofer that is aligned with them, and distorts no peak."""

from collections import deque
from dataclasses import replace

import numpy as np

from ...conditioning.interval import INTERRUPTED, Flag, Status, tracked
from ...linear_algebra import energy, median
from ...receiver.description import Receiver
from ...signals.catalog import ChannelId
from ..common.decision import Decision, Notice, Reading
from ..jamming.level_meter import spectral_separation_s
from .level_likelihood import DEEPEST_DB, Motion, takeover_log_ratio

# The log-likelihood ratio that must hold for so many intervals.
# Chosen; checked by tests/detectors/spoofing/test_takeover.py.
_THRESHOLD = 2.5
_CONFIRMING_INTERVALS = 3
_FEWEST_SATELLITES = 4
# The typical level has left its reference beyond this, and a reference takes so many intervals.
# Chosen; checked by benchmarks/field.py.
_CHANGED_DB = 0.7
_REFERENCE_INTERVALS = 8
# It is at rest while its means over three parts of so many intervals agree within this.
# Chosen; checked by benchmarks/field.py.
_RESTING_INTERVALS = 12
_RESTING_DB = 0.4
# It beats while it leaves the others by this much an interval.
# Chosen; checked by benchmarks/field.py.
_BEATING_DB = 0.6
# Two satellites must have risen by this. Derived: half of a matched spoofer's phases do that.
_RISEN_DB = 3.0
# A satellite whose level has moved less on every antenna is not spoofed.
# Chosen; checked by benchmarks/confusion.py.
_UNTOUCHED_DB = 2.0
# The reference follows the satellites this slowly. A change holds it for as long as a spoofer may
# take to come up, and an alarm until the satellites' own motion has outdated it.
# Chosen; checked by benchmarks/field.py.
_MEMORY_INTERVALS = 100
_LONGEST_CHANGE_S = 40.0
_LONGEST_ALARM_S = 300.0
# Dopplers that part by more than this show that the antenna has moved to other surroundings.
# Derived: 3 m/s along the line of sight on L1, and a satellite's fastest change.
_MOVED_HZ = 16.0
_DOPPLER_RATE_HZ_S = 0.5
# A spoofer never lowers the noise, so such a fall is a jammer's end or a new gain.
# Chosen; checked by benchmarks/field.py.
_NOISE_FALL_DB = 2.0
# The satellites' own share of the noise is taken to lie within these; a sky of ten has 0.15.
# Chosen; checked by benchmarks/field.py.
_OWN_NOISE_SHARES = (0.05, 0.8)
# A rise in power is news for this long, if it lies within these. Beyond them it is a jammer's.
# Chosen; checked by benchmarks/confusion.py.
_RISE_INTERVALS = 5
_RISE_RANGE_DB = (1.0, 12.0)

_STRONGER_SKY = Notice(
    "stronger_sky",
    "satellites have grown stronger while the antenna stood still: "
    "cover has been taken away, or a spoofer is aligned with them",
)


class TakeoverTest:
    """Compares the levels with those of the last time that they were at rest."""

    def __init__(self, receiver: Receiver) -> None:
        signal = self._signal = receiver.signal
        self._separation_s = spectral_separation_s(receiver)
        self._reference_db = np.zeros((signal.highest_prn + 1, receiver.antennas))
        self._counts = np.zeros(signal.highest_prn + 1)
        self._dopplers_hz = np.zeros(signal.highest_prn + 1)
        self._reference_s = self._reference_noise_db = self._onset_s = 0.0
        self._changes: deque[np.ndarray] = deque(maxlen=_RESTING_INTERVALS)
        self._powers_db: deque[tuple[float, float]] = deque(maxlen=_RISE_INTERVALS + 1)
        self._beyond = 0
        self.unexplained_rise = False
        """The levels have risen and come to rest, in a way that a spoofer's need not."""
        self.readings: dict[ChannelId, Reading] = {}
        """Empty while the levels are as they were."""
        self.signal_rise_db = 0.0
        """By how much the satellites' power has just risen, if it has."""

    @property
    def _alarm(self) -> bool:
        return self._beyond >= _CONFIRMING_INTERVALS

    def added_to(self, decision: Decision, interval: np.void) -> Decision:
        """`decision` is about the input's power, and this test about the satellites'."""
        warned = self.unexplained_rise
        self.update(interval)
        if not (self.readings or self.signal_rise_db):
            return decision
        return replace(
            decision,
            readings=decision.readings | self.readings,
            details=decision.details | {"signal_rise_db": self.signal_rise_db},
            notices=decision.notices + [_STRONGER_SKY] * (self.unexplained_rise and not warned),
        )

    def update(self, interval: np.void) -> None:
        rows, time_s = tracked(interval), float(interval["time_s"])
        if interval["flags"] & INTERRUPTED:
            self._powers_db.clear()
        valid = rows["status"] == Status.VALID
        prns, cn0_dbhz = rows["prn"][valid], rows["cn0_dbhz"][valid]
        self.signal_rise_db = 0.0
        if interval["flags"] & Flag.RETUNED or time_s - self._reference_s > (
            _LONGEST_ALARM_S if self._alarm else _LONGEST_CHANGE_S
        ):
            self._forget()
        if len(prns) < _FEWEST_SATELLITES:
            return

        # The satellites are noise to each other, which hides part of a rise from their C/N0.
        total_hz = float(np.sum(10 ** (cn0_dbhz / 10)))
        own_noise = min(self._separation_s * total_hz, _OWN_NOISE_SHARES[1])
        levels_db = (cn0_dbhz - 10 * np.log10(1 - own_noise))[:, None]
        noise = interval["prompt_noise"].diagonal().real
        noise_db = 10 * np.log10(noise.sum())
        self._measure_rise(
            10 * np.log10(total_hz / (1 - own_noise) / len(prns)), noise_db, own_noise
        )
        if interval["live_antennas"].sum() > 1:
            snr = energy(rows["frame_signatures"][valid], axis=1) / (noise + 1e-30)
            levels_db = levels_db + 10 * np.log10(snr / snr.mean(axis=1, keepdims=True) + 1e-3)

        if noise_db < self._reference_noise_db - _NOISE_FALL_DB and not self._alarm:
            self._forget()
        known = self._counts[prns] > 0
        changes_db = (levels_db - self._reference_db[prns])[:, interval["live_antennas"]]
        if known.any() and median(np.abs(changes_db[known]).ravel()) > _CHANGED_DB:
            moves_hz = (rows["doppler_hz"][valid] - self._dopplers_hz[prns])[known]
            if self._alarm or self._reference_holds(moves_hz, time_s):
                self._judge(
                    prns[known], changes_db[known], float(median(levels_db.ravel())), time_s
                )
                return
            self._forget()
        self._learn(prns, levels_db)
        self._dopplers_hz[prns] = rows["doppler_hz"][valid]
        self._reference_s, self._reference_noise_db = time_s, noise_db

    def _forget(self) -> None:
        self._counts[:] = self._beyond = 0
        self.readings, self.unexplained_rise = {}, False

    def _learn(self, prns: np.ndarray, levels_db: np.ndarray) -> None:
        counts = np.minimum(self._counts[prns] + 1, _MEMORY_INTERVALS)
        self._reference_db[prns] += (levels_db - self._reference_db[prns]) / counts[:, None]
        self._forget()
        self._changes.clear()
        self._counts[prns] = counts

    def _reference_holds(self, doppler_moves_hz: np.ndarray, time_s: float) -> bool:
        parted_hz = median(np.abs(doppler_moves_hz - median(doppler_moves_hz)))
        still = parted_hz < _MOVED_HZ + _DOPPLER_RATE_HZ_S * (time_s - self._reference_s)
        return bool(still and self._counts.max() >= _REFERENCE_INTERVALS)

    def _judge(
        self, prns: np.ndarray, seen_db: np.ndarray, median_dbhz: float, time_s: float
    ) -> None:
        # A satellite that the spoofer cancels is lost.
        changes_db = np.full((len(self._counts), seen_db.shape[1]), DEEPEST_DB)
        changes_db[prns] = np.maximum(seen_db, DEEPEST_DB)
        changes_db = changes_db[self._counts > 0]
        if self._changes and self._changes[0].shape != changes_db.shape:
            self._changes.clear()
        self._changes.append(changes_db)

        statistic, motion = 0.0, self._motion()
        risen = np.count_nonzero(changes_db.max(axis=1) > _RISEN_DB)
        if risen >= 2:
            statistic = max(takeover_log_ratio(changes_db, median_dbhz, motion), 0.0)
        # An alarm lasts until the levels are back, since a spoofer that pulls off stops adding up.
        if not self._alarm:
            self._beyond = (self._beyond + 1) * (statistic >= _THRESHOLD)
            self._onset_s = self._reference_s
        self.unexplained_rise |= bool(risen and motion == Motion.RESTING and not self._beyond)
        reading = Reading(self._alarm, statistic, _THRESHOLD, self._onset_s)
        # On one antenna a spoofer's phase may leave a level as it was; on several it hardly can.
        touched = (np.abs(seen_db).max(axis=1) > _UNTOUCHED_DB) | (seen_db.shape[1] == 1)
        self.readings = dict.fromkeys(self._signal.channels(prns[touched]), reading)

    def _motion(self) -> Motion:
        recent_db = np.array([changes_db.ravel() for changes_db in self._changes])
        steps_db = np.diff(recent_db[-3:], axis=0).T
        if len(recent_db) >= 3 and median(np.abs(steps_db - median(steps_db))).min() > _BEATING_DB:
            return Motion.BEATING
        if len(recent_db) < _RESTING_INTERVALS:
            return Motion.MOVING
        means_db = recent_db.reshape(3, _RESTING_INTERVALS // 3, -1).mean(axis=1)
        return Motion.RESTING if median(np.ptp(means_db, axis=0)) < _RESTING_DB else Motion.MOVING

    def _measure_rise(self, level_db: float, noise_db: float, own_noise: float) -> None:
        """Of the tracked peaks, or of all the signals' power, which shows in the noise.

        Levels that were never at rest rise and fall all the time.
        """
        self._powers_db.append((level_db, noise_db))
        level_before_db, noise_before_db = self._powers_db[0]
        if self._counts.max() < _REFERENCE_INTERVALS:
            return
        added = (10 ** ((noise_db - noise_before_db) / 10) - 1) / max(
            own_noise, _OWN_NOISE_SHARES[0]
        )
        for rise_db in (level_db - level_before_db, 10 * np.log10(1 + max(added, 0))):
            if _RISE_RANGE_DB[0] < rise_db < _RISE_RANGE_DB[1]:
                self.signal_rise_db = max(self.signal_rise_db, float(rise_db))
