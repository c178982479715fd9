"""The calibrated slope asymmetry metric. It sums power, so it also sees fast fading."""

import numpy as np

from ...conditioning.interval import DESIGN_ECHO, tracked
from ...linear_algebra import inner, unit_vectors, whiten
from ...receiver.description import Receiver
from ..common.cross_correlation import WORST_PAIR_GAIN, cross_correlation_excess
from ..common.sequential_test import Evidence, SequentialTest, parallel_tests
from ..common.tolerance import Tolerance, tolerant_increment
from .sam_published import tap_weights

# Sums of 5 ms gain 7 dB on fading up to some 80 Hz; single epochs see the faster rest.
# Chosen; checked by benchmarks/detection.py.
_COHERENT_S = (0.0, 0.005)
# How far the measured noise power may be off. Chosen; checked by benchmarks/false_alarms.py.
_NOISE_ERROR_SHARE = 0.03
# A fault's excess power is the largest of these: of the design echo's, of a harmless echo's, and
# of the statistic's deviation. Chosen; checked by benchmarks/detection.py.
_DESIGN_SHARE = 0.7
_LEAST_RIPPLE_RATIO = 5
_LEAST_SEPARATION_SIGMAS = 1.8


class SamTest(SequentialTest):
    """Only the part in quadrature counts: the in-phase part is the code loop's own error."""

    def __init__(
        self,
        receiver: Receiver,
        false_alarm_hours: float,
        tolerance: Tolerance,
        taps_a_side: int = 2,
    ) -> None:
        self._receiver = receiver
        self._tolerance = tolerance
        self._weights = tap_weights(receiver, taps_a_side)
        self._lengths = sorted(
            {max(1, round(span / receiver.signal.epoch_s)) for span in _COHERENT_S}
        )
        self.plan = parallel_tests(false_alarm_hours, len(self._lengths))

    def evidence(self, interval: np.void) -> Evidence:
        rows = tracked(interval)
        whiteners = rows["whitener"][:, : interval["rank"]]
        # The residuals have the peak removed; these weights do the same to any other taps.
        matched = whiten(whiteners.swapaxes(1, 2), whiten(whiteners, rows["expected"]).conj())
        weights = self._weights - (rows["expected"] @ self._weights)[:, None] * matched
        variance = inner(weights.conj(), whiten(rows["noise"], weights.conj())).real
        weights /= np.sqrt(variance)[:, None]
        timing_phase = unit_vectors(np.sum(weights * rows["slope"], axis=1, keepdims=True))
        series = (
            whiten(weights[:, None], rows["epoch_residuals"])[..., 0] * timing_phase.conj()
        ).imag

        echo_energy = (
            np.abs(whiten(weights[:, None], rows["echoes"])[..., 0]) ** 2 * rows["energy"][:, None]
        )
        ripple = self._tolerance.harmless_amplitude * np.sqrt(echo_energy.max(axis=1))
        steady_error = (ripple + 2 * np.sqrt(rows["energy"] * rows["model_variance"])) ** 2
        # A fading echo spends half of its power in quadrature.
        design = self._tolerance.design_amplitude**2 * echo_energy[:, DESIGN_ECHO] / 2
        cross_gain = np.sum((weights @ interval["cross_covariance"]) * weights.conj(), axis=1).real

        power, dof, cross = np.stack([self._sums(rows, series, n) for n in self._lengths], axis=1)
        harmless = steady_error + dof * (_NOISE_ERROR_SHARE + cross * cross_gain)
        faulty = harmless + np.maximum(
            np.maximum(_DESIGN_SHARE * design, _LEAST_RIPPLE_RATIO * ripple**2),
            _LEAST_SEPARATION_SIGMAS * np.sqrt(dof + 2 * harmless),
        )
        return Evidence(tolerant_increment(power, dof, harmless, faulty).T)

    def _sums(self, rows: np.ndarray, series: np.ndarray, length: int) -> list[np.ndarray]:
        """The power in sums of `length` epochs, its degrees of freedom, and cross-correlation."""
        ones = np.ones(length)
        counts, sums = (
            (values.reshape(-1, length) @ ones).reshape(len(rows), -1)
            for values in (rows["epoch_valid"], series)
        )
        return [
            (sums**2 / np.maximum(counts, 1)).sum(axis=1),
            np.maximum((counts > 0).sum(axis=1), 1) / 2,
            cross_correlation_excess(
                self._receiver.signal,
                rows["doppler_hz"],
                rows["neighbour_snr"],
                length,
                pair_gain=WORST_PAIR_GAIN,
            ),
        ]
