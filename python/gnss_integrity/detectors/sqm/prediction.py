"""How a monitor design would answer threats, from theory alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import chdtrc, chndtr

from ...conditioning.sky_average import OWN_VARIANCE
from ...receiver.code_loop import Observation, observe
from ...signals.correlation import replica_covariance
from ...signals.threats import Threat
from ..common.cross_correlation import cross_correlation_excess
from ..common.tolerance import Tolerance
from . import ratio, sqm2b, sqm2b_thresholds, tolerant, whitened
from .bank_view import BankView
from .designs import MonitorDesign
from .linear_limits import Decision, LinearLimits
from .tails import sigma_multiple

# A live design is under a sky of so many satellites, with the Dopplers of a typical draw.
# Chosen; checked by benchmarks/evil_waveforms.py.
_SATELLITES = 8
_SKY_DRAWS = 16
_LARGEST_DOPPLER_HZ = 4e3
# Derived: far beyond any threshold, so that capping there changes no probability.
_SURELY_DETECTED_NONCENTRALITY = 1e4


@dataclass(frozen=True)
class Prediction:
    """A design's test with its thresholds set. The functions take noise-free taps, a row each."""

    decide: Callable[[np.ndarray], Decision]
    missed_probability: Callable[..., np.ndarray]
    false_alarm_probability: Callable[[], float]
    """As achieved under the design's noise, which need not be what the thresholds assume."""
    thresholds: dict[str, list[float]]


def observe_design(design: MonitorDesign, threats: Sequence[Threat]) -> Observation:
    if design.live:
        return BankView(design).observe(threats)
    return observe(
        design.broadcast,
        threats,
        design.taps_chips,
        chip_rate_hz=design.chip_rate_hz,
        loop=design.loop,
        adjacent_chips=design.adjacent_chips,
    )


def thermal_covariance(design: MonitorDesign, noise: str | None = None) -> np.ndarray:
    """The tap covariance for a signal of unit amplitude."""
    filtered = (noise or design.noise) == "filtered"
    shape = replica_covariance(
        design.broadcast,
        design.taps_chips,
        chip_rate_hz=design.chip_rate_hz,
        front_end=design.loop.front_end if filtered else None,
    )
    return shape / (2 * 10 ** (design.cn0_dbhz / 10) * design.averaging_s)


def _linear(
    decide: Callable[[np.ndarray], Decision],
    limits: LinearLimits,
    nominal: np.ndarray,
    thresholds: dict[str, list[float]],
) -> Prediction:
    false_alarms = partial(limits.false_alarm_probability, nominal)
    return Prediction(decide, limits.missed_probability, false_alarms, thresholds)


def _ratio(design: MonitorDesign, seen: Observation, _: np.ndarray | None) -> Prediction:
    thresholds = ratio.ratio_thresholds(
        seen.nominal,
        thermal_covariance(design, "unfiltered" if design.mode == "published" else None),
        false_alarm_probability=design.false_alarm_probability,
        mode=design.mode,
        families=design.families,
    )
    weights, family_of_row = ratio.ratio_weights(len(seen.nominal), design.families)
    both_sides = ratio.alarms_on_both_sides(family_of_row, design.mode)
    test = (seen.nominal, weights, thresholds, both_sides)
    rows = ratio.threshold_rows(*test)
    return _linear(
        lambda taps: ratio.threshold_test(taps, *test),
        LinearLimits(rows, np.zeros(len(rows)), thermal_covariance(design)),
        seen.nominal,
        {family: thresholds[family_of_row == family].tolist() for family in design.families},
    )


def _chi_square(design: MonitorDesign, seen: Observation, _: np.ndarray | None) -> Prediction:
    model = (seen.nominal, seen.slope, thermal_covariance(design))
    freedom = int(whitened.residual_operator(*model, eigenvalue_floor=design.eigenvalue_floor)[1])

    def decide(taps: np.ndarray) -> Decision:
        return whitened.chi_square_test(
            taps,
            *model,
            false_alarm_probability=design.false_alarm_probability,
            eigenvalue_floor=design.eigenvalue_floor,
        )

    def missed(taps: np.ndarray) -> np.ndarray:
        energy, threshold = decide(taps)
        if not freedom:
            return np.ones_like(energy)
        return chndtr(threshold, freedom, np.minimum(energy, _SURELY_DETECTED_NONCENTRALITY))

    threshold = float(decide(seen.nominal).threshold)
    return Prediction(
        decide,
        missed,
        lambda: float(chdtrc(freedom, threshold)) if freedom else 0.0,
        {"chi-square": [threshold], "degrees of freedom": [freedom]},
    )


def _matched_bank(design: MonitorDesign, seen: Observation, _: np.ndarray | None) -> Prediction:
    model = (seen.nominal, seen.slope, thermal_covariance(design))
    floor = design.eigenvalue_floor
    operator, freedom = whitened.residual_operator(*model, eigenvalue_floor=floor)
    if not freedom:
        return _chi_square(design, seen, None)
    signatures = whitened.thin_signatures(seen.taps, operator)
    templates = whitened.bank_templates(signatures, operator)
    threshold = whitened.bank_threshold(templates, design.false_alarm_probability)
    return _linear(
        lambda taps: whitened.matched_bank_test(
            taps,
            *model,
            signatures,
            false_alarm_probability=design.false_alarm_probability,
            eigenvalue_floor=floor,
            threshold=threshold,
        ),
        LinearLimits(templates @ operator, np.full(len(templates), threshold), model[2]),
        seen.nominal,
        {"matched bank": [threshold], "templates": [len(templates)]},
    )


