"""What kind of distortion one satellite's peak has, and how many metres it can cost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..linear_algebra import energy, unit_vectors
from ..receiver.description import Receiver
from ..receiver.tap_model import TapModel
from .error_envelope import ErrorEnvelope
from .two_rays import SEPARATIONS_CHIPS, PeakShifter, RayPairs, fit_ray_pairs, least_misfit

# Derived: half as much again as 0.12 chip, the longest lag in the ICAO threat model.
LATE_ECHO_CHIPS = 0.18
# A second ray comes before the strongest one this much less often than after it.
# Chosen; checked by benchmarks/range_error.py.
_EARLY_RAY_ODDS = 0.03
# The bound is this quantile of the errors that fit the peak, times a margin for what the fit
# leaves out, such as the user's own filter. Chosen; checked by benchmarks/range_error.py.
_QUANTILE = 0.8
_MARGIN_RATIO = 1.3
# A fit that leaves more than this many times the noise is weighed as if that were the noise.
# Chosen; checked by benchmarks/range_error.py.
_LARGEST_MISFIT_RATIO = 2.0
# What is off the beam or fades counts once it is this far over its noise.
# Chosen; checked by benchmarks/range_error.py.
_STEADY_SIGMAS = 4.0
_FADING_SIGMAS = 6.0
_UNSEEN_POWER_RATIO = 0.05
# Derived: as the weakest mode that the conditioner's whitener keeps.
_RIDGE_RATIO = 2e-4
# Derived: under a millimetre, a bound is rounded to nothing.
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


class PeakFitter:
    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver

    @cached_property
    def _shifter(self) -> PeakShifter:
        return PeakShifter(TapModel(self._receiver))

    @cached_property
    def _envelope(self) -> ErrorEnvelope:
        return ErrorEnvelope(self._shifter)

    def fit(self, interval: np.void, row_index: int) -> FittedDistortion:
        """A row without a peak gives no departure, and a bound of one chip."""
        row, rank = interval["satellites"][row_index], int(interval["rank"])
        dof, chip_m = max(rank - 1.5, 0.5), self._receiver.signal.chip_m
        whitener = row["whitener"][:rank]
        measured = whitener @ row["measured"]
        if not (row["epochs"] and row["energy"] > 0 and 0 < energy(measured) < np.inf):
            return FittedDistortion(0.0, dof, 0.0, 0.0, 0j, 0.0, chip_m, chip_m)
        variance = float(1 / row["energy"] + row["model_variance"])
        departure = float(energy(measured - whitener @ row["expected"])) / variance

        peak = self._shifter.of(row, whitener)
        pairs = fit_ray_pairs(peak, measured, variance)
        unexplained = least_misfit(peak, measured, pairs, LATE_ECHO_CHIPS) / variance
        if (misfit := pairs.misfits.min() / dof) > _LARGEST_MISFIT_RATIO * variance:
            pairs = fit_ray_pairs(peak, measured, misfit)

        unseen = _beside_the_sum(interval, row, unit_vectors(measured), pairs)
        log_weights = pairs.log_likelihoods + unseen.log_likelihoods
        powers = np.abs(pairs.second) ** 2 + pairs.second_variances + unseen.powers
        ratios = np.sqrt(powers) / (np.abs(pairs.main) + 1e-9)
        later_is_stronger = (ratios > 1) == (SEPARATIONS_CHIPS > 0)
        log_weights += np.log(_EARLY_RAY_ODDS) * later_is_stronger

        best = np.unravel_index(log_weights.argmax(), log_weights.shape)
        rays = pairs.main[best], pairs.second[best]
        earlier, later = rays if SEPARATIONS_CHIPS[best] > 0 else rays[::-1]

        likely = log_weights > log_weights[best] - 8
        weights = np.exp(log_weights[likely] - log_weights[best])
        ratios, delays = ratios[likely], np.abs(SEPARATIONS_CHIPS[likely])
        pulls = self._envelope.worst_chips(np.minimum(ratios, 1 / ratios), delays)
        error_m, spoofed_m = (
            max(_MARGIN_RATIO * chip_m * _quantile(it, weights), _LEAST_ERROR_M)
            for it in (pulls + delays * later_is_stronger[likely], pulls + delays)
        )
        return FittedDistortion(
            departure,
            dof,
            _quadrature_share(row, variance),
            float(abs(SEPARATIONS_CHIPS[best])),
            complex(later / (earlier or 1e-9)),
            min(unexplained, departure),
            error_m,
            spoofed_m,
        )


def _quantile(values: np.ndarray, weights: np.ndarray) -> float:
    order = values.argsort()
    shares = weights[order].cumsum()
    return float(values[order[shares.searchsorted(_QUANTILE * shares[-1])]])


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


@dataclass(frozen=True)
class _Unseen:
    """Of a second ray at each place, the part that the interval's sum through the beam lacks."""

    log_likelihoods: np.ndarray | float
    powers: np.ndarray | float


