"""Draw from the seed what a scene leaves open.

Every source has a random stream of its own, so adding one changes nothing about the others.
"""

import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...errors import InputError
from ...receiver.array_geometry import direction_vector
from ...signals.selection import ALL
from ...signals.systems import SYSTEMS, System, is_in_l1, system_of
from ..text.checked_keys import one_each
from .scene import Scene
from .scene_environments import CORNER_S
from .scene_orbits import check_in_orbit, on_their_orbits, placed, prns_in_view
from .scene_receiver import Array
from .scene_tables import (
    Echo,
    LevelChange,
    OtherSatellite,
    Satellite,
    Source,
    Spoofer,
    Turn,
)

AnySource = TypeVar("AnySource", bound=Source)
AnySatellite = TypeVar("AnySatellite", bound=Satellite)

_CN0_DBHZ = (45.0,)
# The elevations in degrees, and the largest Doppler in hertz.
_ORBITING = ((10.0, 85.0), 4000.0)
_GEOSTATIONARY = ((15.0, 45.0), 50.0)
# Half a degree a minute, from an orbit of twelve hours.
_MOST_CLIMB_DEG_S = 0.008
# Chosen: near the edge of a satellite's own filter.
_HEALTHY_RINGING_MHZ = (15.0, 25.0)
_GROUND_ELEVATIONS_DEG = (0.0, 20.0)
_SEPARATE_PEAK_CHIPS = 10.0
# A common multiple of the lengths of a data bit and of the secondary codes.
_FIRST_EPOCHS = 100

# Typical of a drive in town. A wall's echo grows from _FAINT_DB, and fades to it, at its edges.
_WALL_LEVELS_DB = (-12.0, -4.0)
_WALL_DELAYS_M = (15.0, 180.0)
_MOST_FADING_HZ = 30.0
_WALL_S = (2.0, 8.0)
_WALL_EDGE_S = 0.3
_FAINT_DB = -30.0
# After this the road is straight and the last walls stay, so that the tables have an end.
_STREET_S = 600.0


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


def _cn0_dbhz(scene: Scene, elevation_deg: float, level_db: float) -> float:
    if scene.cn0_dbhz or not scene.surroundings.cn0_by_elevation_dbhz:
        return float(np.mean(scene.cn0_dbhz or _CN0_DBHZ))
    horizon_dbhz, overhead_dbhz = scene.surroundings.cn0_by_elevation_dbhz
    height = max(math.sin(math.radians(elevation_deg)), 0)
    return horizon_dbhz + (overhead_dbhz - horizon_dbhz) * height + level_db


def _with_imperfections(
    scene: Scene, satellite: AnySatellite, random: np.random.Generator
) -> AnySatellite:
    around, own = scene.surroundings, not isinstance(satellite, OtherSatellite)
    climb, divergence, lag = random.uniform(-1, 1, 3).tolist()
    ringing_mhz = random.uniform(*_HEALTHY_RINGING_MHZ)
    return _filled(
        satellite,
        elevation_rate_deg_s=climb * _MOST_CLIMB_DEG_S if own and around.antenna_height_m else 0.0,
        divergence_m_s=divergence * around.divergence_spread_m_s + 0.0,
        lag_ns=lag * around.lag_spread_ns if own and around.lag_spread_ns else 0.0,
        ringing_mhz=ringing_mhz if own and around.lag_spread_ns else 0.0,
    )


def drawn_satellite(scene: Scene, satellite: AnySatellite) -> AnySatellite:
    """Complete a satellite; one without a C/N0 takes the scene's mean, or its elevation's."""
    purpose, code_chips, level_db = "satellite", scene.signal.code_chips, 0.0
    if isinstance(satellite, OtherSatellite):
        system = SYSTEMS[satellite.system]
        purpose, code_chips, level_db = system.name, system.code_chips, system.level_db
    elif scene.is_further or scene.signal.relayed:
        purpose, level_db = system_of(scene.signal).name, system_of(scene.signal).level_db
    if satellite.code_phase_chips >= code_chips:
        raise InputError(f"code_phase_chips must be below {code_chips}")
    elevations_deg, most_doppler_hz = _GEOSTATIONARY if purpose == "sbas" else _ORBITING
    random = random_stream(scene.seed, purpose, satellite.prn)
    satellite = _placed(satellite, random, elevations_deg)
    satellite = _filled(
        satellite,
        cn0_dbhz=_cn0_dbhz(scene, satellite.elevation_deg, level_db),
        code_phase_chips=random.uniform(0, code_chips),
        doppler_hz=random.uniform(-most_doppler_hz, most_doppler_hz),
        phase_deg=random.uniform(0, 360),
    )
    first_epoch = int(random.integers(_FIRST_EPOCHS))
    if satellite.first_epoch is None:
        satellite = replace(satellite, first_epoch=first_epoch)
    return _with_imperfections(scene, satellite, random)


