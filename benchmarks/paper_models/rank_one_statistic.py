"""Rank-one test: one ray makes the antenna-by-tap matrix rank one, whatever its pulse shape.

Blocks are (..., epochs, antennas, components), in the coordinates of `tap_basis` and whitened
across antennas. No steering vector or attitude is needed.
"""

import numpy as np
from gnuradio.gnss_integrity.linear_algebra import energy, principal_direction, unit_vectors


def rank_one_residual(u: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Split a block into its strongest arrival and the rest.

    Returns the residual Z (..., antennas, components - 1), whose first column is the slope;
    the arrival's unit signature (..., antennas); and its energy (...) over the block.
    """
    peaks = u[..., 0]
    signature = principal_direction(peaks)
    amplitudes = (peaks @ signature.conj()[..., None])[..., 0]
    coherent = np.einsum("...e,...eak->...ak", unit_vectors(amplitudes).conj(), u[..., 1:])
    along = signature[..., None] * (signature.conj()[..., None, :] @ coherent)
    return coherent - along, signature, energy(amplitudes)


def rank_one_statistic(u: np.ndarray, *, slope_only: bool = False) -> np.ndarray:
    """Energy of the residual: Gamma(`rank_one_dof`) for one ray of any strength.

    The slope alone is the better choice against short delays.
    """
    residual = rank_one_residual(u)[0]
    return energy(residual[..., :1] if slope_only else residual, axis=(-2, -1))


def rank_one_dof(antennas: int, components: int, *, slope_only: bool = False) -> int:
    return (antennas - 1) * (1 if slope_only else components - 1)
