"""Numbers every signal of every satellite that a receiver may track, for tables and displays."""

import numpy as np

from ..signals.catalog import ChannelId
from .description import Receiver


class ChannelTable:
    """Numbers count from 1, so that a table can keep row 0 for the sky. GPS L1 alone, or Galileo
    or L5 alone, has its PRNs for numbers."""

    def __init__(self, receiver: Receiver) -> None:
        self._families = [it for it in receiver.families for _ in it.signal.prns]
        self._channels = [
            it.signal.channel(prn) for it in receiver.families for prn in it.signal.prns
        ]
        self._numbers = {channel: number for number, channel in enumerate(self._channels, 1)}
        self._second_band = receiver.second_band
        self.count = len(self._channels)

    def number(self, channel: ChannelId) -> int:
        return self._numbers[channel]

    def name(self, number: int) -> str:
        """That of its satellite, and its band if that is the second."""
        family = self._families[number - 1]
        band = f" {family.signal.band}" if family is self._second_band else ""
        return self.satellite(number) + band

    def satellite(self, number: int) -> str:
        return self._channels[number - 1].satellite

    def signal(self, number: int) -> str:
        return self._channels[number - 1].signal

    def taps_chips(self, number: int) -> np.ndarray:
        return self._families[number - 1].taps_chips
