"""Whitening across taps, from the input's measured spectrum."""

from dataclasses import dataclass

import numpy as np

from ..linear_algebra import energy, hermitian, inner, median
from ..receiver.tap_model import TapModel, code_sidelobes

# Noise modes this far below the strongest hold the kernel's rounding rather than signal.
# Chosen; checked by benchmarks/false_alarms.py.
_WEAKEST_MODE_RATIO = 2e-4
# A tone stands this far over the spectrum's running median.
# Chosen; checked by tests/end_to_end/test_one_antenna.py.
_MEDIAN_BINS = 21
_TONE_OVER_MEDIAN = 1.6
# A tone does not average out: it may hit a strong line of the code and stay coherent for a data bit
# of 20 epochs. Counting it this many times over notches it out.
# Chosen; checked by tests/end_to_end/test_one_antenna.py.
_TONE_WEIGHT = 60.0
# The taps of one satellite, or of all, must be this much noisier than predicted to count as such.
# Chosen; checked by benchmarks/false_alarms.py.
_OWN_MARGIN_SIGMAS = 2
_SHARED_MARGIN_SIGMAS = 3.5


@dataclass(frozen=True)
class TapNoise:
    """Noise whose prompt has unit variance, tones aside."""

    common_whitener: np.ndarray
    """(rank, taps), for a random code."""
    whiteners: np.ndarray
    covariances: np.ndarray
    tone_ratio: float


def measure_tap_noise(
    model: TapModel, spectrum: np.ndarray, prns: np.ndarray, doppler_hz: float
) -> TapNoise:
    floor, tones = split_tones(spectrum)
    terms = model.noise_covariance_terms(floor, doppler_hz)
    prompt_variance = terms[0, 0, 0].real
    terms /= prompt_variance
    powers, modes = np.linalg.eigh(terms[0])
    kept = modes[:, powers > _WEAKEST_MODE_RATIO * powers[-1]]

    tone_ratio = 0.0
    if tones.any():
        tone_terms = model.noise_covariance_terms(tones, doppler_hz) / prompt_variance
        tone_ratio = tone_terms[0, 0, 0].real
        terms += _TONE_WEIGHT * tone_terms
    sidelobes = code_sidelobes(model.receiver.signal)[np.append(0, prns)]
    covariances, reduced = (
        (sidelobes @ it.reshape(len(terms), -1).view(float))
        .view(complex)
        .reshape(-1, *it.shape[1:])
        for it in (terms, hermitian(kept) @ terms @ kept)
    )
    whiteners = np.linalg.inv(np.linalg.cholesky(reduced)) @ hermitian(kept)
    return TapNoise(whiteners[0], whiteners[1:], covariances[1:], tone_ratio)


def split_tones(spectrum: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # The small pedestal keeps the covariance invertible for noise-free input.
    spectrum = spectrum / spectrum.mean() + 1e-5
    half = _MEDIAN_BINS // 2
    wrapped = np.concatenate([spectrum[-half:], spectrum, spectrum[:half]])
    # Few bins stand so far over their window's minimum, and only those need its median.
    bins = np.flatnonzero(spectrum > _TONE_OVER_MEDIAN * _running_minimum(wrapped, _MEDIAN_BINS))
    level = np.partition(wrapped[bins[:, None] + np.arange(_MEDIAN_BINS)], half)[:, half]
    tones = np.zeros_like(spectrum)
    tones[bins] = np.where(spectrum[bins] > _TONE_OVER_MEDIAN * level, spectrum[bins] - level, 0)
    return spectrum - tones, tones


def _running_minimum(values: np.ndarray, length: int) -> np.ndarray:
    covered = 1
    while covered < length:
        step = min(covered, length - covered)
        values, covered = np.minimum(values[:-step], values[step:]), covered + step
    return values


def uncorrelated_power(series: np.ndarray, epoch_valid: np.ndarray) -> np.ndarray:
    """The power of (rows, epochs, ...) that is new in every epoch, as noise is.

    A second signal is steady or turns steadily, so it shows in the product of neighbours too.
    """
    # numpy sums several times quicker along the last axis.
    varying = series.reshape(*epoch_valid.shape, -1).swapaxes(1, 2).copy()
    count = np.maximum(epoch_valid.sum(axis=1, keepdims=True), 2).astype(np.float32)
    means = (varying.sum(axis=2) / count)[..., None]
    varying -= means if epoch_valid.all() else epoch_valid[:, None] * means
    neighbours = np.abs(inner(varying[..., :-1], varying[..., 1:]))
    return ((energy(varying) - neighbours) / (count - 1)).reshape(len(series), *series.shape[2:])


def unforeseen_noise(white_residuals: np.ndarray, epoch_valid: np.ndarray) -> np.ndarray:
    """The factor (rows,), 1 or more, by which residuals (rows, epochs, ..., modes) are noisier
    than the spectrum said, as under a pulsed or a partly nulled jammer.

    An echo fills few modes of one satellite, so medians over modes and satellites leave it out.
    """
    rows, modes = len(white_residuals), white_residuals.shape[-1]
    powers = uncorrelated_power(white_residuals, epoch_valid).reshape(rows, -1, modes)
    count = np.maximum(epoch_valid.sum(axis=1), 2)
    # By chance, noise too correlates a little with its neighbour.
    variance = powers.mean(axis=1) / (1 - 0.89 / np.sqrt(count))[:, None]
    scatter = 1.3 / np.sqrt(count * powers.shape[1])
    own = median(variance.T) - _OWN_MARGIN_SIGMAS * scatter
    shared = median(variance).max() - _SHARED_MARGIN_SIGMAS * median(scatter) / np.sqrt(rows)
    return np.maximum(np.maximum(own, shared if rows > 2 else 1), 1)
