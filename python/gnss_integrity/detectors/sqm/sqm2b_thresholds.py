"""Thevenon's two searches for the four SQM2b thresholds.

Both try every combination of multiples of the metrics' deviations, keep those that meet the
false-alarm probability, and choose the one that is least likely to miss a hazardous threat.
`hazardous_shifts` holds those threats' metric shifts, one row each. It may be empty.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.special import log_ndtr

from ...errors import InputError
from ...limits import check_range
from ...signals.threats import steps
from .tails import series_deviations, tail_inflation, tail_probability

# Grid and batch size. Chosen; checked by tests/detectors/sqm/test_sqm2b_procedures.py.
_MULTIPLES_TRIED = 41
_CANDIDATES_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class ThresholdChoice:
    deviations: np.ndarray
    multiples: np.ndarray
    false_alarm_probability: float
    """Predicted from statistics, or counted in a series."""
    worst_missed_probability: float | None
    """Over the hazardous threats, if there are any."""

    @property
    def thresholds(self) -> np.ndarray:
        return self.multiples * self.deviations


def _log_pass(shift_sigmas: np.ndarray, multiples: np.ndarray) -> np.ndarray:
    upper, lower = (log_ndtr(side * multiples - np.abs(shift_sigmas)) for side in (1, -1))
    return upper + np.log1p(-np.exp(lower - upper))


def independent_missed_probability(
    shifts: np.ndarray, deviations: np.ndarray, thresholds: np.ndarray
) -> np.ndarray:
    """The chance that no metric alarms, if the four were independent as the paper assumes."""
    return np.exp(_log_pass(shifts / deviations, thresholds / deviations).sum(axis=-1))


def _multiples(multiple_range: tuple[float, float]) -> np.ndarray:
    lowest, highest = multiple_range
    check_range("the lowest multiple", lowest, 0.1, 1e6)
    check_range("the highest multiple", highest, lowest + 0.01, 1e6)
    return np.array(steps(lowest, highest, (highest - lowest) / (_MULTIPLES_TRIED - 1)))


def _choose(
    deviations: np.ndarray,
    multiples: np.ndarray,
    false_alarms: np.ndarray,
    allowed: float,
    hazardous_shifts: np.ndarray,
) -> ThresholdChoice:
    """`false_alarms` has one axis a metric, along which its multiple grows."""
    check_range("false_alarm_probability", allowed, 1e-100, 0.5)
    passes = false_alarms <= allowed
    if not passes.any():
        raise InputError(
            f"no thresholds from {multiples[0]:g} to {multiples[-1]:g} standard deviations keep "
            f"false alarms under {allowed:g} (the best gives {false_alarms.min():.3g}); "
            "widen the range or allow more"
        )
    # Raising a threshold never helps detection, so only the edge of the passing set can win.
    tightest = passes.copy()
    for axis in range(passes.ndim):
        np.moveaxis(tightest, axis, 0)[1:] &= ~np.moveaxis(passes, axis, 0)[:-1]
    candidates = np.argwhere(tightest)
    candidates = candidates[np.lexsort((candidates.sum(axis=1), candidates.max(axis=1)))]

    best, worst_missed = candidates[0], None
    if len(hazardous_shifts):
        log_pass = _log_pass((hazardous_shifts / deviations).T[:, None], multiples[:, None])
        parts = np.array_split(candidates, -(-len(candidates) // _CANDIDATES_AT_ONCE))
        metrics = np.arange(passes.ndim)
        worst = np.concatenate([log_pass[metrics, part].sum(axis=1).max(axis=1) for part in parts])
        best, worst_missed = candidates[worst.argmin()], float(np.exp(worst.min()))
    return ThresholdChoice(
        deviations, multiples[best], float(false_alarms[tuple(best)]), worst_missed
    )


def thresholds_from_statistics(
    deviations: np.ndarray,
    hazardous_shifts: np.ndarray,
    *,
    false_alarm_probability: float,
    multiple_range: tuple[float, float] = (3.0, 7.0),
    calibration_epochs: int | None = None,
) -> ThresholdChoice:
    """For independent Gaussian metrics; Student's if the deviations come from so many epochs.

    For heavy tails, multiply the deviations by `tail_inflation` first.
    """
    multiples = _multiples(multiple_range)
    log_quiet = np.log1p(-2 * tail_probability(multiples, epochs=calibration_epochs))
    false_alarms = -np.expm1(reduce(np.add.outer, [log_quiet] * len(deviations)))
    return _choose(deviations, multiples, false_alarms, false_alarm_probability, hazardous_shifts)


def thresholds_from_series(
    metrics: np.ndarray,
    hazardous_shifts: np.ndarray,
    *,
    false_alarm_probability: float,
    multiple_range: tuple[float, float] = (10.0, 12.0),
    inflate_tails: bool = False,
) -> ThresholdChoice:
    """By counting alarms in a clean series of shape (epochs, 4), taken about its mean.

    A count shows no probability below one in the series' length: the range is then what protects.
    """
    multiples = _multiples(multiple_range)
    deviations = series_deviations(metrics) * (tail_inflation(metrics) if inflate_tails else 1)
    sigmas = np.abs(metrics - metrics.mean(axis=0)) / deviations
    first_quiet = np.searchsorted(multiples, sigmas, side="right")
    quiet = np.zeros((len(multiples) + 1,) * len(deviations), dtype=np.int32)
    np.add.at(quiet, tuple(first_quiet.T), 1)
    for axis in range(quiet.ndim):
        np.cumsum(quiet, axis=axis, out=quiet)
    false_alarms = (len(metrics) - quiet[(slice(-1),) * quiet.ndim]) / len(metrics)
    return _choose(deviations, multiples, false_alarms, false_alarm_probability, hazardous_shifts)
