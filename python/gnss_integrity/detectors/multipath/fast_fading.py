"""A second arrival that fades at a steady rate is a line in the spectrum of the off-beam peak."""

import numpy as np

from ...conditioning.interval import tracked
from ...linear_algebra import energy, lower_median, median
from ...signals.catalog import Signal
from ..common.cross_correlation import COHERENT_EPOCHS_PER_BIT, WORST_PAIR_GAIN, off_beam_snr
from ..common.tolerance import ROTATION_SPREAD, Tolerance

# A tone may fall on a line of the code that is this many times the average one.
# Chosen; checked by tests/end_to_end/test_arrays.py.
_WORST_LINE_GAIN = 16.0
# Satellites that are not tracked, such as those of QZSS, leave lines too. Their data bits are
# seldom in step for long, so with the separation this covers them up to about 47 dB-Hz.
# Chosen; checked by tests/end_to_end/test_arrays.py.
_UNTRACKED_CN0_HZ = 10**4.15
# Of the design echo's amplitude: its delay and the satellite's own direction take the rest.
# Chosen; checked by benchmarks/detection.py.
_VISIBLE_SHARE = 0.5
_LEAST_SEPARATION_SIGMAS = 3.0  # Between the harmless and the faulty line.
# Derived: twice the noise in the slope and the curvature of one antenna's off-beam peak.
_DRIFT_NOISE_ENERGY = 4.0


def fast_fading_increment(
    signal: Signal, interval: np.void, tolerance: Tolerance, allowed_energy: np.ndarray
) -> np.ndarray:
    """A CUSUM increment (rows,) whose exponential has a mean below 1 on a harmless sky.

    The length of a Gaussian vector has tails no heavier than one of its entries, about a mean
    of at most `null`. The logarithm of the number of bins pays for choosing among them.
    """
    rows, antennas = tracked(interval), interval["live_antennas"].sum()
    spectra = np.fft.fft(rows["epoch_off_beam"], axis=1)
    powers = energy(spectra) / np.maximum(rows["epochs"], 1)[:, None]
    # Neighbouring bins together hold most of a line that falls between them.
    powers, dof = powers + np.roll(powers, -1, axis=1), 2 * (antennas - 1)
    powers /= np.maximum(median(powers.T) / dof, 1)[:, None]

    untracked_snr = (antennas - 0.5) * _UNTRACKED_CN0_HZ * signal.epoch_s
    interference_snr = WORST_PAIR_GAIN * untracked_snr / signal.code_chips
    interference_snr += _WORST_LINE_GAIN * min(antennas * interval["tone_ratio"], 1)
    ripple = tolerance.harmless_amplitude + ROTATION_SPREAD * _common_drift(rows, antennas)
    harmless = ripple**2 * rows["energy"] + allowed_energy
    anywhere = dof + harmless + interference_snr * rows["epochs"]
    null = np.sqrt(anywhere[:, None] + _cross_correlation_lines(signal, rows, powers.shape[1]))
    design = _VISIBLE_SHARE * tolerance.design_amplitude * np.sqrt(rows["energy"])
    separation = np.maximum(design[:, None] - null, _LEAST_SEPARATION_SIGMAS)
    increments = separation * (2 * (np.sqrt(powers) - null) - separation)
    return increments.max(axis=1) - np.log(powers.shape[1])


def _common_drift(rows: np.ndarray, antennas: int) -> float:
    """The typical satellite's slow drift off its beam, over its amplitude: the array turns."""
    drifts = energy(rows["epoch_off_beam"] - rows["epoch_columns"][..., -1], axis=(1, 2))
    excess = np.maximum(drifts - _DRIFT_NOISE_ENERGY * (antennas - 1), 0) / rows["energy"]
    return lower_median(np.sqrt(excess[rows["epochs"] > 0]))


def _cross_correlation_lines(signal: Signal, rows: np.ndarray, bins: int) -> np.ndarray:
    """The most energy (rows, bins) that one other tracked satellite can put in a pair of bins."""
    levels = (WORST_PAIR_GAIN * off_beam_snr(rows) / signal.code_chips).astype(np.float32)
    if signal.secondary_code:
        return bins * levels.max(axis=1, keepdims=True)
    places = np.subtract.outer(rows["doppler_hz"], rows["doppler_hz"]).T * signal.epoch_s % 1
    apart = (places[..., None] - (np.arange(bins) + 0.5) / bins).astype(np.float32)
    # Whatever the data bits, no bit's sum exceeds 1 / sin, and all of them may be in step.
    losses = COHERENT_EPOCHS_PER_BIT**2 / bins * np.sin(np.pi * apart) ** 2
    return (levels[..., None] / np.maximum(losses, 1 / bins)).max(axis=1)
