"""Have all codes begun to leave their carriers together?

A receiver's own clocks make the shared code minus carrier a straight line with steps. A spoofer
that pulls the codes bends it.
"""

from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np
from scipy import special

from ...receiver.description import INTERVAL_S

# The fit takes means over 0.5 s, 32 s of them at most, and a bend has two on either side.
# Chosen; checked by tests/detectors/ranging/test_sky_pull.py.
_INTERVALS_PER_MEAN = 5
_MOST_MEANS = 64
_FEWEST_MEANS_A_SIDE = 2
# A move this far from the median of the latest moves is a step, which says nothing of the rate.
# Chosen; checked by tests/detectors/ranging/test_sky_pull.py.
_STEP_SIGMAS = 6.0
_MOVES_KEPT = 5
# Errors that last longer than a mean, such as cross-correlation.
# Chosen; checked by tests/detectors/ranging/test_sky_pull.py.
_LASTING_ERROR_M = 0.1
# A spoofer of matched power moves the peak half as far as it pulls, and is to be found by 20 m.
# Chosen; checked by tests/detectors/ranging/test_sky_pull.py.
LEAST_PULL_M = 6.0
# Of the chi-square that a pull needs: by this much it must fit better than all that is innocent.
# Chosen; checked by tests/detectors/ranging/test_sky_pull.py.
_INNOCENT_MARGIN_SHARE = 0.15


@dataclass(frozen=True)
class Pull:
    """A bend in the line, as it stands at `time_s`."""

    onset_s: float
    rate_m_s: float
    time_s: float
    line_m: float
    line_rate_m_s: float

    @property
    def size_m(self) -> float:
        return self.rate_m_s * (self.time_s - self.onset_s)

    def off_line_m(self, time_s: float, shared_m: float) -> float:
        return shared_m - self.line_m - self.line_rate_m_s * (time_s - self.time_s)


class SkyPull:
    def __init__(self, run_length: float) -> None:
        trials = run_length / _INTERVALS_PER_MEAN * _MOST_MEANS
        self._chi_square = float(special.chdtri(1, min(1 / trials, 0.5)))
        self._moves_m_s: deque[float] = deque(maxlen=_MOVES_KEPT)
        self._last: tuple[float, float] | None = None
        self._segment = 0
        self._pending: list[tuple[float, float, float, float]] = []
        self._means = np.zeros((0, 5))

    def update(
        self, time_s: float, shared_m: float, carrier_m: float, noise_m: float
    ) -> Pull | None:
        """`shared_m` is code minus carrier, and `carrier_m` the carriers' mean range.

        Every fifth call returns a pull, if there is one that nothing innocent explains.
        """
        if self._stepped(time_s, shared_m, noise_m):
            self._segment += 1
            self._pending.clear()
            return None
        self._pending.append((time_s, shared_m, shared_m + carrier_m, noise_m**2))
        if len(self._pending) < _INTERVALS_PER_MEAN:
            return None
        mean = [sum(it) / _INTERVALS_PER_MEAN for it in zip(*self._pending, strict=True)]
        self._pending.clear()
        self._means = np.concatenate([self._means[1 - _MOST_MEANS :], [[*mean, self._segment]]])
        return self._fit() if len(self._means) > 2 * _FEWEST_MEANS_A_SIDE else None

    def _stepped(self, time_s: float, shared_m: float, noise_m: float) -> bool:
        last, self._last = self._last, (time_s, shared_m)
        if last is None:
            return False
        span_s, move_m = time_s - last[0], shared_m - last[1]
        self._moves_m_s.append(move_m / span_s)
        off_m = move_m - median(self._moves_m_s) * span_s
        return abs(off_m) > _STEP_SIGMAS * noise_m * max(span_s / INTERVAL_S / 2, 1) ** 0.5

    def _fit(self) -> Pull | None:
        times_s, shared_m, code_m, variances, segments = self._means.T
        times_s = times_s - times_s[-1]
        onsets_s = times_s[_FEWEST_MEANS_A_SIDE - 1 : -_FEWEST_MEANS_A_SIDE]
        same = segments[:, None] == segments
        level = np.eye(len(same)) - same / same.sum(axis=1)
        slope = level @ times_s
        spread = slope @ slope
        if spread < INTERVAL_S**2:
            return None
        # Takes the best line, with its steps, off any series.
        off_line = level - np.outer(slope, slope / spread)
        bends = np.maximum(times_s - onsets_s[:, None], 0)
        left_m = off_line @ shared_m
        best, rate_m_s, misfit = _best_fit(bends @ off_line, left_m)
        if abs(rate_m_s * onsets_s[best]) < LEAST_PULL_M:
            return None

        curve = off_line @ times_s[None].T ** 2
        innocent = min(
            # A slip too small to show at once.
            _best_fit((times_s >= times_s[:, None]) @ off_line, left_m)[2],
            # Two oscillators that drift apart steadily.
            _best_fit(curve.T, left_m)[2],
            # The local oscillator alone has moved, and the codes keep to their orbits.
            _best_fit(curve.T, off_line @ code_m)[2],
        )
        variance = max(
            variances.mean() / _INTERVALS_PER_MEAN + _LASTING_ERROR_M**2,
            misfit / max(np.trace(off_line) - 2, 1),
        )
        if (
            left_m @ left_m - misfit < self._chi_square * variance
            or innocent - misfit < _INNOCENT_MARGIN_SHARE * self._chi_square * variance
        ):
            return None
        line_m = shared_m - rate_m_s * bends[best]
        line_rate_m_s = slope @ line_m / spread
        now_s = self._means[-1, 0]
        return Pull(
            float(now_s + onsets_s[best]),
            float(rate_m_s),
            float(now_s),
            float((line_m - line_rate_m_s * times_s)[same[-1]].mean()),
            float(line_rate_m_s),
        )


def _best_fit(shapes: np.ndarray, values: np.ndarray) -> tuple[int, float, float]:
    """The row of `shapes` that fits best, its factor, and the squares that it leaves."""
    products = shapes @ values
    factors = products / (np.einsum("ij,ij->i", shapes, shapes) + 1e-6)
    best = int((factors * products).argmax())
    return best, factors[best], values @ values - factors[best] * products[best]
