"""The flags that describe a recording, shared by every command that reads one."""

import argparse
from typing import Any

from ...io.recordings.opening import MAX_OPEN_ANTENNAS, Recording, open_recording
from ...io.recordings.raw import LAYOUTS, PRESETS
from ...signals.catalog import DEFAULT_SIGNAL, SIGNALS

# Flag: the keyword of open_recording, the value's name (None for a switch), and the help.
_FLAGS = {
    "format": ("format", "NAME", "sample type: cf32, ci16, ci8, cu8, ri8, ci16_be, sc16, ri2 ..."),
    "rate": ("sample_rate_hz", "HZ", "sample rate, such as 4e6 or 4M"),
    "if": ("if_hz", "HZ", "the carrier's frequency in the samples (default 0)"),
    "bandwidth": ("bandwidth_hz", "HZ", "two-sided bandwidth of the front end"),
    "conjugate": ("conjugate", None, "the spectrum is inverted: negate Q"),
    "signal": ("signal", "NAME", f"{', '.join(SIGNALS)} (default {DEFAULT_SIGNAL})"),
    "antennas": ("antennas", "FILE.csv", "east,north,up in metres, a row an antenna"),
    "start": ("start_s", "SECONDS", "skip this much of the recording"),
    "duration": ("duration_s", "SECONDS", "read no more than this"),
    "channels": ("channels", "N", "antennas in each raw file (default 1)"),
    "layout": ("layout", "NAME", f"how they share it: {' (default) or '.join(LAYOUTS)}"),
    "select": ("select", "LIST", "use only these antennas, counted from 0, such as 0,3,5-7"),
    "skip-header": ("skip_header_bytes", "BYTES", "ignore the start of each raw file"),
    "preset": ("preset", "NAME", f"format and rate of {', '.join(PRESETS)}"),
}


def add_recording_arguments(
    parser: argparse.ArgumentParser,
    *,
    nargs: str = "+",
    summary: str = "raw samples, SigMF or ION metadata; - is standard input",
) -> None:
    """Add RECORDING and its flags. Each is None unless given, so that a file can fill it in."""
    parser.add_argument(
        "recordings",
        nargs=nargs,
        metavar="RECORDING",
        help=summary,
    )
    group = parser.add_argument_group("recording", "These override the recording's metadata.")
    for flag, (_, metavar, text) in _FLAGS.items():
        if metavar is None:
            group.add_argument(f"--{flag}", action="store_true", default=None, help=text)
        else:
            group.add_argument(f"--{flag}", metavar=metavar, help=text)


def recording_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags as keywords of `open_recording`."""
    return {row[0]: getattr(arguments, flag.replace("-", "_")) for flag, row in _FLAGS.items()}


def given_recording_flags(arguments: argparse.Namespace) -> list[str]:
    options = recording_options(arguments)
    return [f"--{flag}" for flag, row in _FLAGS.items() if options[row[0]] is not None]


def recording_from_arguments(
    arguments: argparse.Namespace, *, max_antennas: int = MAX_OPEN_ANTENNAS
) -> Recording:
    return open_recording(
        arguments.recordings, max_antennas=max_antennas, **recording_options(arguments)
    )
