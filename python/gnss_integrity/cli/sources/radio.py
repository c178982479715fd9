"""--device: a radio in place of a recording."""

import re
from collections.abc import Container
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timezone
from typing import Any

import numpy as np

from ...blocks.runtime.watchdog import FIRST_SATELLITE_S, POWER_HINT
from ...blocks.sources.radio_settings import preset_named
from ...blocks.sources.soapy_source import USUAL_RATE_HZ, default_rate_hz, soapy_source
from ...errors import InputError
from ...io.recordings.checks import option
from ...io.text.antennas import read_antenna_positions
from ...io.text.checked_keys import whole_number
from ...limits import check_range
from ...receiver.description import Receiver
from ...signals.catalog import DEFAULT_SIGNAL
from ...signals.selection import select_signals
from ..monitor_setup import build_monitor
from ..session import Session
from ..settings.flags import Settings, given_flags
from ..settings.radio import RadioSettings
from ..settings.run import RunSettings

_FILE_FLAGS = ("format", "conjugate", "start", "layout", "select", "skip_header", "preset")
_USRP_FLAGS = ("usrp", "lo_offset", "clock_source", "time_source", "tuning", "external_lo")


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
    start_utc: datetime = field(default_factory=lambda: datetime.now(timezone.utc))


def radio_session(settings: RunSettings) -> Session:
    """The radio is set up only when the monitor and every output have been."""
    if settings.recordings:
        raise InputError("give recordings or --device, not both")
    _refuse(settings.recording, _FILE_FLAGS, "is for recordings, not for --device")
    is_soapy = re.search(r"(^|,)\s*driver\s*=", settings.radio.device or "") is not None
    if is_soapy:
        _refuse(settings.radio, _USRP_FLAGS, "is for a USRP, and driver= names a Soapy radio")
    else:
        _refuse(settings.radio, ["bias_tee"], "is for a Soapy radio; a USRP needs an outer one")
    radio = _described_radio(settings, is_soapy)
    monitor = build_monitor(settings.monitor, radio, live=True)
    if settings.radio.preset and not preset_named(settings.radio.preset).may_keep_phases:
        _refuse(settings, ["channel_phases"], "is stale: this radio's phases change at each start")
    if is_soapy and settings.recording.sample_rate_hz is None:
        # A radio that does not open is reported when the outputs are there to log it.
        with suppress(InputError):
            radio = replace(radio, sample_rate_hz=default_rate_hz(settings.radio.device or ""))
        if radio.sample_rate_hz != USUAL_RATE_HZ:
            monitor = build_monitor(settings.monitor, radio, live=True)

    def diagnose(shows_sky: bool) -> list[str]:
        """In a longer run, the monitor has said it."""
        return [POWER_HINT] if not shows_sky and monitor.time_s < FIRST_SATELLITE_S else []

    return Session(
        settings,
        None,
        monitor,
        radio,
        title=settings.radio.device or "USRP",
        duration_s=radio.duration_s,
        diagnose=diagnose,
        open_radio=lambda: _open_radio(monitor.receiver, settings.radio, is_soapy),
    )


def _described_radio(settings: RunSettings, is_soapy: bool) -> Radio:
    given = settings.recording.keywords()
    path = given.pop("antennas", None)
    positions_m: Any = option("--antennas", path, read_antenna_positions)  # type: ignore[arg-type]
    preset = preset_named(settings.radio.preset or "generic")
    wanted = select_signals(given.get("signal", DEFAULT_SIGNAL))
    band_count = 1 if wanted.is_all else len(wanted.bands)
    if is_soapy and band_count > 1:
        raise InputError("gps-l5q needs a second tuner beside L1, and a Soapy radio gives one")
    if any(isinstance(value, tuple) for value in given.values()):
        raise InputError("a radio's channels share --rate, --if and --bandwidth: give one of each")
    usual_count = preset.channels // band_count if preset.subdevices else 1
    if positions_m is not None:
        usual_count = len(positions_m)
    read_count = whole_number(1, 1 if is_soapy else preset.channels)
    count = read_count("--channels", given.pop("channels", usual_count))
    if "duration_s" in given:
        check_range("--duration", given["duration_s"], 0.1, 1e9)
    given.setdefault("sample_rate_hz", USUAL_RATE_HZ if is_soapy else preset.sample_rate_hz)
    return Radio(antenna_count=count, antenna_positions_m=positions_m, **given)


def _open_radio(receiver: Receiver, settings: RadioSettings, is_soapy: bool) -> Any:
    if is_soapy:
        return soapy_source(receiver, **settings.keywords())
    from ...blocks.sources.usrp_source import usrp_array_source

    source = usrp_array_source(receiver, **settings.keywords())
    source.schedule_start()
    return source


def _refuse(settings: Settings, keys: Container[str], reason: str) -> None:
    for flag in given_flags(settings):
        if flag.key in keys:
            raise InputError(f"{flag.name} {reason}")
