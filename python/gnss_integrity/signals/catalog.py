"""The table of supported signals. Everything that differs between signals is a column here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ..errors import InputError, unknown_name
from . import codes

SPEED_OF_LIGHT_M_S = 299_792_458.0
_L1_HZ, _L5_HZ = 1575.42e6, 1176.45e6
BANDS = {_L1_HZ: "L1", _L5_HZ: "L5"}


class ChannelId(NamedTuple):
    """One signal of one satellite."""

    system: str
    """The letter that RINEX gives it."""
    prn: int
    signal: str

    @property
    def satellite(self) -> str:
        return f"{self.system}{self.prn - _FIRST_PRNS.get(self.system, 1) + 1:02d}"


# The PRN that RINEX numbers 01, where that is not PRN 1.
_FIRST_PRNS = {"S": 101, "J": 193}


_channel_id = cache(ChannelId)


@dataclass(frozen=True)
class Signal:
    name: str
    rinex_letter: str
    own_prns: range
    carrier_hz: float
    chip_rate_hz: float
    code_chips: int
    code_bits: Callable[[int], np.ndarray]
    modulation: str
    """As broadcast: "bpsk" or "cboc"."""
    replica_subcarrier: tuple[int, ...]
    """Signs of the equal parts ("elements") that one chip of the receiver's replica has."""
    epochs_per_symbol: int
    """Code periods between possible sign changes, by data bits or by the secondary code."""
    secondary_code: str
    """Logic levels, one an epoch; empty for a signal that carries data instead."""
    message: str = ""
    """The navigation message that is read: "lnav", "inav" or none."""
    data_code_bits: Callable[[int], np.ndarray] | None = None
    """Of the component that carries it, if this one is a pilot."""
    relayed: bool = False
    """Sent through a transponder, whose filter gives each satellite a peak of its own."""
    companions: tuple["Signal", ...] = ()
    """Other systems' signals with codes of the same family, which are tracked along with it."""

    @property
    def members(self) -> tuple["Signal", ...]:
        return (replace(self, companions=()), *self.companions)

    @property
    def band(self) -> str:
        return BANDS[self.carrier_hz]

    @property
    def epoch_s(self) -> float:
        return self.code_chips / self.chip_rate_hz

    @property
    def symbol_ms(self) -> int:
        return round(1e3 * self.epoch_s * self.epochs_per_symbol)

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT_M_S / self.carrier_hz

    @property
    def chip_m(self) -> float:
        return SPEED_OF_LIGHT_M_S / self.chip_rate_hz

    @cached_property
    def _member_of_prn(self) -> dict[int, "Signal"]:
        return {prn: member for member in self.members for prn in member.own_prns}

    @property
    def prns(self) -> Sequence[int]:
        """Those of its companions too. A family of codes has no PRN twice."""
        return tuple(self._member_of_prn) if self.companions else self.own_prns

    @property
    def prn_count(self) -> int:
        return len(self.prns)

    @property
    def highest_prn(self) -> int:
        return max(self.prns)

    def member(self, prn: int) -> "Signal":
        """The signal that has this PRN."""
        return self._member_of_prn.get(prn, self)

    def code(self, prn: int) -> np.ndarray:
        """One period of the primary code as +1 and -1."""
        if prn not in self.prns:
            first, *_, last = self.own_prns
            raise InputError(f"{self.name} has PRNs {first} to {last}, not {prn}")
        return 1 - 2 * self.code_bits(prn).astype(np.int8)

    def replica(self, prn: int) -> np.ndarray:
        """One period of the receiver's replica as +1 and -1, one value an element."""
        return np.kron(self.code(prn), self.replica_subcarrier).astype(np.int8)

    def data_replicas(self) -> list[np.ndarray]:
        """As `replica`, for every PRN of a pilot's data component."""
        if self.data_code_bits is None:
            return []
        data = replace(self, code_bits=self.data_code_bits)
        return [data.replica(prn) for prn in self.prns]

    def wrapped_chips(self, chips: np.ndarray) -> np.ndarray:
        """Differences of code phase, brought within half a period of zero."""
        return (chips + self.code_chips / 2) % self.code_chips - self.code_chips / 2

    def secondary_signs(self) -> np.ndarray:
        return np.array([1 - 2 * int(bit) for bit in self.secondary_code], dtype=np.int8)

    def channel(self, prn: int) -> ChannelId:
        member = self.member(prn)
        return _channel_id(member.rinex_letter, int(prn), member.name)

    def channels(self, prns: np.ndarray) -> list[ChannelId]:
        return [self.channel(prn) for prn in prns.tolist()]

    def satellite_name(self, prn: int) -> str:
        return self.channel(prn).satellite


SIGNALS = {
    row.name: row
    for row in (
        Signal("gps-l1ca", "G", range(1, 33), _L1_HZ, 1.023e6, 1023, codes.gps_l1ca,
               "bpsk", (1,), 20, "", "lnav"),
        Signal("gps-l5q", "G", range(1, 33), _L5_HZ, 10.23e6, 10230, codes.gps_l5q,
               "bpsk", (1,), 1, "00000100110101001110"),
        Signal("galileo-e1c", "E", range(1, 37), _L1_HZ, 1.023e6, 4092, codes.galileo_e1c,
               "cboc", (1, -1), 1, "0011100000001010110110010", "inav", codes.galileo_e1b),
        Signal("sbas-l1", "S", range(120, 159), _L1_HZ, 1.023e6, 1023, codes.gps_l1ca,
               "bpsk", (1,), 2, "", relayed=True),
        Signal("qzss-l1ca", "J", range(193, 203), _L1_HZ, 1.023e6, 1023, codes.gps_l1ca,
               "bpsk", (1,), 20, ""),
    )
}  # fmt: skip

DEFAULT_SIGNAL = "gps-l1ca"


def signal_named(name: str) -> Signal:
    if name not in SIGNALS:
        raise unknown_name("signal", name, SIGNALS)
    return SIGNALS[name]
