"""Statistics of one ideal block that the papers are compared with, and no detector runs."""

import numpy as np
from gnuradio.gnss_integrity.detectors.common.likelihood import exact_increment
from gnuradio.gnss_integrity.detectors.multipath.sphericity_published import log_sphericity
from gnuradio.gnss_integrity.detectors.spoofing.common_direction_published import (
    published_statistic,
    search_directions,
)
from gnuradio.gnss_integrity.linear_algebra import energy, scatter, unit_vectors
from numpy.typing import ArrayLike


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


def sam_statistic(taps: np.ndarray, weights: np.ndarray, variance: ArrayLike) -> np.ndarray:
    """Mean of |SAM|² / variance over a block (..., epochs, taps). It is 1 for a clean peak."""
    return energy(taps @ weights) / taps.shape[-2] / np.asarray(variance)


def sam_increment(statistic: ArrayLike, epochs: int, noncentrality: ArrayLike) -> np.ndarray:
    """The exact CUSUM increment, for which a threshold of ln(run length) is safe."""
    return exact_increment(
        np.multiply(epochs, statistic), epochs, np.multiply(epochs, noncentrality)
    )


def energy_ratio(signatures: np.ndarray, steering: np.ndarray) -> np.ndarray:
    """T_R, the share of all energy that the best beam holds."""
    return search_directions(signatures, steering)[0] / energy(signatures, axis=(-2, -1))


def equal_weight_ratio(signatures: np.ndarray, steering: np.ndarray) -> np.ndarray:
    """T_U, as T_R with every PRN counting the same."""
    return published_statistic(unit_vectors(signatures), steering)


def residual_energy(signatures: np.ndarray) -> np.ndarray:
    """D, which is small for one strong source: Gamma((antennas - 1)(PRNs - 1))."""
    return np.linalg.eigvalsh(scatter(signatures))[..., :-1].sum(axis=-1)
