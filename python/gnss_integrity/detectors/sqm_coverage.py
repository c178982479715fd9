"""How much of the threat space the ratio tests can see; quick enough for every start."""

from dataclasses import dataclass

import numpy as np

from ..theory.monitor_designs import MonitorDesign
from . import sqm_ratio
from .sqm_decision import LinearLimits
from .sqm_prediction import observe_design, thermal_covariance

_MODELS = ("TM-A1", "TM-B", "TM-C")
_DRAWS = 16
# The threats hold next to nothing beyond this band, and the cost grows with it.
_WIDEST_HZ = 60e6


@dataclass(frozen=True)
class Coverage:
    share: float
    """Of all the grid's threats, most of which are TM-C."""
    share_by_model: dict[str, float]


def visible_share(
    signal: str,
    *,
    bandwidth_hz: float,
    averaging_s: float,
    cn0_dbhz: float,
    tap_step_chips: float | None = None,
    tap_pairs: int = 4,
    tracking_spacing_chips: float | None = None,
    false_alarm_probability: float = 1.5e-7,
) -> Coverage:
    """The share of the ICAO (or L5) grid that one two-sided test misses at most once in 1000.

    It assumes a brick-wall front end, thermal noise alone and a known healthy peak.
    """
    design = MonitorDesign(
        name="coverage",
        signal=signal,
        bandwidth_hz=min(bandwidth_hz, _WIDEST_HZ),
        averaging_s=averaging_s,
        cn0_dbhz=cn0_dbhz,
        tap_step_chips=tap_step_chips,
        tap_pairs=tap_pairs,
        tracking_spacing_chips=tracking_spacing_chips,
        false_alarm_probability=false_alarm_probability,
    )
    seen = observe_design(design, design.space.threats(_MODELS))
    covariance = thermal_covariance(design)
    thresholds = sqm_ratio.ratio_thresholds(
        seen.nominal, covariance, false_alarm_probability=false_alarm_probability
    )
    weights, _ = sqm_ratio.ratio_weights(len(seen.nominal))
    rows = sqm_ratio.threshold_rows(seen.nominal, weights, thresholds)
    allowed = design.missed_detection_probability
    limits = LinearLimits(rows, np.zeros(len(rows)), covariance)
    visible = limits.missed_probability(seen.taps, draws=_DRAWS, above=allowed) <= allowed
    parts = np.split(visible, np.cumsum([design.space.size(model) for model in _MODELS[:-1]]))
    by_model = {model: float(part.mean()) for model, part in zip(_MODELS, parts, strict=True)}
    return Coverage(float(visible.mean()), by_model)
