"""The tables of a scene file that describe signals and motion. docs/scenes.md explains them."""

# ruff: noqa: RUF009  (`key` is a dataclass field)

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from ...errors import InputError
from ...limits import check_range, checked_site
from ...signals.catalog import BANDS
from ...signals.selection import ALL, select_signals, signal_names
from ...signals.systems import SYSTEMS
from ...signals.threats import MODELS, PARAMETERS, Threat
from ..text.checked_keys import flag, key, list_of, number, one_of, tables, whole_number

MAX_ENTRIES = 256
MAX_TIME_S = 1e7
TOTAL_LOSS_DB = 100.0

TIME_S = number(0, MAX_TIME_S)
PRN = whole_number(1, 255)
CN0_DBHZ = number(0, 100)
ANGLE_DEG = number(-720, 720)
_ELEVATION_DEG = number(-90, 90)
_TURN_DEG_S = number(-720, 720)
_DOPPLER_HZ = number(-1e5, 1e5)
_ACCELERATION_M_S2 = number(-200, 200)
_DIVERGENCE_M_S = number(-1000, 1000)
_ANY_NUMBER = number(-1e6, 1e6)


def read_signals(name: str, value: Any) -> str:
    """Their names with commas between, or "all"."""
    try:
        wanted = select_signals(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return ALL if wanted.is_all else signal_names(wanted.signals)


def read_site(name: str, value: object) -> tuple[float, ...]:
    return checked_site(list_of(number(-1e7, 1e7), MAX_ENTRIES)(name, value))


@dataclass(frozen=True, kw_only=True)
class TrackPoint:
    time_s: float = key(TIME_S)
    site: tuple[float, ...] = key(read_site)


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

    azimuth_deg: float = key(ANGLE_DEG, math.nan)
    elevation_deg: float = key(_ELEVATION_DEG, math.nan)


@dataclass(frozen=True, kw_only=True)
class Cn0Change:
    start_s: float = key(TIME_S)
    cn0_dbhz: float = key(CN0_DBHZ)
    ramp_s: float = key(TIME_S, 0.0)


@dataclass(frozen=True, kw_only=True)
class LevelChange:
    start_s: float = key(TIME_S)
    level_db: float = key(number(-80, 80))
    ramp_s: float = key(TIME_S, 0.0)


def _check_order(name: str, changes: Sequence[Cn0Change | LevelChange]) -> None:
    if any(after.start_s < before.start_s + before.ramp_s for before, after in pairwise(changes)):
        raise InputError(f"{name} must be in order of time, and must not overlap")


@dataclass(frozen=True, kw_only=True)
class Ramped(Source):
    """A source whose `level_db` may change."""

    level_changes: tuple[LevelChange, ...] = key(tables(LevelChange, MAX_ENTRIES), ())

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_order("level_changes", self.level_changes)


@dataclass(frozen=True, kw_only=True)
class Satellite(Source):
    prn: int = key(PRN)
    signal: str = key(read_signals, "")
    cn0_dbhz: float = key(CN0_DBHZ, math.nan)
    cn0_changes: tuple[Cn0Change, ...] = key(tables(Cn0Change, MAX_ENTRIES), ())
    code_phase_chips: float = key(number(0, 1e5), math.nan)
    first_epoch: int | None = key(whole_number(0, 10**6), None)
    doppler_hz: float = key(_DOPPLER_HZ, math.nan)
    doppler_rate_hz_s: float = key(number(-1000, 1000), 0.0)
    phase_deg: float = key(ANGLE_DEG, math.nan)
    azimuth_rate_deg_s: float = key(_TURN_DEG_S, 0.0)
    elevation_rate_deg_s: float = key(_TURN_DEG_S, math.nan)
    divergence_m_s: float = key(_DIVERGENCE_M_S, math.nan)
    lag_ns: float = key(number(-50, 50), math.nan)
    ringing_mhz: float = key(number(0, 1000), math.nan)

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_order("cn0_changes", self.cn0_changes)
        if 0 < self.ringing_mhz < 1:
            raise InputError("ringing_mhz must be 0 for none, or 1 or more")


@dataclass(frozen=True, kw_only=True)
class OtherSatellite(Satellite):
    """One of another system than the scene's signal. Its waveform is ideal."""

    system: str = key(one_of(tuple(SYSTEMS)))

    def __post_init__(self) -> None:
        super().__post_init__()
        prns = SYSTEMS[self.system].prns
        if self.prn not in prns:
            raise InputError(f"{self.system} has PRNs {prns[0]} to {prns[-1]}, not {self.prn}")
        if abs(self.lag_ns) > 0 or self.ringing_mhz > 0:
            raise InputError("only satellites of the scene's signal have lag_ns and ringing_mhz")


@dataclass(frozen=True, kw_only=True)
class Echo(Ramped):
    prn: int = key(PRN)
    signal: str = key(read_signals, "")
    level_db: float = key(number(-80, 30), -6.0)
    delay_chips: float = key(number(0, 1e5))
    phase_deg: float = key(ANGLE_DEG, math.nan)
    doppler_offset_hz: float = key(_DOPPLER_HZ, 0.0)


@dataclass(frozen=True, kw_only=True)
class Spoofer(Ramped):
    signal: str = key(read_signals, "")
    prns: tuple[int, ...] = key(list_of(PRN, MAX_ENTRIES), ())
    level_db: float = key(number(-80, 60), 3.0)
    delay_chips: tuple[float, ...] = key(list_of(number(-1e5, 1e5), MAX_ENTRIES), ())
    doppler_offset_hz: tuple[float, ...] = key(list_of(_DOPPLER_HZ, MAX_ENTRIES), (0.0,))
    phase_deg: tuple[float, ...] = key(list_of(ANGLE_DEG, MAX_ENTRIES), ())
    drag_chips_s: float = key(number(-100, 100), 0.0)
    drag_start_s: float = key(TIME_S, math.nan)
    drag_carrier: bool = key(flag, True)
    offset_moves_code: bool = key(flag, False)
    phase_ramp_deg: float = key(_ANY_NUMBER, 0.0)
    phase_ramp_s: float = key(TIME_S, 0.0)
    constant_sum: bool = key(flag, False)
    site: tuple[float, ...] = key(read_site, ())
    time_offset_s: float = key(number(-7e8, 1e9), 0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.phase_ramp_deg and not self.phase_ramp_s:
            raise InputError("phase_ramp_deg needs phase_ramp_s")
        if self.constant_sum and self.level_changes:
            raise InputError("constant_sum sets the level, so it takes no level_changes")


# The keys that each kind of jammer needs, and that no other kind takes.
_JAMMER_KEYS = {
    "noise": (),
    "tone": (),
    "chirp": ("span_hz", "period_s"),
    "hopping": ("span_hz", "period_s"),
    "dme": ("period_s",),
    "comb": ("spacing_hz", "lines"),
}
# A sweep is tabulated whole, and a DME pair must fit its period.
_JAMMER_PERIODS_S = {"chirp": (1e-6, 1e-3), "hopping": (1e-5, 1e3), "dme": (5e-5, 1e3)}


@dataclass(frozen=True, kw_only=True)
class Jammer(Ramped):
    band: str = key(one_of(tuple(BANDS.values())), "")
    kind: str = key(one_of(tuple(_JAMMER_KEYS)), "noise")
    level_db: float = key(number(-60, 80))
    offset_hz: float = key(number(-1e8, 1e8), 0.0)
    span_hz: float = key(number(1, 2e8), 0.0)
    period_s: float = key(TIME_S, 0.0)
    spacing_hz: float = key(number(1, 1e8), 0.0)
    lines: int = key(whole_number(1, 1000), 0)
    on_s: float = key(number(1e-6, MAX_TIME_S), 0.0)
    off_s: float = key(number(1e-6, MAX_TIME_S), 0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.offset_hz and self.kind == "noise":
            raise InputError('offset_hz needs kind = "tone"; a noise jammer fills the band')
        for name in ("span_hz", "period_s", "spacing_hz", "lines"):
            needed = name in _JAMMER_KEYS[self.kind]
            if needed != bool(getattr(self, name)):
                raise InputError(f"a {self.kind} jammer {'needs' if needed else 'has no'} {name}")
        if self.period_s:
            check_range(f"period_s of {self.kind}", self.period_s, *_JAMMER_PERIODS_S[self.kind])
        if bool(self.on_s) != bool(self.off_s):
            raise InputError("bursts need both on_s and off_s")


@dataclass(frozen=True, kw_only=True)
class Obstruction(Timed):
    loss_db: float = key(number(0, TOTAL_LOSS_DB), TOTAL_LOSS_DB)
    ramp_s: float = key(TIME_S, 0.0)


@dataclass(frozen=True, kw_only=True)
class RangeFault(Timed):
    prn: int = key(PRN)
    signal: str = key(read_signals, "")
    step_m: float = key(_ANY_NUMBER, 0.0)
    divergence_m_s: float = key(_DIVERGENCE_M_S, 0.0)


@dataclass(frozen=True, kw_only=True)
class EvilWaveform(Timed):
    prn: int = key(PRN)
    signal: str = key(read_signals, "")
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
