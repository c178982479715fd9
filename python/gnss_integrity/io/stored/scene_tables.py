"""The tables of a scene file. docs/scenes.md explains every key."""

# ruff: noqa: RUF009  (`key` is a dataclass field)

import math
from dataclasses import dataclass

from ...errors import InputError
from ...receiver.antenna_array import MAX_ANTENNAS
from ...signals.filters import FILTERS, FrontEndFilter
from ...signals.threats import MODELS, PARAMETERS, Threat
from ..text.checked_keys import flag, key, list_of, number, one_of, tables, whole_number

MAX_ENTRIES = 256
MAX_TIME_S = 1e7
QUANTISER_BITS = (1, 2, 4, 8)

TIME_S = number(0, MAX_TIME_S)
PRN = whole_number(1, 255)
CN0_DBHZ = number(0, 100)
_ANGLE_DEG = number(-720, 720)
_ELEVATION_DEG = number(-90, 90)
_TURN_DEG_S = number(-720, 720)
_DOPPLER_HZ = number(-1e5, 1e5)
_ACCELERATION_M_S2 = number(-200, 200)
_ANY_NUMBER = number(-1e6, 1e6)


@dataclass(frozen=True, kw_only=True)
class Timed:
    start_s: float = key(TIME_S, 0.0)
    stop_s: float = key(number(0, math.inf), math.inf)

    def __post_init__(self) -> None:
        if self.stop_s <= self.start_s:
            raise InputError(f"stop_s ({self.stop_s:g}) must be after start_s ({self.start_s:g})")


@dataclass(frozen=True, kw_only=True)
class Source(Timed):
    """Something that transmits. NaN marks a value that is still to be drawn from the seed."""

    azimuth_deg: float = key(_ANGLE_DEG, math.nan)
    elevation_deg: float = key(_ELEVATION_DEG, math.nan)


@dataclass(frozen=True, kw_only=True)
class Cn0Change:
    start_s: float = key(TIME_S)
    cn0_dbhz: float = key(CN0_DBHZ)
    ramp_s: float = key(TIME_S, 0.0)


@dataclass(frozen=True, kw_only=True)
class Satellite(Source):
    prn: int = key(PRN)
    cn0_dbhz: float = key(CN0_DBHZ, math.nan)
    cn0_changes: tuple[Cn0Change, ...] = key(tables(Cn0Change, MAX_ENTRIES), ())
    code_phase_chips: float = key(number(0, 1e5), math.nan)
    first_epoch: int | None = key(whole_number(0, 10**6), None)
    doppler_hz: float = key(_DOPPLER_HZ, math.nan)
    doppler_rate_hz_s: float = key(number(-1000, 1000), 0.0)
    phase_deg: float = key(_ANGLE_DEG, math.nan)
    azimuth_rate_deg_s: float = key(_TURN_DEG_S, 0.0)
    elevation_rate_deg_s: float = key(_TURN_DEG_S, 0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        for before, after in zip(self.cn0_changes, self.cn0_changes[1:], strict=False):
            if after.start_s < before.start_s + before.ramp_s:
                raise InputError("cn0_changes must be in order of time, and must not overlap")


@dataclass(frozen=True, kw_only=True)
class Echo(Source):
    prn: int = key(PRN)
    level_db: float = key(number(-80, 30), -6.0)
    delay_chips: float = key(number(0, 1e5))
    phase_deg: float = key(_ANGLE_DEG, math.nan)
    doppler_offset_hz: float = key(_DOPPLER_HZ, 0.0)


@dataclass(frozen=True, kw_only=True)
class Spoofer(Source):
    prns: tuple[int, ...] = key(list_of(PRN, MAX_ENTRIES), ())
    level_db: float = key(number(-80, 60), 3.0)
    delay_chips: tuple[float, ...] = key(list_of(number(-1e5, 1e5), MAX_ENTRIES), ())
    doppler_offset_hz: tuple[float, ...] = key(list_of(_DOPPLER_HZ, MAX_ENTRIES), (0.0,))
    phase_deg: tuple[float, ...] = key(list_of(_ANGLE_DEG, MAX_ENTRIES), ())
    drag_chips_s: float = key(number(-100, 100), 0.0)
    drag_start_s: float = key(TIME_S, math.nan)
    drag_carrier: bool = key(flag, True)


@dataclass(frozen=True, kw_only=True)
class Jammer(Source):
    kind: str = key(one_of(("noise", "tone")), "noise")
    level_db: float = key(number(-60, 80))
    offset_hz: float = key(number(-1e8, 1e8), 0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.offset_hz and self.kind != "tone":
            raise InputError('offset_hz needs kind = "tone"; a noise jammer fills the band')


@dataclass(frozen=True, kw_only=True)
class EvilWaveform(Timed):
    prn: int = key(PRN)
    model: str = key(one_of(MODELS))
    lag_chips: float = key(_ANY_NUMBER, 0.0)
    lag61_chips: float = key(_ANY_NUMBER, 0.0)
    ringing_mhz: float = key(_ANY_NUMBER, 0.0)
    damping_mneper_s: float = key(_ANY_NUMBER, 0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not any(self.threat.parameters.values()):
            raise InputError(f"{self.model} needs a lag_chips other than zero")

    @property
    def threat(self) -> Threat:
        return Threat(self.model, **{name: getattr(self, name) for name in PARAMETERS})


@dataclass(frozen=True, kw_only=True)
class Acceleration(Timed):
    east_m_s2: float = key(_ACCELERATION_M_S2, 0.0)
    north_m_s2: float = key(_ACCELERATION_M_S2, 0.0)
    up_m_s2: float = key(_ACCELERATION_M_S2, 0.0)


@dataclass(frozen=True, kw_only=True)
class Turn(Timed):
    rate_deg_s: float = key(_TURN_DEG_S)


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
    phases_deg: tuple[float, ...] = key(list_of(_ANGLE_DEG, MAX_ANTENNAS), (0.0,))
    delays_ns: tuple[float, ...] = key(list_of(number(-1e4, 1e4), MAX_ANTENNAS), (0.0,))
    gain_spread_db: float = key(number(0, 20), 0.0)
    phase_spread_deg: float = key(number(0, 180), 0.0)
    delay_spread_ns: float = key(number(0, 1e4), 0.0)


@dataclass(frozen=True, kw_only=True)
class Radio:
    """The `front_end` table: all that lies between the antennas and the samples."""

    filter: str = key(one_of(("none", *FILTERS)), "")
    order: int = key(whole_number(2, 24), FrontEndFilter.order)
    bandwidth_hz: float | None = key(number(1e5, 1e9), None)
    real: bool = key(flag, False)
    bits: int = key(whole_number(0, 8), 0)
    agc: bool = key(flag, False)
    level_dbfs: float | None = key(number(-100, 100), None)
    clock_offset_ppm: float = key(number(-200, 200), 0.0)
    clock_drift_ppm_s: float = key(number(-1, 1), 0.0)

    def __post_init__(self) -> None:
        if self.bits and self.bits not in QUANTISER_BITS:
            raise InputError(f"bits must be 0 or one of {QUANTISER_BITS}, not {self.bits}")
        if self.filter in FILTERS and self.bandwidth_hz is None:
            raise InputError(f"the {self.filter} filter needs bandwidth_hz")
        if self.filter != "butterworth" and self.order != FrontEndFilter.order:
            raise InputError('order needs filter = "butterworth"')
        if self.filter == "none" and self.bandwidth_hz is not None:
            raise InputError('filter = "none" has no bandwidth_hz')
