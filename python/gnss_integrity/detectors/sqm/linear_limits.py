"""What every peak-shape test returns, and the odds of a test made of linear limits."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

# What is zero, and a batch size. Chosen; checked by tests/detectors/sqm/test_statistics.py.
_NEGLIGIBLE = 1e-12
_VALUES_AT_ONCE = 1 << 18


class Decision(NamedTuple):
    """Arrays with one value for each set of taps tested."""

    statistic: np.ndarray
    threshold: np.ndarray

    @property
    def alarm(self) -> np.ndarray:
        return self.statistic >= self.threshold


@cache
def _fixed_noise(draws: int, dimensions: int) -> np.ndarray:
    """The same draws every time, so that results repeat and vary smoothly with the threat."""
    half = np.random.default_rng(0).standard_normal((draws // 2, dimensions))
    return np.concatenate([half, -half])


def union_share(directions: np.ndarray, margins: np.ndarray, *, draws: int = 4096) -> float:
    """P(any direction . noise >= its margin), over the sum of the single probabilities.

    The directions are unit rows and the noise is white. Each draw is forced beyond one limit and
    weighted by how many it breaks, which works however rare the events are.
    """
    generator = np.random.default_rng(0)
    singles = ndtr(-margins)
    chosen = generator.choice(len(margins), draws, p=singles / singles.sum())
    forced = -ndtri(singles[chosen] * (1 - generator.random(draws)))
    noise = _fixed_noise(draws, directions.shape[1])
    along = np.sum(noise * directions[chosen], axis=1)
    noise = noise + (forced - along)[:, None] * directions[chosen]
    return float(np.mean(1 / np.maximum(np.sum(noise @ directions.T >= margins, axis=1), 1)))


class LinearLimits:
    """A test that alarms when any `rows @ taps >= limits`, under Gaussian tap noise."""

    def __init__(self, rows: np.ndarray, limits: np.ndarray, covariance: np.ndarray) -> None:
        values, vectors = np.linalg.eigh(covariance)
        directions = rows @ vectors * np.sqrt(np.maximum(values, 0))
        deviations = np.linalg.norm(directions, axis=1)
        self._directions = directions / deviations[:, None]
        self._rows = rows / deviations[:, None]
        self._limits = limits / deviations

    def _margins(self, mean_taps: np.ndarray) -> np.ndarray:
        return self._limits - mean_taps @ self._rows.T

    def false_alarm_probability(self, nominal: np.ndarray) -> float:
        margins = self._margins(nominal)
        bound = float(ndtr(-margins).sum())
        return bound and min(bound * union_share(self._directions, margins), 1.0)

    def missed_probability(
        self, mean_taps: np.ndarray, *, draws: int = 256, above: float = _NEGLIGIBLE
    ) -> np.ndarray:
        """The chance of no alarm for each row of taps; below `above`, only an upper bound.

        Along the direction of the likeliest alarm the integral is exact. Across it, it is sampled.
        """
        margins = self._margins(mean_taps)
        likeliest = margins.argmin(axis=1)
        missed = ndtr(margins.min(axis=1))
        unsettled = (missed > above) & (missed < 1 - _NEGLIGIBLE)
        at_once = max(1, _VALUES_AT_ONCE // (draws * len(self._limits)))
        for limit in np.unique(likeliest[unsettled]):
            rows = np.flatnonzero(unsettled & (likeliest == limit))
            for part in np.array_split(rows, -(-len(rows) // at_once)):
                missed[part] = self._pass_along(self._directions[limit], margins[part], draws)
        return missed

    def _pass_along(self, line: np.ndarray, margins: np.ndarray, draws: int) -> np.ndarray:
        noise = _fixed_noise(draws, len(line))
        across = self._directions @ (noise - np.outer(noise @ line, line)).T
        slopes = self._directions @ line
        slopes = np.where(np.abs(slopes) < _NEGLIGIBLE, _NEGLIGIBLE, slopes)
        reach = (margins.T[..., None] - across[:, None]) / slopes[:, None, None]
        upper = reach[slopes > 0].min(axis=0)
        lower = reach[slopes < 0].max(axis=0, initial=-np.inf)
        return np.maximum(ndtr(upper) - ndtr(lower), 0).mean(axis=1)
