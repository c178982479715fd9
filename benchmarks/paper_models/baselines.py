"""Earlier array tests, for comparison. Both follow the short account of Egea et al."""

import numpy as np
from gnuradio.gnss_integrity.linear_algebra import energy
from scipy import special


def kolmogorov_smirnov_distance(sphericities: np.ndarray, antennas: int) -> np.ndarray:
    """Largest gap between the values (..., n) and their clean law, chi-square(antennas² - 1)."""
    count = sphericities.shape[-1]
    law = special.chdtr(antennas**2 - 1, np.sort(sphericities, axis=-1))
    return np.abs(law - (np.arange(count) + 0.5) / count).max(axis=-1) + 0.5 / count


def anova_statistic(prompts: np.ndarray, steering: np.ndarray) -> np.ndarray:
    """Variance between antennas over that within, for (..., epochs, antennas) of steady phase.

    It is F(2 (antennas - 1), 2 antennas (epochs - 1)) for one ray along the unit-modulus
    `steering`.
    """
    epochs, antennas = prompts.shape[-2:]
    aligned = prompts * steering.conj()[..., None, :]
    means = aligned.mean(axis=-2, keepdims=True)
    between = epochs * energy(means - means.mean(axis=-1, keepdims=True), axis=(-2, -1))
    within = energy(aligned - means, axis=(-2, -1))
    return between / (antennas - 1) / (within / (antennas * (epochs - 1)))
