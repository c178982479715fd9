"""Thresholds in standard deviations, when the deviation was estimated or the tails are heavy."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from ...errors import InputError
from ...limits import check_range

# The share of a series that counts as its tail, and the shortest series.
# Chosen; checked by tests/detectors/sqm/test_sqm2b_procedures.py.
_TAIL_SHARE = 0.1
_FEWEST_EPOCHS = 3


def _prediction_spread(epochs: int) -> float:
    """A new value differs from an estimated mean by more than from the true one."""
    check_range("the number of calibration epochs", epochs, _FEWEST_EPOCHS, np.inf)
    return float(np.sqrt(1 + 1 / epochs))


def sigma_multiple(probability: ArrayLike, *, epochs: int | None = None) -> np.ndarray:
    """The k that a metric exceeds on one side with this probability.

    If its mean and deviation come from `epochs` independent values, k is Student's.
    """
    if epochs is None:
        return -ndtri(probability)
    return -_prediction_spread(epochs) * stdtrit(epochs - 1, probability)


def tail_probability(multiple: ArrayLike, *, epochs: int | None = None) -> np.ndarray:
    """The inverse of `sigma_multiple`."""
    if epochs is None:
        return ndtr(-np.asarray(multiple))
    return stdtr(epochs - 1, -np.asarray(multiple) / _prediction_spread(epochs))


def series_deviations(series: np.ndarray) -> np.ndarray:
    """The standard deviation of each metric of a clean series of shape (epochs, metrics)."""
    check_range("the number of calibration epochs", len(series), _FEWEST_EPOCHS, np.inf)
    if not np.isfinite(series).all() or not np.ptp(series, axis=0).all():
        raise InputError("a metric of the calibration series is constant or not finite")
    return series.std(axis=0, ddof=1)


def tail_inflation(series: np.ndarray) -> np.ndarray:
    """For each metric, the factor on its deviation with which a Gaussian covers the tails seen.

    It is at least 1, and says nothing of events rarer than one in the series.
    """
    deviations = series_deviations(series)
    count = max(1, int(_TAIL_SHARE * len(series)))
    largest = np.sort(np.abs(series - series.mean(axis=0)), axis=0)[::-1][:count]
    expected = sigma_multiple(np.arange(1, count + 1) / (len(series) + 1) / 2)
    return np.maximum((largest / expected[:, None]).max(axis=0) / deviations, 1)
