"""`gnss-integrity calibrate`: a clean recording in, a calibration file out."""

import sys
from dataclasses import replace

import numpy as np

from ...acquisition.advice import Examination
from ...blocks.detectors.sequential import DEFAULT_FALSE_ALARM_HOURS
from ...blocks.processing.integrity_monitor import integrity_monitor
from ...blocks.runtime import runner
from ...blocks.sources.recording_source import recording_source
from ...calibration.calibrator import Calibrator
from ...calibration.metric_spread import SpreadOptions, learn_spread
from ...detectors.sqm.designs import SQM2B_PRESETS, MonitorDesign
from ...detectors.sqm.live_designs import sqm2b_design, timing_fields
from ...detectors.sqm.sliding_sums import sum_lengths
from ...errors import InputError, unknown_name
from ...io.outputs.atomic import atomic_output, refuse_overwriting
from ...io.recordings.opening import Recording, open_recording
from ...io.stored.calibration_file import calibration_text
from ...io.text.quantities import parse_number
from ...limits import check_range
from ...receiver.antenna_array import MAX_ANTENNAS
from ...receiver.calibration import Calibration
from ...receiver.description import INTERVAL_S, Receiver
from ...report.calibration_summary import calibration_summary
from ...verdicts.events import Event
from ..monitor_setup import build_monitor
from ..settings.flags import Settings, files_named, flag, switch
from ..settings.monitor import MonitorSettings, parse_numbers
from ..settings.recording import RecordingSettings, recordings_flag
from ..settings.run import RunSettings

# The detectors need two intervals to raise an alarm, so less cannot be called clean.
_SHORTEST_S = 1.9 * INTERVAL_S
_LONGEST_S = 48 * 3600.0
_DEFAULT_MASK_DEG = 5.0
_BINS = {"cn0": "cn0_dbhz", "elevation": "elevation_deg"}
# Through a splitter all satellites share a direction, as if they were spoofed.
_SPLITTER_DETECTORS = ("sam", "shape_residual", "sqm_ratio", "power")


class CalibrateSettings(Settings):
    HEADING = ("calibration",)
    HIDDEN_FLAGS = ("--calibration",)
    SHARES_CONFIG_WITH = RunSettings

    recordings: tuple[str, ...] = recordings_flag()
    recording: RecordingSettings = RecordingSettings()
    output: str = flag("--output FILE.json", "the calibration to write", short="-o", required=True)
    splitter: bool = switch("--splitter", "one antenna or noise source feeds every channel")
    bins: str | None = flag("--bins NAME", "learn thresholds by cn0 (default) or by elevation")
    elevation_mask_deg: float | None = flag(
        "--elevation-mask DEG",
        f"leave out lower satellites; needs --navigation (default {_DEFAULT_MASK_DEG:g})",
    )
    no_tail_inflation: bool = switch("--no-tail-inflation", "take the metrics to be Gaussian")
    sqm2b_preset: str | None = flag(
        "--sqm2b-preset NAME", f"{', '.join(SQM2B_PRESETS)} (default: nearest)"
    )
    averaging_s: float = flag(
        "--averaging SECONDS",
        "for SQM2b's thresholds, 0.1 (default) to 3",
        parse_number,
        default=INTERVAL_S,
    )
    series_multiples: tuple[float, float] = flag(
        "--series-multiples LOW,HIGH",
        "of the series procedure (default 10,12)",
        parse_numbers,
        default=SpreadOptions.series_multiples,
    )
    monitor: MonitorSettings = MonitorSettings()


def run(settings: CalibrateSettings) -> int:
    detection, splitter = settings.monitor.detection, settings.splitter
    if detection.calibration is not None:
        raise InputError("calibrate starts afresh: name the file to write with -o")
    if splitter and detection.detectors is None:
        detection = replace(detection, detectors=_SPLITTER_DETECTORS)
    options, mask_deg = _spread_options(settings), _mask_deg(settings)
    described = settings.recording.keywords()
    recording = open_recording(settings.recordings, max_antennas=MAX_ANTENNAS, **described)
    if splitter and recording.antenna_count < 2:
        raise InputError("--splitter needs a recording of two or more channels")
    _check_length((recording.sample_count or 0) / recording.sample_rate_hz)
    monitor = build_monitor(replace(settings.monitor, detection=detection), recording)
    designs = {family: _sqm2b_design(settings, family) for family in monitor.receiver.families}
    if settings.output in ("", "-"):
        raise InputError("-o needs the name of a file")
    inputs = [*recording.files, *files_named(settings.recording, settings.monitor)]
    refuse_overwriting(settings.output, inputs)

    with atomic_output(settings.output) as file:
        calibrators = {
            family: Calibrator(family, design, mask_deg=mask_deg, splitter=splitter)
            for family, design in designs.items()
        }
        _play(recording, monitor, calibrators)
        first, *_ = calibrators
        taught = [it for it in calibrators if calibrators[it].judged_s.max() >= _SHORTEST_S]
        if not taught and not splitter:
            raise _too_little(recording, monitor, calibrators[first], mask_deg)
        parts, texts, notes = [], [], list(recording.warnings)
        for family in taught or [first]:
            calibrator, memory = calibrators[family], monitor.conditioners[family].learned_peaks
            gains, gains_note = _channel_gains(family, calibrator, splitter)
            spread, own_notes = learn_spread(calibrator.records, family, designs[family], options)
            peaks = calibrator.peaks(memory) if taught else {}
            parts.append(
                Calibration(set_up=family.set_up, peaks=peaks, spread=spread, channel_gains=gains)
            )
            texts.append(calibration_summary(parts[-1], gains_note))
            notes += own_notes
        notes += [
            f"No {it.signal.name} satellite was there to learn from."
            for it in calibrators
            if taught and it not in taught
        ]
        file.write(calibration_text(replace(parts[0], others=tuple(parts[1:]))).encode())
    for note in dict.fromkeys(notes):
        print(f"Warning: {note}", file=sys.stderr)
    print("\n\n".join(texts))
    return 0


