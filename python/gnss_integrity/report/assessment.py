"""A threat-space assessment as a page, and as a few lines for a terminal."""

from collections.abc import Mapping
from typing import Any

from ..signals.catalog import signal_named
from .page import render_page

_BASE_CHIP_RATE_HZ = 1.023e6
_TOLERATED_EXCESS = 1.5
_MODULATION_NAMES = {"bpsk": "BPSK({0})", "boc": "BOC({0},{0})", "cboc": "CBOC pilot"}
_PARAMETER_TEXTS = {
    "lag_chips": "lag {:g} chip",
    "lag61_chips": "BOC(6,1) lag {:g} chip",
    "ringing_mhz": "{:g} MHz",
    "damping_mneper_s": "{:g} Mneper/s",
}


def modulation_name(design: Mapping[str, Any]) -> str:
    multiple = round(signal_named(design["signal"]).chip_rate_hz / _BASE_CHIP_RATE_HZ)
    return _MODULATION_NAMES[design["modulation"]].format(multiple)


def threat_text(threat: Mapping[str, Any]) -> str:
    values = (_PARAMETER_TEXTS[name].format(value) for name, value in threat["parameters"].items())
    return ", ".join([threat["model"], *values])


def assessment_page(result: Mapping[str, Any]) -> str:
    from . import assessment_plots

    return render_page(
        "assessment.html",
        result=result,
        plots=assessment_plots,
        modulation_name=modulation_name,
        threat_text=threat_text,
    )


def assessment_summary(result: Mapping[str, Any]) -> str:
    design = result["design"]
    lines = [
        f"{design['name']}: {design['test']} test on {design['signal']}, "
        f"{design['bandwidth_hz'] / 1e6:g} MHz, {design['cn0_dbhz']:g} dB-Hz, "
        f"{design['averaging_s']:g} s",
        "  model  threats  detectable  hazardous  largest error left",
    ]
    for name, model in result["models"].items():
        error_m = model["largest_undetectable_error_m"]
        lines.append(
            f"  {name:<5}  {len(model['error_m']):>7}  {model['detectable_share']:>10.1%}"
            f"  {model['hazardous_share']:>9.1%}"
            f"  {'none' if error_m is None else f'{error_m:.2f} m':>18}"
        )
    false_alarms = result["monitor"]["false_alarm_probability"]
    if false_alarms > _TOLERATED_EXCESS * design["false_alarm_probability"]:
        lines.append(
            f"Warning: the false-alarm probability is {false_alarms:.2g}, not "
            f"{design['false_alarm_probability']:g}; ratios need more signal or averaging"
        )
    lines += [
        f"{threat_text(threat)}: error {threat['error_m']:.2f} m, "
        f"detection probability {threat['detection_probability']:.4f}"
        for threat in result["single_threats"]
    ]
    if regions := result["protected_regions"]:
        failing = [region["name"] for region in regions if not region["meets_requirement"]]
        lines.append(
            f"{len(regions) - len(failing)} of {len(regions)} protected regions meet a missed-"
            f"detection probability of {design['missed_detection_probability']:g}"
            + (f"; not {', '.join(failing)}" if failing else "")
        )
    return "\n".join(lines)
