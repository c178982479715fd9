"""Where satellites are and what their clocks show, as the interface specifications define it.

Every function takes an array of `EPHEMERIS`, and GPS times that broadcast against it.
"""

import numpy as np

from ..signals.catalog import SPEED_OF_LIGHT_M_S
from .gps_time import WEEK_S

EARTH_RATE_RAD_S = 7.2921151467e-5
_GPS_GRAVITY_M3_S2 = 3.986005e14
_GALILEO_GRAVITY_M3_S2 = 3.986004418e14
_RELATIVITY_S_PER_ROOT_M = -2 * np.sqrt(_GPS_GRAVITY_M3_S2) / SPEED_OF_LIGHT_M_S**2

Times = float | np.ndarray


def mean_motion_rad_s(orbits: np.ndarray | np.void) -> np.ndarray:
    gravity = np.where(orbits["system"] == b"E", _GALILEO_GRAVITY_M3_S2, _GPS_GRAVITY_M3_S2)
    kepler_rad_s = np.sqrt(gravity) / orbits["root_semi_major_axis"] ** 3
    return kepler_rad_s + orbits["motion_correction_rad_s"]


def _eccentric_anomaly_rad(orbits: np.ndarray, time_s: Times) -> np.ndarray:
    age_s, eccentricity = time_s - orbits["epoch_s"], orbits["eccentricity"]
    anomaly = mean_anomaly = orbits["mean_anomaly_rad"] + mean_motion_rad_s(orbits) * age_s
    for _ in range(4):  # Newton's method on Kepler's equation
        excess = anomaly - eccentricity * np.sin(anomaly) - mean_anomaly
        anomaly = anomaly - excess / (1 - eccentricity * np.cos(anomaly))
    return anomaly


def satellite_positions_m(orbits: np.ndarray, time_s: Times) -> np.ndarray:
    """Earth-fixed positions (..., 3)."""
    age_s, eccentricity = time_s - orbits["epoch_s"], orbits["eccentricity"]
    anomaly = _eccentric_anomaly_rad(orbits, time_s)
    # A point of a plane is one complex number here, and a turn is a product.
    from_perigee = (
        np.cos(anomaly) - eccentricity + 1j * np.sqrt(1 - eccentricity**2) * np.sin(anomaly)
    )
    latitude = np.angle(from_perigee) + orbits["perigee_rad"]
    cos, sin = np.cos(2 * latitude), np.sin(2 * latitude)
    radius_m = orbits["root_semi_major_axis"] ** 2 * np.abs(from_perigee)
    radius_m = radius_m + orbits["crc_m"] * cos + orbits["crs_m"] * sin
    latitude = latitude + orbits["cuc_rad"] * cos + orbits["cus_rad"] * sin
    inclination = orbits["inclination_rad"] + orbits["inclination_rate_rad_s"] * age_s
    inclination = inclination + orbits["cic_rad"] * cos + orbits["cis_rad"] * sin

    from_node = radius_m * np.exp(1j * latitude)
    earth_turn = EARTH_RATE_RAD_S * (orbits["epoch_s"] % WEEK_S + age_s)
    node = orbits["node_at_week_rad"] + orbits["node_rate_rad_s"] * age_s - earth_turn
    equatorial = (from_node.real + 1j * from_node.imag * np.cos(inclination)) * np.exp(1j * node)
    return np.stack([equatorial.real, equatorial.imag, from_node.imag * np.sin(inclination)], -1)


def clock_offsets_s(orbits: np.ndarray, time_s: Times) -> np.ndarray:
    """How far each satellite's code on L1 is ahead of GPS time."""
    age_s = time_s - orbits["clock_epoch_s"]
    drift = orbits["clock_drift"] + orbits["clock_drift_rate_per_s"] * age_s
    swing_s = _RELATIVITY_S_PER_ROOT_M * orbits["eccentricity"] * orbits["root_semi_major_axis"]
    relativity_s = swing_s * np.sin(_eccentric_anomaly_rad(orbits, time_s))
    return orbits["clock_bias_s"] + drift * age_s + relativity_s - orbits["group_delay_s"]


def turned_with_the_earth_m(positions_m: np.ndarray, receiver_m: np.ndarray) -> np.ndarray:
    """Places (..., 3) that signals left from, in the axes of the moment at which they arrive."""
    travel_s = np.linalg.norm(positions_m - receiver_m, axis=-1) / SPEED_OF_LIGHT_M_S
    level = (positions_m[..., 0] + 1j * positions_m[..., 1]) * np.exp(
        -1j * EARTH_RATE_RAD_S * travel_s
    )
    return np.stack([level.real, level.imag, positions_m[..., 2]], -1)
