"""A simulated sky and receiver, read from TOML or a mapping. docs/scenes.md is the reference."""

# ruff: noqa: RUF009  (`key` is a dataclass field)

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from ..errors import InputError
from ..theory.front_ends import FrontEnd
from ..theory.signals import DEFAULT_SIGNAL, SIGNALS, Signal
from . import scene_draws
from .checked_keys import flag, key, list_of, number, one_of, read_keys, table, tables, whole_number
from .scene_tables import (
    CN0_DBHZ,
    MAX_ENTRIES,
    PRN,
    TIME_S,
    Acceleration,
    Array,
    Echo,
    EvilWaveform,
    Jammer,
    Radio,
    Satellite,
    Spoofer,
    Turn,
)
from .text import FilePath, read_toml

__all__ = ["Scene", "as_scene", "load_scene", "scene_from_dict"]

VERSION = 1
# The narrower the band, the longer the filter's response.
_MOST_OVERSAMPLING = 100


def _signal(name: str, value: object) -> Signal:
    return value if isinstance(value, Signal) else SIGNALS[one_of(list(SIGNALS))(name, value)]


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
    cn0_dbhz: tuple[float, ...] = key(list_of(CN0_DBHZ, MAX_ENTRIES), (45.0,))
    front_end: Radio = key(table(Radio), Radio())
    array: Array = key(table(Array), Array())
    satellites: tuple[Satellite, ...] = key(tables(Satellite, MAX_ENTRIES), ())
    echoes: tuple[Echo, ...] = key(tables(Echo, MAX_ENTRIES), ())
    spoofers: tuple[Spoofer, ...] = key(tables(Spoofer, 16), ())
    jammers: tuple[Jammer, ...] = key(tables(Jammer, 16), ())
    evil_waveforms: tuple[EvilWaveform, ...] = key(tables(EvilWaveform, MAX_ENTRIES), ())
    accelerations: tuple[Acceleration, ...] = key(tables(Acceleration, MAX_ENTRIES), ())
    turns: tuple[Turn, ...] = key(tables(Turn, MAX_ENTRIES), ())

    @property
    def antenna_count(self) -> int:
        return self.array.antennas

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
    def filter(self) -> FrontEnd | None:
        radio = self.front_end
        if radio.bandwidth_hz is None:
            return None
        return FrontEnd(radio.bandwidth_hz, filter=radio.filter or "ideal", order=radio.order)

    def satellite(self, prn: int) -> Satellite:
        for satellite in self.satellites:
            if satellite.prn == prn:
                return satellite
        raise InputError(f"PRN {prn} is not among the scene's satellites")


def _check_band(scene: Scene) -> None:
    narrowest_hz = max(scene.signal.chip_rate_hz / 2, scene.sample_rate_hz / _MOST_OVERSAMPLING)
    if scene.front_end.real and scene.sampled_band_hz < narrowest_hz:
        raise InputError("real samples need an if_hz well away from 0 and half the sample rate")
    if scene.bandwidth_hz < narrowest_hz:
        raise InputError(
            f"a band of {scene.bandwidth_hz:g} Hz is too narrow: {scene.signal.name} at this rate"
            f" needs a bandwidth_hz and a sample_rate_hz of {narrowest_hz:g} or more"
        )
    if abs(scene.clock_shift_hz) > scene.sampled_band_hz / 4:
        raise InputError("clock_offset_ppm moves the signal out of the sampled band")
    if any(abs(jammer.offset_hz) > scene.sampled_band_hz / 2 for jammer in scene.jammers):
        raise InputError("a jammer's offset_hz lies outside the sampled band")


def _check_evil_waveforms(scene: Scene) -> None:
    busy_until_s: dict[int, float] = {}
    for fault in sorted(scene.evil_waveforms, key=lambda fault: fault.start_s):
        scene.satellite(fault.prn)
        if fault.model == "TM-A2" and len(scene.signal.replica_subcarrier) == 1:
            raise InputError(f"TM-A2 needs a subcarrier, and {scene.signal.name} has none")
        if fault.start_s < busy_until_s.get(fault.prn, 0.0):
            raise InputError(f"two evil_waveforms of PRN {fault.prn} overlap in time")
        busy_until_s[fault.prn] = fault.stop_s


def scene_from_dict(mapping: Mapping[str, Any]) -> Scene:
    """Check a mapping with the keys of a scene file, and draw what it leaves open."""
    if isinstance(mapping, Mapping) and str(mapping.get("version", VERSION)) != str(VERSION):
        raise InputError(f"scene version {mapping['version']!r} is not the supported {VERSION}")
    scene = scene_draws.completed(read_keys(Scene, mapping))
    _check_band(scene)
    _check_evil_waveforms(scene)
    return scene


def load_scene(path: FilePath) -> Scene:
    mapping = read_toml(path)
    try:
        return scene_from_dict(mapping)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


SceneLike = Scene | Mapping[str, Any] | FilePath


def as_scene(scene: SceneLike) -> Scene:
    if isinstance(scene, Scene):
        return scene
    return load_scene(scene) if isinstance(scene, str | PathLike) else scene_from_dict(scene)
