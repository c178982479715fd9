"""The description of a recording, shared by every command that reads one."""

from typing import Any

from ...io.recordings.raw import LAYOUTS, PRESETS
from ...signals.catalog import DEFAULT_SIGNAL, SIGNALS
from .flags import Settings, flag

_RECORDINGS_HELP = "raw samples, SigMF or ION metadata; - is standard input"


def recordings_flag(summary: str = _RECORDINGS_HELP, nargs: str = "+") -> Any:
    return flag("recordings RECORDING", summary, tuple, default=(), nargs=nargs)


class RecordingSettings(Settings):
    """The keywords of `open_recording`."""

    HEADING = ("recording", "These override the recording's metadata.")

    format: str | None = flag(
        "--format NAME", "sample type: cf32, ci16, ci8, cu8, ri8, ci16_be, sc16, ri2 ..."
    )
    sample_rate_hz: float | None = flag("--rate HZ", "sample rate, such as 4e6 or 4M")
    if_hz: float | None = flag("--if HZ", "the carrier's frequency in the samples (default 0)")
    bandwidth_hz: float | None = flag("--bandwidth HZ", "two-sided bandwidth of the front end")
    conjugate: bool | None = flag("--conjugate", "the spectrum is inverted: negate Q")
    signal: str | None = flag("--signal NAME", f"{', '.join(SIGNALS)} (default {DEFAULT_SIGNAL})")
    antennas: str | None = flag("--antennas FILE.csv", "east,north,up in metres, a row an antenna")
    start_s: float | None = flag("--start SECONDS", "skip this much of the recording")
    duration_s: float | None = flag("--duration SECONDS", "read no more than this")
    channels: int | None = flag("--channels N", "antennas in each raw file (default 1)")
    layout: str | None = flag(
        "--layout NAME", f"how they share it: {' (default) or '.join(LAYOUTS)}"
    )
    join: bool | None = flag("--join", "the files are consecutive parts of one recording")
    select: str | tuple[int, ...] | None = flag(
        "--select LIST", "use only these antennas, counted from 0, such as 0,3,5-7"
    )
    skip_header_bytes: int | None = flag("--skip-header BYTES", "ignore the start of each raw file")
    preset: str | None = flag("--preset NAME", f"format and rate of {', '.join(PRESETS)}")
