"""Small operations on stacks of vectors and matrices."""

import numpy as np


def inverse_root(covariance: np.ndarray) -> np.ndarray:
    """The Hermitian inverse square root of covariances (..., n, n), which whitens them."""
    if covariance.shape[-1] == 1:
        return (covariance.real + np.finfo(covariance.dtype).tiny) ** -0.5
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


def lower_median(values: np.ndarray) -> float:
    """What the sky as a whole shows: half of the satellites may be faulty, and one is no sky."""
    return float(np.sort(values)[(len(values) - 1) // 2]) if len(values) > 1 else 0.0


def whiten(whitener: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Apply each satellite's (rows, rank, taps) matrix to its (rows, taps) or (rows, n, taps)."""
    if taps.ndim == 2:
        return (whitener @ taps[..., None])[..., 0]
    return taps @ whitener.swapaxes(-1, -2)


def inner(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """first^H second along the last axis."""
    return np.einsum("...i,...i", first.conj(), second)


def without(vectors: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """Project the unit vector (rows, k) out of (rows, k) or (rows, n, k)."""
    unit = unit if vectors.ndim == 2 else unit[:, None]
    return vectors - inner(unit, vectors)[..., None] * unit
