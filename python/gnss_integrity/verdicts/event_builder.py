"""Tells a run as events, in an order that depends on the samples alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

import numpy as np

from ..conditioning.interval import INTERRUPTED, Flag, Status, tracked
from ..detectors.common.decision import Decision
from ..navigation.gps_time import EARLIEST_UTC_S
from ..receiver.description import Receiver
from ..signals.catalog import ChannelId
from .alarm_events import AlarmEvents, satellite_name, warning_event
from .causes import CauseFinder, Change
from .coverage import CLEAN_COVERAGE, Coverage
from .events import Event, make_event, make_warning
from .input_warnings import InputWarnings
from .trusted_fix import TrustedFix

_DIRECTION_KEYS = ("azimuth_deg", "elevation_deg")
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


@dataclass
class _Record:
    doppler_hz: float
    cn0_dbhz: float
    judged_s: float = 0.0
    causes: list[str] = field(default_factory=list)
    range_error_m: float | None = None
    direction_deg: dict[str, float] = field(default_factory=dict)


class EventBuilder:
    def __init__(
        self, receiver: Receiver, *, live: bool = False, min_range_error_m: float = 0.0
    ) -> None:
        self._signal = receiver.signal
        self.causes = CauseFinder(receiver, min_range_error_m)
        self.coverage = Coverage(live=live)
        self.trusted_fix = TrustedFix()
        self._warnings = InputWarnings(receiver)
        self._alarm_events: dict[int, AlarmEvents] = {}
        self._tracks: dict[int, ChannelId] = {}
        self._records: dict[ChannelId, _Record] = {}
        self._all_causes: list[str] = []
        self._detectors: list[str] = []
        self._flags = 0
        self._start_utc_s = float("nan")
        self.time_s = 0.0

    def update(
        self, interval: np.void, decisions: Sequence[Decision], epoch: np.void | None = None
    ) -> list[Event]:
        self.time_s, self._start_utc_s = float(interval["time_s"]), float(interval["start_utc_s"])
        if interval["flags"] & Flag.MISREAD:
            decisions = [Decision(it.detector, it.time_s, {}) for it in decisions]
        events = self._gap_events(interval) + self._tracking_events(interval)
        events += [warning_event(notice, self.time_s) for notice in self._warnings.update(interval)]
        for port, decision in enumerate(decisions):
            events += self._alarm_events.setdefault(port, AlarmEvents()).update(decision)
        self.coverage.update(interval, decisions)
        self._detectors = [decision.detector for decision in decisions]
        changes = self.causes.update(interval, decisions)
        events += [self._verdict_event(change, interval, decisions) for change in changes]
        for channel in self._tracks.values():
            _note(self._records[channel].causes, self.causes.cause_of(channel))
        for channel, error_m in self.causes.range_errors_m.items():
            if record := self._records.get(channel):
                record.range_error_m = max(record.range_error_m or 0.0, error_m)
        if epoch is not None and not interval["flags"] & Flag.MISREAD:
            events += self._fix_events(epoch, decisions)
        return sorted(events, key=lambda event: event["time_s"])

    def summary(self) -> Event:
        coverage = round(self.coverage.share, 2)
        judged = coverage >= CLEAN_COVERAGE
        satellites = {
            channel.satellite: {
                "doppler_hz": record.doppler_hz,
                "cn0_dbhz": record.cn0_dbhz,
                "causes": record.causes,
                "monitored_s": record.judged_s,
                "range_error_m": record.range_error_m,
                **record.direction_deg,
            }
            for channel, record in sorted(self._records.items())
        }
        verdict = "alarm" if self._all_causes else "clean" if judged else "unmonitored"
        return make_event(
            "summary",
            self.time_s,
            verdict=verdict,
            causes=self._all_causes,
            coverage=coverage,
            position=self.trusted_fix.position(),
            detectors=self._detectors,
            satellites=satellites,
        )

    def stamped(self, event: Event) -> Event:
        """With the time of day, if the source gave one and the event has none by the sky."""
        if "utc" in event or not self._start_utc_s > EARLIEST_UTC_S:
            return event
        moment = datetime.fromtimestamp(self._start_utc_s, UTC) + timedelta(seconds=event["time_s"])
        return {**event, "utc": moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")}

    def _fix_events(self, epoch: np.void, decisions: Sequence[Decision]) -> list[Event]:
        objection = ""
        if "spoofing" in self.causes.sky_causes:
            objection = "the sky is spoofed"
        elif any(decision.details.get("doubts_fix") for decision in decisions):
            objection = "its place or its time is in doubt"
        left_out = {channel.prn for channel in self.causes.distrusted}
        return self.trusted_fix.update(
            self.time_s, epoch, left_out, objection, judged=self.coverage.sky_judged
        )

    def _gap_events(self, interval: np.void) -> list[Event]:
        before, self._flags = self._flags, int(interval["flags"])
        # Each gap counts; the other interruptions may last, and are told when they start.
        new = self._flags & ~(before & ~Flag.GAP)
        if before & INTERRUPTED or self._flags & Flag.RETUNED:
            new &= ~Flag.VANISHED
        time_s = interval["interruption_s"]
        events = [make_warning(time_s, "retuned", _RETUNED)] if new & Flag.RETUNED else []
        if self._flags & Flag.NEW_FRONT_END:
            events.append(make_warning(self.time_s, "front_end_changed", _NEW_FRONT_END))
        if flag := next((flag for flag in _GAP_REASONS if new & flag), None):
            lost_s = interval["lost_s"] if flag == Flag.GAP else None
            events.append(make_event("gap", time_s, lost_s=lost_s, message=_GAP_REASONS[flag]))
        return events

    def _tracking_events(self, interval: np.void) -> list[Event]:
        rows = tracked(interval)
        before, self._tracks = (
            self._tracks,
            dict(zip(rows["track"].tolist(), self._signal.channels(rows["prn"]), strict=True)),
        )
        start_s = self.time_s - interval["duration_s"]
        events = [
            make_event("lost", start_s, channel.satellite)
            for track, channel in before.items()
            if track not in self._tracks
        ]
        events += [
            self._acquired_event(rows[index])
            for index in np.argsort(rows["prn"])
            if int(rows["track"][index]) not in before
        ]
        self._update_records(rows)
        return events

    def _acquired_event(self, row: np.void) -> Event:
        keys = {key: row[f"first_{key}"] for key in ("doppler_hz", "code_phase_chips", "cn0_dbhz")}
        name = self._signal.satellite_name(int(row["prn"]))
        return make_event("acquired", row["first_time_s"], name, **keys)

    def _update_records(self, rows: np.ndarray) -> None:
        fields = ["prn", "status", "epochs", "doppler_hz", "cn0_dbhz", "azimuth_elevation_deg"]
        columns = (rows[name].tolist() for name in fields)
        for prn, status, epochs, doppler_hz, cn0_dbhz, direction_deg in zip(*columns, strict=True):
            record = self._records.setdefault(
                self._signal.channel(prn), _Record(doppler_hz, cn0_dbhz)
            )
            if not math.isnan(direction_deg[0]):
                record.direction_deg = dict(zip(_DIRECTION_KEYS, direction_deg, strict=True))
            if status == Status.VALID or (epochs and not record.judged_s):
                span_s = epochs * self._signal.epoch_s
                record.judged_s += span_s
                record.doppler_hz = doppler_hz
                record.cn0_dbhz += (cn0_dbhz - record.cn0_dbhz) * span_s / record.judged_s

    def _verdict_event(
        self, change: Change, interval: np.void, decisions: Sequence[Decision]
    ) -> Event:
        keys = dict(change.keys)
        if change.alarm:
            _note(self._all_causes, change.cause)
            if change.channel in self._records:
                _note(self._records[change.channel].causes, change.cause)
        if change.alarm and change.cause == "spoofing" and not interval["calibration_set_aside"]:
            for decision in decisions:
                keys |= {
                    key: decision.details[key] for key in _DIRECTION_KEYS if key in decision.details
                }
        name = satellite_name(change.channel)
        state = "alarm" if change.alarm else "clear"
        return make_event("verdict", self.time_s, name, state=state, cause=change.cause, **keys)


def _note(causes: list[str], cause: str | None) -> None:
    if cause and cause not in causes:
        causes.append(cause)