def _drawn_prns(scene: Scene, system: System) -> list[int]:
    count = getattr(scene.surroundings, f"{system.name}_satellites")
    order = random_stream(scene.seed, f"{system.name} prns").permutation(system.prns)
    return sorted(order[:count].tolist())


def _check_prns(scene: Scene, prns: Sequence[int], where: str) -> None:
    for prn in prns:
        scene.signal.code(prn)  # refuses a PRN that the signal lacks
    _check_unique(prns, where)


def _check_unique(prns: Sequence[int], where: str) -> None:
    for prn in prns:
        if prns.count(prn) > 1:
            raise InputError(f"PRN {prn} appears twice {where}")


def _satellites(scene: Scene) -> tuple[Satellite, ...]:
    prns = scene.prns
    if not prns and not scene.satellites:
        prns = (
            prns_in_view(scene)
            if scene.site
            else tuple(_drawn_prns(scene, system_of(scene.signal)))
        )
    given_dbhz = () if scene.is_further else scene.cn0_dbhz
    levels = one_each("cn0_dbhz", given_dbhz or [math.nan], len(prns), "prns")
    listed = [Satellite(prn=prn, cn0_dbhz=cn0) for prn, cn0 in zip(prns, levels, strict=True)]
    satellites = [*listed, *scene.satellites]
    _check_prns(scene, [satellite.prn for satellite in satellites], "among prns and satellites")
    if scene.site:
        satellites = on_their_orbits(scene, satellites)
    return tuple(drawn_satellite(scene, satellite) for satellite in satellites)


def _other_satellites(scene: Scene) -> Iterator[OtherSatellite]:
    for name, system in SYSTEMS.items():
        listed = [satellite for satellite in scene.other_satellites if satellite.system == name]
        _check_unique([satellite.prn for satellite in listed], f"among the {name} satellites")
        if (
            is_in_l1(scene.signal)
            and not scene.is_further
            and system is not system_of(scene.signal)
        ):
            drawn = [OtherSatellite(system=name, prn=prn) for prn in _drawn_prns(scene, system)]
            yield from (drawn_satellite(scene, satellite) for satellite in listed or drawn)
        elif listed:
            raise InputError(f"{name} is not another system in the band of {scene.signal.name}")


def _wall_echoes(scene: Scene, prn: int) -> Iterator[Echo]:
    """One wall after another, each reflecting for a few seconds."""
    random = random_stream(scene.seed, "walls" + scene.signal.name * scene.is_further, prn)
    start_s = 0.0
    while scene.surroundings.wall_echo_share and start_s < (scene.duration_s or math.inf):
        stop_s = start_s + random.uniform(*_WALL_S) if start_s < _STREET_S else math.inf
        level_db = random.uniform(*_WALL_LEVELS_DB)
        rise = LevelChange(start_s=start_s, level_db=level_db, ramp_s=_WALL_EDGE_S)
        fall = LevelChange(start_s=stop_s - _WALL_EDGE_S, level_db=_FAINT_DB, ramp_s=_WALL_EDGE_S)
        echo = Echo(
            prn=prn,
            start_s=start_s,
            stop_s=stop_s,
            level_db=_FAINT_DB,
            level_changes=(rise, fall) if stop_s < math.inf else (rise,),
            delay_chips=random.uniform(*_WALL_DELAYS_M) / scene.signal.chip_m,
            doppler_offset_hz=random.uniform(-_MOST_FADING_HZ, _MOST_FADING_HZ),
            phase_deg=random.uniform(0, 360),
            azimuth_deg=random.uniform(0, 360),
            elevation_deg=scene.satellite(prn).elevation_deg,  # as from any upright mirror
        )
        if random.random() < scene.surroundings.wall_echo_share:
            yield echo
        start_s = stop_s


