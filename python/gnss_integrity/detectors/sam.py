"""Slope asymmetry metric (SAM) of Parro-Jiménez et al.: the sum of the peak's two slopes."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .likelihood import exact_increment, gaussian_increment
from .tap_basis import Correlation, energy, tap_covariance

_SAME_LAG_CHIPS = 1e-6


def slope_weights(lags_chips: ArrayLike, *, reach_chips: float = np.inf) -> np.ndarray:
    """Weights w (taps,) with SAM = taps @ w.

    A line is fitted to each side over the taps within `reach_chips`; a prompt serves both.
    """
    lags = np.asarray(lags_chips, dtype=float)
    weights = np.zeros_like(lags)
    for outward in (-lags, lags):
        side = (outward > -_SAME_LAG_CHIPS) & (outward < reach_chips + _SAME_LAG_CHIPS)
        if len(np.unique(lags[side])) < 2:
            raise InputError(f"SAM needs two taps a side within {reach_chips} chips of the prompt")
        centred = lags[side] - lags[side].mean()
        weights[side] += centred / (centred @ centred)
    return weights


def sam_variance(lags_chips: ArrayLike, weights: np.ndarray, correlation: Correlation) -> float:
    """Variance of one epoch's SAM for unit noise on each tap."""
    return float(weights @ tap_covariance(lags_chips, correlation) @ weights)


def replica_noncentrality(
    lags_chips: ArrayLike,
    weights: np.ndarray,
    correlation: Correlation,
    *,
    replica_snr: ArrayLike,
    delay_chips: ArrayLike,
) -> np.ndarray:
    """|mean|² / variance of one epoch's SAM under a replica with this SNR an epoch."""
    mean = correlation(-np.subtract.outer(delay_chips, lags_chips)) @ weights
    return np.multiply(replica_snr, np.abs(mean) ** 2) / sam_variance(
        lags_chips, weights, correlation
    )


def sam_statistic(taps: np.ndarray, weights: np.ndarray, variance: ArrayLike) -> np.ndarray:
    """Mean of |SAM|² / variance over a block (..., epochs, taps). It is 1 for a clean peak."""
    return energy(taps @ weights) / taps.shape[-2] / np.asarray(variance)


def published_increment(
    statistic: ArrayLike, epochs: int | np.ndarray, noncentrality: ArrayLike
) -> np.ndarray:
    """The paper's CUSUM increment, which takes the block mean as Gaussian."""
    gain = np.asarray(noncentrality)
    return gaussian_increment(statistic, 1, 1 / epochs, 1 + gain, (1 + 2 * gain) / epochs)


def sam_increment(statistic: ArrayLike, epochs: int, noncentrality: ArrayLike) -> np.ndarray:
    """The exact CUSUM increment, for which a threshold of ln(run length) is safe."""
    return exact_increment(
        np.multiply(epochs, statistic), epochs, np.multiply(epochs, noncentrality)
    )
