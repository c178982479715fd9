"""`monitor` on saved correlators."""

import argparse

from ..blocks.sources.frame_source import FrameSource
from ..errors import InputError
from ..io.stored.correlator_file import SavedCorrelators
from ..io.text.antennas import read_antenna_positions
from .options.monitor_options import monitor_from_arguments
from .options.recording_options import given_recording_flags
from .session import Session

_CHOOSING_SAMPLES = {"--start", "--duration", "--select"}


def replay_session(arguments: argparse.Namespace) -> Session:
    path, *others = arguments.recordings
    flags = [flag for flag in given_recording_flags(arguments) if flag != "--antennas"]
    if others or _CHOOSING_SAMPLES.intersection(flags):
        raise InputError(
            f"{path} holds saved correlators, which are replayed alone and whole: "
            f"without other files and without {', '.join(sorted(_CHOOSING_SAMPLES))}"
        )
    saved = SavedCorrelators(path)
    if flags:
        saved.warnings.append(f"Saved correlators describe themselves; ignoring {' '.join(flags)}.")
    for name in ("navigation", "calibration"):
        if name in saved.left_out and getattr(arguments, name) is None:
            saved.warnings.append(f"The saved run had --{name}; give it again for the same events.")
    if arguments.antennas is not None:
        saved.antenna_positions_m = read_antenna_positions(arguments.antennas)
    monitor = monitor_from_arguments(arguments, saved, frame_input=True)
    return Session(
        arguments,
        FrameSource(saved, monitor.receiver),
        monitor,
        saved,
        title=path,
        inputs=[saved.path],
        duration_s=saved.duration_s,
        warnings=lambda: saved.warnings,
    )
