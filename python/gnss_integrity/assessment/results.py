"""The threat-space assessment of a monitor design, as JSON data. See docs/assess.md."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import __version__
from ..detectors.sqm.bank_view import BankView
from ..detectors.sqm.designs import PRESETS, MonitorDesign
from ..errors import InputError
from ..receiver.user_spaces import butterworth_loop
from .threat_study import (
    ThreatStudy,
    describe_single_threats,
    describe_study,
    largest,
    study_threats,
)
from .user_sweep import UserErrors

SCHEMA = 1
KIND = "threat-space assessment"


def _user_types(study: ThreatStudy, users: UserErrors | None) -> list[dict[str, Any]]:
    """Thevenon's five kinds of user. Only the stations can be judged without the sweep."""
    design = study.design
    station = {design.station_loop.discriminator: study.error_m[None]}

    def errors(all_m: np.ndarray, users: UserErrors, chosen: np.ndarray | bool) -> dict:
        kinds = np.array([loop.discriminator for loop in users.receivers])
        return {kind: all_m[chosen & (kinds == kind)] for kind in design.users.discriminators}

    kinds_of_user = [("station without SQM", False, station), ("station with SQM", True, station)]
    if users is not None:
        kinds_of_user = [
            ("independent", False, errors(users.absolute_m, users, True)),
            *kinds_of_user,
            ("protected", True, errors(users.absolute_m, users, users.protected)),
            ("corrected", True, errors(users.differential_m, users, users.protected)),
        ]

    def figures(model: str, monitored: bool, errors_m: np.ndarray) -> dict[str, float | None]:
        rows = study.of_model(model)
        left = rows & ~study.detected if monitored else rows
        return {
            "detected_share": float(study.detected[rows].mean()) if monitored else None,
            "largest_undetected_error_m": largest(errors_m[:, left]),
        }

    return [
        {
            "user": user,
            "discriminator": discriminator,
            "models": {model: figures(model, monitored, errors_m) for model in design.models},
        }
        for user, monitored, by_discriminator in kinds_of_user
        for discriminator, errors_m in by_discriminator.items()
        if len(errors_m)
    ]


def _regions(study: ThreatStudy, users: UserErrors) -> list[dict[str, Any]]:
    design = study.design
    described = []
    for region, receivers in zip(design.users.regions, users.in_region, strict=True):
        hazards = np.flatnonzero(users.hazardous(design.max_error_m, receivers))
        worst = max(hazards, key=lambda index: study.missed_probability[index], default=None)
        threat = None if worst is None else study.threats[worst]
        described.append(
            vars(region)
            | {
                "hazardous_threats": len(hazards),
                "worst_missed_probability": largest(study.missed_probability[hazards]),
                "worst_threat": threat and {"model": threat.model, "parameters": threat.parameters},
                "meets_requirement": bool(study.detectable[hazards].all()),
            }
        )
    return described


def _map(study: ThreatStudy, users: UserErrors, discriminator: str) -> dict[str, Any]:
    """Figures on the grid of receivers: one row a bandwidth, one column a spacing."""
    space = study.design.users
    bandwidths_hz = sorted(space.bandwidths_hz)
    spacings = space.grid_spacings_chips(discriminator)
    row_of = {loop: row for row, loop in enumerate(users.receivers)}
    rows = [
        [row_of[butterworth_loop(bandwidth_hz, spacing, discriminator)] for spacing in spacings]
        for bandwidth_hz in bandwidths_hz
    ]
    differential_m = np.abs(users.differential_m[rows])
    missed = np.where(differential_m > study.design.max_error_m, study.missed_probability, 0)
    undetected_m = differential_m[..., ~study.detected].max(axis=-1, initial=0)
    return {
        "discriminator": discriminator,
        "bandwidths_hz": bandwidths_hz,
        "spacings_chips": spacings,
        "largest_error_m": np.abs(users.absolute_m[rows]).max(axis=-1).round(4).tolist(),
        "largest_undetected_differential_error_m": undetected_m.round(4).tolist(),
        "worst_missed_probability": missed.max(axis=-1).tolist(),
    }


def _on_other_modulations(design: MonitorDesign) -> list[MonitorDesign]:
    plain = replace(design, single_threats=(), threat_space=None)
    others = dict.fromkeys((preset.signal, preset.broadcast) for preset in PRESETS.values())
    others.pop((design.signal, design.broadcast), None)
    carried = [plain.carried_to(signal, modulation) for signal, modulation in others]
    return [other for other in carried if not other.live or _receivable(other)]


def _receivable(design: MonitorDesign) -> bool:
    """Whether the bank takes this signal at this bandwidth, and has the taps."""
    try:
        BankView(design)
    except InputError:
        return False
    return True


def assess(design: MonitorDesign, users: UserErrors | None = None) -> dict[str, Any]:
    """Assess a design; `users` is its `sweep_users`, without which those parts are None."""
    tuned_to = None if users is None else users.hazardous(design.max_error_m)
    study = study_threats(design, tuned_to=tuned_to)
    reference = design.users.reference
    return {
        "schema": SCHEMA,
        "kind": KIND,
        "version": __version__,
        **describe_study(study),
        "single_threats": describe_single_threats(study),
        "user_types": _user_types(study, users),
        "reference_receiver": {
            "bandwidth_hz": reference.front_end.bandwidth_hz,
            "spacing_chips": reference.spacing_chips,
        },
        "protected_regions": users and _regions(study, users),
        "maps": users and [_map(study, users, kind) for kind in design.users.discriminators],
        "other_modulations": [
            describe_study(study_threats(other)) for other in _on_other_modulations(design)
        ],
    }
