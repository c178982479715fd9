"""Whether one sky can have become another in the time between them.

A range changes by the mean of its rates at both ends, times the time. That holds for any steady
Doppler rate, so none has to be known. Whatever the oscillator or a loss of samples adds is the
same for all satellites, so only their differences are judged. No direction is known: each
satellite is allowed the whole of the receiver's motion.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from math import comb
from typing import NamedTuple

import numpy as np

from ...signals.catalog import Signal

# Ten minutes, and the time to find the sky again. Chosen; not checked.
LONGEST_OUTAGE_S = 620.0
# The errors of a code and a carrier loop among a street's echoes, at both ends together.
# Chosen; checked by tests/detectors/ranging/test_reacquisition.py.
_RANGE_ERROR_M = 90.0
_RATE_ERROR_M_S = 8.0
_MEAN_RATE_ERROR_M_S = 0.3
# Derived: the most that a satellite in a medium orbit shows, which is 1 Hz/s on L1.
_ORBIT_ACCELERATION_M_S2 = 0.19
_ORBIT_JERK_M_S3 = 4e-5
# About the grip of a tyre, in a bend or on the brakes. Chosen; not checked.
_VEHICLE_ACCELERATION_M_S2 = 8.0
# Derived: the range rates of a sky lie within 900 m/s of their middle.
_RATE_SPREAD_M_S = 1800.0
# How many different lengths of a loss the search for one amounts to, and the most chance of an
# unrelated sky fitting as well. Chosen; checked by tests/detectors/ranging/test_reacquisition.py.
_LOSS_TRIALS = 100
_CONVINCING_CHANCE = 0.01
# A change of 0.2 ppm, as of a poor TCXO in a draught. Chosen; not checked.
_OSCILLATOR_WANDER_M_S = 60.0


class Observation(NamedTuple):
    code_phase_chips: float
    doppler_hz: float
    code_drift_chips_s: float = 0.0


class Sky(NamedTuple):
    time_s: float
    observations: dict[int, Observation]
    """By PRN."""


@dataclass(frozen=True)
class SkyFit:
    members: set[int]
    """The largest group of PRNs that agree with each other."""
    errors_m: dict[int, float]
    """How much later than that group each PRN of both skies arrives."""
    tolerance_m: float
    chance: float
    """That a sky of random ranges has such a group."""

    @property
    def outsiders(self) -> set[int]:
        return self.errors_m.keys() - self.members

    @property
    def convincing(self) -> bool:
        return self.chance < _CONVINCING_CHANCE and len(self.members) >= len(self.outsiders)

    @property
    def spread_m(self) -> float:
        return float(np.std([self.errors_m[prn] for prn in self.members]))


class SkyFitter:
    """For a receiver that moves no faster than `top_speed_m_s`. The skies must share a PRN."""

    def __init__(self, signal: Signal, top_speed_m_s: float) -> None:
        self._signal = signal
        self._top_speed_m_s = top_speed_m_s
        self._period_m = signal.code_chips * signal.chip_m

    def fit(self, before: Sky, after: Sky, trusted: Collection[int] = ()) -> SkyFit:
        """If some PRNs are `trusted` to be true, the group is theirs."""
        return self._best(before, after, trusted, np.array([after.time_s - before.time_s]))

    def fit_any_time(self, before: Sky, after: Sky, trusted: Collection[int] = ()) -> SkyFit:
        """Also allows for samples lost or repeated unmarked, and for a mirrored spectrum.

        A spectrum that was mirrored all along looks like time that runs backwards.
        """
        plain = self.fit(before, after, trusted)
        if not plain.outsiders:
            return plain
        fits = (self._best(before, after, trusted, self._spans_s, sense) for sense in (1, -1))
        best = min(fits, key=lambda fit: fit.chance)
        better = len(best.outsiders) < min(len(plain.outsiders), 2)
        return best if better and best.convincing else plain

    def time_step_m(self, before: Sky, after: Sky, prns: Collection[int]) -> float:
        """The delay that these PRNs share, or 0 if the oscillator can have made it."""
        old, new = (np.array([sky.observations[prn] for prn in prns]) for sky in (before, after))
        signal, span_s = self._signal, after.time_s - before.time_s
        rates_m_s = (old[:, 1] + new[:, 1]) / 2 * signal.wavelength_m
        steps_chips = old[:, 0] + signal.chip_rate_hz * span_s - new[:, 0]
        step_m = np.median(self._wrapped(steps_chips * signal.chip_m + rates_m_s * span_s))
        jump_m_s = abs(np.median(new[:, 1] - old[:, 1])) * signal.wavelength_m
        drift_m_s = np.abs(old[:, 2]).max() * signal.chip_m
        allowed_m = (_OSCILLATOR_WANDER_M_S + jump_m_s + 2 * drift_m_s) * span_s
        return float(step_m) if abs(step_m) > allowed_m + self._range_window_m(span_s) else 0.0

    def _range_window_m(self, span_s: np.ndarray | float) -> np.ndarray:
        span_s = np.abs(span_s)
        # Speeding up for half of the time, and slowing down for the rest.
        motion_m = np.minimum(
            _VEHICLE_ACCELERATION_M_S2 * span_s**2 / 4, self._top_speed_m_s * span_s
        )
        orbit_m = _ORBIT_JERK_M_S3 * span_s**3 / 12
        return np.asarray(2 * (_RANGE_ERROR_M + _MEAN_RATE_ERROR_M_S * span_s + motion_m + orbit_m))

    def _rate_window_m_s(self, span_s: np.ndarray) -> np.ndarray:
        span_s = np.abs(span_s)
        motion_m_s = np.minimum(_VEHICLE_ACCELERATION_M_S2 * span_s, 2 * self._top_speed_m_s)
        return 2 * (_RATE_ERROR_M_S + _ORBIT_ACCELERATION_M_S2 * span_s + motion_m_s)

    @cached_property
    def _spans_s(self) -> np.ndarray:
        """So close together that the nearest to the truth uses a quarter of the window."""
        spans_s = [0.0]
        while spans_s[-1] < LONGEST_OUTAGE_S:
            window_m = float(self._range_window_m(spans_s[-1]))
            spans_s.append(spans_s[-1] + window_m / _RATE_SPREAD_M_S / 2)
        return np.concatenate([spans_s, np.negative(spans_s[1:])])

    def _wrapped(self, metres: np.ndarray) -> np.ndarray:
        return (metres + self._period_m / 2) % self._period_m - self._period_m / 2

    def _best(
        self, before: Sky, after: Sky, trusted: Collection[int], spans_s: np.ndarray, sense: int = 1
    ) -> SkyFit:
        prns = sorted(before.observations.keys() & after.observations.keys())
        old, new = (np.array([sky.observations[prn] for prn in prns]) for sky in (before, after))
        old_m_s, new_m_s = np.array([old[:, 1], sense * new[:, 1]]) * self._signal.wavelength_m
        delays_m = (old[:, 0] - new[:, 0]) * self._signal.chip_m
        delays_m = delays_m + spans_s[:, None] * (old_m_s + new_m_s) / 2
        changes_m_s = new_m_s - old_m_s
        weights = np.array([len(prns) if prn in trusted else 1 for prn in prns])
        windows_m = self._range_window_m(spans_s)

        in_step = _fullest_window(
            (changes_m_s - changes_m_s[:, None])[None], self._rate_window_m_s(spans_s), weights
        )
        apart_m = (delays_m[:, None] - delays_m[..., None]) % self._period_m
        groups = in_step & _fullest_window(apart_m, windows_m, (weights * in_step)[:, None])
        sizes = groups.sum(axis=1)
        subsets = np.array([comb(len(prns), size) * size for size in range(len(prns) + 1)])
        chances = subsets[sizes] * np.minimum(windows_m / self._period_m, 1) ** (sizes - 1)
        best = chances.argmin()

        group = groups[best]
        errors_m = self._wrapped(delays_m[best] - delays_m[best, group.argmax()])
        errors_m -= np.median(errors_m[group])
        return SkyFit(
            {prn for prn, member in zip(prns, group, strict=True) if member},
            dict(zip(prns, errors_m.tolist(), strict=True)),
            float(windows_m[best]) / 2,
            float(chances[best]) * (_LOSS_TRIALS if len(spans_s) > 1 else 1),
        )


def _fullest_window(beyond: np.ndarray, widths: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Which values (trials, n) lie in the window that holds the most weight.

    `beyond[trial, i, j]` is how far value j lies beyond value i.
    """
    inside = (beyond >= 0) & (beyond <= widths[:, None, None])
    return inside[np.arange(len(inside)), (inside * weights).sum(axis=2).argmax(axis=1)]
