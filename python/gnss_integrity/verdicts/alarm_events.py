"""Turns a detector's states into events: one when an alarm starts, and one when it clears."""

from ..detectors.common.decision import WHOLE_SKY, Decision, Notice, Reading
from ..signals.catalog import Signal
from .events import Event, make_event, make_warning


def satellite_name(signal: Signal, prn: int) -> str | None:
    return None if prn == WHOLE_SKY else signal.satellite_name(prn)


def warning_event(notice: Notice, time_s: float) -> Event:
    return make_warning(time_s, notice.code, notice.message, **notice.keys)


class AlarmEvents:
    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        self._standing: dict[int, Reading] = {}

    def update(self, decision: Decision) -> list[Event]:
        before = self._standing
        self._standing = {prn: decision.readings[prn] for prn in decision.alarmed()}
        events = [warning_event(notice, decision.time_s) for notice in decision.notices]
        for prn in sorted(before.keys() ^ self._standing.keys()):
            gone = before.get(prn)
            reading = decision.readings.get(prn) or Reading(False, 0.0, before[prn].threshold, 0.0)
            events.append(
                make_event(
                    "clear" if gone else "alarm",
                    decision.time_s,
                    satellite_name(self._signal, prn),
                    detector=decision.detector,
                    statistic=reading.statistic,
                    threshold=reading.threshold,
                    onset_s=(gone or reading).onset_s,
                )
            )
        return events
