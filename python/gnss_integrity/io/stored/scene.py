"""A simulated sky and receiver. docs/scenes.md is the reference."""

# ruff: noqa: RUF009  (`key` is a dataclass field)

from dataclasses import dataclass, replace
from datetime import datetime
from os import PathLike

import numpy as np

from ...errors import InputError
from ...limits import check_range
from ...navigation.ephemeris import NavigationData
from ...signals.catalog import DEFAULT_SIGNAL, SIGNALS, Signal
from ...signals.filters import FrontEndFilter
from ..navigation.sky import load_navigation
from ..text.checked_keys import flag, key, list_of, number, one_of, table, tables, whole_number
from ..text.quantities import parse_utc
from .scene_environments import ENVIRONMENT, Surroundings
from .scene_receiver import Array, FrontEndChange, Radio, Slip
from .scene_tables import (
    CN0_DBHZ,
    MAX_ENTRIES,
    PRN,
    TIME_S,
    Acceleration,
    Echo,
    EvilWaveform,
    Jammer,
    Obstruction,
    OtherSatellite,
    RangeFault,
    Satellite,
    Spoofer,
    TrackPoint,
    Turn,
    read_site,
)

VERSION = 1
_MOST_TRACK_POINTS = 100_000


def _signal(name: str, value: object) -> Signal:
    return value if isinstance(value, Signal) else SIGNALS[one_of(list(SIGNALS))(name, value)]


def _start_utc(name: str, value: object) -> datetime:
    try:
        start = parse_utc(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    check_range(f"the year of {name}", start.year, 2002, 2075)
    return start


def _navigation(name: str, value: object) -> NavigationData:
    if not isinstance(value, str | PathLike):
        raise InputError(f"{name} must be the path of a RINEX file, not {value!r:.40}")
    return load_navigation(value)


@dataclass(frozen=True, kw_only=True)
class SecondBand:
    """How L5 is sampled beside L1."""

    sample_rate_hz: float = key(number(1e6, 2e8), 20e6)
    if_hz: float = key(number(-2e9, 2e9), 0.0)
    bandwidth_hz: float | None = key(number(1e5, 1e9), None)
    delay_ns: float = key(number(-1e6, 1e6), 0.0)


@dataclass(frozen=True, kw_only=True)
class Scene:
    """Make one with `load_scene` or `scene_from_dict`; it then holds every drawn value too."""

    version: int = key(whole_number(VERSION, VERSION), VERSION)
    signal: Signal = key(_signal, SIGNALS[DEFAULT_SIGNAL])
    sample_rate_hz: float = key(number(1e6, 2e8), 4e6)
    if_hz: float = key(number(-2e9, 2e9), 0.0)
    duration_s: float = key(TIME_S, 0.0)
    """Zero is endless."""
    seed: int = key(whole_number(0, 2**53), 0)
    noise: bool = key(flag, True)
    data_bits: bool = key(flag, True)
    prns: tuple[int, ...] = key(list_of(PRN, MAX_ENTRIES), ())
    cn0_dbhz: tuple[float, ...] = key(list_of(CN0_DBHZ, MAX_ENTRIES), ())
    environment: str = key(ENVIRONMENT, "none")
    surroundings: Surroundings = key(table(Surroundings), Surroundings())
    speed_m_s: float = key(number(0, 1000), 0.0)
    site: tuple[float, ...] = key(read_site, ())
    track: tuple[TrackPoint, ...] = key(tables(TrackPoint, _MOST_TRACK_POINTS), ())
    start_utc: datetime | None = key(_start_utc, None)
    navigation: NavigationData | None = key(_navigation, None)
    ionosphere_scale: float = key(number(0, 10), 1.0)
    unhealthy_prns: tuple[int, ...] = key(list_of(PRN, MAX_ENTRIES), ())
    front_end: Radio = key(table(Radio), Radio())
    array: Array = key(table(Array), Array())
    satellites: tuple[Satellite, ...] = key(tables(Satellite, MAX_ENTRIES), ())
    echoes: tuple[Echo, ...] = key(tables(Echo, MAX_ENTRIES), ())
    spoofers: tuple[Spoofer, ...] = key(tables(Spoofer, 16), ())
    jammers: tuple[Jammer, ...] = key(tables(Jammer, 16), ())
    evil_waveforms: tuple[EvilWaveform, ...] = key(tables(EvilWaveform, MAX_ENTRIES), ())
    accelerations: tuple[Acceleration, ...] = key(tables(Acceleration, MAX_ENTRIES), ())
    turns: tuple[Turn, ...] = key(tables(Turn, MAX_ENTRIES), ())
    other_satellites: tuple[OtherSatellite, ...] = key(tables(OtherSatellite, MAX_ENTRIES), ())
    obstructions: tuple[Obstruction, ...] = key(tables(Obstruction, MAX_ENTRIES), ())
    range_faults: tuple[RangeFault, ...] = key(tables(RangeFault, MAX_ENTRIES), ())
    front_end_changes: tuple[FrontEndChange, ...] = key(tables(FrontEndChange, 16), ())
    slips: tuple[Slip, ...] = key(tables(Slip, MAX_ENTRIES), ())
    l5: SecondBand | None = key(table(SecondBand), None)

    other_signals: tuple["Scene", ...] = ()
    """The scenes of the band's further signals, whose arrivals are added to this one's."""
    second_band: "Scene | None" = None
    is_further: bool = False
    """It is one of those, and draws its own sky."""

    @property
    def signals(self) -> list[Signal]:
        return [scene.signal for scene in (self, *self.other_signals)]

    @property
    def antenna_count(self) -> int:
        return self.array.antennas

    @property
    def output_count(self) -> int:
        return self.antenna_count * (2 if self.second_band else 1)

    @property
    def antenna_positions_m(self) -> np.ndarray:
        """East, north and up of each antenna, before any turn."""
        return np.array(self.array.positions_m)

    @property
    def real_samples(self) -> bool:
        return self.front_end.real

    @property
    def sample_count(self) -> int | None:
        return max(1, round(self.duration_s * self.sample_rate_hz)) if self.duration_s else None

    @property
    def sampled_band_hz(self) -> float:
        """The widest band about the IF that the samples hold without overlap."""
        if not self.front_end.real:
            return self.sample_rate_hz
        half_band_hz = self.sample_rate_hz / 2
        return 2 * min(self.if_hz % half_band_hz, -self.if_hz % half_band_hz)

    @property
    def bandwidth_hz(self) -> float:
        """Two-sided: that of the filter, or the sampled band if that is narrower."""
        return min(self.front_end.bandwidth_hz or np.inf, self.sampled_band_hz)

    @property
    def clock_shift_hz(self) -> float:
        """What the receiver's clock adds to every Doppler at time zero."""
        return -1e-6 * self.front_end.clock_offset_ppm * self.signal.carrier_hz

    @property
    def filter(self) -> FrontEndFilter | None:
        radio = self.front_end
        if radio.bandwidth_hz is None:
            return None
        return FrontEndFilter(radio.bandwidth_hz, filter=radio.filter or "ideal", order=radio.order)

    def with_filter_of(self, change: FrontEndChange) -> "Scene":
        return replace(self, front_end=change.refiltered(self.front_end))

    def satellite(self, prn: int) -> Satellite:
        for satellite in self.satellites:
            if satellite.prn == prn:
                return satellite
        raise InputError(f"PRN {prn} is not among the scene's satellites")