def _corners(scene: Scene) -> Iterator[Turn]:
    interval_s, random = scene.surroundings.corner_interval_s, random_stream(scene.seed, "corners")
    if interval_s:
        first_s = interval_s * random.uniform(0.25, 0.4)
        last_s = min(scene.duration_s or _STREET_S, _STREET_S)
        for start_s in np.arange(first_s, last_s, interval_s).tolist():
            rate_deg_s = float(random.choice([-90, 90])) / CORNER_S
            yield Turn(start_s=start_s, stop_s=start_s + CORNER_S, rate_deg_s=rate_deg_s)


def _echo(scene: Scene, index: int, echo: Echo) -> Echo:
    scene.satellite(echo.prn)
    random = random_stream(scene.seed, "echo", index)
    return _filled(_placed(echo, random, _GROUND_ELEVATIONS_DEG), phase_deg=random.uniform(0, 360))


def _spoofer(scene: Scene, index: int, spoofer: Spoofer) -> Spoofer:
    random = random_stream(scene.seed, "spoofer", index)
    spoofer = _filled(
        _placed(spoofer, random, _GROUND_ELEVATIONS_DEG), drag_start_s=spoofer.start_s
    )
    false_sky = bool(spoofer.site or spoofer.time_offset_s)
    prns = spoofer.prns or (prns_in_view(scene, spoofer) if false_sky else scene.prns)
    if not prns:
        raise InputError("a spoofer needs prns when the scene has no satellites")
    _check_prns(scene, prns, "in a spoofer's prns")
    if scene.site:
        check_in_orbit(scene, prns, spoofer)
    farthest_chips = scene.signal.code_chips - _SEPARATE_PEAK_CHIPS
    delays = random.uniform(_SEPARATE_PEAK_CHIPS, farthest_chips, len(prns)).tolist()
    phases = random.uniform(0, 360, len(prns)).tolist()

    def for_each_prn(name: str, drawn: list[float]) -> tuple[float, ...]:
        return one_each(name, getattr(spoofer, name) or drawn, len(prns), "spoofed PRNs")

    return replace(
        spoofer,
        prns=prns,
        delay_chips=for_each_prn("delay_chips", [0.0] if false_sky else delays),
        phase_deg=for_each_prn("phase_deg", phases),
        doppler_offset_hz=for_each_prn("doppler_offset_hz", [0.0]),
    )


def grounded(scene: Scene, purpose: str, index: int, source: AnySource) -> AnySource:
    return _placed(source, random_stream(scene.seed, purpose, index), _GROUND_ELEVATIONS_DEG)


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
        coupling=array.coupling,
    )


def completed(scene: Scene) -> Scene:
    """The same scene with nothing left open. `prns` then lists all its satellites."""
    scene = placed(scene)
    satellites = _satellites(scene)
    scene = replace(
        scene,
        satellites=satellites,
        other_satellites=tuple(_other_satellites(scene)),
        prns=tuple(satellite.prn for satellite in satellites),
        cn0_dbhz=tuple(satellite.cn0_dbhz for satellite in satellites)
        or scene.cn0_dbhz
        or _CN0_DBHZ,
    )
    walls = [echo for prn in scene.prns for echo in _wall_echoes(scene, prn)]
    return replace(
        scene,
        array=_array(scene),
        echoes=(*(_echo(scene, *entry) for entry in enumerate(scene.echoes)), *walls),
        turns=scene.turns or tuple(_corners(scene)),
        spoofers=tuple(
            _spoofer(scene, index, it)
            for index, it in enumerate(scene.spoofers)
            # One of every signal leaves out the systems that are not in the sky.
            if it.signal != ALL or scene.prns or not scene.is_further
        ),
        jammers=tuple(grounded(scene, "jammer", *entry) for entry in enumerate(scene.jammers)),
    )
