"""Single-correlator test of Egea et al.: does the prompt still come from the expected direction?

Prompts are (..., epochs, antennas) with white unit noise, steering vectors (..., antennas).
The residuals are white unit noise for one ray from that direction, and feed a windowed GLR.
"""

import numpy as np

from .tap_basis import energy, remove_phase


def published_residual(prompts: np.ndarray, steering: np.ndarray) -> np.ndarray:
    """The paper's scalar (..., epochs, 1): the other antennas' mean less the first antenna.

    Only the phases of `steering` are used: the paper takes the gains as equal.
    """
    antennas = prompts.shape[-1]
    aligned = prompts * np.exp(-1j * np.angle(steering))[..., None, :]
    difference = aligned[..., 1:].mean(axis=-1, keepdims=True) - aligned[..., :1]
    return remove_phase(difference, aligned.sum(axis=-1)) / np.sqrt(antennas / (antennas - 1))


def direction_residual(prompts: np.ndarray, steering: np.ndarray) -> np.ndarray:
    """All that is orthogonal to the steering vector, (..., epochs, antennas - 1).

    Carrier and data are removed with the phase of the beam, whose noise is independent of the
    residual. The phase of a single antenna would bias it.
    """
    beam = (prompts @ steering.conj()[..., None])[..., 0]
    others = np.linalg.qr(steering[..., None], mode="complete")[0][..., 1:]
    return remove_phase(prompts @ others.conj(), beam)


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
