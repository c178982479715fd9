"""Draw from the seed what a scene leaves open.

Every source has a random stream of its own, so adding one changes nothing about the others.
"""

import math
import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...errors import InputError
from ...receiver.array_geometry import direction_vector
from ..text.checked_keys import one_each
from .scene import Scene
from .scene_tables import Array, Echo, Jammer, Satellite, Source, Spoofer

AnySource = TypeVar("AnySource", bound=Source)

_MOST_DOPPLER_HZ = 4000.0
_SKY_ELEVATIONS_DEG = (10.0, 85.0)
_GROUND_ELEVATIONS_DEG = (0.0, 20.0)
_SEPARATE_PEAK_CHIPS = 10.0
# A common multiple of the lengths of a data bit and of the secondary codes.
_FIRST_EPOCHS = 100


def random_stream(seed: int, purpose: str, index: int = 0) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(purpose.encode()), index])


def _filled(source: AnySource, **drawn: float) -> AnySource:
    left_open = {name: drawn[name] for name in drawn if math.isnan(getattr(source, name))}
    return replace(source, **left_open)


def _placed(
    source: AnySource, random: np.random.Generator, elevations_deg: tuple[float, float]
) -> AnySource:
    """Give it a direction, evenly spread over that zone of the sphere."""
    height = random.uniform(*np.sin(np.radians(elevations_deg)))
    return _filled(
        source, azimuth_deg=random.uniform(0, 360), elevation_deg=math.degrees(math.asin(height))
    )


def drawn_satellite(scene: Scene, satellite: Satellite) -> Satellite:
    """Complete a satellite; one without a C/N0 takes the mean of the scene's `cn0_dbhz`."""
    if satellite.code_phase_chips >= scene.signal.code_chips:
        raise InputError(f"code_phase_chips must be below {scene.signal.code_chips}")
    random = random_stream(scene.seed, "satellite", satellite.prn)
    satellite = _filled(
        _placed(satellite, random, _SKY_ELEVATIONS_DEG),
        cn0_dbhz=float(np.mean(scene.cn0_dbhz)),
        code_phase_chips=random.uniform(0, scene.signal.code_chips),
        doppler_hz=random.uniform(-_MOST_DOPPLER_HZ, _MOST_DOPPLER_HZ),
        phase_deg=random.uniform(0, 360),
    )
    if satellite.first_epoch is None:
        return replace(satellite, first_epoch=int(random.integers(_FIRST_EPOCHS)))
    return satellite


def _check_prns(scene: Scene, prns: Sequence[int], where: str) -> None:
    for prn in prns:
        scene.signal.code(prn)  # refuses a PRN that the signal lacks
        if prns.count(prn) > 1:
            raise InputError(f"PRN {prn} appears twice {where}")


def _satellites(scene: Scene) -> tuple[Satellite, ...]:
    levels = one_each("cn0_dbhz", scene.cn0_dbhz, len(scene.prns), "prns")
    listed = [Satellite(prn=prn, cn0_dbhz=cn0) for prn, cn0 in zip(scene.prns, levels, strict=True)]
    satellites = [*listed, *scene.satellites]
    _check_prns(scene, [satellite.prn for satellite in satellites], "among prns and satellites")
    return tuple(drawn_satellite(scene, satellite) for satellite in satellites)


def _echo(scene: Scene, index: int, echo: Echo) -> Echo:
    scene.satellite(echo.prn)
    random = random_stream(scene.seed, "echo", index)
    return _filled(_placed(echo, random, _GROUND_ELEVATIONS_DEG), phase_deg=random.uniform(0, 360))


def _spoofer(scene: Scene, index: int, spoofer: Spoofer) -> Spoofer:
    random = random_stream(scene.seed, "spoofer", index)
    spoofer = _filled(
        _placed(spoofer, random, _GROUND_ELEVATIONS_DEG), drag_start_s=spoofer.start_s
    )
    prns = spoofer.prns or scene.prns
    if not prns:
        raise InputError("a spoofer needs prns when the scene has no satellites")
    _check_prns(scene, prns, "in a spoofer's prns")
    farthest_chips = scene.signal.code_chips - _SEPARATE_PEAK_CHIPS
    delays = random.uniform(_SEPARATE_PEAK_CHIPS, farthest_chips, len(prns)).tolist()
    phases = random.uniform(0, 360, len(prns)).tolist()

    def for_each_prn(name: str, drawn: list[float]) -> tuple[float, ...]:
        return one_each(name, getattr(spoofer, name) or drawn, len(prns), "spoofed PRNs")

    return replace(
        spoofer,
        prns=prns,
        delay_chips=for_each_prn("delay_chips", delays),
        phase_deg=for_each_prn("phase_deg", phases),
        doppler_offset_hz=for_each_prn("doppler_offset_hz", [0.0]),
    )


def _jammer(scene: Scene, index: int, jammer: Jammer) -> Jammer:
    return _placed(jammer, random_stream(scene.seed, "jammer", index), _GROUND_ELEVATIONS_DEG)


def _ring_m(antennas: int, spacing_m: float) -> tuple[tuple[float, ...], ...]:
    radius_m = spacing_m / (2 * math.sin(math.pi / antennas)) if antennas > 1 else 0.0
    positions = radius_m * direction_vector((np.arange(antennas) + 0.5) * 360 / antennas, 0.0)
    return tuple(map(tuple, (positions.round(6) + 0.0).tolist()))


def _array(scene: Scene) -> Array:
    array = scene.array
    count = array.antennas or len(array.positions_m) or 1
    positions_m = array.positions_m or _ring_m(count, scene.signal.wavelength_m / 2)
    if len(positions_m) != count:
        raise InputError(f"positions_m has {len(positions_m)} rows for {count} antennas")

    def with_errors(name: str, spread: float) -> tuple[float, ...]:
        errors = random_stream(scene.seed, name).uniform(-spread, spread, count)
        return tuple((one_each(name, getattr(array, name), count, "antennas") + errors).tolist())

    return Array(
        antennas=count,
        positions_m=positions_m,
        gains_db=with_errors("gains_db", array.gain_spread_db),
        phases_deg=with_errors("phases_deg", array.phase_spread_deg),
        delays_ns=with_errors("delays_ns", array.delay_spread_ns),
    )


def completed(scene: Scene) -> Scene:
    """The same scene with nothing left open. `prns` then lists all its satellites."""
    satellites = _satellites(scene)
    scene = replace(
        scene,
        satellites=satellites,
        prns=tuple(satellite.prn for satellite in satellites),
        cn0_dbhz=tuple(satellite.cn0_dbhz for satellite in satellites) or scene.cn0_dbhz,
    )
    return replace(
        scene,
        array=_array(scene),
        echoes=tuple(_echo(scene, *entry) for entry in enumerate(scene.echoes)),
        spoofers=tuple(_spoofer(scene, *entry) for entry in enumerate(scene.spoofers)),
        jammers=tuple(_jammer(scene, *entry) for entry in enumerate(scene.jammers)),
    )
