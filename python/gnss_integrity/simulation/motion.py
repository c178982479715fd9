"""How the receiver moves and turns, and what that does to an arrival."""

import numpy as np

from ..io.stored.scene import Scene
from ..io.stored.scene_tables import Satellite, Source, Timed
from ..receiver.array_geometry import direction_vector, steering_vector


def _elapsed_s(span: Timed, time_s: np.ndarray) -> np.ndarray:
    return np.clip(time_s, span.start_s, span.stop_s) - span.start_s


def doppler_cycles(scene: Scene, satellite: Satellite, time_s: np.ndarray) -> np.ndarray:
    """The carrier cycles gained since time zero, by all motion and by the receiver's clock."""
    doppler_hz = satellite.doppler_hz + scene.clock_shift_hz
    drift_hz_s = -1e-6 * scene.front_end.clock_drift_ppm_s * scene.signal.carrier_hz
    rate_hz_s = satellite.doppler_rate_hz_s + drift_hz_s
    cycles = (doppler_hz + rate_hz_s / 2 * time_s) * time_s
    for push in scene.accelerations:
        towards = direction_vector(satellite.azimuth_deg, satellite.elevation_deg)
        closing_m_s2 = towards @ (push.east_m_s2, push.north_m_s2, push.up_m_s2)
        pushed_s = _elapsed_s(push, time_s)
        closer_m = closing_m_s2 * pushed_s * (time_s - push.start_s - pushed_s / 2)
        cycles += closer_m / scene.signal.wavelength_m
    return cycles


def has_fixed_signature(scene: Scene, source: Source) -> bool:
    return not scene.turns and not any(_sky_rates_deg_s(source))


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


def signature(scene: Scene, source: Source, time_s: np.ndarray) -> np.ndarray:
    """The source's phase on each antenna: (times, antennas)."""
    azimuth_deg, elevation_deg = direction_deg(source, time_s)
    for turn in scene.turns:
        azimuth_deg = azimuth_deg - turn.rate_deg_s * _elapsed_s(turn, time_s)
    return steering_vector(
        scene.antenna_positions_m, azimuth_deg, elevation_deg, scene.signal.wavelength_m
    )
