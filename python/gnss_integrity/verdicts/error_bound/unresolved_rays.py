"""What an interval's sum through the beam lacks of a second ray: the part that arrives beside
the beam, and the part that fades within the interval."""

import numpy as np

from ...linear_algebra import energy, unit_vectors

# Either part counts once it is this far over its noise. The fading one is the best of many bins.
# Chosen; checked by benchmarks/range_error.py.
_STEADY_SIGMAS = 4.0
_FADING_SIGMAS = 5.0
# The mean power of either before anything is measured, over the peak's.
# Chosen; checked by benchmarks/range_error.py.
_PRIOR_POWER_RATIO = 0.05
# The interval's echoes, from 0.2 chip late to half a chip early, that search for a fading one.
# Chosen; checked by benchmarks/range_error.py.
_SEARCHING_ECHOES = [1, 3, 5, 7]


def unresolved_rays(
    interval: np.void, row: np.void, own_peak: np.ndarray, ray_peaks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each whitened peak of a ray (n, rank): its log-likelihood ratio against no ray, and
    its power over that of the satellite's own peak, which is a whitened unit vector."""
    shapes = _beside(ray_peaks, own_peak)
    strengths = energy(shapes) * row["energy"] + 1e-9
    filters = unit_vectors(shapes).conj().T
    lines, line_noise = _strongest_line(interval, row, own_peak)
    parts = [(lines, line_noise, len(lines), _FADING_SIGMAS)]
    if (antennas := int(interval["live_antennas"].sum())) > 1:
        noise = 1 + row["energy"] * row["channel_variance"]
        parts.append(
            (row["second_arrival"][:, : len(own_peak)], noise, antennas - 1, _STEADY_SIGMAS)
        )
    log_likelihoods, powers = np.zeros((2, len(shapes)))
    for white, noise, dof, sigmas in parts:
        matches = energy(white @ filters, axis=0) / noise
        if matches.max() > dof + sigmas * (np.sqrt(dof) + 1):
            prior_snr = _PRIOR_POWER_RATIO / dof * strengths / noise
            kept = prior_snr / (1 + prior_snr)
            log_likelihoods += kept * matches - dof * np.log1p(prior_snr)
            powers += kept * (kept * matches + dof) * noise / strengths
    return log_likelihoods, powers


def _beside(peaks: np.ndarray, own_peak: np.ndarray) -> np.ndarray:
    return peaks - (peaks @ own_peak.conj())[:, None] * own_peak


def _strongest_line(
    interval: np.void, row: np.void, own_peak: np.ndarray
) -> tuple[np.ndarray, float]:
    """Each antenna's whitened taps in the three bins where the shape fades most; their noise."""
    whitener, valid = row["whitener"][: len(own_peak)], row["epoch_valid"]
    live, taps, epochs = interval["live_antennas"], row["epoch_taps"], int(row["epochs"])
    mixing = interval["antenna_whitener"][live]

    def whitened(values: np.ndarray) -> np.ndarray:
        return (mixing @ values.reshape(len(taps), -1)).reshape(len(mixing), *values.shape[1:])

    echoes = unit_vectors(_beside(row["echoes"][_SEARCHING_ECHOES] @ whitener.T, own_peak))
    filters = (np.vstack([own_peak, echoes]).conj() @ whitener).astype(np.complex64)
    series = whitened(taps @ filters.T)
    beam = row["signature"][live].conj() if len(mixing) > 1 else np.ones(1)
    unwinding = unit_vectors((beam @ series[..., 0])[:, None]).conj()
    series = series[..., 1:] * unwinding
    series -= valid[:, None] * series.sum(axis=1, keepdims=True) / epochs
    powers = energy(np.fft.fft(series, axis=1)).sum(axis=0)

    bins = (powers.argmax() + np.arange(-1, 2)) % len(valid)
    waves = np.exp(-2j * np.pi / len(valid) * bins[bins > 0, None] * np.arange(len(valid)))
    waves = (waves - (waves @ valid)[:, None] / epochs) * unwinding.T / np.sqrt(epochs)
    lines = whitened(waves.astype(np.complex64) @ taps).reshape(-1, taps.shape[-1])
    noise = np.sort(powers)[len(valid) // 2] / (epochs * len(mixing) * len(echoes))
    return lines @ whitener.T, max(float(noise), 1.0)
