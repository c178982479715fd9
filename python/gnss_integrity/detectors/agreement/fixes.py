"""GPS and Galileo are received at one place and one time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...navigation.geodesy import Site
from ...navigation.position import FAULT_FREE_SIGMAS, Fix, fix_of
from ...navigation.sky_clock import COARSE_ERROR_S, wrapped_ms
from ...signals.catalog import SPEED_OF_LIGHT_M_S
from ..common.decision import Reading
from ..navigation.persistence import Persistence

# Derived: the systems' times keep within 50 ns, and a front end delays their spectra differently by
# less than a chip of 1 µs times a quarter.
_SYSTEM_TIMES_S = 0.3e-6
# Derived: each system's seconds end at moments of their own, and a car may accelerate between.
_FURTHEST_APART_S = 0.6
_ACCELERATION_M_S2 = 8.0
# Derived: fixes come every second.
_FRESH_S = 2.5
# A first fix waits this long to be compared with that of a system whose message is being read.
# Chosen; checked by benchmarks/field.py.
_PATIENCE_S = 15.0
# Whichever is this many times nearer to the site or the time that was stated is the true one.
# Chosen; checked by tests/detectors/agreement/test_fixes.py.
_NEARER_RATIO = 4.0
# Derived: a stated time may be this far off without a warning.
_STATED_TIME_ERROR_S = 2.0


class _Solution(NamedTuple):
    time_s: float
    clock_ms: int
    dated: bool
    fix: Fix | None


class FixTest:
    def __init__(self, site: Sequence[float] | None) -> None:
        self._site = site
        self._latest: list[_Solution | None] = [None, None]
        self._check = Persistence()
        self._first_fix_s = math.inf
        self._compared = False
        self._checked_s = self._agreed_s = -math.inf
        self.description = ""
        self.false_by_user: int | None = None
        """The system that is at odds with the site or the time that was stated."""

    @property
    def reading(self) -> Reading:
        return self._check.reading

    def agrees(self, time_s: float) -> bool:
        """Whether both have a fix, and it is the same."""
        return time_s - self._agreed_s < _FRESH_S

    def doubts(self, time_s: float) -> bool:
        """Whether neither fix should be trusted just now."""
        awaited = all(self._latest) and not self._compared
        waiting = awaited and time_s - self._first_fix_s < _PATIENCE_S
        exceeded = self._check.exceeded and time_s - self._checked_s < _FRESH_S
        # An alarm is for the verdict to settle.
        return (waiting or exceeded) and not self.reading.alarm

    def update(self, epochs: Sequence[np.void], stated_start_s: float | None) -> bool:
        """Returns whether the alarm has just risen."""
        for index, epoch in enumerate(epochs):
            if epoch["fresh"]:
                self._latest[index] = solution = _solution(epoch)
                if solution and solution.fix:
                    self._first_fix_s = min(self._first_fix_s, solution.time_s)
        first, second = self._latest
        if not (first and second and any(it["fresh"] for it in epochs)):
            return False
        span_s = first.time_s - second.time_s
        if not -_FURTHEST_APART_S < span_s < _FURTHEST_APART_S:
            return False
        apart_ms = first.clock_ms - second.clock_ms
        if not (first.dated and second.dated):
            apart_ms = int(wrapped_ms(np.array(apart_ms)))
        ahead_s = apart_ms / 1e3 - span_s
        ratio = abs(ahead_s) / (2 * COARSE_ERROR_S)
        self.description = f"their times differ by {abs(ahead_s):.6g} s"
        self.false_by_user = _further(_time_errors_s(first, second, stated_start_s))
        if ratio < 1 and first.fix and second.fix:
            ratio = self._compare(first.fix, second.fix, ahead_s, span_s)
            self._compared, self._agreed_s = True, first.time_s if ratio < 1 else -math.inf
        elif ratio < 1 and self._compared:
            # Times this coarse cannot clear an alarm that the fixes have raised.
            return False
        self._checked_s = max(first.time_s, second.time_s)
        return self._check.update(ratio, self._checked_s)

    def _compare(self, first: Fix, second: Fix, ahead_s: float, span_s: float) -> float:
        """`span_s` is by how much the first is the later."""
        apart_m = first.position_m - second.position_m - second.velocity_m_s * span_s
        # Not the protection levels: those allow for a faulty satellite, which `checked` rules out.
        deviation_m = math.sqrt(first.covariance_m2.trace() + second.covariance_m2.trace())
        limit_m = FAULT_FREE_SIGMAS * deviation_m + _ACCELERATION_M_S2 * span_s**2 / 2
        clocks_m = first.clock_m - second.clock_m - second.clock_rate_m_s * span_s
        ahead_s -= clocks_m / SPEED_OF_LIGHT_M_S
        distance_m = math.hypot(*apart_m)
        in_time = abs(ahead_s) / (_SYSTEM_TIMES_S + limit_m / SPEED_OF_LIGHT_M_S)
        self.description = f"their times differ by {1e6 * abs(ahead_s):.1f} µs"
        if distance_m > limit_m:
            self.description = f"their places are {distance_m:.0f} m apart"
            if self._site:
                self.false_by_user = _further([self._off_site_m(it) for it in (first, second)])
        return max(distance_m / limit_m, in_time)

    def _off_site_m(self, fix: Fix) -> float:
        assert self._site is not None
        site = Site(*(*self._site, fix.site.height_m)[:3])
        return math.dist(site.position_m, fix.position_m)


def _solution(epoch: np.void) -> _Solution | None:
    if not epoch["timed"]:
        return None
    fix = fix_of(epoch) if epoch["dated"] else None
    # A GPS week whose era is a guess may be 19.6 years off.
    dated = bool(epoch["dated"] and not epoch["era_guessed"])
    time_s, clock_ms = float(epoch["time_s"]), int(epoch["clock_ms"])
    return _Solution(time_s, clock_ms, dated, fix if fix and fix.checked else None)


def _time_errors_s(first: _Solution, second: _Solution, stated_s: float | None) -> list[float]:
    if stated_s is None:
        return [0.0, 0.0]
    errors_ms = np.array([it.clock_ms - 1e3 * (it.time_s + stated_s) for it in (first, second)])
    if not (first.dated and second.dated):
        errors_ms = wrapped_ms(errors_ms)
    return (np.abs(errors_ms) / 1e3 + _STATED_TIME_ERROR_S / _NEARER_RATIO).tolist()


def _further(errors: Sequence[float]) -> int | None:
    return int(np.argmax(errors)) if max(errors) > _NEARER_RATIO * min(errors) else None
