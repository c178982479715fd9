"""How to monitor, shared by every command that does."""

from collections.abc import Mapping
from dataclasses import field
from datetime import datetime
from typing import Any

from ...blocks.detectors.sequential import DEFAULT_FALSE_ALARM_HOURS, METHODS
from ...blocks.processing.detector_choice import DETECTORS
from ...errors import unknown_name
from ...io.text.quantities import parse_number
from ...limits import DEFAULT_DU_DB
from .flags import Settings, flag

_RECEIVER_KEYS = ("taps_chips", "slots", "doppler_span_hz", "search_false_alarm_probability")


def parse_words(text: str) -> tuple[str, ...]:
    return tuple(text.replace(",", " ").split())


def parse_numbers(text: str) -> tuple[float, ...]:
    return tuple(map(parse_number, parse_words(text)))


class DetectionSettings(Settings):
    """Keywords of `integrity_monitor`, and the calibration file."""

    HEADING = ("detection",)

    false_alarm_hours: float | None = flag(
        "--false-alarm-hours H",
        f"mean time between false alarms on one satellite (default {DEFAULT_FALSE_ALARM_HOURS:g})",
    )
    du_db: float | None = flag(
        "--du-db DB",
        f"the weakest echo worth an alarm, below the direct signal (default {DEFAULT_DU_DB:g})",
    )
    min_range_error_m: float | None = flag(
        "--min-range-error METRES", "the smallest range error worth an alarm (default 0)"
    )
    site_tolerance_m: float | None = flag(
        "--site-tolerance METRES", "a fix further than this from --site is spoofing"
    )
    time_tolerance_s: float | None = flag(
        "--time-tolerance SECONDS",
        "a time further than this from --time, or from the source's clock, is spoofing",
    )
    method: str | None = flag("--method NAME", f"{METHODS[0]} (default) or {METHODS[1]}")
    detectors: tuple[str, ...] | None = flag(
        "--detectors LIST", f"some of {','.join(DETECTORS)}", parse_words
    )
    calibration: str | None = flag("--calibration FILE", "made by the calibrate command")


class GeometrySettings(Settings):
    HEADING = ("geometry", "All optional.")

    navigation: str | None = flag(
        "--navigation FILE",
        "RINEX, for a quicker fix and to check the messages; or YUMA, SEM or a direction table",
    )
    site: tuple[float, ...] | None = flag(
        "--site LAT,LON,HEIGHT",
        "degrees, and metres over the ellipsoid; the fix is checked against it",
        parse_numbers,
    )
    start_utc: datetime | None = flag(
        "--time UTC",
        "of the first sample, such as 2024-05-01T12:00:00Z; the sky's time is checked against it",
    )
    attitude_deg: tuple[float, ...] | None = flag(
        "--attitude HEADING,PITCH,ROLL", "of the array, in degrees", parse_numbers
    )
    channel_phases_deg: tuple[float, ...] | None = flag(
        "--channel-phases LIST", "each channel's phase offset in degrees", parse_numbers
    )
    channel_gains_db: tuple[float, ...] | None = flag(
        "--channel-gains LIST", "each channel's gain offset in dB", parse_numbers
    )


class Configuration(Settings):
    """The configuration file, which only the command line reads, and its tables."""

    config: str | None = flag(
        "--config FILE.toml", "flags as keys; the command line overrides them"
    )
    receiver: Mapping[str, Any] = field(default_factory=dict)
    """Further keywords of `Receiver`."""
    detector: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """For a detector's name, further arguments of its block."""

    def __post_init__(self) -> None:
        for key in self.receiver:
            if key not in _RECEIVER_KEYS:
                raise unknown_name("key in [receiver]", key, _RECEIVER_KEYS)


class MonitorSettings(Configuration):
    detection: DetectionSettings = DetectionSettings()
    geometry: GeometrySettings = GeometrySettings()
