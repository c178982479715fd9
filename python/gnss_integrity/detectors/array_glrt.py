"""The direct array test of Rachitskaya and its relatives: do all PRNs share one direction?

`signatures` are (..., PRNs, antennas) with white unit noise, and `steering` is a grid
(directions, antennas) of unit-modulus vectors. The live default is in `common_direction`.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..theory.array_geometry import random_directions, steering_towards
from .tap_basis import energy, scatter, unit_vectors

_CELLS_AT_ONCE = 2**20
_MAX_SKIES = 4_000_000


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


def published_statistic(signatures: np.ndarray, steering: np.ndarray) -> np.ndarray:
    """T_P, the mean energy in the best beam. Strong authentic signals raise it too."""
    return search_directions(signatures, steering)[0] / signatures.shape[-2]


def energy_ratio(signatures: np.ndarray, steering: np.ndarray) -> np.ndarray:
    """T_R, the share of all energy that the best beam holds."""
    return search_directions(signatures, steering)[0] / energy(signatures, axis=(-2, -1))


def equal_weight_ratio(signatures: np.ndarray, steering: np.ndarray) -> np.ndarray:
    """T_U, as T_R with every PRN counting the same."""
    return published_statistic(unit_vectors(signatures), steering)


def eigenvalue_ratio(signatures: np.ndarray) -> np.ndarray:
    """T_E, as T_U with the best of all beams: it needs neither geometry nor calibration."""
    return np.linalg.eigvalsh(scatter(unit_vectors(signatures)))[..., -1] / signatures.shape[-2]


def residual_energy(signatures: np.ndarray) -> np.ndarray:
    """D, which is small for one strong source: Gamma((antennas - 1)(PRNs - 1))."""
    return np.linalg.eigvalsh(scatter(signatures))[..., :-1].sum(axis=-1)


def complex_noise(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Circular Gaussian noise of unit variance."""
    return rng.normal(scale=np.sqrt(0.5), size=(*shape, 2)).view(complex)[..., 0]


def noisy_signatures(
    rng: np.random.Generator, steering: np.ndarray, snr_db: ArrayLike
) -> np.ndarray:
    """Rays (..., antennas) of random carrier phase and this SNR an antenna, in unit noise."""
    carrier = np.exp(2j * np.pi * rng.random(steering.shape[:-1]))
    amplitude = 10 ** (np.asarray(snr_db) / 20) * carrier
    return amplitude[..., None] * steering + complex_noise(rng, steering.shape)


def simulated_threshold(
    statistic: Callable[[np.ndarray], np.ndarray],
    positions_m: ArrayLike,
    wavelength_m: float,
    *,
    satellites: int,
    snr_db: ArrayLike,
    false_alarm_probability: float,
) -> float:
    """The upper quantile of `statistic` over authentic skies, uniform above 10 degrees."""
    if not 40 / _MAX_SKIES <= false_alarm_probability < 1:
        raise InputError(
            f"a simulated threshold needs a probability from {40 / _MAX_SKIES:g} to 1, "
            f"not {false_alarm_probability:g}"
        )
    rng = np.random.default_rng(0)
    batch = 10_000
    values = []
    for _ in range(int(np.ceil(40 / false_alarm_probability / batch))):
        directions = random_directions(rng, (batch, satellites))
        rays = steering_towards(positions_m, directions, wavelength_m)
        values.append(statistic(noisy_signatures(rng, rays, snr_db)))
    return float(np.quantile(values, 1 - false_alarm_probability))
