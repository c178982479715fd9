"""The main job: a recording or a radio in, events out."""

from ...errors import InputError
from ..session import run_session
from ..settings.flags import given_flags
from ..settings.run import RunSettings
from ..sources.radio import radio_session
from ..sources.recording import recording_session


def run(settings: RunSettings) -> int:
    if settings.radio.device is not None:
        return run_session(radio_session(settings))
    for flag in given_flags(settings.radio):
        raise InputError(f"{flag.name} is for a radio, and there is no --device")
    if not settings.recordings:
        raise InputError("name a RECORDING, or a radio with --device (see 'monitor --help')")
    return run_session(recording_session(settings))
