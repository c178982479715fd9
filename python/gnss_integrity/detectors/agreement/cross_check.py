"""Runs the tests between signals, and says which side of a disagreement looks false."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...linear_algebra import median
from ...navigation.gps_time import stated_start_s
from ...receiver.description import Receiver
from ...signals.catalog import ChannelId
from ..common.decision import Decision, Notice, whole_sky_of
from .bands import BandTest
from .fixes import FixTest
from .movement import MovementTest
from .ranges import Ranges, ranges_in

NAME = "cross_check"
# From IS-GPS-200 and Galileo's ICD: the least powers of C/A and of E1-C differ by this.
_GPS_LEAD_DB = 1.5
# Derived: a band narrower than this cuts into Galileo's two lobes, which costs it up to 3 dB more.
_WHOLE_LOBES_HZ, _NARROW_LOSS_DB = 3e6, 3.0
# A spoofer has to be stronger than the sky that it hides. Without one, the systems' median levels
# keep within this of their usual ratio. Chosen; checked by benchmarks/field.py.
_STRONGER_DB = 2.5
# That ratio is averaged over 5 s. Chosen; not checked.
_LEAD_GAIN = 0.02


def can_cross_check(receiver: Receiver) -> bool:
    names = {family.signal.name for family in receiver.families}
    return "gps-l1ca" in names and len(names) > 1


class CrossCheck:
    """GPS L1 against Galileo, and against GPS L5.

    `details["disputes"]` lists the pairs of signals of which one at least must be false.
    """

    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._signals = [family.signal for family in receiver.families]
        names = [signal.name for signal in self._signals]
        self._galileo, self._l5 = (
            names.index(name) if name in names else None for name in ("galileo-e1c", "gps-l5q")
        )
        self._fixes, self._movement = FixTest(receiver.site), MovementTest()
        self._bands = BandTest()
        self._lead_db: float | None = None

    def decide(self, intervals: Sequence[np.void], epochs: Sequence[np.void]) -> Decision:
        """There is one of each for every family."""
        ranges = [ranges_in(*it) for it in zip(intervals, self._signals, strict=True)]
        decision = Decision(NAME, ranges[0].time_s, {})
        if self._galileo is not None:
            stated_s = stated_start_s(self._receiver.start_utc, intervals[0]["start_utc_s"])
            pair = [0, self._galileo]
            self._check_systems(
                [ranges[n] for n in pair], [epochs[n] for n in pair], stated_s, decision
            )
        if self._l5 is not None:
            self._check_bands(ranges[0], ranges[self._l5], decision)
        return decision

    def _check_systems(
        self, ranges: list[Ranges], epochs: list[np.void], stated_s: float | None, out: Decision
    ) -> None:
        assert self._galileo is not None
        signals, fixes = (self._signals[0], self._signals[self._galileo]), self._fixes
        self._movement.update(*ranges)
        if fixes.update(epochs, stated_s):
            message = f"GPS and Galileo disagree: {fixes.description}"
            out.notices.append(Notice("systems_disagree", message))
        reading = max(fixes.reading, self._movement.reading)
        self._follow_levels(ranges)
        suspects = self._likely_false() if reading.alarm else set()
        for index, signal in enumerate(signals):
            excused = reading.alarm and index not in suspects
            out.readings[whole_sky_of(signal)] = (
                reading._replace(alarm=False) if excused else reading
            )
        if reading.alarm:
            _listed(out, "disputes").append([it.name for it in signals])
        if fixes.agrees(out.time_s):
            out.details["fixes_agree"] = True
        if fixes.doubts(out.time_s):
            _listed(out, "doubts_fixes").extend(it.name for it in signals)

    def _follow_levels(self, ranges: list[Ranges]) -> None:
        if all(len(it.rows) for it in ranges):
            gps_dbhz, galileo_dbhz = (float(median(it.rows["cn0_dbhz"])) for it in ranges)
            lead_db = gps_dbhz - galileo_dbhz - _GPS_LEAD_DB
            before_db = lead_db if self._lead_db is None else self._lead_db
            self._lead_db = before_db + _LEAD_GAIN * (lead_db - before_db)

    def _likely_false(self) -> set[int]:
        if self._fixes.reading.alarm and self._fixes.false_by_user is not None:
            return {self._fixes.false_by_user}
        if self._movement.reading.alarm and len(self._movement.moved) == 1:
            return self._movement.moved
        lead_db, narrow = self._lead_db or 0.0, self._receiver.bandwidth_hz < _WHOLE_LOBES_HZ
        if lead_db > _STRONGER_DB + narrow * _NARROW_LOSS_DB:
            return {0}
        # Blaming Galileo leaves the fix to GPS, which is the more often spoofed.
        return {1} if lead_db < -2 * _STRONGER_DB else {0, 1}

    def _check_bands(self, l1: Ranges, l5: Ranges, out: Decision) -> None:
        assert self._l5 is not None
        signals, test = (self._signals[0], self._signals[self._l5]), self._bands
        out.notices.extend(test.update(l1, l5))
        # The fix comes from L1, which therefore never has the benefit of the doubt.
        sky = whole_sky_of(signals[0])
        out.readings[sky] = max(test.sky, out.readings.get(sky, test.sky))
        if test.sky.alarm:
            _listed(out, "disputes").append([it.name for it in signals])
            if "fixes_agree" in out.details:
                _listed(out, "doubts_fixes").extend(it.name for it in self._signals)
        errors_m = {}
        for prn, reading in test.satellites.items():
            channels: list[ChannelId] = [it.channel(prn) for it in signals]
            if not test.sky.alarm:
                out.readings.update(dict.fromkeys(channels, reading))
            if reading.alarm:
                errors_m[channels[0].satellite] = round(test.errors_m[prn], 1)
        if errors_m:
            out.details["range_error_m"] = errors_m


def _listed(decision: Decision, key: str) -> list[Any]:
    values: list[Any] = decision.details.setdefault(key, [])
    return values
