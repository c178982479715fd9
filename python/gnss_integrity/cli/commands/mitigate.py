"""`gnss-integrity mitigate`: `monitor --mitigate`, with the cleaned stream written out."""

from dataclasses import replace

from ...errors import InputError
from ..settings.flags import flag
from ..settings.run import OutputSettings, RunSettings
from . import monitor


class StreamSettings(OutputSettings):
    stream: str | None = flag(
        "--output FILE-STEM",
        "write one cf32 stream as STEM.sigmf-meta and -data; - is standard output (required)",
        short="-o",
    )


class MitigateSettings(RunSettings):
    HIDDEN_FLAGS = ("--mitigate",)

    outputs: StreamSettings = StreamSettings()


def run(settings: MitigateSettings) -> int:
    if not settings.outputs.stream:
        raise InputError("name the cleaned recording with -o, or give -o - for standard output")
    return monitor.run(replace(settings, mitigate=True))
