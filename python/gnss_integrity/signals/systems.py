"""The open signals that share the L1 band, each as its satellites broadcast it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from . import codes
from .catalog import SIGNALS, ChannelId, Signal
from .correlation import SUBCARRIER_AMPLITUDES

_GPS, _GALILEO = SIGNALS["gps-l1ca"], SIGNALS["galileo-e1c"]


@dataclass(frozen=True)
class Component:
    code_bits: Callable[[int], np.ndarray]
    chip_levels: tuple[float, ...] = (1.0,)
    """The equal parts of one chip."""
    epochs_per_symbol: int = 1
    secondary_code: str = ""
    """Empty for a component that carries data."""


@dataclass(frozen=True)
class System:
    name: str
    rinex_letter: str
    prns: range
    code_chips: int
    components: tuple[Component, ...]
    """One or two, of equal power and on one carrier phase."""
    level_db: float = 0.0
    """Of each component over GPS C/A, from the specified least powers."""

    def satellite_name(self, prn: int) -> str:
        return ChannelId(self.rinex_letter, prn, "").satellite


def _cboc_levels(sign: int) -> tuple[float, ...]:
    """The pilot's chip for +1; for -1 that of the data, whose BOC(6,1) part is opposite."""
    slow, fast = SUBCARRIER_AMPLITUDES["cboc"]
    return tuple(slow * (-1) ** (part // 6) + sign * fast * (-1) ** part for part in range(12))


E1B = Component(codes.galileo_e1b, _cboc_levels(-1))
_E1C = Component(codes.galileo_e1c, _cboc_levels(1), secondary_code=_GALILEO.secondary_code)
_CA = Component(codes.gps_l1ca, epochs_per_symbol=_GPS.epochs_per_symbol)
_SBAS = Component(codes.gps_l1ca, epochs_per_symbol=2)

SYSTEMS = {
    row.name: row
    for row in (
        System("gps", "G", _GPS.own_prns, _GPS.code_chips, (_CA,)),
        System("galileo", "E", _GALILEO.own_prns, _GALILEO.code_chips, (_E1C, E1B), level_db=-1.5),
        System("sbas", "S", SIGNALS["sbas-l1"].own_prns, _GPS.code_chips, (_SBAS,), level_db=-2.5),
        System("qzss", "J", SIGNALS["qzss-l1ca"].own_prns, _GPS.code_chips, (_CA,)),
    )
}


def system_of(signal: Signal) -> System:
    return next(row for row in SYSTEMS.values() if row.rinex_letter == signal.rinex_letter)


def is_in_l1(signal: Signal) -> bool:
    return signal.carrier_hz == _GPS.carrier_hz
