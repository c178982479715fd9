"""Turns a detector's states into events: one when an alarm starts, and one when it clears."""

from ..detectors.common.decision import WHOLE_SKY, Decision, Notice, Reading
from ..signals.catalog import ChannelId
from .events import Event, make_event, make_warning


def satellite_name(channel: ChannelId) -> str | None:
    return None if channel == WHOLE_SKY else channel.satellite


def warning_event(notice: Notice, time_s: float) -> Event:
    return make_warning(time_s, notice.code, notice.message, **notice.keys)


class AlarmEvents:
    def __init__(self) -> None:
        self._standing: dict[ChannelId, Reading] = {}

    def update(self, decision: Decision) -> list[Event]:
        before = self._standing
        self._standing = {channel: decision.readings[channel] for channel in decision.alarmed()}
        events = [warning_event(notice, decision.time_s) for notice in decision.notices]
        for channel in sorted(before.keys() ^ self._standing.keys()):
            gone = before.get(channel)
            reading = decision.readings.get(channel) or Reading(
                False, 0.0, before[channel].threshold, 0.0
            )
            events.append(
                make_event(
                    "clear" if gone else "alarm",
                    decision.time_s,
                    satellite_name(channel),
                    detector=decision.detector,
                    statistic=reading.statistic,
                    threshold=reading.threshold,
                    onset_s=(gone or reading).onset_s,
                )
            )
        return events
