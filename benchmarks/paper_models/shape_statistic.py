"""Shape residual: the coherent energy in a peak that one clean ray does not explain.

Inputs are (..., epochs, components) in the coordinates of `tap_basis`.
"""

from dataclasses import dataclass

import numpy as np
from gnuradio.gnss_integrity.linear_algebra import energy, inverse_root, remove_phase


def shape_dof(components: int) -> float:
    """The d of the statistic's clean law, Gamma(d)."""
    return components - 1.5


def shape_components(u: np.ndarray) -> np.ndarray:
    """Each epoch's real residuals (..., epochs, 2 components - 3), of variance 1/2 when clean.

    The peak's phase is removed, and with it carrier and data. The in-phase slope is left out,
    because the code loop controls it.
    """
    residual = remove_phase(u[..., 1:], u[..., 0])
    return np.concatenate([residual.real[..., 1:], residual.imag], axis=-1)


def block_residual(components: np.ndarray) -> np.ndarray:
    """Coherent sum over the epochs, scaled to keep the variance; a windowed GLR takes this."""
    return components.sum(axis=-2) / np.sqrt(components.shape[-2])


def shape_statistic(components: np.ndarray) -> np.ndarray:
    """One block's q, which is Gamma(`shape_dof`) for a clean peak."""
    return energy(block_residual(components))


@dataclass(frozen=True)
class CleanShape:
    """One satellite's own peak through one front end, learned from clean epochs."""

    leakage: np.ndarray
    """(..., components): the share of the peak that each other component holds."""
    whitener: np.ndarray

    @classmethod
    def learn(cls, u: np.ndarray) -> "CleanShape":
        peak = u[..., :1]
        signal_energy = energy(peak, axis=-2) - u.shape[-2]
        leakage = (u * peak.conj()).sum(axis=-2) / signal_energy
        leakage[..., 0] = 0
        residual = _without_leakage(u, leakage)
        covariance = residual.swapaxes(-1, -2) @ residual / u.shape[-2]
        return cls(leakage, inverse_root(2 * covariance))

    def components(self, u: np.ndarray) -> np.ndarray:
        """As `shape_components`, measured from this shape instead of the ideal one."""
        return _without_leakage(u, self.leakage) @ self.whitener


def _without_leakage(u: np.ndarray, leakage: np.ndarray) -> np.ndarray:
    return shape_components(u - u[..., :1] * leakage[..., None, :])
