"""The rank-one test: a steady second arrival at any of several delays."""

import numpy as np

from ...conditioning.interval import ECHO_DELAYS_CHIPS, tracked
from ...linear_algebra import energy, inner, unit_vectors, whiten
from ...receiver.description import Receiver
from ..common.cross_correlation import off_beam_cross_correlation
from ..common.sequential_test import Evidence, SequentialTest, parallel_tests
from ..common.tolerance import Tolerance, alternative, tolerant_increment


class RankOneTest(SequentialTest):
    fewest_antennas = 2

    def __init__(self, receiver: Receiver, false_alarm_hours: float, tolerance: Tolerance) -> None:
        self._receiver = receiver
        self._tolerance = tolerance
        self.plan = parallel_tests(false_alarm_hours, len(ECHO_DELAYS_CHIPS))

    def evidence(self, interval: np.void) -> Evidence:
        rows, rank = tracked(interval), interval["rank"]
        directions = interval["live_antennas"].sum() - 1
        echoes = rows["second_echoes"][..., :rank] * np.sqrt(rows["energy"])[:, None, None]
        cross = off_beam_cross_correlation(
            self._receiver, interval, self._receiver.epochs_per_interval, measured=True
        )
        # An interferer comes from one direction; over several, its share of each is smaller.
        cross_levels = (cross / np.sqrt(directions))[:, None, None]
        cross_covariance = cross_levels * rows["white_cross_covariance"][:, :rank, :rank]
        # Weighing down what harmless echoes share with a template costs it little.
        harmless_amplitude = self._tolerance.harmless_amplitude
        ripple = (
            harmless_amplitude**2 * echoes.swapaxes(1, 2) @ echoes.conj() / len(ECHO_DELAYS_CHIPS)
        )
        weighed = np.linalg.solve(np.eye(rank) + cross_covariance + ripple, echoes.swapaxes(1, 2))
        templates = unit_vectors(weighed.swapaxes(1, 2))

        mismatch = (rows["energy"] * rows["channel_variance"])[:, None]
        persistent = inner(templates, whiten(cross_covariance, templates)).real + mismatch
        templates /= np.sqrt(1 + persistent)[..., None]
        q = energy(templates.conj() @ rows["second_arrival"][..., :rank].swapaxes(1, 2))
        responses = np.abs(templates.conj() @ echoes.swapaxes(1, 2))
        harmless = harmless_amplitude * responses.max(axis=2)
        allowance = np.sqrt(directions * persistent / (1 + persistent))
        # On average half of an echo lies along the direct signal's signature, or more.
        design = self._tolerance.design_amplitude * np.diagonal(responses, axis1=1, axis2=2) / 2
        faulty = alternative(
            harmless, allowance, np.maximum(design, np.sqrt(3 * np.sqrt(directions)))
        )
        return Evidence(tolerant_increment(q, directions, (harmless + allowance) ** 2, faulty**2))
