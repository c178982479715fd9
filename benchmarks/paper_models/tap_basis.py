"""Coordinates in which the noise of an ideal tap bank is white."""

import numpy as np
from gnuradio.gnss_integrity.detectors.multipath.sam_published import Correlation, tap_covariance
from gnuradio.gnss_integrity.linear_algebra import hermitian
from numpy.typing import ArrayLike

_SLOPE_STEP_CHIPS = 1e-3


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
