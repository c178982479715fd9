"""Verdict events paired into intervals."""

from ..io.outputs.sigmf_annotations import AlarmInterval
from ..receiver.channel_table import ChannelTable
from ..verdicts.events import Event

_Subject = tuple[str | None, str | None]


def _subject(event: Event) -> _Subject:
    """A satellite and its signal, or else None and a band."""
    return event["satellite"], event.get("signal" if event["satellite"] else "band")


def alarm_channel(alarm: AlarmInterval, table: ChannelTable) -> tuple[str | None, str]:
    """Its satellite and its signal. Older logs have one signal, and do not name it."""
    return alarm.satellite, (alarm.verdict or {}).get("signal", table.signal(1))


class AlarmLog:
    """Keeps the first `most` intervals, and counts them all."""

    def __init__(self, most: int) -> None:
        self.count = 0
        self._most = most
        self._ended: list[AlarmInterval] = []
        self._standing: dict[tuple[_Subject, str], AlarmInterval] = {}
        self._any_since_s = 0.0
        self._ended_alarm_s = 0.0

    def listen(self, event: Event) -> None:
        if event["event"] != "verdict":
            return
        satellite, cause, time_s = event["satellite"], event["cause"], event["time_s"]
        # The sky can have several causes at once; a satellite's new cause replaces its old one.
        for key in list(self._standing):
            if key[0] == _subject(event) and (satellite or key[1] == cause):
                ended = self._standing.pop(key)._replace(end_s=time_s)
                if len(self._ended) < self._most:
                    self._ended.append(ended)
                if not self._standing:
                    self._ended_alarm_s += time_s - self._any_since_s
        if event["state"] == "alarm":
            if not self._standing:
                self._any_since_s = time_s
            self._standing[_subject(event), cause] = AlarmInterval(
                time_s, time_s, satellite, cause, event
            )
            self.count += 1

    def intervals(self, end_s: float) -> list[AlarmInterval]:
        """In order of their start. Those that still stand last until `end_s`."""
        standing = [alarm._replace(end_s=end_s) for alarm in self._standing.values()]
        return sorted(self._ended + standing, key=lambda it: (it.start_s, it.satellite or ""))

    def stands(self, interval: AlarmInterval) -> bool:
        standing = self._standing.get(
            (_subject(interval.verdict or {"satellite": None}), interval.cause)
        )
        return standing is not None and standing.start_s == interval.start_s

    def alarm_s(self, end_s: float) -> float:
        """For how long at least one alarm stood."""
        return self._ended_alarm_s + (end_s - self._any_since_s if self._standing else 0.0)
