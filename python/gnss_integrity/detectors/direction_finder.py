"""Where a signature comes from, for an array of known geometry and calibration."""

import numpy as np

from ..theory.array_geometry import azimuth_elevation_deg, spread_directions, steering_towards
from .tap_basis import unit_vectors

_MAX_GRID_POINTS = 50_000
_CANDIDATES = 8
_REFINEMENTS = 5
# An array that is thinner than this along some axis sees no direction along it.
_THIN_WAVELENGTHS = 0.02


class DirectionFinder:
    """A search of the whole sphere, refined around its best cells.

    A flat array cannot tell a source from its mirror image, and gives the upper one. With
    spacings well above half a wavelength, few antennas may fit several directions.
    """

    def __init__(self, positions_m: np.ndarray, wavelength_m: float) -> None:
        self._positions = (positions_m - positions_m.mean(axis=0)) / wavelength_m
        _, extents, axes = np.linalg.svd(self._positions)
        self._dimensions = int(np.sum(extents > _THIN_WAVELENGTHS))
        self._upward_normal = axes[2] * np.copysign(1, axes[2, 2])
        radius = np.linalg.norm(self._positions, axis=-1).max()
        count = int(np.clip(1000 * radius**2, 2000, _MAX_GRID_POINTS))
        self._step = np.sqrt(4 * np.pi / count)
        self._grid = spread_directions(count)
        self._grid_steering = steering_towards(self._positions, self._grid, 1.0)

    def find(self, signature: np.ndarray) -> tuple[float, float] | None:
        """Azimuth and elevation in degrees; None for a line, which knows only a cone."""
        if self._dimensions < 2:
            return None
        fit = np.abs(self._grid_steering @ signature.conj())
        best = self._grid[np.argpartition(fit, -_CANDIDATES)[-_CANDIDATES:]]
        offsets = self._step * np.vstack([np.zeros(3), spread_directions(24)])
        for _ in range(_REFINEMENTS):
            trials = unit_vectors(best[:, None] + offsets)
            fit = np.abs(steering_towards(self._positions, trials, 1.0) @ signature.conj())
            best = trials[np.arange(_CANDIDATES), fit.argmax(axis=-1)]
            offsets = offsets / 2
        direction = best[fit.max(axis=-1).argmax()]
        if self._dimensions == 2:
            direction -= 2 * min(direction @ self._upward_normal, 0) * self._upward_normal
        azimuth, elevation = azimuth_elevation_deg(direction)
        return float(azimuth), float(elevation)
