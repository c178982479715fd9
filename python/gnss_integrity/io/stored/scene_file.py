"""Reads a scene from TOML or a mapping, and checks it. docs/scenes.md is the reference."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...signals.catalog import DEFAULT_SIGNAL
from ...signals.selection import select_signals
from ..text.checked_keys import read_keys
from ..text.decoding import FilePath, read_toml
from .scene import VERSION, Scene
from .scene_environments import with_environment
from .scene_receiver import MOST_SLIP_SAMPLES, FrontEndChange, Slip
from .scene_signals import with_signals
from .scene_tables import read_signals

# The narrower the band, the longer the filter's response.
_MOST_OVERSAMPLING = 100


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


def _check_receiver_faults(scene: Scene) -> None:
    faults: list[FrontEndChange | Slip] = [*scene.front_end_changes, *scene.slips]
    for antenna in (antenna for fault in faults for antenna in fault.antennas):
        if antenna >= scene.antenna_count:
            raise InputError(f"antennas are 0 to {scene.antenna_count - 1} here, not {antenna}")
    for change in scene.front_end_changes:
        _check_band(scene.with_filter_of(change))
        if change.swap_iq and scene.front_end.real:
            raise InputError("swap_iq needs complex samples")
    # These are held in memory until every channel has had them.
    held = sum(abs(slip.samples) for slip in scene.slips if slip.antennas or slip.samples < 0)
    if held > MOST_SLIP_SAMPLES:
        raise InputError(f"repeats and slips of single antennas exceed {MOST_SLIP_SAMPLES} samples")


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
    keys = with_environment(mapping) if isinstance(mapping, Mapping) else mapping
    names = keys.get("signal") if isinstance(keys, Mapping) else None
    wanted = select_signals(DEFAULT_SIGNAL if names is None else read_signals("signal", names))
    keys = {**keys, "signal": wanted.signals[0]} if isinstance(keys, Mapping) else keys
    scene = with_signals(read_keys(Scene, keys), wanted)
    for own in filter(None, (scene, *scene.other_signals, scene.second_band)):
        _check_band(own)
        _check_evil_waveforms(own)
        _check_receiver_faults(own)
        for fault in own.range_faults:
            own.satellite(fault.prn)
    return scene


def load_scene(path: FilePath) -> Scene:
    mapping = read_toml(path)
    if isinstance(mapping.get("navigation"), str):
        mapping["navigation"] = Path(path).parent / mapping["navigation"]
    try:
        return scene_from_dict(mapping)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


SceneLike = Scene | Mapping[str, Any] | FilePath


def as_scene(scene: SceneLike) -> Scene:
    if isinstance(scene, Scene):
        return scene
    return load_scene(scene) if isinstance(scene, str | PathLike) else scene_from_dict(scene)
