"""A run on a recording."""

from functools import cache

from ...acquisition.advice import examinations
from ...blocks.sources.recording_source import recording_source
from ...io.recordings.diagnostics import describe_samples
from ...io.recordings.opening import open_recording
from ...io.stored.correlator_file import is_correlator_file
from ...receiver.antenna_array import MAX_ANTENNAS
from ..monitor_setup import build_monitor
from ..session import Session
from ..settings.run import RunSettings
from .saved_correlators import replay_session


def recording_session(settings: RunSettings) -> Session:
    if any(map(is_correlator_file, settings.recordings)):
        return replay_session(settings)
    options = settings.recording.keywords()
    recording = open_recording(settings.recordings, max_antennas=MAX_ANTENNAS, **options)
    count = recording.sample_count
    bands = cache(lambda: examinations(recording))

    def diagnose(shows_sky: bool) -> list[str]:
        causes = [it for band in bands() for it in band.why_unwatched(shows_sky=shows_sky)]
        return causes if shows_sky or causes else [describe_samples(recording)]

    return Session(
        settings,
        recording_source(recording),
        build_monitor(settings.monitor, recording),
        recording,
        title=", ".join(settings.recordings),
        inputs=recording.files,
        duration_s=None if count is None else count / recording.sample_rate_hz,
        warnings=lambda: recording.warnings,
        findings=lambda: [it for band in bands() for it in band.findings(monitored=True)],
        is_misread=lambda: bands()[0].is_misread,
        diagnose=diagnose,
    )
