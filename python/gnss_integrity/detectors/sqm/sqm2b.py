"""The SQM2b monitor as Thevenon et al. (2014) describe it: two pairs of taps, four metrics.

Taps are in the order of `sqm2b_taps_chips` along the last axis; other axes broadcast. The paper
names no sides, so we take R1 from the early tap and R2 from the late one, and test magnitudes.
"""

import numpy as np

from .linear_limits import Decision
from .ratio import ratio_deviations, ratio_metrics, threshold_test
from .tails import sigma_multiple

METRIC_NAMES = ("R1", "R2", "Delta1", "Delta2")
# Each metric's weights on the five taps. From Thevenon et al. (2014).
WEIGHTS = np.array([
    [0.0, 1.0, 0.0,  0.0,  0.0],
    [0.0, 0.0, 0.0,  0.0,  1.0],
    [0.0, 0.5, 0.0, -0.5,  0.0],
    [0.5, 0.0, 0.0,  0.0, -0.5],
])  # fmt: skip


def sqm2b_metrics(taps: np.ndarray) -> np.ndarray:
    return ratio_metrics(taps, WEIGHTS)


def sqm2b_deviations(nominal: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The metrics' standard deviations, for `nominal` at the amplitude of `covariance`."""
    return ratio_deviations(nominal, covariance, WEIGHTS)


def published_deviations(tap_deviations: np.ndarray) -> np.ndarray:
    """The paper's rule, from the deviations of early 1, late 1, early 2 and late 2 over the prompt.

    It takes the taps as independent and the prompt as noise-free, and neither is true.
    """
    early1, late1, early2, late2 = np.moveaxis(tap_deviations, -1, 0)
    in_tap_order = np.stack([early2, early1, np.zeros_like(early1), late1, late2], axis=-1)
    return np.sqrt(in_tap_order**2 @ WEIGHTS.T**2)


def equal_thresholds(
    deviations: np.ndarray, *, false_alarm_probability: float, calibration_epochs: int | None = None
) -> np.ndarray:
    """The same multiple of each deviation, for use without a search over threats."""
    each = -np.expm1(np.log1p(-false_alarm_probability) / len(WEIGHTS))
    return deviations * sigma_multiple(each / 2, epochs=calibration_epochs)


def sqm2b_test(taps: np.ndarray, nominal: np.ndarray, thresholds: np.ndarray) -> Decision:
    """The largest departure of a metric from nominal in thresholds; 1 is an alarm."""
    return threshold_test(taps, nominal, WEIGHTS, thresholds)
