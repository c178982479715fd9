"""What kind of distortion one satellite's peak has, and how many metres it can cost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...linear_algebra import energy, unit_vectors
from ...receiver.description import Receiver
from ...receiver.tap_model import TapModel
from .threat_fit import ThreatFitter
from .tracking_error import EarlyLateLoop
from .two_rays import SEPARATIONS_CHIPS, PeakShifter, ShiftedPeak, fit_ray_pairs, least_misfit
from .unresolved_rays import unresolved_rays

# Derived: half as much again as 0.12 chip, the longest lag in the ICAO threat model.
LATE_ECHO_CHIPS = 0.18
# Before anything is measured, against an echo within one chip: a ray that comes before the
# strongest one, and an evil waveform. Chosen; checked by benchmarks/range_error.py.
_EARLY_RAY_ODDS = 0.03
_THREAT_ODDS = 0.1
# So many explanations are drawn by their probability. The bound is this quantile of their errors,
# with margins for what the fit leaves out, such as the user's own filter and a fault between two
# points of a grid. Chosen; checked by benchmarks/range_error.py.
_DRAWS = 20
_QUANTILE = 0.8
_MARGIN_RATIO = 1.35
_DELAY_MARGIN_RATIO = 1.1
_THREAT_MARGIN_RATIO = 1.7
# A second ray is strong if nearly all draws can pull the loop this far. Cross-correlation pulls
# less. Chosen; checked by benchmarks/range_error.py.
_OVERLAP_CHIPS = 0.06
_OVERLAP_QUANTILE = 0.1
# A fit that leaves more than this many times the noise is weighed as if that were the noise.
# Chosen; checked by benchmarks/range_error.py.
_LARGEST_MISFIT_RATIO = 2.0
# Derived: as the weakest mode that the conditioner's whitener keeps.
_RIDGE_RATIO = 2e-4
# Derived: events round a smaller bound to nothing.
_LEAST_ERROR_M = 0.01


@dataclass(frozen=True)
class FittedDistortion:
    departure: float
    """The whitened energy of the measured less the expected peak, in units of the noise."""
    dof: float
    """Its mean when clean."""
    quadrature_share: float
    """Of the departure beyond noise; 0 where there is none."""
    echo_delay_chips: float
    echo_amplitude: complex
    """The later ray over the earlier, in the interval's sum through the beam."""
    unexplained_by_echo: float
    """What the best echo of LATE_ECHO_CHIPS or more leaves of the departure."""
    range_error_m: float
    """Bounds the error of a one-chip early-late loop, at any phase of the echo."""
    spoofed_range_error_m: float
    """The same if either ray may be the false one, and may take the loop with it."""
    overlapped: bool
    """A strong second ray lies on the peak, so a spoofer is here and not elsewhere in the code."""


