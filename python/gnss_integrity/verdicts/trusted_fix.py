"""The position that is handed on: without the satellites in doubt, and whether to trust it."""

import math
from collections.abc import Set
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ..navigation.epoch import missing_for_a_fix
from ..navigation.geodesy import site_at
from ..navigation.gps_time import GPS_EPOCH
from ..navigation.position import Fix, fix_of
from ..signals.catalog import SPEED_OF_LIGHT_M_S
from .events import Event, make_event, make_warning

# From ICAO Annex 10: the alert limit of a non-precision approach.
_LARGEST_PROTECTION_M = 556.0
# A fix is too old after the first, a sky unwatched after the second, and trust that was lost
# returns after the third. Chosen; checked by tests/verdicts/test_trusted_fix.py.
_LIFE_S = 1.6
_UNJUDGED_S = 1.0
_RECOVERY_S = 3.0
# Derived: twice as long as a first fix can take under an open sky.
_PATIENCE_S = 80.0

_ERA_GUESSED = (
    "GPS repeats its week numbers every 19.6 years, and no time within a year of the sky's is "
    "known; give that of the first sample (--time) if the date is wrong"
)


class TrustedFix:
    def __init__(self, signal: str) -> None:
        self.signal = signal
        self.fix: Fix | None = None
        """The last one."""
        self.current = False
        """Whether that is of the last second."""
        self.trusted = False
        self.reason = "no message has been read yet"
        """Why there is no fix, or why it is not trusted."""
        self._flaw = ""
        self._fix_s = self._judged_s = 0.0
        self._distrusted_s = -math.inf
        self._clock_ms, self._utc_offset_s = 0, 0.0
        self._waiting_told = False

    def update(
        self, time_s: float, epoch: np.void, left_out: Set[int], objection: str, *, judged: bool
    ) -> list[Event]:
        """`objection` is what the verdict has against the sky as a whole, if anything. Returns its
        warnings."""
        first, events = self.fix is None, []
        if epoch["fresh"]:
            self._solve(epoch, left_out)
            events += self._waiting_events(time_s)
        if self.fix is None:
            return events
        self._judged_s = time_s if judged else self._judged_s
        self.current &= time_s - self._fix_s < _LIFE_S
        unwatched = "the sky cannot be judged" * (time_s - self._judged_s > _UNJUDGED_S)
        flaw = self._flaw or "the last fix is too old" * (not self.current)
        if reason := objection or flaw or unwatched:
            self.reason, self._distrusted_s = reason, time_s
        self.trusted = time_s - self._distrusted_s > _RECOVERY_S
        if self.trusted:
            self.reason = ""
        if first and epoch["era_guessed"]:
            events.append(make_warning(time_s, "week_guessed", _ERA_GUESSED))
        return events

    def event(self, time_s: float) -> Event:
        return make_event("fix", **self._keys(round(time_s, 6)))

    def position(self) -> dict[str, Any] | None:
        """The last fix, as the summary has it."""
        return self._keys(self._fix_s) if self.fix else None

    def utc(self, time_s: float | None = None) -> datetime:
        """Of the last fix, or a little later."""
        assert self.fix is not None
        later_s = 0.0 if time_s is None else time_s - self._fix_s
        ahead_s = (self.fix.clock_m + self.fix.clock_rate_m_s * later_s) / SPEED_OF_LIGHT_M_S
        rest = timedelta(seconds=later_s - ahead_s - self._utc_offset_s)
        return GPS_EPOCH + timedelta(milliseconds=self._clock_ms) + rest

    def _solve(self, epoch: np.void, left_out: Set[int]) -> None:
        """If too few satellites are beyond doubt, the fix of all is shown, and not trusted."""
        of_all = fix_of(epoch)
        fix = fix_of(epoch, left_out) if left_out else of_all
        if not (fix and fix.redundancy):
            self._flaw, fix = "too few sound satellites to check each other", of_all
        # The checks of place and time see only the fix of all, and only if it is consistent.
        elif not (fix.consistent and of_all and of_all.consistent):
            self._flaw = "the ranges disagree"
        else:
            poor = fix.protection_m > _LARGEST_PROTECTION_M
            self._flaw = "the satellites' geometry is too poor" * poor
        self.current = fix is not None
        if fix is None:
            self.reason = self._flaw = missing_for_a_fix(epoch)
            return
        self.fix, self._fix_s, self._waiting_told = fix, float(epoch["time_s"]), False
        self._clock_ms, self._utc_offset_s = int(epoch["clock_ms"]), float(epoch["utc_offset_s"])

    def _waiting_events(self, time_s: float) -> list[Event]:
        if self._waiting_told or time_s - self._fix_s < _PATIENCE_S:
            return []
        self._waiting_told = True
        return [make_warning(time_s, "no_fix", f"there is no fix: {self._flaw}")]

    def _keys(self, time_s: float) -> dict[str, Any]:
        assert self.fix is not None
        site = site_at(self.fix.position_m + self.fix.velocity_m_s * (time_s - self._fix_s))
        return {
            "time_s": time_s,
            **site._asdict(),
            "utc": self.utc(time_s).strftime("%Y-%m-%dT%H:%M:%S.%fZ"),
            "protection_m": self.fix.protection_m,
            "trusted": self.trusted,
            "reason": self.reason or None,
            "signal": self.signal,
        }
