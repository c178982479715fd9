"""Coordinates in which the noise of a tap bank, or of an array, is white."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

Correlation = Callable[[np.ndarray], np.ndarray]
"""R(lag in chips) with R(0) = 1, for an array of any shape."""

_SLOPE_STEP_CHIPS = 1e-3


def tap_covariance(lags_chips: ArrayLike, correlation: Correlation) -> np.ndarray:
    """Covariance of unit-variance noise across the taps."""
    return correlation(np.subtract.outer(lags_chips, lags_chips))


def tap_basis(
    lags_chips: ArrayLike, correlation: Correlation, *, floor: float = 1e-3
) -> np.ndarray:
    """The matrix G (components, taps) of `basis_from_shape` for an ideal peak."""
    lags = np.asarray(lags_chips, dtype=float)
    slope = correlation(lags + _SLOPE_STEP_CHIPS) - correlation(lags - _SLOPE_STEP_CHIPS)
    return basis_from_shape(
        tap_covariance(lags, correlation), correlation(lags), slope, floor=floor
    )


def basis_from_shape(
    covariance: np.ndarray, peak: np.ndarray, slope: np.ndarray, *, floor: float = 1e-3
) -> np.ndarray:
    """The matrix G (..., components, taps) that makes u = G z white with unit variance.

    u[0] holds the peak and u[1] the slope, both with positive sign; the rest is shape.
    Noise modes weaker than `floor` times the strongest carry nothing and are dropped.
    `peak` and `slope` are (..., taps) and share the one `covariance` (taps, taps).
    """
    powers, modes = np.linalg.eigh(covariance)
    kept = powers > floor * powers[-1]
    whitener = (modes[:, kept] / np.sqrt(powers[kept])).conj().T
    rotation, triangle = np.linalg.qr(whitener @ np.stack([peak, slope], -1), mode="complete")
    signs = np.sign(np.diagonal(triangle, axis1=-2, axis2=-1).real)
    rotation[..., :2] *= signs[..., None, :]
    return hermitian(rotation) @ whitener


def inverse_root(covariance: np.ndarray) -> np.ndarray:
    """The Hermitian inverse square root of covariances (..., n, n), which whitens them."""
    powers, modes = np.linalg.eigh(covariance)
    powers = np.maximum(powers, 1e-9 * powers[..., -1:] + np.finfo(powers.dtype).tiny)
    return (modes / np.sqrt(powers)[..., None, :]) @ hermitian(modes)


def hermitian(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def energy(values: np.ndarray, axis: int | tuple[int, ...] = -1) -> np.ndarray:
    if axis == -1 and values.dtype.kind == "c" and values.strides[-1] == values.itemsize:
        # Several times quicker than numpy's complex product and its sum over a short axis.
        parts = values.view(values.real.dtype)
        return np.einsum("...i,...i", parts, parts)
    return (values * values.conj()).real.sum(axis=axis)


def median(values: np.ndarray) -> np.ndarray:
    """Along the first axis. On a dozen values it takes a tenth of numpy's time."""
    ranked = np.sort(values, axis=0)
    return (ranked[(len(ranked) - 1) // 2] + ranked[len(ranked) // 2]) / 2


def unit_vectors(vectors: np.ndarray) -> np.ndarray:
    """Scale to length one along the last axis; a zero vector stays zero."""
    length = np.sqrt(energy(vectors))[..., None]
    return vectors * (1 / (length + (length == 0)))


def remove_phase(values: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Turn `values` (..., n) back by the phase of `reference` (...)."""
    return values * unit_vectors(reference[..., None]).conj()


def scatter(vectors: np.ndarray) -> np.ndarray:
    """The sum of v v^H (..., antennas, antennas) over the rows of (..., n, antennas)."""
    return vectors.swapaxes(-1, -2) @ vectors.conj()


def principal_direction(vectors: np.ndarray) -> np.ndarray:
    """The unit vector (..., antennas) that holds the most energy of (..., n, antennas)."""
    return np.linalg.eigh(scatter(vectors))[1][..., -1]