def _beside_the_sum(
    interval: np.void, row: np.void, own_peak: np.ndarray, pairs: RayPairs
) -> _Unseen:
    shapes = pairs.second_peaks - np.outer(pairs.second_peaks @ own_peak.conj(), own_peak)
    strengths = energy(shapes) * row["energy"]
    shapes = unit_vectors(shapes).conj().T
    antennas = int(interval["live_antennas"].sum())
    looks = [(*_strongest_line(interval, row, own_peak), _FADING_SIGMAS)]
    if antennas > 1:
        noise = 1 + row["energy"] * row["channel_variance"]
        steady = row["second_arrival"][:, : len(own_peak)]
        looks.append((steady, noise, antennas - 1, _STEADY_SIGMAS))
    unseen = _Unseen(0.0, 0.0)
    for white, noise, count, sigmas in looks:
        matches = energy(white @ shapes, axis=0) / noise
        if matches.max() > count + sigmas * (np.sqrt(count) + 1):
            prior = _UNSEEN_POWER_RATIO / count * strengths / noise
            kept = prior / (1 + prior)
            unseen = _Unseen(
                unseen.log_likelihoods + kept * matches - count * np.log1p(prior),
                unseen.powers + kept * (kept * matches + count) * noise / strengths,
            )
    return unseen


def _strongest_line(
    interval: np.void, row: np.void, own_peak: np.ndarray
) -> tuple[np.ndarray, float, int]:
    """The whitened taps of each antenna in the three bins where the peak's shape fades most,
    their noise, and how many of them are independent."""
    whitener, valid = row["whitener"][: len(own_peak)], row["epoch_valid"]
    live, taps = interval["live_antennas"], row["epoch_taps"]
    # The echoes' matched filters find the line at a fraction of the cost of all modes.
    echoes = row["echoes"][[1, 3, 5, 7]] @ whitener.T
    echoes = unit_vectors(echoes - np.outer(echoes @ own_peak.conj(), own_peak))
    filters = (np.vstack([own_peak, echoes]).conj() @ whitener).astype(np.complex64)
    mixing = interval["antenna_whitener"][live]
    series = (mixing @ (taps @ filters.T).reshape(len(taps), -1)).reshape(
        len(mixing), len(valid), -1
    )
    beam = row["signature"][live].conj() if len(mixing) > 1 else np.ones(1)
    unwinding = unit_vectors((beam @ series[..., 0])[:, None]).conj()
    series = series[..., 1:] * unwinding
    series -= valid[:, None] * series.sum(axis=1, keepdims=True) / row["epochs"]
    powers = energy(np.fft.fft(series, axis=1)).sum(axis=0)
    bins = (powers.argmax() + np.arange(-1, 2)) % len(valid)
    waves = np.exp(-2j * np.pi / len(valid) * np.outer(bins[bins > 0], np.arange(len(valid))))
    waves = (
        (waves - (waves @ valid)[:, None] / row["epochs"]) * unwinding.T / np.sqrt(row["epochs"])
    )
    lines = mixing @ (waves.astype(np.complex64) @ taps).reshape(len(taps), -1)
    white = lines.reshape(-1, taps.shape[-1]) @ whitener.T
    noise = np.sort(powers)[len(valid) // 2] / (row["epochs"] * len(mixing) * len(echoes))
    return white, max(float(noise), 1.0), len(white)