def _spread_options(settings: CalibrateSettings) -> SpreadOptions:
    bins = settings.bins or "cn0"
    if bins not in _BINS:
        raise unknown_name("value of --bins", bins, _BINS)
    if bins == "elevation" and settings.monitor.geometry.navigation is None:
        raise InputError("--bins elevation needs the satellites' directions: give --navigation")
    multiples = settings.series_multiples
    if len(multiples) != 2 or not 0.1 <= multiples[0] <= multiples[1] - 0.01 < 1e3:
        raise InputError("--series-multiples needs two rising numbers from 0.1 to 1000")
    return SpreadOptions(
        binned_by=_BINS[bins],
        inflate_tails=not settings.no_tail_inflation,
        series_multiples=multiples,
    )


def _mask_deg(settings: CalibrateSettings) -> float | None:
    mask_deg = settings.elevation_mask_deg
    if mask_deg is None:
        return None if settings.monitor.geometry.navigation is None else _DEFAULT_MASK_DEG
    if settings.monitor.geometry.navigation is None:
        raise InputError("--elevation-mask needs the satellites' directions: give --navigation")
    check_range("--elevation-mask", mask_deg, -90, 90)
    return mask_deg


def _sqm2b_design(settings: CalibrateSettings, receiver: Receiver) -> MonitorDesign:
    detection = settings.monitor.detection.keywords()
    hours = detection.get("false_alarm_hours", DEFAULT_FALSE_ALARM_HOURS)
    timing = timing_fields(hours, sum_lengths(settings.averaging_s))
    return sqm2b_design(receiver, settings.sqm2b_preset, **timing)


def _check_length(duration_s: float) -> None:
    if duration_s > _LONGEST_S:
        raise InputError(f"calibrate takes up to {_LONGEST_S / 3600:g} hours; use --duration")


def _play(
    recording: Recording, monitor: integrity_monitor, calibrators: dict[Receiver, Calibrator]
) -> None:
    """Run to the end, or to the first alarm, which refuses the recording."""
    alarms: list[Event] = []
    sky, calibrator = monitor.receiver.sky, next(iter(calibrators.values()))

    def listen(event: Event) -> None:
        if event["event"] != "verdict" or event["state"] != "alarm":
            return
        name, time_s = event["satellite"], event["time_s"]
        if not (sky and name) or calibrator.above_mask(sky.directions([name], time_s)[0, 1]):
            alarms.append(event)

    monitor.add_listener(listen)
    for family, own in calibrators.items():
        monitor.conditioners[family].listeners.append(own.add)
    runner.run(
        recording_source(recording),
        monitor,
        keep_going=lambda: not alarms and monitor.time_s <= _LONGEST_S,
    )
    _check_length(monitor.time_s)
    if alarms:
        first = alarms[0]
        where = first["satellite"] or "the whole sky"
        maybe_split = first["cause"] == "spoofing" and monitor.receiver.antennas > 1
        raise InputError(
            f"the recording is not clean: {first['cause']} on {where} at {first['time_s']:.2f} s; "
            "choose a clean part with --start and --duration"
            + (", or give --splitter if one antenna feeds every channel" if maybe_split else "")
        )


def _too_little(
    recording: Recording, monitor: integrity_monitor, calibrator: Calibrator, mask_deg: float | None
) -> InputError:
    tracked = monitor.summary()["satellites"]
    if tracked and mask_deg is not None and not calibrator.judged_s.any():
        return InputError(
            f"none of {', '.join(tracked)} is known to be above the elevation mask of {mask_deg:g} "
            "degrees; check --navigation, --site and --time"
        )
    if tracked or monitor.time_s < _SHORTEST_S:
        return InputError(
            f"the recording is too short: a calibration needs a satellite for {_SHORTEST_S:.1f} s "
            f"or more, and it has one for {calibrator.judged_s.max():.2f} s"
        )
    examination = Examination(recording)
    causes = examination.findings() + examination.why_unwatched()
    return InputError(" ".join(["no satellite was found to learn from.", *causes]))


def _channel_gains(
    receiver: Receiver, calibrator: Calibrator, splitter: bool
) -> tuple[np.ndarray | None, str]:
    """The gains, and where they came from or why there are none."""
    if receiver.antennas == 1:
        return None, ""
    if not splitter and (receiver.sky is None or receiver.antenna_positions_m is None):
        if receiver.channel_gains is not None:
            return receiver.channel_gains, "as given"
        return None, "not learned; that takes antenna positions and --navigation, or --splitter"
    if calibrator.dead_antennas.any():
        raise InputError(
            f"antenna {calibrator.dead_antennas.argmax()} hears no satellites, so its channel "
            "cannot be calibrated; mend it, or leave it out with --select"
        )
    gains, satellites = calibrator.channel_gains()
    return gains, f"from {satellites} satellites" if satellites else "from the common source"
