"""Where a signature comes from, for an array of known geometry and calibration."""

import numpy as np

from ..linear_algebra import scatter, unit_vectors
from .array_geometry import azimuth_elevation_deg, spread_directions, steering_towards

_MAX_GRID_POINTS = 50_000
_CANDIDATES = 8
_REFINEMENTS = 5
# An array that is thinner than this along some axis sees no direction along it.
_THIN_WAVELENGTHS = 0.02
_CELLS_AT_ONCE = 2**20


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


def direction_grid(step: float = 0.05) -> np.ndarray:
    """Upward unit vectors (directions, 3) on a square grid of the two direction cosines."""
    cosines = step * np.arange(-int(1 / step), int(1 / step) + 1)
    east, north = (axis.ravel() for axis in np.meshgrid(cosines, cosines))
    up_squared = 1 - east**2 - north**2
    return np.stack([east, north, np.sqrt(np.abs(up_squared))], -1)[up_squared > -1e-9]


def search_directions(
    signatures: np.ndarray, steering: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The largest beam energy over the grid, summed over the PRNs, and its grid index."""
    antennas = steering.shape[-1]
    # h^H S h is real, so one real product scores every direction of every sky.
    beams = scatter(steering.astype(complex)[:, None, :]).reshape(-1, antennas**2).view(float)
    skies = scatter(signatures.astype(complex)).reshape(-1, antennas**2).view(float)
    parts = np.array_split(skies, 1 + len(skies) * len(beams) // _CELLS_AT_ONCE)
    index = np.concatenate([(part @ beams.T).argmax(axis=-1) for part in parts])
    best = np.sum(skies * beams[index], axis=-1) / antennas
    return best.reshape(signatures.shape[:-2]), index.reshape(signatures.shape[:-2])


def eigenvalue_ratio(signatures: np.ndarray) -> np.ndarray:
    """T_E, as T_U with the best of all beams: it needs neither geometry nor calibration."""
    return np.linalg.eigvalsh(scatter(unit_vectors(signatures)))[..., -1] / signatures.shape[-2]
