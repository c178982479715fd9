"""The expected peak: each PRN's own code through one front-end response, learned from the sky."""

from dataclasses import dataclass

import numpy as np

from ..linear_algebra import energy, hermitian, inner, median, whiten, without
from ..receiver.tap_model import TapModel
from .interval import ECHO_DELAYS_CHIPS
from .sky_average import OWN_VARIANCE, SkyAverage

# The grid and the steps of the fit of a delay. Chosen; checked by benchmarks/false_alarms.py.
_SETTLED_CHIPS = 2e-3
_COARSE_DELAYS_CHIPS = np.linspace(-1, 1, 41)
_LARGEST_STEP_CHIPS = 0.05
# Of the peak: the prior deviation of the front end's response, at long lags and added at short.
# Chosen; checked by benchmarks/false_alarms.py.
_FAR_PRIOR_SHARE = 0.02
_NEAR_PRIOR_SHARE = 0.4


@dataclass(frozen=True)
class PeakFit:
    """A delay and an amplitude fitted to each satellite's peak; taps are on the model's scale."""

    delays_chips: np.ndarray
    amplitudes: np.ndarray
    modelled: np.ndarray
    """Through the smooth response, to which the satellite itself contributed."""
    expected: np.ndarray
    """The same, corrected to what the other satellites say."""
    slopes: np.ndarray
    spectra: np.ndarray


