"""Where GPS and Galileo satellites stand in the sky, from their Keplerian elements.

Harmonic corrections and the signal's travel time are left out: they move a direction by
thousandths of a degree. Times are GPS seconds since 1980-01-06, which Galileo shares.
"""

from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from ..receiver.array_geometry import azimuth_elevation_deg, direction_vector

GPS_EPOCH = datetime(1980, 1, 6, tzinfo=UTC)
WEEK_S = 604_800

ORBIT = np.dtype(
    [
        (name, float)
        for name in (
            "epoch_s",
            "root_semi_major_axis",
            "eccentricity",
            "inclination_rad",
            "node_at_week_rad",
            "node_rate_rad_s",
            "perigee_rad",
            "mean_anomaly_rad",
            "motion_correction_rad_s",
            "inclination_rate_rad_s",
        )
    ]
)
"""One satellite's elements at `epoch_s`. An almanac has zeros for the last two."""

_GRAVITY_M3_S2 = 3.986005e14
_EARTH_RATE_RAD_S = 7.2921151467e-5
_EQUATOR_RADIUS_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563

# GPS time was 13 s ahead of UTC from 1999, and gained a second at the start of these months.
_LEAP_MONTHS = ((2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1))


class Site(NamedTuple):
    """WGS 84; north and east are positive."""

    latitude_deg: float
    longitude_deg: float
    height_m: float = 0.0


def gps_seconds(time: datetime) -> float:
    """A time without a zone is taken as UTC."""
    utc = time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    leaps = 13 + sum((utc.year, utc.month) >= month for month in _LEAP_MONTHS)
    return (utc - GPS_EPOCH).total_seconds() + leaps


def nearest_repeat(value: np.ndarray, period: float, target: np.ndarray | float) -> np.ndarray:
    """`value` plus the whole number of periods that brings it nearest to `target`."""
    return value + period * np.round((target - value) / period)


def satellite_positions_m(orbits: np.ndarray, time_s: float) -> np.ndarray:
    """Earth-fixed positions (..., 3) for an array of `ORBIT`."""
    age_s, eccentricity = time_s - orbits["epoch_s"], orbits["eccentricity"]
    semi_major_m = orbits["root_semi_major_axis"] ** 2
    motion = np.sqrt(_GRAVITY_M3_S2 / semi_major_m**3) + orbits["motion_correction_rad_s"]
    anomaly = mean_anomaly = orbits["mean_anomaly_rad"] + motion * age_s
    for _ in range(3):  # Newton's method on Kepler's equation
        excess = anomaly - eccentricity * np.sin(anomaly) - mean_anomaly
        anomaly = anomaly - excess / (1 - eccentricity * np.cos(anomaly))

    # A point of a plane is one complex number here, and a turn is a product.
    from_perigee = (
        np.cos(anomaly) - eccentricity + 1j * np.sqrt(1 - eccentricity**2) * np.sin(anomaly)
    )
    from_node = semi_major_m * from_perigee * np.exp(1j * orbits["perigee_rad"])
    inclination = orbits["inclination_rad"] + orbits["inclination_rate_rad_s"] * age_s
    earth_turn = _EARTH_RATE_RAD_S * (orbits["epoch_s"] % WEEK_S + age_s)
    node = orbits["node_at_week_rad"] + orbits["node_rate_rad_s"] * age_s - earth_turn
    equatorial = (from_node.real + 1j * from_node.imag * np.cos(inclination)) * np.exp(1j * node)
    return np.stack([equatorial.real, equatorial.imag, from_node.imag * np.sin(inclination)], -1)


def look_angles_deg(positions_m: np.ndarray, site: Site) -> np.ndarray:
    """Azimuth and elevation (..., 2) of Earth-fixed positions (..., 3)."""
    # East, north and up: "azimuth" 90 - longitude and "elevation" latitude give the vertical.
    axes = direction_vector(
        np.array([0, 90, 90]) - site.longitude_deg, [0, site.latitude_deg + 90, site.latitude_deg]
    )
    up = axes[2]
    eccentricity2 = _FLATTENING * (2 - _FLATTENING)
    normal_m = _EQUATOR_RADIUS_M / np.sqrt(1 - eccentricity2 * up[2] ** 2)
    origin_m = (normal_m * np.array([1, 1, 1 - eccentricity2]) + site.height_m) * up
    return azimuth_elevation_deg((positions_m - origin_m) @ axes.T)
