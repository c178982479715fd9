"""The satellites of a scene that has a place: their orbits, and which of them are in view."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from itertools import pairwise

import numpy as np

from ...errors import InputError
from ...navigation.constellations import built_in_constellation
from ...navigation.ephemeris import NavigationData
from ...navigation.ephemeris_store import EphemerisStore, is_fresh
from ...navigation.geodesy import Site, look_angles_deg
from ...navigation.gps_time import DAY_S, calendar_time, gps_seconds, known_leap_seconds
from ...navigation.orbits import satellite_positions_m
from .scene import Scene
from .scene_tables import Satellite, Spoofer

_DEFAULT_START = datetime(2025, 6, 1, 12, tzinfo=timezone.utc)
_MASK_DEG = 5.0
_FASTEST_M_S = 1000.0
_LOOKING_STEP_S = 120.0
SET_BY_THE_ORBIT = ("azimuth_deg", "elevation_deg", "doppler_hz", "code_phase_chips")


def placed(scene: Scene) -> Scene:
    """With its `site` and `start_utc` filled in, if it has a place."""
    if not (scene.site or scene.track):
        false_skies = any(it.site or it.time_offset_s for it in scene.spoofers)
        given = scene.navigation, scene.start_utc, scene.unhealthy_prns, scene.ionosphere_scale != 1
        if false_skies or any(given):
            raise InputError("orbits, messages and times need the scene's site or track")
        return scene
    if scene.site and scene.track:
        raise InputError("give a site or a track, not both")
    if not (scene.signal.message or scene.is_further):
        raise InputError(
            f"a site or a track needs a navigation message, and {scene.signal.name} has none"
        )
    if np.any(np.diff([point.time_s for point in scene.track]) <= 0):
        raise InputError("the points of a track must be in order of time")
    for before, after in pairwise(scene.track):
        distance_m = math.dist(Site(*before.site).position_m, Site(*after.site).position_m)
        if distance_m > _FASTEST_M_S * (after.time_s - before.time_s):
            raise InputError(
                f"the track is faster than {_FASTEST_M_S:g} m/s before {after.time_s:g} s"
            )
    start = scene.start_utc or _DEFAULT_START
    if scene.navigation and not scene.start_utc:
        middle_s = round(scene.navigation.middle_s)
        start = calendar_time(middle_s) - timedelta(seconds=known_leap_seconds(middle_s))
    scene = replace(scene, site=scene.site or scene.track[0].site, start_utc=start)
    if any(start_s(scene, spoofer) < DAY_S for spoofer in scene.spoofers):
        raise InputError("a spoofer's time_offset_s reaches back to before GPS time began")
    if scene.navigation and not len(_from_file(scene, gps_seconds(start))):
        raise InputError(
            f"the navigation file has no orbit of {scene.signal.name} within 4 h of start_utc"
        )
    return scene


def _from_file(scene: Scene, gps_s: float) -> np.ndarray:
    store = EphemerisStore(scene.signal, scene.navigation)
    nearest = (store.nearest(prn, gps_s) for prn in scene.signal.prns)
    return np.array([it for it in nearest if it is not None and is_fresh(it, gps_s)])


def start_s(scene: Scene, spoofer: Spoofer | None = None) -> float:
    """The GPS time of the first sample, or what a spoofer makes of it."""
    assert scene.start_utc is not None
    return gps_seconds(scene.start_utc) + (spoofer.time_offset_s if spoofer else 0.0)


def constellation(scene: Scene, gps_s: float) -> NavigationData:
    """An ephemeris for each satellite: the file's, or built-in ones for a time that it lacks."""
    built_in = built_in_constellation(scene.signal.rinex_letter, gps_s)
    if not (scene.navigation and len(records := _from_file(scene, gps_s))):
        return built_in
    return NavigationData(records, {**built_in.ionospheres, **scene.navigation.ionospheres})


def _directions_deg(
    scene: Scene, spoofer: Spoofer | None, times_s: np.ndarray
) -> dict[int, np.ndarray]:
    """For each PRN, (times, 2)."""
    first_s = start_s(scene, spoofer)
    orbits = constellation(scene, first_s).ephemerides
    site = Site(*(spoofer.site if spoofer and spoofer.site else scene.site))
    angles_deg = look_angles_deg(satellite_positions_m(orbits[:, None], first_s + times_s), site)
    return dict(zip(orbits["prn"].astype(int).tolist(), angles_deg, strict=True))


def prns_in_view(scene: Scene, spoofer: Spoofer | None = None) -> tuple[int, ...]:
    """At any time of the scene, or at a spoofer's start."""
    last_s = min(scene.duration_s or math.inf, DAY_S)
    times_s = (
        np.array([spoofer.start_s])
        if spoofer
        else np.append(np.arange(0, last_s, _LOOKING_STEP_S), last_s)
    )
    directions_deg = _directions_deg(scene, spoofer, times_s)
    return tuple(prn for prn, it in directions_deg.items() if it[:, 1].max() > _MASK_DEG)


def check_in_orbit(scene: Scene, prns: Sequence[int], spoofer: Spoofer | None = None) -> None:
    if missing := set(prns) - _directions_deg(scene, spoofer, np.zeros(1)).keys():
        raise InputError(f"the constellation has no PRN {min(missing)} at that time")


def on_their_orbits(scene: Scene, satellites: Sequence[Satellite]) -> list[Satellite]:
    """With the directions that they have at the start."""
    check_in_orbit(scene, [*scene.unhealthy_prns, *(it.prn for it in satellites)])
    directions_deg, oriented = _directions_deg(scene, None, np.zeros(1)), []
    for satellite in satellites:
        for name in SET_BY_THE_ORBIT:
            if not math.isnan(getattr(satellite, name)):
                raise InputError(f"in a scene with a place, a satellite's orbit sets its {name}")
        azimuth_deg, elevation_deg = directions_deg[satellite.prn][0].tolist()
        steady = {
            "elevation_rate_deg_s": 0.0,
            "divergence_m_s": np.nan_to_num(satellite.divergence_m_s).item(),
        }
        oriented.append(
            replace(satellite, azimuth_deg=azimuth_deg, elevation_deg=elevation_deg, **steady)
        )
    return oriented
