"""Log-likelihood ratios that a CUSUM accumulates. The plain reference of the C++ forms."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...linear_algebra import energy

# Beyond this radius Debye's expansion is good to 1e-7; within it 0F1 cannot overflow.
# Chosen; checked by tests/detectors/common/test_likelihood.py.
_DEBYE_RADIUS = 100.0


def exact_increment(q: ArrayLike, dof: ArrayLike, noncentrality: ArrayLike) -> np.ndarray:
    """Log-likelihood ratio of an energy q ~ Gamma(dof, 1) having gained `noncentrality`.

    `dof` counts complex components, so the mean of q goes from dof to dof + noncentrality.
    """
    gain = np.asarray(noncentrality, dtype=float)
    return _log_hyp0f1(np.asarray(dof, dtype=float), gain * np.asarray(q, dtype=float)) - gain


def gaussian_increment(
    x: ArrayLike, mean0: ArrayLike, variance0: ArrayLike, mean1: ArrayLike, variance1: ArrayLike
) -> np.ndarray:
    """Log-likelihood ratio of N(mean1, variance1) against N(mean0, variance0)."""
    before = np.subtract(x, mean0) ** 2 / np.asarray(variance0)
    after = np.subtract(x, mean1) ** 2 / np.asarray(variance1)
    return (np.log(np.divide(variance0, variance1)) + before - after) / 2


def _log_hyp0f1(dof: np.ndarray, x: np.ndarray) -> np.ndarray:
    """ln 0F1(; dof; x): the Bessel term with its powers, which alone would under- or overflow."""
    order = dof - 1
    true_radius = np.sqrt(order**2 + 4 * x)
    near = true_radius < _DEBYE_RADIUS
    if near.all():
        return np.log(special.hyp0f1(dof, x))
    radius = np.maximum(true_radius, _DEBYE_RADIUS)
    t2 = (order / radius) ** 2
    series = (3 - 5 * t2) / (24 * radius) + (81 - 462 * t2 + 385 * t2**2) / (1152 * radius**2)
    debye = (
        special.gammaln(dof)
        + radius
        - order * np.log((order + radius) / 2)
        - np.log(2 * np.pi * radius) / 2
        + np.log1p(series)
    )
    return np.where(near, np.log(special.hyp0f1(dof, np.where(near, x, 0.0))), debye)


def windowed_glr(residuals: np.ndarray, window: int) -> np.ndarray:
    """For each update of (..., updates, dof), the largest |sum of the last m|² / m, m <= window.

    This is the plain form: it does not forget its history at an alarm.
    """
    total = np.cumsum(residuals, axis=-2)
    total = np.concatenate([np.zeros_like(total[..., :1, :]), total], axis=-2)
    best = np.zeros(residuals.shape[:-1])
    for length in range(1, min(window, residuals.shape[-2]) + 1):
        reached = best[..., length - 1 :]
        sums = total[..., length:, :] - total[..., :-length, :]
        np.maximum(reached, energy(sums) / length, out=reached)
    return best
