"""Slope asymmetry metric (SAM) of Parro-Jiménez et al.: the sum of the peak's two slopes."""

from collections.abc import Callable
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ...conditioning.interval import DESIGN_ECHO, ECHO_DELAYS_CHIPS, tracked
from ...errors import InputError
from ...linear_algebra import energy
from ...receiver.description import Receiver
from ...receiver.signal_taps import TRACKING_OFFSET_CHIPS
from ...signals.correlation import REPLICA_MODULATION, replica_covariance
from ...signals.filters import FrontEndFilter
from ..common.likelihood import gaussian_increment
from ..common.sequential_test import CusumPlan, Evidence, SequentialTest
from ..common.thresholds import cusum_threshold
from ..common.tolerance import Tolerance

# Room for rounding. Chosen; checked by tests/detectors/multipath/test_sam_published.py.
_SAME_LAG_CHIPS = 1e-6
Correlation = Callable[[np.ndarray], np.ndarray]
"""R(lag in chips) with R(0) = 1, for an array of any shape."""


def slope_weights(lags_chips: ArrayLike, *, reach_chips: float = np.inf) -> np.ndarray:
    """Weights w (taps,) with SAM = taps @ w.

    A line is fitted to each side over the taps within `reach_chips`; a prompt serves both.
    """
    lags = np.asarray(lags_chips, dtype=float)
    weights = np.zeros_like(lags)
    for outward in (-lags, lags):
        side = (outward > -_SAME_LAG_CHIPS) & (outward < reach_chips + _SAME_LAG_CHIPS)
        if len(np.unique(lags[side])) < 2:
            raise InputError(f"SAM needs two taps a side within {reach_chips} chips of the prompt")
        centred = lags[side] - lags[side].mean()
        weights[side] += centred / (centred @ centred)
    return weights


def sam_variance(lags_chips: ArrayLike, weights: np.ndarray, correlation: Correlation) -> float:
    """Variance of one epoch's SAM for unit noise on each tap."""
    return float(weights @ tap_covariance(lags_chips, correlation) @ weights)


def echo_noncentrality(
    lags_chips: ArrayLike,
    weights: np.ndarray,
    correlation: Correlation,
    *,
    echo_snr: ArrayLike,
    delay_chips: ArrayLike,
) -> np.ndarray:
    """|mean|² / variance of one epoch's SAM under an echo with this SNR an epoch."""
    mean = correlation(-np.subtract.outer(delay_chips, lags_chips)) @ weights
    return np.multiply(echo_snr, np.abs(mean) ** 2) / sam_variance(lags_chips, weights, correlation)


def published_increment(
    statistic: ArrayLike, epochs: int | np.ndarray, noncentrality: ArrayLike
) -> np.ndarray:
    """The paper's CUSUM increment, which takes the block mean as Gaussian."""
    gain = np.asarray(noncentrality)
    return gaussian_increment(statistic, 1, 1 / epochs, 1 + gain, (1 + 2 * gain) / epochs)


def tap_covariance(lags_chips: ArrayLike, correlation: Correlation) -> np.ndarray:
    """Covariance of unit-variance noise across the taps."""
    return correlation(np.subtract.outer(lags_chips, lags_chips))


def tap_weights(receiver: Receiver, taps_a_side: int) -> np.ndarray:
    """Regression weights on the prompt and on taps at multiples of the tracking offset."""
    if not isinstance(taps_a_side, Real) or taps_a_side % 1 or taps_a_side < 2:
        raise InputError(f"SAM needs 2 or more taps a side, prompt included, not {taps_a_side!r}")
    offsets = receiver.taps_chips
    steps = np.abs(offsets) / TRACKING_OFFSET_CHIPS
    used = np.isclose(steps, np.round(steps), atol=1e-6) & (steps < taps_a_side - 0.5)
    if used.sum() < 2 * taps_a_side - 1:
        # Too few on that grid: take the nearest ones that there are.
        reach = np.sort(offsets[offsets >= 0])[:taps_a_side]
        if len(reach) < taps_a_side:
            raise InputError(f"the receiver has only {len(reach)} taps a side, not {taps_a_side}")
        used = np.abs(offsets) <= reach[-1] + 1e-9
    weights = np.zeros(len(offsets))
    weights[used] = slope_weights(offsets[used])
    return weights


class PublishedSamTest(SequentialTest):
    """As printed: the first antenna, an ideal peak and the Gaussian increment."""

    def __init__(
        self,
        receiver: Receiver,
        false_alarm_hours: float,
        tolerance: Tolerance,
        taps_a_side: int = 2,
    ) -> None:
        signal, lags = receiver.signal, receiver.taps_chips
        self._weights = tap_weights(receiver, taps_a_side)
        grid = np.linspace(0, 4.5, 451)
        ideal = replica_covariance(
            REPLICA_MODULATION[signal.modulation],
            grid,
            chip_rate_hz=signal.chip_rate_hz,
            front_end=FrontEndFilter(receiver.bandwidth_hz),
        )[0]

        def correlation(lag_chips: np.ndarray) -> np.ndarray:
            return np.interp(np.abs(lag_chips), grid, ideal / ideal[0])

        self._variance = sam_variance(lags, self._weights, correlation)
        self._noncentrality_per_hz = echo_noncentrality(
            lags,
            self._weights,
            correlation,
            echo_snr=tolerance.design_amplitude**2 * signal.epoch_s,
            delay_chips=ECHO_DELAYS_CHIPS[DESIGN_ECHO],
        )
        self.plan = CusumPlan(cusum_threshold(false_alarm_hours))

    def evidence(self, interval: np.void) -> Evidence:
        rows = tracked(interval)
        antenna = np.argmax(interval["live_antennas"])
        epochs = np.maximum(rows["epochs"], 1)
        noise = self._variance * interval["prompt_noise"][antenna, antenna].real
        statistic = energy(rows["epoch_taps"][:, antenna] @ self._weights) / (epochs * noise)
        noncentrality = self._noncentrality_per_hz * 10 ** (rows["cn0_dbhz"] / 10)
        return Evidence(published_increment(statistic, epochs, noncentrality))
