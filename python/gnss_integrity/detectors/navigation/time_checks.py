"""The sky's time against the count of samples: its steps, and its offset from the stated start."""

from typing import NamedTuple

import numpy as np

from ...navigation.gps_time import WEEK_S, known_leap_seconds, nearest_repeat
from ...navigation.position import Fix
from ...navigation.sky_clock import COARSE_ERROR_S
from ...signals.catalog import SPEED_OF_LIGHT_M_S

# Of a fix's time. Chosen; checked by benchmarks/position.py.
_FINE_ERROR_S = 0.25e-6
# How far the oscillator's rate may be from what is known of it: with no fix yet, across a time
# without one, and from one fix to the next. Chosen; checked by benchmarks/position.py.
_UNKNOWN_RATE, _UNWATCHED_RATE, _WATCHED_RATE = 1e-4, 1.5e-6, 1e-7
_CONSECUTIVE_S = 1.6


class _Start(NamedTuple):
    """The time of the first sample by the sky, less the oscillator's drift."""

    time_s: float
    error_s: float
    dated: bool


class SkyTime:
    """Call `update` with every epoch that is `timed`."""

    def __init__(self) -> None:
        self.step_s = 0.0
        """By how much the sky's time has just leapt ahead of the samples."""
        # GPS times are too large for nanoseconds, so all count from this one.
        self._origin_ms: int | None = None
        self._usual: _Start | None = None
        self._now = self._undrifted = _Start(0.0, 0.0, False)
        self._rate: float | None = None
        self._fix_s = self._drift_s = self._drift_error_s = 0.0

    def update(self, epoch: np.void, fix: Fix | None) -> None:
        time_s, elapsed_s = float(epoch["time_s"]), float(epoch["time_s"]) - self._fix_s
        if self._origin_ms is None:
            self._origin_ms = int(epoch["clock_ms"])
        start_s, error_s = (int(epoch["clock_ms"]) - self._origin_ms) / 1e3 - time_s, COARSE_ERROR_S
        rate_error = _WATCHED_RATE if elapsed_s < _CONSECUTIVE_S else _UNWATCHED_RATE
        unsure_s = elapsed_s * (_UNKNOWN_RATE if self._rate is None else rate_error)
        drift_s, drift_error_s = self._drift_s + (self._rate or 0.0) * elapsed_s, unsure_s
        if fix and fix.checked:
            start_s, error_s = start_s - fix.clock_m / SPEED_OF_LIGHT_M_S, _FINE_ERROR_S
            self._rate = -fix.clock_rate_m_s / SPEED_OF_LIGHT_M_S
            drift_s = self._drift_s = self._drift_s + self._rate * elapsed_s
            self._drift_error_s += _UNWATCHED_RATE * elapsed_s * (elapsed_s > _CONSECUTIVE_S)
            self._fix_s, drift_error_s = time_s, 0.0

        now = _Start(start_s - drift_s, error_s, bool(epoch["dated"]))
        self._now = _Start(start_s, error_s, now.dated)
        self._undrifted = now._replace(error_s=error_s + drift_error_s + self._drift_error_s)
        usual = self._usual or now
        step_s = _apart_s(now.time_s - usual.time_s, usual.dated)
        self.step_s = step_s if abs(step_s) > now.error_s + usual.error_s + unsure_s else 0.0
        if self.step_s or now.error_s <= usual.error_s:
            self._usual = now

    def offset_s(self, epoch: np.void, stated_s: float, *, drifting: bool) -> tuple[float, float]:
        """How far the sky is ahead of a stated GPS time of the first sample, and the error of that.

        If the radio's oscillator is `drifting`, what the Dopplers show of that is left out.
        """
        start = self._undrifted if drifting else self._now
        # The satellites may know of a leap second that our table lacks.
        leaps_s = float(epoch["start_utc_offset_s"]) - known_leap_seconds(stated_s)
        ahead_s = (self._origin_ms or 0) / 1e3 - stated_s + start.time_s - leaps_s
        return _apart_s(ahead_s, start.dated), start.error_s


def _apart_s(difference_s: float, dated: bool) -> float:
    return difference_s if dated else float(nearest_repeat(difference_s, WEEK_S, 0.0))
