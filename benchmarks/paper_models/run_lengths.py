"""Mean run lengths of the sequential tests: by Markov chain, or counted in simulated runs."""

from collections.abc import Callable

import numpy as np
from gnuradio.gnss_integrity.detectors.common.thresholds import bisect_falling
from scipy import linalg, stats

_STATES = 400


def cusum_run_length(
    increments: np.ndarray, threshold: float, *, weights: np.ndarray | None = None
) -> float:
    """Mean updates from zero to the alarm, for independent increments with these values.

    This is Brook and Evans's chain. Each value is split between its two nearest steps, which
    keeps the drift exact.
    """
    step = threshold / (_STATES - 0.5)
    moves = np.clip(np.ravel(increments) / step, -_STATES, _STATES) + _STATES
    weights = np.ones(moves.size) if weights is None else weights
    below, excess = np.divmod(moves, 1)
    chance = sum(
        np.bincount(below.astype(int) + up, weights * share, 2 * _STATES + 2)
        for up, share in enumerate((1 - excess, excess))
    ) / np.sum(weights)
    transitions = linalg.toeplitz(chance[_STATES:0:-1], chance[_STATES : 2 * _STATES])
    transitions[:, 0] = np.cumsum(chance)[_STATES:0:-1]
    return float(np.linalg.solve(np.eye(_STATES) - transitions, np.ones(_STATES))[0])


def energy_run_length(
    increment: Callable[[np.ndarray], np.ndarray],
    threshold: float,
    *,
    dof: float,
    noncentrality: float = 0.0,
) -> float:
    """As `cusum_run_length`, for increment(q) of a Gamma(dof) energy with this noncentrality."""
    mean, deviation = dof + noncentrality, np.sqrt(dof + 2 * noncentrality)
    edges = np.linspace(max(0, mean - 8 * deviation), mean + 16 * deviation, 4001)
    q = (edges[1:] + edges[:-1]) / 2
    density = stats.ncx2.pdf(2 * q, 2 * dof, 2 * noncentrality)
    return cusum_run_length(increment(q), threshold, weights=density)


def threshold_for_run_length(
    increment: Callable[[np.ndarray], np.ndarray], run_length: float, *, dof: float
) -> float:
    """The threshold at which a clean Gamma(dof) energy truly has this run length."""
    return bisect_falling(
        lambda threshold: run_length - energy_run_length(increment, threshold, dof=dof),
        0.0,
        2 * np.log(run_length),
        steps=11,
    )


def counted_run_length(alarms: np.ndarray) -> float:
    """Updates spent for each first alarm in (runs, updates); infinite when none came.

    A run that ends without an alarm adds its length and no alarm.
    """
    alarmed = alarms.any(axis=-1)
    spent = np.where(alarmed, alarms.argmax(axis=-1) + 1, alarms.shape[-1])
    return float(spent.sum() / alarmed.sum()) if alarmed.any() else np.inf
