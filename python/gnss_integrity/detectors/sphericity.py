"""Sphericity test of Egea et al.: is what remains beside the peak white across the antennas?"""

import numpy as np
from numpy.typing import ArrayLike

from .tap_basis import hermitian, unit_vectors


def log_sphericity(columns: np.ndarray) -> np.ndarray:
    """ln of det S / (tr S / p)^p for the scatter S of (..., p antennas, n); 0 when white."""
    scatter = columns.astype(complex, copy=False) @ hermitian(columns)
    return log_sphericity_of_powers(np.linalg.eigvalsh(scatter))


def log_sphericity_of_powers(powers: np.ndarray) -> np.ndarray:
    # The floor keeps an empty slot at 0 and a dead antenna finite.
    powers = np.maximum(powers, 1e-12 * powers[..., -1:] + np.finfo(float).tiny)
    return np.log(powers / powers.mean(axis=-1, keepdims=True)).sum(axis=-1)


def published_sphericity(taps: np.ndarray, peak: np.ndarray) -> np.ndarray:
    """The paper's rho for each epoch of (..., antennas, taps), given the peak (..., taps).

    Its chi-square law holds only for independent taps, which no receiver has.
    """
    shape = unit_vectors(peak)[..., None, :]
    residual = taps - (taps @ hermitian(shape)) * shape
    return -2 * taps.shape[-1] * log_sphericity(residual)


def calibrated_sphericity(
    u: np.ndarray, *, reference_count: ArrayLike = np.inf, keep_slope: bool = True
) -> np.ndarray:
    """rho of a block (..., epochs, antennas, components): chi-square, antennas² - 1 dof, if clean.

    `u` is in the coordinates of `tap_basis` and whitened across antennas by a covariance that
    was estimated from `reference_count` noise outputs. The law needs some 40 columns, that is
    epochs times components. Without the slope the test ignores a timing error.
    """
    antennas = u.shape[-2]
    beside_peak = u[..., 1 if keep_slope else 2 :].swapaxes(-3, -2)
    count = beside_peak.shape[-2] * beside_peak.shape[-1]
    columns = beside_peak.reshape(*beside_peak.shape[:-2], count)
    bartlett_count = count - (2 * antennas**2 + 1) / (6 * antennas)
    return -2 * bartlett_count * log_sphericity(columns) / (1 + np.divide(count, reference_count))
