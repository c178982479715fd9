"""The design that a live block runs on a given receiver."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import unknown_name
from ...receiver.description import INTERVAL_S, Receiver
from ...signals.catalog import signal_named
from ..common.thresholds import run_length
from .designs import FALSE_ALARM_RANGE, PRESETS, SQM2B_PRESETS, MonitorDesign

# For plain threats and for faint ones. Chosen; checked by benchmarks/evil_waveforms.py.
DEFAULT_AVERAGING_S = (0.2, 1.0)


def timing_fields(false_alarm_hours: float, lengths: np.ndarray) -> dict[str, float]:
    """A design's fields for the longest sum. Each sum is tested every interval."""
    probability = 1 / (run_length(false_alarm_hours) * len(lengths))
    return {
        "averaging_s": round(float(lengths.max()) * INTERVAL_S, 6),
        "false_alarm_probability": float(np.clip(probability, *FALSE_ALARM_RANGE)),
    }


def _on_receiver(design: MonitorDesign, receiver: Receiver, **fields: Any) -> MonitorDesign:
    return replace(
        design.carried_to(receiver.signal.name),
        live=True,
        sample_rate_hz=receiver.sample_rate_hz,
        bandwidth_hz=receiver.bandwidth_hz,
        **fields,
    )


def ratio_design(
    receiver: Receiver,
    *,
    tap_step_chips: float | None = None,
    tap_pairs: int | None = None,
    **fields: Any,
) -> MonitorDesign:
    """Unless they are given, the step and the number of pairs keep within the receiver's taps."""
    reach_chips = float(min(-receiver.taps_chips[0], receiver.taps_chips[-1]))
    design = _on_receiver(PRESETS["live"], receiver, tap_step_chips=tap_step_chips, **fields)
    if tap_step_chips is None and design.step_chips > reach_chips / 2:
        design = replace(design, tap_step_chips=reach_chips / 2)
    if tap_pairs is None:
        tap_pairs = min(design.tap_pairs, max(int(reach_chips / design.step_chips + 1e-6), 2))
    return replace(design, tap_pairs=tap_pairs)


def sqm2b_design(receiver: Receiver, preset: str | None = None, **fields: Any) -> MonitorDesign:
    """Without a preset: of those for the signal, or else of all, the nearest in bandwidth."""
    if preset is None:
        preset = min(
            SQM2B_PRESETS.values(),
            key=lambda design: (
                signal_named(design.signal).code_bits is not receiver.signal.code_bits,
                abs(design.bandwidth_hz - receiver.bandwidth_hz),
            ),
        ).name
    if not isinstance(preset, str) or preset not in SQM2B_PRESETS:
        raise unknown_name("preset", preset, SQM2B_PRESETS)
    return _on_receiver(SQM2B_PRESETS[preset], receiver, **fields)
