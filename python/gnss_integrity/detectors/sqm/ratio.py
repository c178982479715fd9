"""The simple, difference and sum ratio tests of Sousa et al.

Taps are in-phase sums in order of delay, in pairs around the prompt, along the last axis; other
axes broadcast. `nominal` is the healthy peak at the amplitude that `covariance` goes with.
"""

from collections.abc import Sequence

import numpy as np

from ...errors import InputError, unknown_name
from ...limits import check_range
from .designs import RATIO_FAMILIES, RATIO_MODES, check_families
from .linear_limits import Decision
from .tails import sigma_multiple


def prompt_weights(tap_count: int) -> np.ndarray:
    if tap_count < 3 or tap_count % 2 == 0:
        raise InputError(f"ratio tests need pairs of taps around a prompt, not {tap_count} taps")
    return np.eye(tap_count)[tap_count // 2]


def ratio_weights(
    tap_count: int, families: Sequence[str] = RATIO_FAMILIES
) -> tuple[np.ndarray, np.ndarray]:
    """The numerator of each metric as a row of tap weights, and the family of each row.

    Within a family the rows go outwards; "simple" has the late taps, then the early ones.
    """
    check_families(families)
    prompt = int(prompt_weights(tap_count).argmax())
    early, late = np.eye(tap_count)[prompt - 1 :: -1], np.eye(tap_count)[prompt + 1 :]
    rows = {"simple": np.vstack([late, early]), "difference": early - late, "sum": early + late}
    chosen = [family for family in RATIO_FAMILIES if family in families]
    return (
        np.vstack([rows[family] for family in chosen]),
        np.repeat(chosen, [len(rows[family]) for family in chosen]),
    )


def ratio_metrics(taps: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each weighted sum over the prompt. An empty slot gives NaN, which never alarms."""
    prompt = taps[..., taps.shape[-1] // 2, None]
    return taps @ weights.T / np.where(prompt == 0, np.nan, prompt)


def ratio_deviations(
    nominal: np.ndarray,
    covariance: np.ndarray,
    weights: np.ndarray,
    *,
    metrics: np.ndarray | None = None,
) -> np.ndarray:
    """The standard deviation of each metric, to first order around `metrics` (the nominal ones)."""
    prompt = prompt_weights(nominal.shape[-1])
    metrics = ratio_metrics(nominal, weights) if metrics is None else metrics
    gradient = weights - metrics[..., None] * prompt
    variance = np.maximum(np.sum(gradient @ covariance * gradient, axis=-1), 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.sqrt(variance) / np.abs(nominal @ prompt)[..., None]


def alarms_on_both_sides(family_of_row: np.ndarray, mode: str) -> np.ndarray:
    """Which metrics alarm when low as well. One-sided tests miss a sharpened peak."""
    if mode not in RATIO_MODES:
        raise unknown_name("mode", mode, RATIO_MODES)
    return (family_of_row == "difference") | (mode == "two-sided")


def ratio_thresholds(
    nominal: np.ndarray,
    covariance: np.ndarray,
    *,
    false_alarm_probability: float,
    mode: str = "two-sided",
    families: Sequence[str] = RATIO_FAMILIES,
) -> np.ndarray:
    """How far each metric may deviate, so that all together keep the false-alarm probability.

    "two-sided" shares it out evenly among the metrics, the other modes among the families.
    "published" also takes the sum ratio's nominal value from the covariance, as the paper does;
    the paper's covariance is `replica_covariance` with no front end.
    """
    check_range("false_alarm_probability", false_alarm_probability, 1e-100, 0.5)
    weights, family_of_row = ratio_weights(nominal.shape[-1], families)
    sides = 1 + alarms_on_both_sides(family_of_row, mode)
    shares = len(weights)
    if mode != "two-sided":
        shares = len(set(families)) * np.sum(family_of_row[:, None] == family_of_row, axis=1)
    metrics = ratio_metrics(nominal, weights)
    if mode == "published":
        from_noise = ratio_metrics(covariance[..., nominal.shape[-1] // 2], weights)
        metrics = np.where(family_of_row == "sum", from_noise, metrics)
    multiple = sigma_multiple(false_alarm_probability / (sides * shares))
    return multiple * ratio_deviations(nominal, covariance, weights, metrics=metrics)


def threshold_test(
    taps: np.ndarray,
    nominal: np.ndarray,
    weights: np.ndarray,
    thresholds: np.ndarray,
    both_sides: np.ndarray | bool = True,
) -> Decision:
    """The largest departure of a metric from nominal in thresholds; 1 is an alarm."""
    shifts = ratio_metrics(taps, weights) - ratio_metrics(nominal, weights)
    scores = np.where(both_sides, np.abs(shifts), shifts) / np.where(thresholds, thresholds, np.nan)
    statistic = scores.max(axis=-1)
    return Decision(statistic, np.ones_like(statistic))


def threshold_rows(
    nominal: np.ndarray,
    weights: np.ndarray,
    thresholds: np.ndarray,
    both_sides: np.ndarray | bool = True,
) -> np.ndarray:
    """`threshold_test` without the division: it alarms when any `row @ taps >= 0`."""
    prompt = prompt_weights(len(nominal))
    centred = weights - np.outer(ratio_metrics(nominal, weights), prompt)
    allowed = np.outer(thresholds, prompt)
    lower = (-centred - allowed)[np.broadcast_to(both_sides, len(weights))]
    return np.vstack([centred - allowed, lower])


def ratio_test(
    taps: np.ndarray,
    nominal: np.ndarray,
    covariance: np.ndarray,
    *,
    false_alarm_probability: float,
    mode: str = "two-sided",
    families: Sequence[str] = RATIO_FAMILIES,
) -> Decision:
    """The union of the ratio tests of `families`, with the thresholds of `ratio_thresholds`."""
    thresholds = ratio_thresholds(
        nominal,
        covariance,
        false_alarm_probability=false_alarm_probability,
        mode=mode,
        families=families,
    )
    weights, family_of_row = ratio_weights(taps.shape[-1], families)
    return threshold_test(
        taps, nominal, weights, thresholds, alarms_on_both_sides(family_of_row, mode)
    )
