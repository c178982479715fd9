"""Tells a run as events, in an order that depends on the samples alone."""

from collections.abc import Sequence
from datetime import datetime, timedelta, timezone

import numpy as np

from ..conditioning.interval import Flag
from ..detectors.common.decision import Decision
from ..navigation.gps_time import EARLIEST_UTC_S
from ..receiver.description import Receiver
from ..signals.catalog import ChannelId, Signal
from .alarm_events import AlarmEvents, subject_keys
from .band_events import BandEvents
from .causes import CauseFinder, Change
from .coverage import CLEAN_COVERAGE, Coverage
from .disputes import Disputes
from .events import Event, make_event
from .position_choice import Doubts, PositionChoice
from .satellite_records import DIRECTION_KEYS, SatelliteRecords, summarised
from .sky_causes import SkyCauses

# Each family of a band sees a fault of its antennas, within this time. Chosen; not checked.
_SAME_WARNING_S = 5.0
# A second peak, in contrast, may stand beside a true one that is still tracked.
_OF_FALSE_RANGES = {"navigation_message", "reacquisition"}


class Family:
    """The verdict's state for one family of codes."""

    def __init__(self, receiver: Receiver, min_range_error_m: float) -> None:
        self.signal: Signal = receiver.signal
        self.causes = CauseFinder(receiver, min_range_error_m)
        self.satellites = SatelliteRecords(receiver.signal)
        self.decisions: list[Decision] = []
        """The latest, as far as they concern it."""


