"""--device: a radio in place of a recording."""

import argparse
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from typing import Any

import numpy as np

from ..blocks.sources.radio_settings import PRESETS, REFERENCES, preset_named
from ..errors import InputError
from ..io.text.antennas import read_antenna_positions
from ..io.text.checked_keys import whole_number
from ..io.text.quantities import parse_duration_s, parse_frequency_hz, parse_number
from ..limits import check_range
from ..receiver.description import Receiver
from ..signals.catalog import DEFAULT_SIGNAL, signal_named
from .options.flags import Readers, given_flags, parsed_flags
from .options.monitor_options import monitor_from_arguments
from .session import Session

_FILE_FLAGS = ("format", "conjugate", "start", "layout", "select", "skip-header", "preset")
_SOAPY_RATE_HZ = 2.048e6
_DESCRIPTION: Readers = {
    "rate": ("sample_rate_hz", parse_frequency_hz),
    "if": ("if_hz", parse_frequency_hz),
    "bandwidth": ("bandwidth_hz", parse_frequency_hz),
    "signal": ("signal", str),
    "antennas": ("antenna_positions_m", read_antenna_positions),
    "channels": ("antenna_count", parse_number),
    "duration": ("duration_s", parse_duration_s),
}
_ANY_RADIO: Readers = {
    "gain": ("gain_db", parse_number),
    "port": ("port", str),
}
_USRP_ONLY: Readers = {
    "usrp": ("preset", str),
    "lo-offset": ("lo_offset_hz", parse_frequency_hz),
    "clock-source": ("clock_source", str),
    "time-source": ("time_source", str),
    "tuning": ("timed_tuning", lambda text: _is_timed(text)),
    "external-lo": ("external_lo", bool),
}


@dataclass
class Radio:
    """What `receiver_for` asks of a recording."""

    sample_rate_hz: float
    antenna_count: int
    signal: Any = DEFAULT_SIGNAL
    if_hz: float = 0.0
    bandwidth_hz: float | None = None
    antenna_positions_m: np.ndarray | None = None
    duration_s: float | None = None
    real_samples: bool = False
    full_scale: float = 1.0
    start_utc: datetime = field(default_factory=lambda: datetime.now(UTC))


def add_device_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "radio",
        "--rate, --if, --bandwidth, --signal, --antennas, --channels and --duration apply too.",
    )
    references = f"{', '.join(REFERENCES)} (default internal)"
    for flag, metavar, summary in (
        ("device", "ARGS", "a UHD address such as addr=192.168.40.2, or SoapySDR's driver=NAME"),
        ("usrp", "PRESET", f"{', '.join(PRESETS)} (default generic)"),
        ("gain", "DB", "fixed (default two thirds of the radio's range)"),
        ("port", "NAME", "the antenna connector, such as TX/RX"),
        ("lo-offset", "HZ", "keep the local oscillator this far from the carrier"),
        ("clock-source", "NAME", references),
        ("time-source", "NAME", references),
        ("tuning", "NAME", "timed or untimed (default timed on a TwinRX only)"),
    ):
        group.add_argument(f"--{flag}", metavar=metavar, help=summary)
    group.add_argument(
        "--external-lo", action="store_true", default=None, help="an N310's LO comes from outside"
    )


def refuse_device_flags(arguments: argparse.Namespace) -> None:
    _refuse(arguments, [*_ANY_RADIO, *_USRP_ONLY], "is for a radio, and there is no --device")


def device_session(arguments: argparse.Namespace) -> Session:
    """The radio is opened only when the monitor and every output have been set up."""
    if arguments.recordings:
        raise InputError("give recordings or --device, not both")
    _refuse(arguments, _FILE_FLAGS, "is for recordings, not for --device")
    is_soapy = re.search(r"(^|,)\s*driver\s*=", arguments.device) is not None
    if is_soapy:
        _refuse(arguments, _USRP_ONLY, "is for a USRP, and driver= names a Soapy radio")
    options = parsed_flags(arguments, _ANY_RADIO | _USRP_ONLY)
    radio = _described_radio(arguments, is_soapy)
    monitor = monitor_from_arguments(arguments, radio, live=True)
    if arguments.usrp and not preset_named(arguments.usrp).may_keep_phases:
        _refuse(arguments, ["channel-phases"], "is stale: this radio's phases change at each start")
    opener = _open_soapy if is_soapy else _open_usrp
    return Session(
        arguments,
        None,
        monitor,
        radio,
        title=arguments.device or "USRP",
        duration_s=radio.duration_s,
        open_radio=partial(opener, monitor.receiver, device=arguments.device, **options),
    )


def _described_radio(arguments: argparse.Namespace, is_soapy: bool) -> Radio:
    given = parsed_flags(arguments, _DESCRIPTION)
    preset = preset_named(arguments.usrp or "generic")
    usual_count = preset.channels if preset.subdevices else 1
    if "antenna_positions_m" in given:
        usual_count = len(given["antenna_positions_m"])
    read_count = whole_number(1, 1 if is_soapy else preset.channels)
    count = read_count("--channels", given.pop("antenna_count", usual_count))
    if "duration_s" in given:
        check_range("--duration", given["duration_s"], 0.1, 1e9)
    given.setdefault("sample_rate_hz", _SOAPY_RATE_HZ if is_soapy else preset.sample_rate_hz)
    given["signal"] = signal_named(given.get("signal", DEFAULT_SIGNAL))
    return Radio(antenna_count=count, **given)


def _open_usrp(receiver: Receiver, **options: Any) -> Any:
    from ..blocks.sources.usrp_source import usrp_array_source

    source = usrp_array_source(receiver, **options)
    source.schedule_start()
    return source


def _open_soapy(receiver: Receiver, **options: Any) -> Any:
    from ..blocks.sources.soapy_source import soapy_source

    return soapy_source(receiver, **options)


def _is_timed(text: str) -> bool:
    if text not in ("timed", "untimed"):
        raise InputError(f"write timed or untimed, not {text!r}")
    return text == "timed"


def _refuse(arguments: argparse.Namespace, flags: Iterable[str], reason: str) -> None:
    for flag in given_flags(arguments, flags):
        raise InputError(f"--{flag} {reason}")
