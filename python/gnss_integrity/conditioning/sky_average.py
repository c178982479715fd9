"""What the satellites agree on: a robust mean over the sky that one bad satellite cannot bias."""

import numpy as np
from numpy.typing import ArrayLike

from ..linear_algebra import energy, median
from ..receiver.description import INTERVAL_S

# The weights of a satellite's record, which lasts 30 s, or 0.3 s while it is an outlier; and of its
# latest interval in its recent mean. Chosen; checked by benchmarks/false_alarms.py.
_KEPT_EACH_INTERVAL = np.exp(-INTERVAL_S / 30)
_OUTLIER_KEPT_EACH_INTERVAL = np.exp(-INTERVAL_S / 0.3)
_RECENT_GAIN = 0.25
# Derived: the share of an interval's noise that is left in the recent mean.
RECENT_NOISE_SHARE = _RECENT_GAIN / (2 - _RECENT_GAIN)
# Relative to the peak's energy: a misfit beyond this is a fault, and is not learned.
# Chosen; checked by benchmarks/evil_waveforms.py.
_FAULT_ENERGY = 1e-3
# Each satellite's own small echoes, for each whitened entry. It caps a strong satellite's say.
# Chosen; checked by benchmarks/false_alarms.py.
OWN_VARIANCE = 3e-5
# Derived: of two satellites that disagree, nobody can tell which is wrong.
_FEWEST_OTHERS = 2


class SkyAverage:
    """A running mean of something that all satellites share, kept for each PRN.

    Arrays are indexed by PRN, so a satellite's share outlives a loss of lock.
    """

    def __init__(self, highest_prn: int, shape: tuple[int, ...]) -> None:
        self.values = np.zeros((highest_prn + 1, *shape), dtype=complex)
        self.energies = np.zeros(highest_prn + 1)
        self.trusted = np.zeros(highest_prn + 1, dtype=bool)
        """From a calibration: never changed, and fit to judge its own satellite."""
        self.recent = np.zeros_like(self.values)
        """The mean of the last few residuals."""
        self._outlying = np.zeros(highest_prn + 1, dtype=bool)

    @property
    def known(self) -> np.ndarray:
        return np.flatnonzero(self.energies > 1)

    def trust(self, prn: int, value: np.ndarray, energy: float) -> None:
        self.values[prn], self.energies[prn], self.trusted[prn] = value, energy, True

    def forget(self) -> None:
        self.energies[~self.trusted] = 0

    def remember(
        self,
        prns: np.ndarray,
        values: np.ndarray,
        energies: np.ndarray,
        residuals: np.ndarray,
        residual_variances: np.ndarray,
        whitener: np.ndarray,
    ) -> None:
        """Add an interval, unless its `residuals` from the others' mean show a fault."""
        self.recent[prns] += _RECENT_GAIN * (
            _scale(self.energies[prns] > 1, residuals) - self.recent[prns]
        )
        misfit = np.maximum(
            excess_energy(residuals @ whitener.T, 1 / energies + residual_variances),
            excess_energy(
                self.recent[prns] @ whitener.T, RECENT_NOISE_SHARE / energies + residual_variances
            ),
        )
        # A record that disagrees with the sky is not worth protecting.
        protected = (self.energies[prns] > 1) & ~self._outlying[prns]
        frozen = (protected & (misfit > _FAULT_ENERGY)) | self.trusted[prns]
        if frozen.all():
            return
        kept = np.where(self._outlying, _OUTLIER_KEPT_EACH_INTERVAL, _KEPT_EACH_INTERVAL)
        kept[prns[frozen]] = kept[self.trusted] = 1
        self.energies *= kept
        learning = prns[~frozen]
        self.energies[learning] += energies[~frozen]
        steps = energies[~frozen] / self.energies[learning]
        self.values[learning] += _scale(steps, values[~frozen] - self.values[learning])

    def robust_weights(self, white_residuals: np.ndarray, apart: ArrayLike = False) -> np.ndarray:
        """The inverse variance of each `known` record, counting its disagreement as noise.

        Those that are `apart` are not expected to agree, and count only if there are no others.
        """
        known = self.known
        variances = 1 / self.energies[known] + np.where(apart, 1.0, OWN_VARIANCE)
        # To begin with no satellite may outweigh the typical one.
        weights = 1 / np.maximum(variances, median(variances))
        flat = white_residuals.reshape(len(known), -1)
        for _ in range(5):
            excess = excess_energy(flat - weights @ flat / weights.sum(), variances)
            weights, before = 1 / (variances + excess), weights
            if (weights == before).all():
                break
        self._outlying[known] = excess > _FAULT_ENERGY
        return weights

    def mean_of_others(
        self, residuals: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For every PRN, the mean of the other `known` records, and its variance an entry.

        With too few others nobody can tell who is wrong. A satellite's own past then stands
        in for them, and only a change shows.
        """
        known = self.known
        shares = np.tile(weights, (len(self.energies), 1))
        if len(known) > _FEWEST_OTHERS:
            shares[known, np.arange(len(known))] *= self.trusted[known]
        else:
            shares[known] = np.diag(weights)
        totals = shares.sum(axis=1)
        return np.tensordot(shares / totals[:, None], residuals, 1), 1 / totals


def _scale(factors: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return (factors * rows.T).T


def excess_energy(white_rows: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """What each row holds beyond the most that noise of these variances would."""
    flat = white_rows.reshape(len(white_rows), -1)
    entries = flat.shape[1]
    return np.maximum(energy(flat) - (entries + 3 * np.sqrt(entries)) * variances, 0)
