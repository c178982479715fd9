"""How the receiver moves and turns, and what that does to an arrival."""

import numpy as np

from ..io.stored.scene import Scene
from ..io.stored.scene_tables import Satellite, Source, Timed
from ..navigation.geodesy import Site
from ..receiver.array_geometry import steering_vector


def elapsed_s(span: Timed, time_s: np.ndarray) -> np.ndarray:
    return np.clip(time_s, span.start_s, span.stop_s) - span.start_s


def doppler_cycles(
    scene: Scene, time_s: np.ndarray, doppler_hz: float = 0, rate_hz_s: float = 0
) -> np.ndarray:
    """The carrier cycles gained since time zero, by this Doppler and by the clock's drift."""
    drift_hz_s = -1e-6 * scene.front_end.clock_drift_ppm_s * scene.signal.carrier_hz
    return (doppler_hz + scene.clock_shift_hz + (rate_hz_s + drift_hz_s) / 2 * time_s) * time_s


def moved_m(scene: Scene, time_s: np.ndarray) -> np.ndarray:
    """East, north and up (times, 3) from the start, by the speed and the accelerations."""
    total_m = driven_m(scene, time_s) if scene.speed_m_s else np.zeros((len(time_s), 3))
    for push in scene.accelerations:
        pushed_s = elapsed_s(push, time_s)
        by_m_s2 = push.east_m_s2, push.north_m_s2, push.up_m_s2
        total_m += np.outer(pushed_s * (time_s - push.start_s - pushed_s / 2), by_m_s2)
    return total_m


class Route:
    """Where on the Earth the receiver is. Before and after a track, it keeps its velocity."""

    def __init__(self, scene: Scene) -> None:
        self._scene, self._site, self._spline = scene, Site(*scene.site), None
        if len(scene.track) > 1:
            from scipy.interpolate import CubicSpline  # slow to import

            places_m = [Site(*point.site).position_m for point in scene.track]
            self._spline = CubicSpline(
                [it.time_s for it in scene.track], places_m, bc_type="natural"
            )

    def positions_m(self, time_s: np.ndarray) -> np.ndarray:
        """Earth-fixed, (times, 3)."""
        offsets_m = moved_m(self._scene, time_s) @ self._site.axes
        if self._spline is None:
            return self._site.position_m + offsets_m
        within_s = np.clip(time_s, *self._spline.x[[0, -1]])
        beyond_m = self._spline(within_s, 1) * (time_s - within_s)[:, None]
        return self._spline(within_s) + beyond_m + offsets_m


def has_fixed_signature(scene: Scene, source: Source) -> bool:
    moves = scene.turns or any(_sky_rates_deg_s(source))
    return not (moves and scene.antenna_positions_m.any())


def _sky_rates_deg_s(source: Source) -> tuple[float, float]:
    if isinstance(source, Satellite):
        return source.azimuth_rate_deg_s, source.elevation_rate_deg_s
    return 0.0, 0.0


def direction_deg(source: Source, time_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Azimuth and elevation over the ground, however the array has turned."""
    azimuth_rate_deg_s, elevation_rate_deg_s = _sky_rates_deg_s(source)
    return (
        source.azimuth_deg + azimuth_rate_deg_s * time_s,
        source.elevation_deg + elevation_rate_deg_s * time_s,
    )


def heading_deg(scene: Scene, time_s: np.ndarray) -> np.ndarray:
    """How far the receiver has turned clockwise."""
    turned = (turn.rate_deg_s * elapsed_s(turn, time_s) for turn in scene.turns)
    return sum(turned, np.zeros(np.shape(time_s)))


def driven_m(scene: Scene, time_s: np.ndarray) -> np.ndarray:
    """East, north and up (times, 3) of a receiver that sets off north at `speed_m_s`."""
    bends_s = {0.0, *(edge_s for turn in scene.turns for edge_s in (turn.start_s, turn.stop_s))}
    starts_s = np.array(sorted(bends_s - {np.inf}))

    def arc(from_s: np.ndarray, to_s: np.ndarray) -> np.ndarray:
        """North + j east at unit speed, while the rate of turn is constant."""
        first, last = np.radians(heading_deg(scene, from_s)), np.radians(heading_deg(scene, to_s))
        return (
            (to_s - from_s) * np.sinc((last - first) / (2 * np.pi)) * np.exp(0.5j * (first + last))
        )

    reached = np.append(0, np.cumsum(arc(starts_s[:-1], starts_s[1:])))
    stretch = np.searchsorted(starts_s[1:], time_s)
    place_m = scene.speed_m_s * (reached[stretch] + arc(starts_s[stretch], time_s))
    return np.stack([place_m.imag, place_m.real, np.zeros(len(place_m))], axis=-1)


def signature(
    scene: Scene, source: Source, time_s: np.ndarray, turned_deg: np.ndarray | None = None
) -> np.ndarray:
    """The source's phase on each antenna: (times, antennas). `turned_deg` saves `heading_deg`."""
    azimuth_deg, elevation_deg = direction_deg(source, time_s)
    azimuth_deg = azimuth_deg - (heading_deg(scene, time_s) if turned_deg is None else turned_deg)
    return steering_vector(
        scene.antenna_positions_m, azimuth_deg, elevation_deg, scene.signal.wavelength_m
    )
