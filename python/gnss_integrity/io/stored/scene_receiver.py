"""The tables of a scene file that describe the receiver. docs/scenes.md explains every key."""

# ruff: noqa: RUF009  (`key` is a dataclass field)

from dataclasses import dataclass, replace

from ...errors import InputError
from ...receiver.antenna_array import MAX_ANTENNAS
from ...signals.filters import FILTERS, FrontEndFilter
from ..text.checked_keys import flag, key, list_of, number, one_of, whole_number
from .scene_tables import ANGLE_DEG, MAX_ENTRIES, TIME_S, Timed

QUANTISER_BITS = (1, 2, 4, 8)
MOST_SLIP_SAMPLES = 10**7

_ANTENNAS = list_of(whole_number(0, MAX_ANTENNAS - 1), MAX_ANTENNAS)
_FILTER = one_of(("none", *FILTERS))
_BANDWIDTH_HZ = number(1e5, 1e9)
_ORDER = whole_number(2, 24)


def _position_m(name: str, value: object) -> tuple[float, ...]:
    position = list_of(number(-100, 100), MAX_ENTRIES)(name, value)
    if len(position) != 3:
        raise InputError(f"{name} must be a list of [east, north, up], one for each antenna")
    return position


@dataclass(frozen=True, kw_only=True)
class Array:
    antennas: int = key(whole_number(1, MAX_ANTENNAS), 0)
    positions_m: tuple[tuple[float, ...], ...] = key(list_of(_position_m, MAX_ANTENNAS), ())
    gains_db: tuple[float, ...] = key(list_of(number(-200, 60), MAX_ANTENNAS), (0.0,))
    phases_deg: tuple[float, ...] = key(list_of(ANGLE_DEG, MAX_ANTENNAS), (0.0,))
    delays_ns: tuple[float, ...] = key(list_of(number(-1e4, 1e4), MAX_ANTENNAS), (0.0,))
    gain_spread_db: float = key(number(0, 20), 0.0)
    phase_spread_deg: float = key(number(0, 180), 0.0)
    delay_spread_ns: float = key(number(0, 1e4), 0.0)
    coupling: float = key(number(0, 0.5), 0.0)


@dataclass(frozen=True, kw_only=True)
class Radio:
    """The `front_end` table: all that lies between the antennas and the samples."""

    filter: str = key(_FILTER, "")
    order: int = key(_ORDER, FrontEndFilter.order)
    bandwidth_hz: float | None = key(_BANDWIDTH_HZ, None)
    real: bool = key(flag, False)
    bits: int = key(whole_number(0, 8), 0)
    agc: bool = key(flag, False)
    level_dbfs: float | None = key(number(-100, 100), None)
    clock_offset_ppm: float = key(number(-200, 200), 0.0)
    clock_drift_ppm_s: float = key(number(-1, 1), 0.0)
    clock_noise: tuple[float, ...] = key(list_of(number(0, 1e-15), MAX_ENTRIES), ())

    def __post_init__(self) -> None:
        if len(self.clock_noise) not in (0, 3):
            raise InputError("clock_noise must be a list of three: h0, h-1 and h-2")
        if self.bits and self.bits not in QUANTISER_BITS:
            raise InputError(f"bits must be 0 or one of {QUANTISER_BITS}, not {self.bits}")
        if self.filter in FILTERS and self.bandwidth_hz is None:
            raise InputError(f"the {self.filter} filter needs bandwidth_hz")
        if self.filter != "butterworth" and self.order != FrontEndFilter.order:
            raise InputError('order needs filter = "butterworth"')
        if self.filter == "none" and self.bandwidth_hz is not None:
            raise InputError('filter = "none" has no bandwidth_hz')


@dataclass(frozen=True, kw_only=True)
class FrontEndChange(Timed):
    antennas: tuple[int, ...] = key(_ANTENNAS, ())
    """Empty is all."""
    gain_db: float = key(number(-200, 60), 0.0)
    unplugged: bool = key(flag, False)
    swap_iq: bool = key(flag, False)
    clock_step_ppm: float = key(number(-20, 20), 0.0)
    filter: str = key(_FILTER, "")
    order: int = key(_ORDER, FrontEndFilter.order)
    bandwidth_hz: float | None = key(_BANDWIDTH_HZ, None)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.refiltered(Radio())  # refuses filter keys that do not fit together
        if self.clock_step_ppm and self.antennas:
            raise InputError("clock_step_ppm takes no antennas: they share one clock")

    @property
    def changes_filter(self) -> bool:
        return bool(self.filter or self.bandwidth_hz)

    def refiltered(self, radio: Radio) -> Radio:
        return replace(radio, filter=self.filter, order=self.order, bandwidth_hz=self.bandwidth_hz)


@dataclass(frozen=True, kw_only=True)
class Slip:
    """Samples go missing, or if negative come again. `start_s` counts the recorded samples."""

    start_s: float = key(TIME_S, 0.0)
    samples: int = key(whole_number(-MOST_SLIP_SAMPLES, MOST_SLIP_SAMPLES))
    antennas: tuple[int, ...] = key(_ANTENNAS, ())
    """Empty is all."""
