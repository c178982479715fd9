"""Combines each satellite's antennas and epochs coherently."""

from dataclasses import dataclass

import numpy as np

from ..linear_algebra import energy, principal_direction, unit_vectors


@dataclass(frozen=True)
class Beams:
    signatures: np.ndarray
    """Unit vectors (rows, antennas), whitened."""
    weights: np.ndarray
    """weights @ antennas has unit noise."""
    peaks: np.ndarray
    """The matched filter's output (rows, epochs, antennas), not whitened."""
    unwinding: np.ndarray
    """Unit phasors (rows, epochs) that remove carrier and data; 0 for an empty epoch."""
    antenna_sums: np.ndarray
    """(rows, antennas, taps), not whitened, with the noise of one epoch."""

    @property
    def sums(self) -> np.ndarray:
        return (self.weights[:, None] @ self.antenna_sums)[:, 0]

    def epochs(self, taps: np.ndarray) -> np.ndarray:
        """Each epoch's taps (rows, epochs, taps) through the beam, at zero phase."""
        rows, antennas, epochs, _ = taps.shape
        weights, unwinding = self.weights, self.unwinding[..., None]
        if antennas == 1:
            return taps[:, 0] * (weights[..., None] * unwinding).astype(taps.dtype)
        beams = weights.astype(taps.dtype)[:, None] @ taps.reshape(rows, antennas, -1)
        return beams.reshape(rows, epochs, -1) * unwinding.astype(taps.dtype)

    def imbalance(self, noise: np.ndarray) -> np.ndarray:
        """How far (rows,) the channels' shares of each peak are from those in unjammed noise.

        To null a jammer a beam subtracts channels, and what differs between them distorts the peak.
        """
        arriving = self.weights.conj() @ noise.T
        snr = (
            np.abs(arriving) ** 2 * (self.weights != 0) / np.maximum(noise.diagonal().real, 1e-300)
        )
        unjammed = snr / np.maximum(snr.sum(axis=1, keepdims=True), 1e-300)
        return energy(self.weights * arriving - unjammed)

    def coherence(self, cycles_per_epoch: np.ndarray) -> np.ndarray:
        """The power gain (rows, rows) of each satellite's carrier and data in each other's sum."""
        turn = np.exp(-2j * np.pi * cycles_per_epoch)[:, None]
        phasors = self.unwinding * turn.repeat(self.unwinding.shape[1], axis=1).cumprod(axis=1)
        return np.abs(phasors @ phasors.conj().T) ** 2 / np.maximum(energy(phasors), 1)[:, None]


def form_beams(taps: np.ndarray, filters: np.ndarray, antenna_whitener: np.ndarray) -> Beams:
    """`taps` is (rows, antennas, epochs, taps), and `filters` @ taps picks out the peak.

    The phase comes from each epoch's own peak, so no data bit has to be decided. With a
    matched filter, the noise beside the peak is independent of it and stays as it was.
    """
    rows, antennas, epochs, _ = taps.shape
    peaks = taps.reshape(rows, epochs * antennas, -1) @ filters.astype(taps.dtype)[..., None]
    peaks = peaks.reshape(rows, antennas, epochs).swapaxes(1, 2).astype(complex, order="C")
    signatures = np.ones((rows, 1))
    if antennas > 1:
        signatures = principal_direction(peaks @ antenna_whitener.T)
    weights = signatures.conj() @ antenna_whitener
    unwinding = unit_vectors(peaks @ weights[..., None])[..., 0].conj()
    counts = np.maximum(energy(unwinding), 1)
    sums = unwinding.astype(taps.dtype)[:, None, None] @ taps
    antenna_sums = sums[:, :, 0] / np.sqrt(counts)[:, None, None]
    return Beams(signatures, weights, peaks, unwinding, antenna_sums)
