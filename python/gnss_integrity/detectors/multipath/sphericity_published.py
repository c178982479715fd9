"""Sphericity test of Egea et al.: is what remains beside the peak white across the antennas?"""

import numpy as np

from ...conditioning.interval import tracked
from ...linear_algebra import hermitian, unit_vectors
from ...receiver.description import Receiver
from ..common.sequential_test import CusumPlan, Evidence, SequentialTest
from ..common.thresholds import run_length, sphericity_threshold
from ..common.tolerance import Tolerance


def log_sphericity(columns: np.ndarray) -> np.ndarray:
    """ln of det S / (tr S / p)^p for the scatter S of (..., p antennas, n); 0 when white."""
    scatter = columns.astype(complex, copy=False) @ hermitian(columns)
    return log_sphericity_of_powers(np.linalg.eigvalsh(scatter))


def log_sphericity_of_powers(powers: np.ndarray) -> np.ndarray:
    # The floor keeps an empty slot at 0 and a dead antenna finite.
    powers = np.maximum(powers, 1e-12 * powers[..., -1:] + np.finfo(float).tiny)
    return np.log(powers / powers.mean(axis=-1, keepdims=True)).sum(axis=-1)


def published_sphericity(taps: np.ndarray, peak: np.ndarray) -> np.ndarray:
    """The paper's rho for each epoch of (..., antennas, taps), given the peak (..., taps).

    Its chi-square law holds only for independent taps, which no receiver has.
    """
    shape = unit_vectors(peak)[..., None, :]
    residual = taps - (taps @ hermitian(shape)) * shape
    return -2 * taps.shape[-1] * log_sphericity(residual)


class PublishedSphericityTest(SequentialTest):
    """As printed: every epoch on its own, with the taps taken as independent."""

    fewest_antennas = 2

    def __init__(self, receiver: Receiver, false_alarm_hours: float, tolerance: Tolerance) -> None:
        steps = receiver.epochs_per_interval
        self._offset = receiver.antennas**2
        threshold = sphericity_threshold(
            self._offset, receiver.antennas, run_length(false_alarm_hours, steps)
        )
        self.plan = CusumPlan(float(threshold), steps=steps)

    def evidence(self, interval: np.void) -> Evidence:
        rows, live = tracked(interval), interval["live_antennas"]
        taps = rows["epoch_taps"][:, live].swapaxes(1, 2)
        rho = published_sphericity(taps, rows["expected"][:, None])
        return Evidence(np.where(rows["epoch_valid"], rho - self._offset, np.nan))
