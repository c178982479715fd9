"""One detector's state after an interval, as the verdict sees it."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ...signals.catalog import ChannelId, Signal

# Stands for the channel in a decision about no single satellite. Derived: no PRN is negative.
WHOLE_SKY = ChannelId("", -1, "")


def whole_sky_of(signal: Signal) -> ChannelId:
    """As `WHOLE_SKY`, in a decision that covers several families of codes."""
    return ChannelId(signal.rinex_letter, WHOLE_SKY.prn, signal.name)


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
    family: str = ""
    """The first signal of the one family of codes that it covers; empty if it may cover more."""

    def within(self, signal: Signal) -> "Decision":
        """What it says of the family that `signal` leads."""
        if self.family:
            return self
        names = {"", *(member.name for member in signal.members)}
        readings = {
            channel if channel.prn > 0 else WHOLE_SKY: reading
            for channel, reading in self.readings.items()
            if channel.signal in names
        }
        return replace(self, readings=readings)

    def alarmed(self) -> set[ChannelId]:
        return {channel for channel, reading in self.readings.items() if reading.alarm}
