"""Explains a whitened peak as each of the evil waveforms of the ICAO threat model."""

from dataclasses import dataclass, replace

import numpy as np

from ...linear_algebra import energy, inner, unit_vectors, without
from ...signals.catalog import Signal
from ...signals.correlation import threat_spectra
from ...signals.threats import threat_space_for
from .tracking_error import EarlyLateLoop
from .two_rays import PeakShifter, ShiftedPeak

# A threat's peak is centred on this grid, and may then move by about this much.
# Chosen; checked by benchmarks/range_error.py.
_CENTRES_CHIPS = np.linspace(-1, 1, 401)
_FREE_DELAY_CHIPS = 0.1
# So many of the space's dampings are tried, and so many lags: alone, where a close echo is their
# rival, and with ringing. Chosen; checked by benchmarks/range_error.py.
_DAMPINGS = 3
_LAGS_ALONE = 48
_RINGING_LAGS = 4


@dataclass(frozen=True)
class ThreatMatches:
    misfits: np.ndarray
    """The energy that each threat leaves, over the peak's."""
    slope_energies: np.ndarray

    def log_likelihoods(self, variance: float) -> np.ndarray:
        """On the scale of `RayPairs`, with one share of the prior for each threat."""
        freedom = self.slope_energies * _FREE_DELAY_CHIPS**2 / (2 * variance)
        width_chips = _FREE_DELAY_CHIPS / np.sqrt(1 + freedom)
        return np.log(width_chips / len(self.misfits)) - self.misfits / variance


class ThreatFitter:
    """A lead makes the same shape as a lag, only earlier, so one fit stands for both."""

    def __init__(self, signal: Signal, shifter: PeakShifter) -> None:
        space = threat_space_for(signal.chip_rate_hz)
        longest_chips, dampings = max(space.lags_chips), space.dampings_mneper_s
        space = replace(
            space, dampings_mneper_s=tuple(np.geomspace(dampings[0], dampings[-1], _DAMPINGS))
        )
        threats = []
        for models, count in (["TM-A1"], _LAGS_ALONE), (["TM-B", "TM-C"], _RINGING_LAGS):
            lags_chips = tuple(np.linspace(0, longest_chips, count + 1)[1:])
            threats += replace(space, lags_chips=lags_chips).threats(models)
        # A little off the spectrum's nulls, where the ratio would be 0 / 0.
        spectra = threat_spectra(
            "bpsk", shifter.x + 1e-6, [None, *threats], chip_rate_hz=signal.chip_rate_hz
        )
        responses = spectra[1:] / spectra[0]
        peaks = (responses * shifter.pulse) @ shifter.delay(-_CENTRES_CHIPS).T
        self._centres_chips = _CENTRES_CHIPS[peaks.real.argmax(axis=1)]
        self._responses = (responses * shifter.delay(-self._centres_chips)).astype(np.complex64)
        self._lags_chips = np.array([threat.lag_chips for threat in threats])
        self._derivative = shifter.derivative.astype(np.complex64)[:, None]

    def fit(self, peak: ShiftedPeak, measured: np.ndarray) -> ThreatMatches:
        peaks = unit_vectors(self._responses @ peak.lines + peak.correction)
        slopes = without(self._responses @ (self._derivative * peak.lines), peaks)
        rest = measured - (peaks.conj() @ measured)[:, None] * peaks
        strengths = energy(slopes)
        return ThreatMatches(energy(rest) - inner(slopes, rest).real ** 2 / strengths, strengths)

    def errors_chips(
        self, loop: EarlyLateLoop, spectrum: np.ndarray, threats: np.ndarray
    ) -> np.ndarray:
        """For the threats of these indices, the larger of the lag's error and the lead's."""
        rests = loop.rest_chips(np.vstack([spectrum, spectrum * self._responses[threats]]))
        lagging = rests[1:] - rests[0] + self._centres_chips[threats]
        return np.maximum(np.abs(lagging), np.abs(lagging - self._lags_chips[threats]))
