"""A run on a recording."""

from ...blocks.sources.recording_source import recording_source
from ...io.recordings.diagnostics import (
    describe_samples,
    diagnose,
    diagnose_format,
    diagnose_misreading,
)
from ...io.recordings.opening import open_recording
from ...io.stored.correlator_file import is_correlator_file
from ...receiver.antenna_array import MAX_ANTENNAS
from ..monitor_setup import build_monitor
from ..session import Session
from ..settings.run import RunSettings
from .saved_correlators import replay_session

_NO_CLUE = "If there should be satellites, check --rate, --if, --format and --signal."


def recording_session(settings: RunSettings) -> Session:
    if any(map(is_correlator_file, settings.recordings)):
        return replay_session(settings)
    options = settings.recording.keywords()
    recording = open_recording(settings.recordings, max_antennas=MAX_ANTENNAS, **options)
    count = recording.sample_count
    return Session(
        settings,
        recording_source(recording),
        build_monitor(settings.monitor, recording),
        recording,
        title=", ".join(settings.recordings),
        inputs=recording.files,
        duration_s=None if count is None else count / recording.sample_rate_hz,
        warnings=lambda: recording.warnings,
        diagnose=lambda: [describe_samples(recording), *(diagnose(recording) or [_NO_CLUE])],
        diagnose_misreading=lambda: diagnose_misreading(recording),
        diagnose_format=lambda: diagnose_format(recording),
    )
