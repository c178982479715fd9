"""`monitor` on saved correlators."""

from ...blocks.sources.frame_source import FrameSource
from ...errors import InputError
from ...io.stored.correlator_file import SavedCorrelators
from ...io.text.antennas import read_antenna_positions
from ..monitor_setup import build_monitor
from ..session import Session
from ..settings.flags import given_flags
from ..settings.run import RunSettings

_CHOOSING_SAMPLES = {"--start", "--duration", "--select"}


def replay_session(settings: RunSettings) -> Session:
    path, *others = settings.recordings
    flags = [flag.name for flag in given_flags(settings.recording) if flag.name != "--antennas"]
    if others or _CHOOSING_SAMPLES.intersection(flags):
        raise InputError(
            f"{path} holds saved correlators, which are replayed alone and whole: "
            f"without other files and without {', '.join(sorted(_CHOOSING_SAMPLES))}"
        )
    saved = SavedCorrelators(path)
    if flags:
        saved.warnings.append(f"Saved correlators describe themselves; ignoring {' '.join(flags)}.")
    given = {flag.key for flag in given_flags(settings.monitor)}
    for name in ("navigation", "calibration"):
        if name in saved.left_out and name not in given:
            saved.warnings.append(f"The saved run had --{name}; give it again for the same events.")
    if settings.recording.antennas is not None:
        saved.antenna_positions_m = read_antenna_positions(settings.recording.antennas)
    monitor = build_monitor(settings.monitor, saved, frame_input=True)
    return Session(
        settings,
        FrameSource(saved, monitor.receiver),
        monitor,
        saved,
        title=path,
        inputs=[saved.path],
        duration_s=saved.duration_s,
        warnings=lambda: saved.warnings,
    )
