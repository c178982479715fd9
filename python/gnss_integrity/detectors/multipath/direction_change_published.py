"""Single-correlator test of Egea et al.: does the prompt still come from the expected direction?

Prompts are (..., epochs, antennas) with white unit noise, steering vectors (..., antennas).
The residuals are white unit noise for one ray from that direction, and feed a windowed GLR.
"""

import numpy as np

from ...conditioning.interval import Status, tracked
from ...linear_algebra import energy, remove_phase, unit_vectors
from ...receiver.description import Receiver
from ..common.sequential_test import CusumPlan, Evidence, SequentialTest
from ..common.thresholds import run_length, windowed_glr_threshold
from ..common.tolerance import Tolerance
from .reference_signatures import ReferenceSignatures

# The longest window of the GLR. Chosen; checked by benchmarks/detection_published.py.
_PUBLISHED_WINDOW_EPOCHS = 100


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


class PublishedDirectionChangeTest(SequentialTest):
    """As printed: every epoch, with no tolerance. `vector` keeps every difference."""

    fewest_antennas = 2

    def __init__(
        self,
        receiver: Receiver,
        false_alarm_hours: float,
        tolerance: Tolerance,
        vector: bool = False,
    ) -> None:
        self._memory = ReferenceSignatures(receiver)
        self._prompt = int(np.argmin(np.abs(receiver.taps_chips)))
        self._residual = direction_residual if vector else published_residual
        dof, steps = receiver.antennas - 1 if vector else 1, receiver.epochs_per_interval
        threshold = windowed_glr_threshold(
            dof, _PUBLISHED_WINDOW_EPOCHS, run_length(false_alarm_hours, steps)
        )
        self.plan = CusumPlan(threshold, 2 * dof, steps, "windowed_glr", _PUBLISHED_WINDOW_EPOCHS)

    def evidence(self, interval: np.void) -> Evidence:
        rows, whitener = tracked(interval), interval["antenna_whitener"]
        learned = self._memory.begin(interval)
        known = self._memory.energies[rows["slot"]] > 0
        geometric = unit_vectors(np.nan_to_num(rows["geometric_signature"]) @ whitener.T)
        placed = geometric.any(axis=1)
        steering = np.where(placed[:, None], geometric, learned)
        prompts = rows["epoch_taps"][..., self._prompt].swapaxes(1, 2)
        residuals = self._residual(prompts @ whitener.T, steering)
        quiet = energy(residuals.sum(axis=1)) < self.plan.threshold * rows["epochs"]
        valid = rows["status"] == Status.VALID
        self._memory.learn(rows, valid & (quiet | ~known), ~known)
        residuals[~rows["epoch_valid"]] = np.nan
        return Evidence(
            np.ascontiguousarray(residuals).view(float),
            (known | placed) & interval["live_antennas"].all(),
        )
