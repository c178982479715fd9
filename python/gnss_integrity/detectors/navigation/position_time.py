"""Is the sky where and when it should be? All of it is false if not."""

import math

import numpy as np

from ...navigation.epoch import missing_for_a_fix
from ...navigation.gps_time import DAY_S, WEEK_S, stated_start_s
from ...navigation.position import Fix, fix_of
from ...receiver.description import Receiver
from ..common.decision import WHOLE_SKY, Decision, Notice
from .persistence import Persistence
from .position_checks import PositionJump, SiteDistance
from .time_checks import SkyTime

NAME = "position_time"
# Without a tolerance, a difference gets a warning beyond these: more than a site typed to two
# decimals, or a computer's clock, is off. Chosen; not checked.
_GROSS_M, _GROSS_S = 1000.0, 2.0
# A radio that repeats or loses samples steps the time too, but by no more than this.
# Chosen; checked by tests/detectors/navigation/test_position_time.py.
_MOST_REPEATED_S, _MOST_LOST_S = 0.5, 60.0


class PositionTimeTest:
    """A difference with no tolerance given is only a warning."""

    def __init__(
        self,
        receiver: Receiver,
        site_tolerance_m: float | None = None,
        time_tolerance_s: float | None = None,
        *,
        disciplined: bool = False,
    ) -> None:
        self._start_utc, self._disciplined = receiver.start_utc, disciplined
        self._tolerance_m, self._tolerance_s = site_tolerance_m, time_tolerance_s
        self._site = None if receiver.site is None else SiteDistance(receiver.site)
        self._jump, self._time = PositionJump(), SkyTime()
        self._stepped_s = 0.0
        self._told_s: float | None = None
        """An offset that was told before the week was known."""
        self._off_site, self._off_time, self._jumped, self._stepped = (
            Persistence() for _ in range(4)
        )
        self._alarming = [self._jumped, self._stepped]
        self._unchecked: dict[str, str] = {}
        for name, tolerance, check in (
            ("site", site_tolerance_m, self._off_site),
            ("time", time_tolerance_s, self._off_time),
        ):
            if tolerance is not None:
                self._alarming.append(check)
                self._unchecked[name] = "the input is too short, or the signal has no message"

    def decide(self, epoch: np.void, source_start_utc_s: float) -> Decision:
        time_s, fix, notices = float(epoch["time_s"]), fix_of(epoch), []
        if self._unchecked:
            reason = "the ranges disagree" if fix else missing_for_a_fix(epoch)
            self._unchecked = dict.fromkeys(self._unchecked, reason)
        stated_s = stated_start_s(self._start_utc, source_start_utc_s)
        if stated_s is None and "time" in self._unchecked:
            self._unchecked["time"] = "the source has no clock, and no start was given"
        # Until the week is read, the orbits of a file may be of another.
        if fix and fix.consistent and epoch["dated"]:
            notices += self._check_position(time_s, fix)
        if epoch["timed"]:
            self._time.update(epoch, fix)
            notices += self._check_time(epoch, stated_s)
        reading = max(it.reading for it in self._alarming)
        doubted = self._time.step_s or any(it.exceeded for it in self._alarming)
        return Decision(
            NAME, time_s, {WHOLE_SKY: reading}, {"doubts_fix": True} if doubted else {}, notices
        )

    def closing_notices(self) -> list[Notice]:
        return [
            Notice("not_checked", f"the {name} was never checked: {reason}")
            for name, reason in self._unchecked.items()
        ]

    def _check_position(self, time_s: float, fix: Fix) -> list[Notice]:
        notices = []
        if self._site:
            self._unchecked.pop("site", None)
            if self._off_site.update(self._site.ratio(fix, self._tolerance_m or _GROSS_M), time_s):
                distance_m, message = self._site.describe(fix)
                notices.append(Notice("site_mismatch", message, {"distance_m": distance_m}))
        if not fix.checked:
            return notices
        # The first sky need not be the true one, but one that has come back to the site is.
        if self._tolerance_m and self._off_site.clearing:
            self._jump = PositionJump()
        if self._jumped.update(self._jump.ratio(time_s, fix), time_s):
            jump_m = math.hypot(*self._jump.jump_m)
            message = f"the fix has jumped by {jump_m:.0f} m, which the Dopplers do not explain"
            notices.append(Notice("position_jump", message, {"distance_m": jump_m}))
        return notices

    def _check_time(self, epoch: np.void, stated_s: float | None) -> list[Notice]:
        time_s, step_s, notices = float(epoch["time_s"]), self._time.step_s, []
        self._stepped_s += step_s
        if step_s:
            way, cause = ("ahead", "lost") if step_s > 0 else ("back", "repeated")
            message = (
                f"the sky's time has stepped {way} by {_span_text(step_s)}: "
                f"samples were {cause}, or this is a spoofer"
            )
            notices.append(Notice("time_step", message, {"step_us": -1e6 * step_s}))
        if stated_s is not None:
            self._unchecked.pop("time", None)
            offset_s, error_s = self._time.offset_s(epoch, stated_s, drifting=not self._disciplined)
            ratio = abs(offset_s) / ((self._tolerance_s or _GROSS_S) + error_s)
            began = self._off_time.update(ratio, time_s)
            if began or (self._told_s is not None and abs(offset_s - self._told_s) > WEEK_S / 2):
                self._told_s = None if epoch["dated"] else offset_s
                way = "ahead of" if offset_s > 0 else "behind"
                message = f"the sky's time is {_span_text(offset_s)} {way} the time that was stated"
                message += "" if epoch["dated"] else ", apart from whole weeks"
                notices.append(Notice("time_mismatch", message, {"offset_s": offset_s}))
            if self._tolerance_s and self._off_time.clearing:
                self._stepped_s = 0.0
        ratio = max(-self._stepped_s / _MOST_REPEATED_S, self._stepped_s / _MOST_LOST_S)
        self._stepped.update(ratio, time_s)
        if ratio < 1:
            self._stepped_s = 0.0
        return notices


def _span_text(span_s: float) -> str:
    units = (("days", DAY_S), ("h", 3600), ("s", 1), ("ms", 1e-3))
    unit, size_s = next((it for it in units if abs(span_s) >= it[1]), ("µs", 1e-6))
    return f"{abs(span_s) / size_s:.1f} {unit}"
