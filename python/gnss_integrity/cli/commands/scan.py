"""Which satellites are there, per antenna, and what looks wrong with the description."""

import sys
from contextlib import ExitStack, closing
from typing import Any

from ...acquisition.advice import examinations
from ...acquisition.sky_scan import SkyScan, scan_bands
from ...io.outputs.atomic import refuse_overwriting
from ...io.outputs.event_log import EventLog
from ...io.outputs.event_text import event_sentence, subject_text
from ...io.recordings.diagnostics import describe_samples
from ...io.recordings.opening import Recording, open_recording
from ...report.terminal import plain_table, printable
from ...signals.catalog import Signal
from ...verdicts.alarm_events import warning_event
from ...verdicts.events import Event, make_event, make_warning
from ..outputs.events import STANDARD_OUTPUT
from ..settings.flags import Settings, files_named, flag, switch
from ..settings.monitor import Configuration
from ..settings.recording import RecordingSettings, recordings_flag
from ..settings.run import EVENTS_FLAG, OVERWRITE_FLAG, RunSettings

_SPECTRUM = {False: "upright", True: "inverted", None: "unknown"}


class ScanSettings(Settings):
    HEADING = ("outputs",)
    SHARES_CONFIG_WITH = RunSettings

    recordings: tuple[str, ...] = recordings_flag()
    recording: RecordingSettings = RecordingSettings()
    configuration: Configuration = Configuration()
    events: str | None = flag(*EVENTS_FLAG)
    overwrite: bool = switch(*OVERWRITE_FLAG)


def run(settings: ScanSettings) -> int:
    recording = open_recording(settings.recordings, **settings.recording.keywords())
    inputs = [*recording.files, *files_named(settings.recording, settings.configuration)]
    json_on_output = settings.events in STANDARD_OUTPUT
    with ExitStack() as stack:
        log = EventLog(sys.stdout.buffer) if json_on_output else None
        if settings.events is not None and log is None:
            refuse_overwriting(settings.events, inputs)
            log = EventLog(settings.events, overwrite=settings.overwrite)
            stack.enter_context(closing(log))
        events = _events(recording, scan_bands(recording, **settings.configuration.receiver))
        for event in events:
            if log is not None:
                log.write(event)
    if not json_on_output:
        print(_text(events))
    elif sys.stderr.isatty() and not sys.stdout.isatty():
        print(_text(events), file=sys.stderr)
    return 0


def _events(recording: Recording, scans: dict[Signal, SkyScan]) -> list[Event]:
    acquired, satellites = [], dict[str, dict[str, Any]]()
    for signal, own in scans.items():
        for prn, acquisition in own.satellites.items():
            channel = signal.channel(prn)
            keys = {
                "doppler_hz": acquisition.doppler_hz,
                "code_phase_chips": acquisition.code_phase_chips,
                "cn0_dbhz": acquisition.cn0_dbhz,
                "antenna_cn0_dbhz": acquisition.antenna_cn0_dbhz.tolist(),
            }
            name = channel.satellite
            acquired.append(make_event("acquired", own.time_s, name, signal=channel.signal, **keys))
            record = satellites.setdefault(name, {**keys, "causes": [], "signals": []})
            record["signals"].append(channel.signal)
    # What is wrong with the samples shows best where the most satellites are.
    scan = max(scans.values(), key=lambda it: len(it.satellites))
    count = recording.sample_count
    diagnoses = [
        message
        for band in examinations(recording)
        for message in band.findings() + band.why_unwatched(shows_sky=bool(scan.satellites))
    ]
    return [
        *acquired,
        *(warning_event(notice, scan.read_s) for notice in scan.notices),
        *(make_warning(scan.read_s, "diagnosis", message) for message in diagnoses),
        *(make_warning(scan.read_s, "input", message) for message in recording.warnings),
        make_event(
            "summary",
            scan.read_s,
            verdict="unmonitored",
            causes=[],
            detectors=[],
            satellites=satellites,
            duration_s=None if count is None else count / recording.sample_rate_hz,
            spectrum=_SPECTRUM[scan.inverted],
            samples=describe_samples(recording),
        ),
    ]


def _text(events: list[Event]) -> str:
    summary = events[-1]
    acquired = [event for event in events if event["event"] == "acquired"]
    lines = [summary["samples"]]
    if acquired:
        lines += [_table(acquired), _closing_sentence(acquired, summary["spectrum"])]
    lines += [printable(event_sentence(event)) for event in events if event["event"] == "warning"]
    return "\n".join(lines)


def _table(acquired: list[Event]) -> str:
    antennas = min(len(event["antenna_cn0_dbhz"]) for event in acquired)
    shown = range(antennas if antennas > 1 else 0)
    # Whole decibels keep a large array's table narrow.
    decimals = 1 if antennas <= 8 else 0
    rows = [
        [
            subject_text(event),
            f"{event['doppler_hz']:.0f}",
            f"{event['code_phase_chips']:.2f}",
            f"{event['cn0_dbhz']:.1f}",
            *(
                "-" if value is None else f"{value:.{decimals}f}"
                for value in event["antenna_cn0_dbhz"][: len(shown)]
            ),
        ]
        for event in acquired
    ]
    headings = ["Satellite", "Doppler Hz", "Code phase chips", "C/N0 dB-Hz"]
    return plain_table([*headings, *(f"#{antenna}" for antenna in shown)], rows)


def _closing_sentence(acquired: list[Event], spectrum: str) -> str:
    count = len({event["satellite"] for event in acquired})
    text = f"{count} satellite{'s' * (count != 1)}"
    if start_s := acquired[0]["time_s"]:
        text += f" at {start_s:g} s, though none at the start"
    if len(acquired[0]["antenna_cn0_dbhz"]) > 1:
        text += "; the # columns are each antenna's C/N0"
    if spectrum == "unknown":
        text += ". The code drift does not tell whether the spectrum is the right way up"
    elif spectrum == "upright":
        text += ". The code drift agrees with the Doppler"
    return text + "."
