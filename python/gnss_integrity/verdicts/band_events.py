"""What happens to the samples of one band: gaps, retunes and blind spots."""

from collections.abc import Sequence

import numpy as np

from ..conditioning.interval import INTERRUPTED, Flag, tracked
from ..detectors.common.decision import Notice
from ..receiver.description import Receiver
from .alarm_events import warning_event
from .events import Event, make_event, make_warning
from .input_warnings import InputWarnings

# Galileo's search would have shown it, if so many GPS satellites are this strong. Under 3 MHz it
# loses 3 dB more. Chosen; checked by benchmarks/field.py.
_STRONG_SATELLITES, _STRONG_DBHZ = 4, 42.0
_WHOLE_LOBES_HZ, _NARROW_LOSS_DB = 3e6, 3.0
# How long that search may take. Chosen; checked by benchmarks/field.py.
_SEARCH_S, _LIVE_SEARCH_S = 1.0, 20.0

_ONE_CONSTELLATION = Notice(
    "one_constellation",
    "GPS is strong, and no satellite of any other system is there: "
    "a simulator or a cheap spoofer looks like this, and an open sky does not",
)
_RETUNED = "the radio was retuned or reconfigured, so the detectors start afresh"
_NEW_FRONT_END = (
    "every peak has changed alike, as with a new filter or antenna, so the front end is learned "
    "anew; if nothing was changed, suspect a spoofer"
)
_GAP_REASONS = {
    Flag.GAP: "samples are missing",
    Flag.UNUSABLE: "the samples are zero or not finite",
    Flag.VANISHED: "every signal vanished or jumped at once: samples may be missing",
}


class BandEvents:
    def __init__(self, families: Sequence[Receiver], *, live: bool, alone: bool) -> None:
        """`alone` says that the run has no other family of codes."""
        self._alone = alone
        self._families = families
        self._warnings = [InputWarnings(family) for family in families]
        self._flags = 0
        names = [family.signal.name for family in families]
        self._expects_galileo = names == ["gps-l1ca", "galileo-e1c"]
        self._search_s = _LIVE_SEARCH_S if live else _SEARCH_S
        self._gps_alone_s, self._told = 0.0, False

    def update(self, intervals: Sequence[np.void]) -> tuple[list[Event], list[Event]]:
        """Its gaps, and its warnings. The first family that has satellites speaks for the band."""
        speaker = next((index for index, it in enumerate(intervals) if it["count"]), 0)
        notices = []
        for index, (warnings, interval) in enumerate(zip(self._warnings, intervals, strict=True)):
            own = warnings.update(interval)
            for notice in own:
                if notice.code == "no_satellites" and index == 0 and not self._alone:
                    name = self._families[0].signal.name
                    message = f"no satellite of {name} is tracked, so that is not being monitored"
                    notices.append(Notice(notice.code, message, {"signal": name}))
                elif index == speaker or notice.code == "slots_full":
                    notices.append(notice)
        if self._expects_galileo and self._is_gps_alone(*intervals):
            notices.append(_ONE_CONSTELLATION)
        time_s = float(intervals[0]["time_s"])
        return self._gap_events(intervals[speaker]), [warning_event(it, time_s) for it in notices]

    def _is_gps_alone(self, gps: np.void, galileo: np.void) -> bool:
        """True once, when that has lasted."""
        receiver, rows = self._families[0], tracked(gps)
        strong_dbhz = _STRONG_DBHZ + _NARROW_LOSS_DB * (receiver.bandwidth_hz < _WHOLE_LOBES_HZ)
        if galileo["count"] or (rows["prn"] >= receiver.signal.own_prns.stop).any():
            self._gps_alone_s, self._told = 0.0, False
        elif np.count_nonzero(rows["cn0_dbhz"] > strong_dbhz) >= _STRONG_SATELLITES:
            self._gps_alone_s += float(gps["duration_s"])
        # A replay has searched before its first interval, however short it is.
        ended = gps["flags"] & Flag.LAST and self._search_s == _SEARCH_S
        due = self._gps_alone_s >= (float(gps["time_s"]) / 2 if ended else self._search_s) > 0
        told, self._told = self._told, self._told or due
        return due and not told

    def _gap_events(self, interval: np.void) -> list[Event]:
        before, self._flags = self._flags, int(interval["flags"])
        # Each gap counts; the other interruptions may last, and are told when they start.
        new = self._flags & ~(before & ~Flag.GAP)
        if before & INTERRUPTED or self._flags & Flag.RETUNED:
            new &= ~Flag.VANISHED
        time_s = interval["interruption_s"]
        events = [make_warning(time_s, "retuned", _RETUNED)] if new & Flag.RETUNED else []
        if self._flags & Flag.NEW_FRONT_END:
            events.append(make_warning(interval["time_s"], "front_end_changed", _NEW_FRONT_END))
        if flag := next((flag for flag in _GAP_REASONS if new & flag), None):
            lost_s = (interval["lost_s"] or None) if flag == Flag.GAP else None
            events.append(make_event("gap", time_s, lost_s=lost_s, message=_GAP_REASONS[flag]))
        return events
