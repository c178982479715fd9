"""The monitor and its receiver, built from settings."""

from datetime import timedelta
from typing import Any

from ..blocks.processing.detector_choice import chosen_detectors
from ..blocks.processing.integrity_monitor import integrity_monitor
from ..blocks.processing.mitigated_monitor import BLIND_BEHIND_A_MITIGATOR, MitigatedMonitor
from ..cleaning.cleaner import check_one_band
from ..errors import InputError
from ..io.navigation.sky import receiver_keywords
from ..io.stored.calibration_file import load_calibration
from ..limits import check_range
from ..receiver.channel_calibration import channel_gains
from ..receiver.description import receiver_for
from .settings.monitor import GeometrySettings, MonitorSettings

_LARGEST_GAIN_DB = 100


def build_monitor(
    settings: MonitorSettings, samples: Any, *, live: bool = False, frame_input: bool = False
) -> integrity_monitor:
    """`samples` is a recording, a scene or anything else that `receiver_for` takes."""
    detection = settings.detection.keywords()
    options = dict(settings.receiver) | _geometry(settings.geometry, samples)
    if "calibration" in detection:
        options["calibration"] = load_calibration(detection.pop("calibration"))
    receiver = receiver_for(samples, **options)
    if "time_tolerance_s" in detection and not (
        receiver.start_utc or getattr(samples, "start_utc", None)
    ):
        raise InputError("--time-tolerance needs --time: this recording does not say when it began")
    return integrity_monitor(
        receiver, options=settings.detector, live=live, frame_input=frame_input, **detection
    )


def with_mitigation(
    monitor: integrity_monitor, settings: MonitorSettings, *, live: bool
) -> MitigatedMonitor:
    """The same checks run on the cleaned stream, as far as they suit it."""
    if monitor.bank is None:
        raise InputError("mitigation needs samples, and saved correlators hold none")
    check_one_band(monitor.receiver)
    receiver, detection = monitor.receiver.as_one_stream(), settings.detection.keywords()
    detection.pop("calibration", None)
    suited = [
        it for it in chosen_detectors(receiver, None, {}) if it not in BLIND_BEHIND_A_MITIGATOR
    ]
    asked = detection.get("detectors", suited)
    detection["detectors"] = names = [name for name in suited if name in asked] or suited
    options = {name: own for name, own in settings.detector.items() if name in names}
    cleaned = integrity_monitor(receiver, options=options, live=live, **detection)
    return MitigatedMonitor(monitor, cleaned, live=live)


def _geometry(geometry: GeometrySettings, samples: Any) -> dict[str, Any]:
    phases_deg, gains_db = geometry.channel_phases_deg, geometry.channel_gains_db
    for gain_db in gains_db or ():
        check_range("--channel-gains", gain_db, -_LARGEST_GAIN_DB, _LARGEST_GAIN_DB)
    for flag, values in (("--channel-phases", phases_deg), ("--channel-gains", gains_db)):
        if values is not None and len(values) != samples.antenna_count:
            raise InputError(
                f"{flag} has {len(values)} values for {samples.antenna_count} antennas"
            )
    # Like the time in a recording's metadata, --time is that of the file's first sample.
    skipped = timedelta(seconds=getattr(samples, "first_sample", 0) / samples.sample_rate_hz)
    start_utc = geometry.start_utc and geometry.start_utc + skipped
    options: dict[str, Any] = {"site": geometry.site, "start_utc": start_utc}
    if geometry.attitude_deg is not None:
        options["attitude_deg"] = list(geometry.attitude_deg)
    if phases_deg or gains_db:
        options["channel_gains"] = channel_gains(phases_deg or 0.0, gains_db or 0.0)
    if geometry.navigation is not None:
        start = start_utc or getattr(samples, "start_utc", None)
        options |= receiver_keywords(geometry.navigation, geometry.site, start)
    return options
