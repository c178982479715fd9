"""One detector's state after an interval, as the verdict sees it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...signals.catalog import ChannelId

# Stands for the channel in a decision about no single satellite. Derived: no PRN is negative.
WHOLE_SKY = ChannelId("", -1, "")


class Reading(NamedTuple):
    alarm: bool
    statistic: float
    threshold: float
    onset_s: float


@dataclass(frozen=True)
class Notice:
    """A warning to the user. `code` is for programs, and `message` for people."""

    code: str
    message: str
    keys: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Decision:
    detector: str
    time_s: float
    readings: dict[ChannelId, Reading]
    details: dict[str, Any] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    def alarmed(self) -> set[ChannelId]:
        return {channel for channel, reading in self.readings.items() if reading.alarm}