class PeakFitter:
    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver

    @cached_property
    def _shifter(self) -> PeakShifter:
        return PeakShifter(TapModel(self._receiver))

    @cached_property
    def _loop(self) -> EarlyLateLoop:
        return EarlyLateLoop(self._shifter)

    @cached_property
    def _threats(self) -> ThreatFitter:
        return ThreatFitter(self._receiver.signal, self._shifter)

    def fit(self, interval: np.void, row_index: int) -> FittedDistortion:
        """A row without a peak gives no departure, and a bound of one chip."""
        row, rank = interval["satellites"][row_index], int(interval["rank"])
        dof, chip_m = max(rank - 1.5, 0.5), self._receiver.signal.chip_m
        whitener = row["whitener"][:rank]
        measured = whitener @ row["measured"]
        if not (row["epochs"] and row["energy"] > 0 and 0 < energy(measured) < np.inf):
            return FittedDistortion(0.0, dof, 0.0, 0.0, 0j, 0.0, chip_m, chip_m, False)
        variance = float(1 / row["energy"] + row["model_variance"])
        departure = float(energy(measured - whitener @ row["expected"])) / variance

        peak = self._shifter.of(row, whitener)
        pairs = fit_ray_pairs(peak, measured, variance)
        unexplained = least_misfit(peak, measured, pairs, LATE_ECHO_CHIPS) / variance
        threats = self._threats.fit(peak, measured)
        noise = min(pairs.misfits.min(), threats.misfits.min()) / dof
        if noise > _LARGEST_MISFIT_RATIO * variance:
            pairs = fit_ray_pairs(peak, measured, noise)
        else:
            noise = variance

        log_weights, powers = unresolved_rays(
            interval, row, unit_vectors(measured), pairs.second_peaks
        )
        powers = powers + np.abs(pairs.second) ** 2 + pairs.second_variances
        ratios = np.sqrt(powers) / (np.abs(pairs.main) + 1e-9)
        log_weights = log_weights + pairs.log_likelihoods
        log_weights += np.log(_EARLY_RAY_ODDS) * ((ratios > 1) == (SEPARATIONS_CHIPS > 0))
        errors_chips = self._drawn_errors_chips(
            peak, ratios, log_weights, threats.log_likelihoods(noise) + np.log(_THREAT_ODDS)
        )

        best = np.unravel_index(log_weights.argmax(), log_weights.shape)
        rays = pairs.main[best], pairs.second[best]
        earlier, later = rays if SEPARATIONS_CHIPS[best] > 0 else rays[::-1]
        bounds_m = chip_m * errors_chips[:, int(_QUANTILE * _DRAWS)]
        error_m, spoofed_m = np.fmax(bounds_m, _LEAST_ERROR_M).tolist()
        return FittedDistortion(
            departure,
            dof,
            _quadrature_share(row, variance),
            float(abs(SEPARATIONS_CHIPS[best])),
            complex(later / (earlier or 1e-9)),
            min(unexplained, departure),
            error_m,
            spoofed_m,
            bool(errors_chips[0, int(_OVERLAP_QUANTILE * _DRAWS)] > _OVERLAP_CHIPS),
        )

    def _drawn_errors_chips(
        self, peak: ShiftedPeak, ratios: np.ndarray, of_pairs: np.ndarray, of_threats: np.ndarray
    ) -> np.ndarray:
        """Sorted errors (2, draws), for an echo and for a spoofer, drawn by the log-probabilities
        of every pair of rays and every threat."""
        log_weights = np.append(of_pairs, of_threats)
        shares = np.exp(log_weights - log_weights.max()).cumsum()
        drawn = shares.searchsorted((np.arange(_DRAWS) + 0.5) / _DRAWS * shares[-1])
        pairs, threats = drawn[drawn < ratios.size], drawn[drawn >= ratios.size] - ratios.size
        errors = np.zeros((2, _DRAWS))
        if len(pairs):
            ratios, delays = ratios.ravel()[pairs], SEPARATIONS_CHIPS.ravel()[pairs]
            # From here on, the weaker ray counts from the stronger, which the loop follows.
            ratios, delays = np.minimum(ratios, 1 / ratios), np.where(ratios > 1, -delays, delays)
            pulls = _MARGIN_RATIO * self._loop.envelope_chips(peak.spectrum, ratios, delays)
            offsets = np.array([np.maximum(-delays, 0), np.abs(delays)])
            errors[:, : len(pairs)] = pulls + _DELAY_MARGIN_RATIO * offsets
        if len(threats):
            errors[:, len(pairs) :] = _THREAT_MARGIN_RATIO * self._threats.errors_chips(
                self._loop, peak.spectrum, threats
            )
        return np.sort(errors)


def _quadrature_share(row: np.void, variance: float) -> float:
    """Both parts of the taps have half of the real part of the noise's covariance."""
    noise, departure = row["noise"].real, row["measured"] - row["expected"]
    departure = departure * row["expected"][np.abs(row["expected"]).argmax()].conj()
    parts = departure.view(float).reshape(-1, 2) / np.abs(row["expected"]).max()
    ridge = _RIDGE_RATIO * noise.sum(axis=1).max()
    inverse = np.linalg.inv(noise + ridge * np.eye(len(noise)))
    modes = len(noise) - ridge * inverse.trace()
    energies = (parts * (inverse @ parts)).sum(axis=0) / variance
    in_phase, quadrature = np.maximum(energies - (modes - np.array([2, 1])) / 2, 0)
    return float(quadrature / max(in_phase + quadrature, 2 * np.sqrt(modes)))
