"""Each slot's last few peaks, for sliding coherent sums."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...limits import check_range
from ...receiver.description import INTERVAL_S

# Bounds on the memory and the work of a block. Chosen; not checked.
LONGEST_SUM_S = 3.0
_MOST_SUMS = 4


def sum_lengths(averaging_s: float | Sequence[float]) -> np.ndarray:
    """Averaging times as numbers of intervals, shortest first."""
    times_s = averaging_s if isinstance(averaging_s, list | tuple | np.ndarray) else [averaging_s]
    check_range("the number of averaging times", len(times_s), 1, _MOST_SUMS)
    for time_s in times_s:
        check_range("averaging_s", time_s, INTERVAL_S, LONGEST_SUM_S)
        if abs(time_s / INTERVAL_S - round(time_s / INTERVAL_S)) > 1e-3:
            raise InputError(f"averaging_s must be a multiple of {INTERVAL_S:g} s, not {time_s}")
    return np.unique(np.round(np.array(times_s) / INTERVAL_S).astype(int))


@dataclass(frozen=True)
class Sums:
    """Axes are satellites, sums of each length, intervals from the newest back, and offsets."""

    confirming_weights: np.ndarray
    """(rows, sums, intervals), adding up to 1, over at least two intervals if there are two."""
    departures: np.ndarray
    """(rows, intervals, offsets): measured less expected."""
    measured: np.ndarray
    """(rows, sums, offsets)."""
    departure: np.ndarray
    """The same of `departures`, and divided by the summed prompt's share of the expected one."""
    inverse_energy: np.ndarray
    """(rows, sums): noise over signal."""
    model_variance: np.ndarray
    counts: np.ndarray
    full: np.ndarray


class SlidingSums:
    def __init__(self, slots: int, offsets: int, lengths: np.ndarray) -> None:
        self._lengths = lengths
        ages = np.arange(max(lengths.max(), 2))
        self._inside = ages < lengths[:, None]
        self._confirming = ages < np.maximum(lengths, 2)[:, None]
        peaks = [(name, "f8", (offsets,)) for name in ("measured", "expected")]
        numbers = [(name, "f8") for name in ("weight", "inverse_energy", "model_deviation")]
        self._history = np.zeros((slots, len(ages)), peaks + numbers)

    def reset(self, slots: np.ndarray) -> None:
        self._history["weight"][slots] = 0

    def add(
        self,
        slots: np.ndarray,
        measured: np.ndarray,
        expected: np.ndarray,
        energy: np.ndarray,
        model_variance: np.ndarray,
    ) -> Sums:
        """Take in one interval of these slots, and return their sums."""
        past = np.roll(self._history[slots], 1, axis=1)
        newest = past[:, 0]
        newest["measured"], newest["expected"] = measured, expected
        newest["inverse_energy"], newest["model_deviation"] = 1 / energy, np.sqrt(model_variance)
        # Intervals from before the front end was learned count for little.
        newest["weight"] = 1 / (1 / energy + model_variance)
        self._history[slots] = past

        weights, confirming = (
            _shares(past["weight"][:, None] * mask) for mask in (self._inside, self._confirming)
        )
        measured, expected = weights @ past["measured"], weights @ past["expected"]
        prompt = measured.shape[-1] // 2
        level = np.maximum(measured[..., prompt] / expected[..., prompt], 1e-3)
        counts = np.count_nonzero(weights, axis=-1)
        return Sums(
            confirming,
            past["measured"] - past["expected"],
            measured,
            (measured - expected) / level[..., None],
            np.sum(weights**2 * past["inverse_energy"][:, None], axis=-1),
            # The expected peak's error is much the same in each interval, and does not average out.
            np.sum(weights * past["model_deviation"][:, None], axis=-1) ** 2,
            counts,
            counts == self._lengths,
        )


def _shares(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=-1, keepdims=True)


def without_largest(sums: Sums, directions: np.ndarray) -> np.ndarray:
    """Shifts (rows, sums, directions) without the one interval that adds most to each."""
    weights = sums.confirming_weights[..., None]
    terms = weights * (sums.departures[:, None] @ directions.swapaxes(-1, -2))
    return np.min((terms.sum(axis=2, keepdims=True) - terms) / np.maximum(1 - weights, 1e-9), 2)