class EventBuilder:
    def __init__(
        self, receiver: Receiver, *, live: bool = False, min_range_error_m: float = 0.0
    ) -> None:
        self.families = [Family(it, min_range_error_m) for it in receiver.families]
        self.sky = SkyCauses()
        self.coverage = Coverage(live=live)
        signals = [it.signal for it in self.families]
        self.position = PositionChoice(
            [it.name for it in signals if it.message] or [signals[0].name]
        )
        self._bands = {
            it[0].signal.band: BandEvents(it, live=live, alone=len(signals) == 1)
            for it in receiver.bands
        }
        self._disputes = Disputes()
        self._alarm_events: dict[int, AlarmEvents] = {}
        self._warned: dict[tuple, tuple[str, float]] = {}
        self._all_causes: list[str] = []
        self.detectors: list[str] = []
        self._start_utc_s = float("nan")
        self.time_s = 0.0

    def cause_of(self, family: Family, channel: ChannelId) -> str | None:
        jammed = self.sky.is_jammed(family.signal.band)
        return family.causes.cause_of(channel) or ("jamming" if jammed else None)

    def update(
        self,
        intervals: Sequence[np.void],
        decisions: Sequence[Decision],
        epochs: Sequence[np.void] = (),
    ) -> list[Event]:
        """There is an interval for each family of codes, and an epoch for each or for none."""
        first = intervals[0]
        self.time_s, self._start_utc_s = float(first["time_s"]), float(first["start_utc_s"])
        if first["flags"] & Flag.MISREAD:
            decisions = [Decision(it.detector, it.time_s, {}, family=it.family) for it in decisions]
            epochs = ()
        events = self._input_events(intervals) + self._detector_events(decisions)
        self._share_out(decisions)
        # Only a further system that gives a fix, and is there, can stop the sky being judged.
        absent = {
            it.signal.name
            for it in self.families[1:]
            if not (it.satellites.tracks and it.signal.message)
        }
        self.coverage.update(intervals, [it for it in decisions if it.family not in absent])
        events += self._verdict_events(intervals, decisions)
        if epochs:
            events += self._fix_events(epochs)
        return sorted(events, key=lambda event: event["time_s"])

    def doubts(self) -> dict[str, Doubts]:
        """By signal."""
        return {
            family.signal.name: Doubts(
                {channel.prn for channel in family.causes.distrusted},
                _objection(family, self.families),
            )
            for family in self.families
        }

    def summary(self) -> Event:
        coverage = round(self.coverage.share, 2)
        judged = coverage >= CLEAN_COVERAGE
        verdict = "alarm" if self._all_causes else "clean" if judged else "unmonitored"
        return make_event(
            "summary",
            self.time_s,
            verdict=verdict,
            causes=self._all_causes,
            coverage=coverage,
            position=self.position.chosen.position(),
            detectors=self.detectors,
            satellites=summarised(family.satellites for family in self.families),
        )

    def stamped(self, event: Event) -> Event:
        """With the time of day, if the source gave one and the event has none by the sky."""
        if "utc" in event or not self._start_utc_s > EARLIEST_UTC_S:
            return event
        moment = datetime.fromtimestamp(self._start_utc_s, timezone.utc) + timedelta(
            seconds=event["time_s"]
        )
        return {**event, "utc": moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")}

    def _input_events(self, intervals: Sequence[np.void]) -> list[Event]:
        gaps, tracking, warnings = [], [], []
        pairs = list(zip(self.families, intervals, strict=True))
        for band, teller in self._bands.items():
            own = teller.update([it for family, it in pairs if family.signal.band == band])
            named = {"band": band} if len(self._bands) > 1 else {}
            gaps += [event | named for event in own[0]]
            warnings += [event | named for event in own[1]]
        for family, interval in pairs:
            tracking += family.satellites.update(interval)
        return gaps + tracking + warnings

    def _detector_events(self, decisions: Sequence[Decision]) -> list[Event]:
        events = []
        for port, decision in enumerate(decisions):
            for event in self._alarm_events.setdefault(port, AlarmEvents()).update(decision):
                if len(self.families) == 1 or not decision.family:
                    events.append(event)
                elif not self._is_repeat(event, decision.family):
                    events.append({"signal": decision.family} | event)
        return events

    def _is_repeat(self, event: Event, family: str) -> bool:
        """Whether another family of the band has just given this warning."""
        if event["event"] != "warning":
            return False
        band = next(it.signal.band for it in self.families if it.signal.name == family)
        key = band, event["code"], event["satellite"], event.get("antenna")
        giver, given_s = self._warned.get(key, (family, 0.0))
        if giver != family and self.time_s - given_s < _SAME_WARNING_S:
            return True
        self._warned[key] = family, self.time_s
        return False

    def _share_out(self, decisions: Sequence[Decision]) -> None:
        names = [decision.detector for decision in decisions]
        if len(self.families) == 1:
            self.families[0].decisions, self.detectors = list(decisions), names
            return
        self.detectors = list(dict.fromkeys(names))
        within = {
            signal.name: [it.within(signal) for it in decisions if it.family in ("", signal.name)]
            for signal in (family.signal for family in self.families)
        }
        for family, own in zip(self.families, self._disputes.settled(within).values(), strict=True):
            family.decisions = own

    def _verdict_events(
        self, intervals: Sequence[np.void], decisions: Sequence[Decision]
    ) -> list[Event]:
        changes: list[Change] = []
        for family, interval in zip(self.families, intervals, strict=True):
            for change in family.causes.update(interval, family.decisions):
                family.satellites.note_cause(change.channel, change.cause if change.alarm else None)
                changes.append(change)
        changes = self.sky.update({it.signal: it.causes for it in self.families}) + changes
        for family in self.families:
            for channel in family.satellites.tracks.values():
                family.satellites.note_cause(channel, self.cause_of(family, channel))
            for channel, error_m in family.causes.range_errors_m.items():
                family.satellites.note_error(channel, error_m)
        return [self._verdict_event(change, intervals[0], decisions) for change in changes]

    def _verdict_event(
        self, change: Change, interval: np.void, decisions: Sequence[Decision]
    ) -> Event:
        keys = dict(change.keys)
        if change.alarm and change.cause not in self._all_causes:
            self._all_causes.append(change.cause)
        if change.alarm and change.cause == "spoofing" and not interval["calibration_set_aside"]:
            for decision in decisions:
                keys |= {
                    key: decision.details[key] for key in DIRECTION_KEYS if key in decision.details
                }
        state, subject = "alarm" if change.alarm else "clear", subject_keys(change.channel)
        return make_event(
            "verdict", self.time_s, **subject, state=state, cause=change.cause, **keys
        )

    def _fix_events(self, epochs: Sequence[np.void]) -> list[Event]:
        names = [family.signal.name for family in self.families]
        return self.position.solve(
            self.time_s,
            dict(zip(names, epochs, strict=True)),
            self.doubts(),
            judged=self.coverage.sky_judged,
        )


def _objection(family: Family, every: Sequence[Family]) -> str:
    """What speaks against its fix, if anything."""
    if family.causes.spoofing:
        return "the sky is spoofed"
    details = [decision.details for decision in family.decisions]
    if any(it.get("doubts_fix") for it in details):
        return "its place or its time is in doubt"
    if any(family.signal.name in it.get("doubts_fixes", ()) for it in details):
        return "no other system confirms it"
    false_ranges = any(_OF_FALSE_RANGES & it.causes.spoofing.get("evidence", set()) for it in every)
    if false_ranges and any("fixes_agree" in it for it in details):
        return "it agrees with a system that is spoofed"
    return ""
