"""Directions, attitude and steering vectors, in east-north-up axes.

Azimuth runs clockwise from north, and elevation up from the horizon.
"""

import numpy as np
from numpy.typing import ArrayLike


def direction_vector(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> np.ndarray:
    """Unit vectors (..., 3) that point at the source."""
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    level = np.cos(elevation)
    return np.stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)], -1)


def azimuth_elevation_deg(vectors: np.ndarray) -> np.ndarray:
    """Azimuth and elevation (..., 2) of vectors (..., 3) of any length."""
    east, north, up = np.moveaxis(vectors, -1, 0)
    azimuth = np.degrees(np.arctan2(east, north)) % 360
    return np.stack([azimuth, np.degrees(np.arctan2(up, np.hypot(east, north)))], -1)


def steering_vector(
    positions_m: ArrayLike, azimuth_deg: ArrayLike, elevation_deg: ArrayLike, wavelength_m: float
) -> np.ndarray:
    """exp(+j 2 pi p.u / wavelength), (..., antennas): an antenna nearer the source leads."""
    return steering_towards(positions_m, direction_vector(azimuth_deg, elevation_deg), wavelength_m)


def steering_towards(
    positions_m: ArrayLike, directions: np.ndarray, wavelength_m: float
) -> np.ndarray:
    """As `steering_vector`, for unit vectors (..., 3)."""
    return np.exp(2j * np.pi / wavelength_m * (directions @ np.transpose(positions_m)))


def rotate_positions(
    positions_m: ArrayLike,
    *,
    heading_deg: float = 0.0,
    pitch_deg: float = 0.0,
    roll_deg: float = 0.0,
) -> np.ndarray:
    """East-north-up positions of an array given as (right, forward, up) on its platform.

    The platform turns clockwise from north by the heading, then raises its nose by the pitch,
    then lowers its right side by the roll. With all three zero nothing changes.
    """
    attitude = _turn(0, 1, -heading_deg) @ _turn(1, 2, pitch_deg) @ _turn(2, 0, roll_deg)
    return np.asarray(positions_m, dtype=float) @ attitude.T


def _turn(from_axis: int, to_axis: int, angle_deg: float) -> np.ndarray:
    cosine, sine = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    matrix = np.eye(3)
    plane = [from_axis, to_axis]
    matrix[np.ix_(plane, plane)] = [[cosine, -sine], [sine, cosine]]
    return matrix


def line_array(antennas: int, spacing_m: float) -> np.ndarray:
    """Positions (antennas, 3) of an evenly spaced line that runs east."""
    return np.outer(np.arange(antennas), [spacing_m, 0.0, 0.0])


def spread_directions(count: int, *, mask_deg: float = -90.0) -> np.ndarray:
    """Unit vectors (count, 3) spread evenly over the sky above `mask_deg`, zenith first."""
    index = np.arange(count)
    up = 1 - (1 - np.sin(np.radians(mask_deg))) * (index + 0.5) / count
    golden_angle_deg = 180 * (3 - np.sqrt(5))
    return direction_vector(golden_angle_deg * index, np.degrees(np.arcsin(up)))


def random_directions(
    rng: np.random.Generator,
    shape: tuple[int, ...],
    *,
    elevation_deg: tuple[float, float] = (10.0, 90.0),
) -> np.ndarray:
    """Unit vectors (*shape, 3), uniform over the band of sky between two elevations."""
    lowest, highest = np.sin(np.radians(elevation_deg))
    up = rng.uniform(lowest, highest, shape)
    return direction_vector(rng.uniform(0, 360, shape), np.degrees(np.arcsin(up)))
