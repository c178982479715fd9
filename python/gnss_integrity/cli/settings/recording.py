"""The description of a recording, shared by every command that reads one."""

import re
from typing import Any

from ...io.recordings.raw import LAYOUTS, PRESETS
from ...io.text.quantities import parse_frequency_hz
from ...signals.catalog import DEFAULT_SIGNAL, SIGNALS
from ...signals.selection import select_signals
from .flags import Settings, flag

_RECORDINGS_HELP = "raw samples, SigMF, ION, WAV or another container; - is standard input"


Frequencies = float | tuple[float, ...]


def _parse_frequencies(text: str) -> Frequencies:
    """One, or one for each band. The comma of 2,5M is a decimal one."""
    parts = str(text).split(",")
    is_decimal = re.match(r"\s*[+-]?\d*,(?!\s|[+-]|\d{6,}$)", str(text))
    if len(parts) == 2 and not is_decimal:
        return tuple(map(parse_frequency_hz, parts))
    return parse_frequency_hz(text)


def recordings_flag(summary: str = _RECORDINGS_HELP, nargs: str = "+") -> Any:
    return flag("recordings RECORDING", summary, tuple, default=(), nargs=nargs)


class RecordingSettings(Settings):
    """The keywords of `open_recording`."""

    HEADING = ("recording", "These override the recording's metadata.")

    format: str | None = flag(
        "--format NAME", "sample type: cf32, ci16, ci8, cu8, ri8, ci16_be, sc16, ri2 ..."
    )
    sample_rate_hz: Frequencies | None = flag(
        "--rate HZ", "sample rate, such as 4e6 or 4M; for two bands, 4M,24M", _parse_frequencies
    )
    if_hz: Frequencies | None = flag(
        "--if HZ", "the carrier's frequency in the samples (default 0)", _parse_frequencies
    )
    bandwidth_hz: Frequencies | None = flag(
        "--bandwidth HZ", "two-sided bandwidth of the front end", _parse_frequencies
    )
    conjugate: bool | None = flag("--conjugate", "the spectrum is inverted: negate Q")
    signal: str | None = flag(
        "--signal LIST", f"all, or some of {','.join(SIGNALS)} (default {DEFAULT_SIGNAL})"
    )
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

    def keywords(self) -> dict[str, Any]:
        """Where signals of two bands are named, a comma always parts their values."""
        given, wanted = super().keywords(), select_signals(self.signal or DEFAULT_SIGNAL)
        for name, key in (
            ("sample_rate_hz", "rate"),
            ("if_hz", "if"),
            ("bandwidth_hz", "bandwidth"),
        ):
            typed = str(self._typed.get(key))
            if "," in typed and len(wanted.bands) > 1 and not wanted.is_all:
                given[name] = tuple(map(parse_frequency_hz, typed.split(",")))
        return given
