"""One monitor against every threat of its grid: what it detects, and what that leaves."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..detectors.sqm.designs import MonitorDesign
from ..detectors.sqm.prediction import Prediction, observe_design, predict
from ..receiver.code_loop import Observation
from ..signals.threats import Threat

_AVERAGING_TIMES_S = (0.1, 0.2, 0.5, 1.0, 2.0, 3.0)
_LAGS_TRIED_CHIPS = np.geomspace(1e-3, 1, 61)


@dataclass(frozen=True, eq=False)
class ThreatStudy:
    """The arrays hold one value for each of `threats`."""

    design: MonitorDesign
    threats: list[Threat]
    seen: Observation
    tuned_to: np.ndarray | None
    prediction: Prediction
    error_m: np.ndarray
    """In the monitor's own receiver."""
    missed_probability: np.ndarray
    detected: np.ndarray
    """Thevenon's criterion: a noise-free metric is beyond its threshold."""

    @property
    def detectable(self) -> np.ndarray:
        """Sousa's criterion: the missed-detection probability meets the requirement."""
        return self.missed_probability <= self.design.missed_detection_probability

    @property
    def hazardous(self) -> np.ndarray:
        return ~self.detectable & (np.abs(self.error_m) > self.design.max_error_m)

    def of_model(self, model: str) -> np.ndarray:
        return np.array([threat.model == model for threat in self.threats])


def study_threats(design: MonitorDesign, *, tuned_to: np.ndarray | None = None) -> ThreatStudy:
    """`tuned_to` marks the threats that SQM2b's threshold search must catch."""
    threats = design.grid_threats()
    seen = observe_design(design, threats)
    prediction = predict(design, seen, hazardous=tuned_to)
    return ThreatStudy(
        design,
        threats,
        seen,
        tuned_to,
        prediction,
        seen.errors_chips * design.chip_m,
        prediction.missed_probability(seen.taps),
        prediction.decide(seen.taps).alarm,
    )


def smallest_detectable_lag_chips(study: ThreatStudy) -> float | None:
    """The least TM-A1 lag that is detectable, to 0.2 %; a lead has the same shape."""
    lags = _LAGS_TRIED_CHIPS
    for _ in range(2):
        seen = observe_design(study.design, [Threat("TM-A1", lag_chips=lag) for lag in lags])
        missed = study.prediction.missed_probability(seen.taps)
        detectable = missed <= study.design.missed_detection_probability
        if not detectable.any():
            return None
        first = int(detectable.argmax())
        smallest = float(lags[first])
        lags = np.linspace(lags[max(first - 1, 0)], smallest, len(lags))
    return smallest


def _against_averaging(study: ThreatStudy) -> dict[str, dict[str, Any]]:
    """The digital threats' missed-detection probability, one row an averaging time."""
    times_s = sorted({*_AVERAGING_TIMES_S, study.design.averaging_s})
    predictions = [
        predict(replace(study.design, averaging_s=time_s), study.seen, hazardous=study.tuned_to)
        for time_s in times_s
    ]
    return {
        model: {
            "averaging_s": times_s,
            "missed_probability": [
                prediction.missed_probability(study.seen.taps[study.of_model(model)]).tolist()
                for prediction in predictions
            ],
        }
        for model in study.design.models
        if model.startswith("TM-A")
    }


def largest(values: np.ndarray) -> float | None:
    """The largest magnitude, or None of nothing."""
    return float(np.abs(values).max()) if values.size else None


def _describe_design(design: MonitorDesign) -> dict[str, Any]:
    resolved = {
        "modulation": design.broadcast,
        "tracking_spacing_chips": design.loop.spacing_chips,
        "tap_step_chips": design.step_chips,
    }
    elsewhere = ("threat_space", "user_space", "single_threats")
    return {name: value for name, value in vars(design).items() if name not in elsewhere} | resolved


def describe_study(study: ThreatStudy) -> dict[str, Any]:
    """The study as JSON data. Lists over threats follow `axes`, the last varying fastest."""
    design = study.design
    against_averaging = _against_averaging(study)
    models = {}
    for model in design.models:
        rows = study.of_model(model)
        models[model] = {
            "axes": design.space.axes(model),
            "detectable_share": float(study.detectable[rows].mean()),
            "hazardous_share": float(study.hazardous[rows].mean()),
            "detected_share": float(study.detected[rows].mean()),
            "largest_undetectable_error_m": largest(study.error_m[rows & ~study.detectable]),
            "error_m": study.error_m[rows].round(4).tolist(),
            "missed_probability": study.missed_probability[rows].tolist(),
            "detected": study.detected[rows].tolist(),
            "against_averaging": against_averaging.get(model),
        }
    monitor = {
        "taps_chips": design.taps_chips.round(9).tolist(),
        "nominal_taps": study.seen.nominal.tolist(),
        "nominal_lock_m": study.seen.nominal_lock_chips * design.chip_m,
        "thresholds": study.prediction.thresholds,
        "false_alarm_probability": study.prediction.false_alarm_probability(),
        "smallest_detectable_lag_chips": smallest_detectable_lag_chips(study),
    }
    return {"design": _describe_design(design), "monitor": monitor, "models": models}


def describe_single_threats(study: ThreatStudy) -> list[dict[str, Any]]:
    """The chance that one test catches each of the design's single threats."""
    threats = study.design.single_threats
    seen = observe_design(study.design, threats)
    errors_m = seen.errors_chips * study.design.chip_m
    missed = study.prediction.missed_probability(seen.taps)
    return [
        {
            "model": threat.model,
            "parameters": threat.parameters,
            "error_m": float(error_m),
            "detection_probability": float(1 - probability),
        }
        for threat, error_m, probability in zip(threats, errors_m, missed, strict=True)
    ]
