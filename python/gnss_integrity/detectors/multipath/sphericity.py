"""The calibrated sphericity test. It sums power, so it also sees arrivals that fade quickly."""

import numpy as np

from ...conditioning.interval import DESIGN_ECHO, SPHERICITY_COLUMNS, tracked
from ...conditioning.tap_noise import uncorrelated_power
from ...linear_algebra import energy, hermitian, lower_median
from ...receiver.description import Receiver
from ..common.cross_correlation import off_beam_cross_correlation
from ..common.sequential_test import Evidence, SequentialTest, parallel_tests
from ..common.tolerance import Tolerance, tolerant_increment
from .fast_fading import fast_fading_increment
from .sphericity_published import log_sphericity_of_powers

# What a clean sky may add to the columns' power. Chosen; checked by benchmarks/false_alarms.py.
_COVARIANCE_ERROR_SHARE = 0.2  # The noise is measured over the prompt's band, not each column's.
_SHARED_MARGIN = 2.0  # Times the excess that most satellites show alike.
_LARGEST_PHASE_VARIANCE_RAD2 = 0.01
_CROSS_CORRELATION_SHARE = 0.6
# An interval with fewer is not judged. Chosen; not checked.
_FEWEST_COLUMNS = 40
# A line has to last: an echo shares the satellite's data bits, and cross-correlation seldom does.
# Derived: just over a quarter, so that an alarm takes four intervals.
_LINE_SHARE_OF_THRESHOLD = 0.26


class SphericityTest(SequentialTest):
    fewest_antennas = 2

    def __init__(self, receiver: Receiver, false_alarm_hours: float, tolerance: Tolerance) -> None:
        self._receiver = receiver
        self._tolerance = tolerance
        self.plan = parallel_tests(false_alarm_hours, 2)

    def evidence(self, interval: np.void) -> Evidence:
        rows, live = tracked(interval), interval["live_antennas"]
        antennas = live.sum()
        count = rows["epochs"] * SPHERICITY_COLUMNS
        columns = rows["epoch_columns"][:, :, live].swapaxes(1, 2).reshape(len(rows), antennas, -1)
        powers, directions = np.linalg.eigh(columns.astype(complex) @ hermitian(columns))
        # The noise level is known, so a direction with less (a notched tone's) is no evidence.
        powers = np.maximum(powers / np.maximum(count, 1)[:, None], 1)
        snr = rows["energy"] / np.maximum(count, 1)
        # Noise that most satellites show alike is interference of a colour that whitening
        # missed; a little in proportion to their power is the channels' own phase noise.
        strongest = (directions[:, None, :, -1].conj() @ columns).reshape(
            len(rows), -1, SPHERICITY_COLUMNS
        )
        noise = uncorrelated_power(strongest, rows["epoch_valid"]).mean(axis=1)
        chance = (1 + np.sqrt(antennas / np.maximum(count, 1))) ** 2
        colour = lower_median(np.maximum(noise / powers[:, 0] - chance, 0)[count > 0])
        jitter = lower_median((np.maximum(powers[:, -1] - chance, 0) / snr)[count > 0])
        shared = np.maximum(colour, snr * min(jitter, _LARGEST_PHASE_VARIANCE_RAD2))
        dof = (antennas**2 - 1) / 2

        def noncentrality(excess: np.ndarray) -> np.ndarray:
            """Of rho / 2, when one direction holds this much more than the noise."""
            return count * (antennas * np.log1p(excess / antennas) - np.log1p(excess))

        harmless = (
            _COVARIANCE_ERROR_SHARE
            + _SHARED_MARGIN * shared
            + self._tolerance.harmless_amplitude**2 * snr
            + _CROSS_CORRELATION_SHARE * off_beam_cross_correlation(self._receiver, interval, 1)
        )
        design = (
            self._tolerance.design_amplitude**2
            * snr
            * energy(rows["second_echoes"][:, DESIGN_ECHO])
        )
        faulty = harmless + np.maximum(design, 0.5 * (1 + harmless))
        increments = tolerant_increment(
            np.maximum(-count * log_sphericity_of_powers(powers), 0),
            dof,
            noncentrality(harmless),
            noncentrality(faulty),
        )
        lines = fast_fading_increment(
            self._receiver.signal, interval, self._tolerance, _SHARED_MARGIN * shared * count
        )
        lines = np.minimum(lines, _LINE_SHARE_OF_THRESHOLD * self.plan.threshold)
        usable = rows["steady"] & (count >= _FEWEST_COLUMNS)
        return Evidence(np.column_stack([increments, lines]), usable)
