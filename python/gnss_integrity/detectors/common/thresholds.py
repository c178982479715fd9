"""The detectors' thresholds, from the mean time between false alarms."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...errors import InputError
from ...receiver.description import INTERVAL_S

# Satellites move so slowly that snapshots closer than this count as one trial. Chosen; not checked.
SKY_LIFETIME_S = 600.0


def run_length(false_alarm_hours: float, steps: int = 1) -> float:
    """The mean number of updates between false alarms."""
    return false_alarm_hours * 3600 * steps / INTERVAL_S


def cusum_threshold(false_alarm_hours: float, parallel_tests: int = 1) -> float:
    """For log-likelihood ratios, once an interval."""
    return float(np.log(parallel_tests * run_length(false_alarm_hours)))


def snapshot_threshold(false_alarm_hours: float) -> float:
    """For minus the logarithm of a chance, of which each new sky is one trial."""
    return float(np.log1p(false_alarm_hours * 3600 / SKY_LIFETIME_S))


def bisect_falling(
    function: Callable[[float], float], low: float, high: float, *, steps: int = 50
) -> float:
    """The root of a falling function. scipy.optimize would slow every start by its import."""
    for _ in range(steps):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) > 0 else (low, middle)
    return (low + high) / 2


def windowed_glr_threshold(dof: float, window: int, run_length: float) -> float:
    """Threshold of the GLR for a shift in the mean of `dof` complex unit-variance components.

    It solves a Siegmund-type approximation of the run length. That fails for the shortest
    windows, so the result is kept between the exact threshold of a window of one and the
    union bound over the window.
    """
    if not (dof > 0 and window >= 1 and run_length > 1):
        raise InputError(
            "a GLR needs dof > 0, a window of 1 or more and a run length above 1, "
            f"not {dof}, {window} and {run_length}"
        )
    nodes, weights = np.polynomial.legendre.leggauss(32)

    def excess_rate(threshold: float) -> float:
        high = np.sqrt(2 * threshold)
        half_span = (high - high / np.sqrt(window)) / 2
        x = high + half_span * (nodes - 1)
        integral = half_span * weights @ (x * _overshoot_correction(x) ** 2)
        return special.gammaincc(dof, threshold) * threshold * integral - 1 / run_length

    single, union = special.gammainccinv(dof, [1 / run_length, 1 / (window * run_length)])
    return float(bisect_falling(excess_rate, single, union))


def _overshoot_correction(x: np.ndarray) -> np.ndarray:
    half = x / 2
    below, density = special.ndtr(half), np.exp(-(half**2) / 2) / np.sqrt(2 * np.pi)
    return (below - 0.5) / half / (half * below + density)


def sphericity_exponent(offset: ArrayLike, antennas: int) -> np.ndarray:
    """The s0 > 0 with E exp(s0 (rho - offset)) = 1, for rho chi-square with antennas² - 1 dof."""
    clean_mean = antennas**2 - 1
    if antennas < 2 or not np.all(np.asarray(offset) > clean_mean):
        raise InputError(
            f"sphericity needs 2 or more antennas and an offset above {clean_mean}, "
            f"its clean mean; got {antennas} and {offset!r}"
        )
    ratio = np.divide(offset, clean_mean)
    return (1 + special.lambertw(-ratio * np.exp(-ratio)).real / ratio) / 2


def sphericity_threshold(offset: ArrayLike, antennas: int, run_length: float) -> np.ndarray:
    """Threshold of a CUSUM on rho - offset that gives at least this run length."""
    return np.log(run_length) / sphericity_exponent(offset, antennas)
