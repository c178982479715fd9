"""How closely the signatures of an authentic sky gather by chance, for one array.

The distance from a unit vector c to an arrival is d = 1 - |projection of c on it|². The sky is
summed up by m(t) = E exp(-t d) over the satellite's direction, with c in the crowded part of
the sky. Channel phases change no distance, so they need not be known.
"""

from dataclasses import dataclass

import numpy as np

from ...linear_algebra import unit_vectors
from ...receiver.array_geometry import (
    random_directions,
    rotate_positions,
    spread_directions,
    steering_towards,
)

# The simulated skies and their grids. Chosen; checked by benchmarks/common_direction.py.
_MASK_DEG = 10.0
_ATTITUDES = 8
_CENTRES = 24
_SATELLITES = 4000
_LOG_SHARPNESS = np.linspace(np.log(0.1), np.log(1e5), 61)
_LOG_DISTANCE_STEP = 0.1
_DISTANCE_BINS = 160
# A cluster of k favours crowded centres like m^(k-1); this stands for k - 1.
# Chosen; checked by benchmarks/common_direction.py.
_CROWDING_ORDER = 6


@dataclass(frozen=True)
class SkySpread:
    log_moments: np.ndarray
    max_sharpness: float
    """Up to here the table rests on enough pairs to weigh a member."""

    def log_moment(self, sharpness: np.ndarray) -> np.ndarray:
        """ln m(t)."""
        return np.interp(np.log(sharpness), _LOG_SHARPNESS, self.log_moments)


def sky_spread(positions: np.ndarray, *, max_tilt_deg: float, rays: int = 1) -> SkySpread:
    """Tabulate m(t) for `positions` in wavelengths, at any heading and up to some tilt.

    With two `rays`, an arrival is the span of a satellite and an echo from anywhere in the sky.
    """
    rng = np.random.default_rng(0)
    satellites = spread_directions(_SATELLITES, mask_deg=_MASK_DEG)
    histograms = []
    for turn in np.linspace(0, 2 * np.pi, _ATTITUDES, endpoint=False):
        tilted = rotate_positions(
            positions, pitch_deg=max_tilt_deg * np.cos(turn), roll_deg=max_tilt_deg * np.sin(turn)
        )
        centres, direct = (
            unit_vectors(steering_towards(tilted, directions, 1.0))
            for directions in (random_directions(rng, (_CENTRES,)), satellites)
        )
        held = np.abs(centres.conj() @ direct.T) ** 2
        if rays == 2:
            echo = unit_vectors(steering_towards(tilted, random_directions(rng, (_SATELLITES,)), 1))
            beside = unit_vectors(echo - direct * np.sum(direct.conj() * echo, -1, keepdims=True))
            held += np.abs(centres.conj() @ beside.T) ** 2
        histograms.append(_distance_histograms(1 - held))
    distances = np.exp(-_LOG_DISTANCE_STEP * (np.arange(_DISTANCE_BINS) + 0.5))
    kernel = np.exp(-np.outer(distances, np.exp(_LOG_SHARPNESS)))
    return _summarise(np.vstack(histograms) @ kernel)


def _distance_histograms(distances: np.ndarray) -> np.ndarray:
    """For each centre, the share of the sky in each step of log distance below 1."""
    steps = -np.log(np.maximum(distances, 1e-30)) / _LOG_DISTANCE_STEP
    bins = np.clip(steps, 0, _DISTANCE_BINS - 1).astype(int)
    bins += _DISTANCE_BINS * np.arange(_CENTRES)[:, None]
    counts = np.bincount(bins.ravel(), minlength=_CENTRES * _DISTANCE_BINS)
    return counts.reshape(_CENTRES, _DISTANCE_BINS) / _SATELLITES


def _summarise(moments: np.ndarray) -> SkySpread:
    """Reduce m(t) of each centre (centres, t) to one curve, trusting only well-filled cells."""
    mean = moments.mean(axis=0)

    def last_with(pairs_a_centre: float) -> int:
        return int(np.sum(mean * _SATELLITES >= pairs_a_centre)) - 1

    index = np.arange(len(mean))
    crowded = np.mean(moments**_CROWDING_ORDER, axis=0) ** (1 / _CROWDING_ORDER)
    per_centre, pooled = np.minimum(index, last_with(10)), np.minimum(index, last_with(0.1))
    log_moments = np.log(mean[pooled] * crowded[per_centre] / mean[per_centre])
    # The sky has two dimensions, so in the end m falls no faster than 1/t.
    log_moments -= _LOG_SHARPNESS - _LOG_SHARPNESS[pooled]
    return SkySpread(log_moments, float(np.exp(_LOG_SHARPNESS[last_with(1)])))
