"""GNSS signal integrity monitoring for GNU Radio.

The names in `__all__` are the public interface. They load on first use, so that the
numpy-only subpackages work without starting GNU Radio.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_MODULE_OF_NAME = {
    "InputError": "errors",
    "Receiver": "theory.receiver_description",
    "alarm_capture": "blocks.alarm_capture",
    "array_glrt": "blocks.array_glrt",
    "conditioner": "blocks.conditioner",
    "correlator_bank": "blocks.bank",
    "cusum": "blocks.bank",
    "dashboard": "blocks.dashboard",
    "direction_change": "blocks.tap_detectors",
    "event_log": "blocks.event_log",
    "frame_dtype": "blocks.native",
    "integrity_monitor": "blocks.integrity_monitor",
    "item_bytes": "blocks.companion",
    "power": "blocks.power",
    "prometheus_metrics": "blocks.prometheus_metrics",
    "rank_one": "blocks.tap_detectors",
    "receiver_for": "blocks.runner",
    "run": "blocks.runner",
    "sam": "blocks.tap_detectors",
    "satellite_probe": "blocks.satellite_probe",
    "shape_residual": "blocks.tap_detectors",
    "soapy_source": "blocks.soapy_source",
    "sphericity": "blocks.tap_detectors",
    "sqm2b": "blocks.sqm",
    "sqm_ratio": "blocks.sqm",
    "status_dtype": "blocks.status",
    "usrp_array_source": "blocks.usrp_source",
    "verdict": "blocks.verdict",
    "zmq_publisher": "blocks.zmq_publisher",
    "load_calibration": "formats.calibration",
    "load_sky": "formats.navigation",
    "load_scene": "formats.scene",
    "scene_chunks": "simulation.synthesizer",
    "scene_from_dict": "formats.scene",
    "scene_samples": "simulation.synthesizer",
    "scene_source": "blocks.scene_source",
    "open_recording": "formats.recording",
    "recording_source": "blocks.recording_source",
}

__all__ = sorted(_MODULE_OF_NAME)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF_NAME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULE_OF_NAME[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
