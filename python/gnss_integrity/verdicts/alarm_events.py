"""Turns a detector's states into events: one when an alarm starts, and one when it clears."""

from typing import Any

from ..detectors.common.decision import Decision, Notice, Reading
from ..signals.catalog import ChannelId
from .events import Event, make_event, make_warning


def subject_keys(channel: ChannelId) -> dict[str, Any]:
    """The `satellite`, which is None for the sky, and the `signal` if it is about one."""
    signal = {"signal": channel.signal} if channel.signal else {}
    return {"satellite": channel.satellite if channel.prn > 0 else None, **signal}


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
                    **subject_keys(channel),
                    detector=decision.detector,
                    statistic=reading.statistic,
                    threshold=reading.threshold,
                    onset_s=(gone or reading).onset_s,
                )
            )
        return events
