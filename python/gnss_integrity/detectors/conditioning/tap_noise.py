"""Whitening across taps, from the input's measured spectrum."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...theory.tap_model import TapModel, code_sidelobes
from ..tap_basis import hermitian, median

# Noise modes this far below the strongest hold the kernel's rounding rather than signal.
_WEAKEST_MODE = 2e-4
_MEDIAN_BINS = 21
_TONE_OVER_MEDIAN = 1.6
# A tone does not average out: it may hit a strong line of the code and stay coherent for
# a data bit of 20 epochs. Counting it this many times over notches it out.
_TONE_WEIGHT = 60.0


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
    floor, tones = _split_tones(spectrum)
    terms = model.noise_covariance_terms(floor, doppler_hz)
    prompt_variance = terms[0, 0, 0].real
    terms /= prompt_variance
    powers, modes = np.linalg.eigh(terms[0])
    kept = modes[:, powers > _WEAKEST_MODE * powers[-1]]

    tone_ratio = 0.0
    if tones.any():
        tone_terms = model.noise_covariance_terms(tones, doppler_hz) / prompt_variance
        tone_ratio = tone_terms[0, 0, 0].real
        terms += _TONE_WEIGHT * tone_terms
    sidelobes = code_sidelobes(model.receiver.signal)[np.append(0, prns)]
    covariances = np.tensordot(sidelobes, terms, 1)
    reduced = hermitian(kept) @ covariances @ kept
    whiteners = np.linalg.inv(np.linalg.cholesky(reduced)) @ hermitian(kept)
    return TapNoise(whiteners[0], whiteners[1:], covariances[1:], tone_ratio)


def _split_tones(spectrum: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # The small pedestal keeps the covariance invertible for noise-free input.
    spectrum = spectrum / spectrum.mean() + 1e-5
    half = _MEDIAN_BINS // 2
    windows = sliding_window_view(
        np.concatenate([spectrum[-half:], spectrum, spectrum[:half]]), _MEDIAN_BINS
    )
    level = np.partition(windows, half)[:, half]
    tones = np.where(spectrum > _TONE_OVER_MEDIAN * level, spectrum - level, 0)
    return spectrum - tones, tones


def unforeseen_noise(white_residuals: np.ndarray, epoch_valid: np.ndarray) -> np.ndarray:
    """The factor (rows,), 1 or more, by which residuals (rows, epochs, ..., modes) are noisier
    than the spectrum said, as under a pulsed or a partly nulled jammer.

    Differences between epochs leave out anything steady. An echo fills few modes of one
    satellite, so medians over modes and over satellites leave that out too.
    """
    pairs = epoch_valid[:, 1:] & epoch_valid[:, :-1]
    steps = np.diff(white_residuals, axis=1)
    power = (steps.real**2 + steps.imag**2).reshape(*pairs.shape, -1, white_residuals.shape[-1])
    count = np.maximum(pairs.sum(axis=1), 1)
    variance = np.einsum("re,reak->rk", pairs.astype("f4"), power) / (2 * count[:, None])
    variance /= power.shape[2]
    scatter = 1.3 / np.sqrt(count * power.shape[2])
    own = median(variance.T) - 2 * scatter
    shared = median(variance).max() - 3.5 * median(scatter) / np.sqrt(len(count))
    return np.maximum(np.maximum(own, shared if len(count) > 2 else 1), 1)
