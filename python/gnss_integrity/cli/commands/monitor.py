"""The main job: a recording or a radio in, events out."""

import argparse

from ...blocks.sources.recording_source import recording_source
from ...errors import InputError
from ...io.recordings.diagnostics import describe_samples, diagnose, diagnose_format
from ...io.stored.correlator_file import is_correlator_file
from ...receiver.antenna_array import MAX_ANTENNAS
from ..device import add_device_arguments, device_session, refuse_device_flags
from ..options.config import apply_config
from ..options.monitor_options import add_monitor_arguments, monitor_from_arguments
from ..options.recording_options import add_recording_arguments, recording_from_arguments
from ..replay import replay_session
from ..session import Session, add_output_arguments, run_session

_NO_CLUE = "If there should be satellites, check --rate, --if, --format and --signal."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser, nargs="*")
    add_device_arguments(parser)
    add_monitor_arguments(parser)
    add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    apply_config(arguments)
    if arguments.device is not None:
        return run_session(device_session(arguments))
    refuse_device_flags(arguments)
    if not arguments.recordings:
        raise InputError("name a RECORDING, or a radio with --device (see 'monitor --help')")
    return run_session(recording_session(arguments))


def recording_session(arguments: argparse.Namespace) -> Session:
    if any(map(is_correlator_file, arguments.recordings)):
        return replay_session(arguments)
    recording = recording_from_arguments(arguments, max_antennas=MAX_ANTENNAS)
    count = recording.sample_count
    return Session(
        arguments,
        recording_source(recording),
        monitor_from_arguments(arguments, recording),
        recording,
        title=", ".join(arguments.recordings),
        inputs=recording.files,
        duration_s=None if count is None else count / recording.sample_rate_hz,
        warnings=lambda: recording.warnings,
        diagnose=lambda: [describe_samples(recording), *(diagnose(recording) or [_NO_CLUE])],
        diagnose_format=lambda: diagnose_format(recording),
    )
