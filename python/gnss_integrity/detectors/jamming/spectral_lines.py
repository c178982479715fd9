"""The narrow lines that last through some excerpts."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

# A line stands this far over the median of its band.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_LINE_OVER_FLOOR_RATIO = 5.0
_BAND_BINS = 32
# Derived: the mean fourth power of a Hann window, over its mean square squared.
_HANN_KURTOSIS_RATIO = 35 / 18


@dataclass(frozen=True)
class Lines:
    share: float = 0.0
    """Of the power that the replica passes."""
    band_share: float = 0.0
    """Of the replica's power, in the lines' bins."""
    count: float = 0.0
    """Of equal lines that would be as concentrated."""
    period_samples: float = 0.0
    kurtosis: float = 1.0
    """Of the lines' sum, over that of Gaussian noise."""


def lasting_over_floor(powers: np.ndarray) -> np.ndarray:
    """The level that each bin of (excerpts, bins) reaches in most excerpts, over its band's."""
    lasting = np.sort(powers, axis=0)[(len(powers) - 1) // 2]
    bands = np.resize(lasting, (-(-len(lasting) // _BAND_BINS), _BAND_BINS))
    floor = np.repeat(np.sort(bands)[:, _BAND_BINS // 2], _BAND_BINS)[: len(lasting)]
    return lasting / np.maximum(floor, 1e-20)


def find_lines(spectra: np.ndarray, weights: np.ndarray, *, mirrored: bool) -> Lines:
    """From transforms under a Hann window, and the replica's spectrum. Real samples are
    `mirrored`: each line is there twice."""
    powers = spectra.real**2 + spectra.imag**2
    powers /= powers.mean(axis=1, keepdims=True)
    in_line = lasting_over_floor(powers) > _LINE_OVER_FLOOR_RATIO
    in_line |= np.roll(in_line, 1) | np.roll(in_line, -1)
    starts = np.flatnonzero(in_line & ~np.roll(in_line, 1))
    if not len(starts):
        return Lines()
    mean = powers.mean(axis=0)
    strengths = np.add.reduceat(mean * in_line, starts)
    count = strengths.sum() ** 2 / (strengths @ strengths)
    gaps = np.diff(starts[strengths > strengths.sum() / count / 10])
    envelope = np.abs(fft.ifft(spectra[-1] * in_line)).astype(float) ** 2
    kurtosis = np.mean(envelope**2) / envelope.mean() ** 2 / _HANN_KURTOSIS_RATIO
    return Lines(
        float((mean * in_line) @ weights / (mean @ weights)),
        float(in_line @ weights),
        float(count / (2 if mirrored else 1)),
        len(mean) / float(np.median(gaps)) if len(gaps) else 0.0,
        float(kurtosis) / (3 if mirrored else 2),
    )
