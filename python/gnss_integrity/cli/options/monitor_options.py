"""The flags that say how to monitor, shared by every command that does."""

import argparse
import inspect
from typing import Any

from ...blocks.detectors.sequential import METHODS
from ...blocks.processing.integrity_monitor import DETECTORS, integrity_monitor
from ...errors import InputError, unknown_name
from ...io.navigation.sky import load_sky
from ...io.stored.calibration_file import load_calibration
from ...io.text.quantities import parse_number, parse_utc
from ...limits import check_range
from ...receiver.channel_calibration import channel_gains
from ...receiver.description import Receiver, receiver_for
from .config import add_config_argument
from .flags import Readers, given_flags, parse_numbers, parse_words, parsed_flag, parsed_flags

_LARGEST_GAIN_DB = 100
_RECEIVER_OPTIONS = ("taps_chips", "slots", "doppler_span_hz", "search_false_alarm_probability")
_DETECTION: Readers = {
    "false-alarm-hours": ("false_alarm_hours", parse_number),
    "du-db": ("du_db", parse_number),
    "method": ("method", str),
    "detectors": ("detectors", parse_words),
}


def add_monitor_arguments(parser: argparse.ArgumentParser, *, calibrating: bool = False) -> None:
    add_config_argument(parser)
    defaults = inspect.signature(integrity_monitor).parameters
    group = parser.add_argument_group("detection")
    group.add_argument(
        "--false-alarm-hours",
        metavar="H",
        help="mean time between false alarms on one satellite "
        f"(default {defaults['false_alarm_hours'].default:g})",
    )
    group.add_argument(
        "--du-db",
        metavar="DB",
        help="the weakest echo worth an alarm, below the direct signal "
        f"(default {defaults['du_db'].default:g})",
    )
    group.add_argument("--method", metavar="NAME", help=f"{METHODS[0]} (default) or {METHODS[1]}")
    group.add_argument("--detectors", metavar="LIST", help=f"some of {','.join(DETECTORS)}")
    # The calibrate command knows the key, so that one configuration serves both commands.
    summary = argparse.SUPPRESS if calibrating else "made by the calibrate command"
    group.add_argument("--calibration", metavar="FILE", help=summary)
    _add_geometry_arguments(parser)


def _add_geometry_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("geometry", "All optional, and for arrays.")
    for flag, metavar, summary in (
        ("navigation", "FILE", "RINEX, YUMA or SEM orbits, or a table of directions"),
        ("site", "LAT,LON,HEIGHT", "degrees and metres; orbits need it"),
        ("time", "UTC", "of the first sample, such as 2024-05-01T12:00:00Z; orbits need it"),
        ("attitude", "HEADING,PITCH,ROLL", "of the array, in degrees"),
        ("channel-phases", "LIST", "each channel's phase offset in degrees"),
        ("channel-gains", "LIST", "each channel's gain offset in dB"),
    ):
        group.add_argument(f"--{flag}", metavar=metavar, help=summary)


def _geometry(arguments: argparse.Namespace, samples: Any) -> dict[str, Any]:
    lists = {
        flag: parsed_flag(arguments, flag, parse_numbers)
        for flag in given_flags(arguments, ("site", "attitude", "channel-phases", "channel-gains"))
    }
    if arguments.navigation is None and (arguments.site, arguments.time) != (None, None):
        raise InputError("--site and --time serve only to place the orbits of --navigation")
    for gain_db in lists.get("channel-gains", ()):
        check_range("--channel-gains", gain_db, -_LARGEST_GAIN_DB, _LARGEST_GAIN_DB)
    options: dict[str, Any] = {}
    if "attitude" in lists:
        options["attitude_deg"] = lists["attitude"]
    for flag in lists.keys() & {"channel-phases", "channel-gains"}:
        if len(lists[flag]) != samples.antenna_count:
            raise InputError(
                f"--{flag} has {len(lists[flag])} values for {samples.antenna_count} antennas"
            )
        options["channel_gains"] = channel_gains(
            lists.get("channel-phases", 0.0), lists.get("channel-gains", 0.0)
        )
    if arguments.navigation is not None:
        start = parsed_flag(arguments, "time", parse_utc, getattr(samples, "start_utc", None))
        options["sky"] = load_sky(arguments.navigation, lists.get("site"), start)
    return options


def receiver_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The configuration's [receiver] table as keywords of `Receiver`."""
    options = dict(arguments.receiver)
    for key in options:
        if key not in _RECEIVER_OPTIONS:
            raise unknown_name("key in [receiver]", key, _RECEIVER_OPTIONS)
    return options


def _receiver(arguments: argparse.Namespace, samples: Any) -> Receiver:
    options = receiver_options(arguments) | _geometry(arguments, samples)
    if arguments.calibration is not None:
        options["calibration"] = load_calibration(arguments.calibration)
    return receiver_for(samples, **options)


def monitor_from_arguments(
    arguments: argparse.Namespace, samples: Any, *, live: bool = False, frame_input: bool = False
) -> integrity_monitor:
    """`samples` is a recording, a scene or anything else that `receiver_for` takes."""
    given = parsed_flags(arguments, _DETECTION)
    receiver = _receiver(arguments, samples)
    return integrity_monitor(
        receiver, options=arguments.detector, live=live, frame_input=frame_input, **given
    )
