"""The slope asymmetry metric, live. It sums power, so it also sees echoes that fade quickly."""

from numbers import Real

import numpy as np

from ...errors import InputError
from ...theory.correlation import REPLICA_MODULATION, replica_covariance
from ...theory.front_ends import FrontEnd
from ...theory.receiver_description import TRACKING_OFFSET_CHIPS, Receiver
from ..conditioning.interval import DESIGN_ECHO, ECHO_DELAYS_CHIPS, inner, tracked, whiten
from ..sam import published_increment, replica_noncentrality, sam_variance, slope_weights
from ..tap_basis import energy, unit_vectors
from ..tolerance import WORST_PAIR_GAIN, Tolerance, cross_correlation_excess, tolerant_increment
from .evidence import CusumPlan, Evidence, LiveTest, parallel_tests, run_length

# Sums of 5 ms gain 7 dB on fading up to some 80 Hz; single epochs see the faster rest.
_COHERENT_S = (0.0, 0.005)
_NOISE_LEVEL_ERROR = 0.03


def _weights(receiver: Receiver, taps_a_side: int) -> np.ndarray:
    """Regression weights on the prompt and on taps at multiples of the tracking offset."""
    if not isinstance(taps_a_side, Real) or taps_a_side % 1 or taps_a_side < 2:
        raise InputError(f"SAM needs 2 or more taps a side, prompt included, not {taps_a_side!r}")
    offsets = receiver.taps_chips
    steps = np.abs(offsets) / TRACKING_OFFSET_CHIPS
    used = np.isclose(steps, np.round(steps), atol=1e-6) & (steps < taps_a_side - 0.5)
    if used.sum() < 2 * taps_a_side - 1:
        # Too few on that grid: take the nearest ones that there are.
        reach = np.sort(offsets[offsets >= 0])[:taps_a_side]
        if len(reach) < taps_a_side:
            raise InputError(f"the receiver has only {len(reach)} taps a side, not {taps_a_side}")
        used = np.abs(offsets) <= reach[-1] + 1e-9
    weights = np.zeros(len(offsets))
    weights[used] = slope_weights(offsets[used])
    return weights


class SamTest(LiveTest):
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
        self._weights = _weights(receiver, taps_a_side)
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
        stray = np.sum((weights @ interval["stray_peaks"]) * weights.conj(), axis=1).real

        power, dof, cross = np.stack([self._sums(rows, series, n) for n in self._lengths], axis=1)
        harmless = steady_error + dof * (_NOISE_LEVEL_ERROR + cross * stray)
        faulty = harmless + np.maximum(
            np.maximum(0.7 * design, 5 * ripple**2), 1.8 * np.sqrt(dof + 2 * harmless)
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


class PublishedSamTest(LiveTest):
    """As printed: the first antenna, an ideal peak and the Gaussian increment."""

    def __init__(
        self,
        receiver: Receiver,
        false_alarm_hours: float,
        tolerance: Tolerance,
        taps_a_side: int = 2,
    ) -> None:
        signal, lags = receiver.signal, receiver.taps_chips
        self._weights = _weights(receiver, taps_a_side)
        grid = np.linspace(0, 4.5, 451)
        ideal = replica_covariance(
            REPLICA_MODULATION[signal.modulation],
            grid,
            chip_rate_hz=signal.chip_rate_hz,
            front_end=FrontEnd(receiver.bandwidth_hz),
        )[0]

        def correlation(lag_chips: np.ndarray) -> np.ndarray:
            return np.interp(np.abs(lag_chips), grid, ideal / ideal[0])

        self._variance = sam_variance(lags, self._weights, correlation)
        self._noncentrality_per_hz = replica_noncentrality(
            lags,
            self._weights,
            correlation,
            replica_snr=tolerance.design_amplitude**2 * signal.epoch_s,
            delay_chips=ECHO_DELAYS_CHIPS[DESIGN_ECHO],
        )
        self.plan = CusumPlan(float(np.log(run_length(false_alarm_hours))))

    def evidence(self, interval: np.void) -> Evidence:
        rows = tracked(interval)
        antenna = np.argmax(interval["live_antennas"])
        epochs = np.maximum(rows["epochs"], 1)
        noise = self._variance * interval["prompt_noise"][antenna, antenna].real
        statistic = energy(rows["epoch_taps"][:, antenna] @ self._weights) / (epochs * noise)
        noncentrality = self._noncentrality_per_hz * 10 ** (rows["cn0_dbhz"] / 10)
        return Evidence(published_increment(statistic, epochs, noncentrality))