def _sqm2b(design: MonitorDesign, seen: Observation, hazardous: np.ndarray | None) -> Prediction:
    covariance = thermal_covariance(design)
    deviations = sqm2b.sqm2b_deviations(seen.nominal, covariance)
    if design.tap_deviations is not None:
        deviations = sqm2b.published_deviations(np.array(design.tap_deviations))

    def shifts(taps: np.ndarray) -> np.ndarray:
        return sqm2b.sqm2b_metrics(taps) - sqm2b.sqm2b_metrics(seen.nominal)

    allowed = design.false_alarm_probability
    thresholds = sqm2b.equal_thresholds(deviations, false_alarm_probability=allowed)
    if hazardous is not None and hazardous.any():
        # This is the paper's 3 to 7 deviations at its false-alarm probability, and moves with it.
        equal = round(float(thresholds[0] / deviations[0]))
        thresholds = sqm2b_thresholds.thresholds_from_statistics(
            deviations,
            shifts(seen.taps[hazardous]),
            false_alarm_probability=allowed,
            multiple_range=(equal - 1, equal + 3),
        ).thresholds

    decide = partial(sqm2b.sqm2b_test, nominal=seen.nominal, thresholds=thresholds)
    named = {
        name: [float(limit)] for name, limit in zip(sqm2b.METRIC_NAMES, thresholds, strict=True)
    }
    if design.tap_deviations is None:
        rows = ratio.threshold_rows(seen.nominal, sqm2b.WEIGHTS, thresholds)
        limits = LinearLimits(rows, np.zeros(len(rows)), covariance)
        return _linear(decide, limits, seen.nominal, named)

    def missed(taps: np.ndarray) -> np.ndarray:
        return sqm2b_thresholds.independent_missed_probability(shifts(taps), deviations, thresholds)

    return Prediction(decide, missed, lambda: 1 - float(missed(seen.nominal)), named)


def _sky_levels(design: MonitorDesign, view: BankView) -> tuple[float, float]:
    """Factors on `cross_covariance`: the sky's mean cross-correlation, and the allowance
    that the block adds to it."""
    signal, others = view.receiver.signal, _SATELLITES - 1
    epoch_snr = 10 ** (design.cn0_dbhz / 10) * signal.epoch_s
    neighbour_snr = epoch_snr * (1 - np.eye(others + 1))
    epochs = max(round(design.averaging_s / signal.epoch_s), 1)
    skies = _LARGEST_DOPPLER_HZ * np.random.default_rng(0).uniform(-1, 1, (_SKY_DRAWS, _SATELLITES))
    excess = [cross_correlation_excess(signal, sky, neighbour_snr, epochs) for sky in skies]
    return others * epoch_snr / signal.code_chips, float(np.median(excess))


def predict_live(design: MonitorDesign, view: BankView) -> Prediction:
    """One sum of a live block, once it has learned the peak from a sky of equal satellites."""
    peak, cross_covariance = view.healthy_peak(), view.cross_covariance()
    mean_level, allowance = _sky_levels(design, view)
    peak = replace(peak, noise=peak.noise + mean_level * cross_covariance)
    weights = tolerant.metric_weights(design)
    directions = tolerant.metric_directions(peak, weights)
    thermal = 1 / (10 ** (design.cn0_dbhz / 10) * design.averaging_s)
    # The conditioner counts its error against the peak's whitened energy.
    strength = peak.nominal @ np.linalg.pinv(2 * peak.noise, 1e-6) @ peak.nominal
    lasting = strength * OWN_VARIANCE / (_SATELLITES - 1)
    unit_variances = tolerant.noise_variances(directions, peak)
    variances = (thermal + lasting) * unit_variances
    variances += thermal * allowance * tolerant.variances_along(directions, cross_covariance)
    limits = tolerant.harmless_shifts(directions, peak.echoes, Tolerance(design.du_db))
    limits += np.sqrt(variances) * sigma_multiple(design.false_alarm_probability / 2 / len(weights))
    # Each epoch is turned by its own noisy phase, which shrinks any departure from the peak.
    epoch_snr = strength * view.receiver.signal.epoch_s / (thermal * design.averaging_s)
    limits *= 1 + 1 / (2 * epoch_snr)
    covariance = directions @ peak.noise @ directions.T
    np.fill_diagonal(covariance, unit_variances)
    sides = tolerant.both_sides(np.eye(len(weights)))
    odds = LinearLimits(sides, np.tile(limits, 2), thermal * covariance)
    test = (peak.nominal[1:-1], weights[:, 1:-1], limits)

    def missed(taps: np.ndarray, **options: Any) -> np.ndarray:
        shifts = ratio.ratio_metrics(taps, test[1]) - ratio.ratio_metrics(*test[:2])
        return odds.missed_probability(shifts, **options)

    names = np.array(sqm2b.METRIC_NAMES)
    if design.test == "ratio":
        names = ratio.ratio_weights(len(test[0]), design.families)[1]
    return Prediction(
        lambda taps: ratio.threshold_test(taps, *test),
        missed,
        partial(odds.false_alarm_probability, np.zeros(len(weights))),
        {str(name): limits[names == name].tolist() for name in names},
    )


_BUILDERS = {
    "ratio": _ratio,
    "chi-square": _chi_square,
    "matched-bank": _matched_bank,
    "sqm2b": _sqm2b,
}


def predict(
    design: MonitorDesign, seen: Observation, *, hazardous: np.ndarray | None = None
) -> Prediction:
    """Set the design's thresholds.

    The matched bank takes its templates from the threats `seen`. SQM2b tunes its thresholds to
    those of them marked `hazardous`, if any.
    """
    if design.live:
        return predict_live(design, BankView(design))
    return _BUILDERS[design.test](design, seen, hazardous)
