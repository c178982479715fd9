"""GNSS signal integrity monitoring for GNU Radio.

The names in `__all__` are the public interface. They load on first use, so that the
numpy-only subpackages work without starting GNU Radio.
"""

import sys
from importlib import import_module
from typing import Any

from .aliases import AliasImporter

__version__ = "0.1.0"

sys.meta_path.append(AliasImporter())

_MODULE_OF_NAME = {
    "InputError": "errors",
    "Receiver": "receiver.description",
    "alarm_capture": "blocks.sinks.alarm_capture",
    "array_glrt": "blocks.detectors.spoofing",
    "code_carrier": "blocks.detectors.code_carrier",
    "conditioner": "blocks.processing.conditioner",
    "correlator_bank": "blocks.processing.correlator_bank",
    "cusum": "blocks.detectors.cusum",
    "dashboard": "blocks.sinks.dashboard",
    "direction_change": "blocks.detectors.multipath",
    "event_log": "blocks.sinks.event_log",
    "frame_dtype": "blocks.runtime.stream_items",
    "integrity_monitor": "blocks.processing.integrity_monitor",
    "interference": "blocks.detectors.jamming",
    "item_bytes": "blocks.companion",
    "mitigator": "blocks.processing.mitigator",
    "navigation_message": "blocks.detectors.navigation",
    "nmea_output": "blocks.sinks.nmea_output",
    "noise_floor": "blocks.detectors.jamming",
    "observables_dtype": "blocks.runtime.stream_items",
    "position_time": "blocks.detectors.navigation",
    "power": "blocks.detectors.jamming",
    "prometheus_metrics": "blocks.sinks.prometheus_metrics",
    "raim": "blocks.detectors.navigation",
    "rank_one": "blocks.detectors.multipath",
    "reacquisition": "blocks.detectors.reacquisition",
    "receiver_for": "receiver.description",
    "rinex_output": "blocks.sinks.rinex_output",
    "run": "blocks.runtime.runner",
    "sam": "blocks.detectors.multipath",
    "satellite_probe": "blocks.processing.satellite_probe",
    "shape_residual": "blocks.detectors.multipath",
    "soapy_source": "blocks.sources.soapy_source",
    "sphericity": "blocks.detectors.multipath",
    "sqm2b": "blocks.detectors.sqm",
    "sqm_ratio": "blocks.detectors.sqm",
    "status_dtype": "blocks.runtime.status_item",
    "usrp_array_source": "blocks.sources.usrp_source",
    "verdict": "blocks.processing.verdict",
    "zmq_publisher": "blocks.sinks.zmq_publisher",
    "load_calibration": "io.stored.calibration_file",
    "load_navigation": "io.navigation.sky",
    "load_sky": "io.navigation.sky",
    "load_scene": "io.stored.scene_file",
    "scene_chunks": "simulation.synthesizer",
    "scene_from_dict": "io.stored.scene_file",
    "scene_samples": "simulation.synthesizer",
    "scene_source": "blocks.sources.scene_source",
    "open_recording": "io.recordings.opening",
    "recording_source": "blocks.sources.recording_source",
}

__all__ = sorted(_MODULE_OF_NAME)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF_NAME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULE_OF_NAME[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