class FrontEndEstimator:
    """The response is a short filter with a weak prior, so it fits any real front end.

    It carries the shape from PRN to PRN and from delay to delay.
    """

    def __init__(self, model: TapModel) -> None:
        self._model = model
        receiver = model.receiver
        step_chips = 0.5 / model.x[-1]
        half_count = int((np.abs(receiver.taps_chips).max() + 0.5) / step_chips) + 2
        lags_chips = step_chips * np.arange(-half_count, half_count + 1)
        settling_chips = max(0.5, 2 * receiver.signal.chip_rate_hz / receiver.bandwidth_hz)
        nearness = np.exp(-np.abs(lags_chips) / settling_chips)
        prior_deviations = _FAR_PRIOR_SHARE + _NEAR_PRIOR_SHARE * nearness
        self._basis = prior_deviations[:, None] * model.delay(lags_chips)
        self._basis_taps = (self._basis * model.pulse) @ model.waves
        self._flat_taps = model.pulse @ model.waves
        self._derivative = -2j * np.pi * model.x
        self._coarse_delays = model.delay(_COARSE_DELAYS_CHIPS)
        self._echo_delays = model.delay(ECHO_DELAYS_CHIPS).astype(np.complex64)
        self._quick_waves = model.waves.astype(np.complex64)

        highest_prn = receiver.signal.highest_prn
        self.memory = SkyAverage(highest_prn, (len(receiver.taps_chips),))
        signal = receiver.signal
        self._relayed = np.array([signal.member(prn).relayed for prn in range(highest_prn + 1)])
        for prn, peak in receiver.calibration.peaks.items() if receiver.calibration else ():
            if prn in receiver.signal.prns:
                self.memory.trust(prn, peak.taps, peak.energy)
        self._corrections = np.zeros_like(self.memory.values)
        self.variances = np.ones(highest_prn + 1)
        """Of each whitened entry of a PRN's expected peak, relative to the peak's energy."""
        self._set_response(np.ones(len(model.x), dtype=complex))

    def _set_response(self, response: np.ndarray) -> None:
        waves = self._model.waves
        self._spectra = self._model.code_pulses * response
        self.common_peak = self._spectra[0] @ waves
        self._coarse_peaks = (self._spectra[0] * self._coarse_delays) @ waves
        self.cross_covariance = (
            (waves.T * np.abs(self._spectra[0]) ** 2) @ waves.conj() / abs(waves[0, 0])
        )

    def peak_whitener(self, whitener: np.ndarray) -> np.ndarray:
        """Scaled so that the peak has unit energy."""
        return whitener / np.sqrt(energy(whitener @ self.common_peak))

    def centred_peaks(self, prns: np.ndarray) -> np.ndarray:
        return self._spectra[prns] @ self._model.waves + self._corrections[prns]

    def fit(self, prns: np.ndarray, sums: np.ndarray, whiteners: np.ndarray) -> PeakFit:
        white = whiten(whiteners, sums)
        # How the peak's energy varies with its delay is much the same for every PRN.
        matched = whiten(hermitian(whiteners), white) @ self._coarse_peaks.conj().T
        match = np.abs(matched) ** 2 / energy(self._coarse_peaks @ whiteners[0].T)
        delays = _COARSE_DELAYS_CHIPS[match.argmax(axis=1)]
        for iteration in range(4):
            spectra = self._spectra[prns] * self._model.delay(delays)
            modelled = spectra @ self._model.waves
            slopes = (spectra * self._derivative) @ self._model.waves
            expected = modelled + self._corrections[prns]
            amplitudes, steps = _fit_linear(
                white, whiten(whiteners, expected), whiten(whiteners, slopes)
            )
            if iteration == 3 or np.abs(steps).max() < _SETTLED_CHIPS:
                break
            delays = delays + np.clip(steps, -_LARGEST_STEP_CHIPS, _LARGEST_STEP_CHIPS)
        return PeakFit(delays, amplitudes, modelled, expected, slopes, spectra)

    def echoes(self, fit: PeakFit) -> np.ndarray:
        """Taps (rows, ECHO_DELAYS_CHIPS, taps) of an echo as strong as the peak."""
        return (fit.spectra.astype(np.complex64)[:, None] * self._echo_delays) @ self._quick_waves

    def remember(
        self,
        prns: np.ndarray,
        measured: np.ndarray,
        modelled: np.ndarray,
        energies: np.ndarray,
        whitener: np.ndarray,
    ) -> None:
        """Store peaks, on the model's scale, as they would be with no timing error."""
        self.memory.remember(
            prns,
            self._spectra[prns] @ self._model.waves + measured - modelled,
            energies,
            measured - modelled - self._corrections[prns],
            self.variances[prns],
            self.peak_whitener(whitener),
        )

    def guess(
        self, prns: np.ndarray, measured: np.ndarray, energies: np.ndarray, whitener: np.ndarray
    ) -> None:
        """Start from peaks as they are. A delay fitted with the ideal peak would mislead."""
        self.remember(prns, measured, self._spectra[prns] @ self._model.waves, energies, whitener)
        self.learn(whitener)
        self.memory.forget()

    def learn(self, whitener: np.ndarray) -> None:
        known = self.memory.known
        if not len(known):
            return
        relayed = self._relayed[known]
        whitener = self.peak_whitener(whitener)
        design = whitener @ self._basis_taps.T
        for _ in range(2):
            residuals = self._residuals(known, whitener)
            weights = self.memory.robust_weights(residuals @ whitener.T, relayed)
            target = self.common_peak + weights @ residuals / weights.sum() - self._flat_taps
            ridge = design @ hermitian(design) + np.eye(len(design)) / weights.sum()
            coefficients = hermitian(design) @ np.linalg.solve(ridge, whitener @ target)
            self._set_response(1 + coefficients @ self._basis)
        residuals = self._residuals(known, whitener)
        self._corrections, self.variances = self.memory.mean_of_others(residuals, weights)
        # A transponder gives a peak of its own, so only a change in that can show.
        self.variances[self._relayed] = 1
        self._corrections[known[relayed]] = residuals[relayed]
        self.variances[known[relayed]] = 1 / self.memory.energies[known[relayed]] + OWN_VARIANCE

    def _residuals(self, prns: np.ndarray, whitener: np.ndarray) -> np.ndarray:
        stored = self.memory.values[prns]
        peaks = self._spectra[prns] @ self._model.waves
        slopes = (self._spectra[prns] * self._derivative) @ self._model.waves
        amplitudes, steps = _fit_linear(*(taps @ whitener.T for taps in (stored, peaks, slopes)))
        # The common delay stays in: the model is to peak where the code loops lock.
        return stored / amplitudes[:, None] - peaks - (steps - median(steps))[:, None] * slopes


def _fit_linear(
    measured: np.ndarray, peaks: np.ndarray, slopes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Complex amplitude and real delay step of measured = amplitude (peak + step slope)."""
    strength = energy(peaks)
    rough = inner(peaks, measured) / strength
    rough = np.where(rough == 0, 1e-9, rough)
    across = without(slopes, peaks / np.sqrt(strength)[:, None])
    steps = (inner(across, measured) / rough).real / energy(across)
    moved = peaks + steps[:, None] * slopes
    return rough * strength / inner(peaks, moved), steps
