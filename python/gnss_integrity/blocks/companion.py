"""What the block definitions for GNU Radio Companion need beyond the blocks themselves."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timezone
from typing import Any

import numpy as np

from ..errors import InputError, unknown_name
from ..io.navigation.sky import receiver_keywords
from ..io.recordings.opening import open_recording
from ..io.stored.calibration_file import load_calibration
from ..io.stored.scene import Scene
from ..io.stored.scene_file import as_scene
from ..io.text.antennas import read_antenna_positions
from ..io.text.quantities import parse_utc
from ..receiver.antenna_array import MAX_ANTENNAS
from ..receiver.channel_calibration import channel_gains
from ..receiver.description import Receiver, receiver_for
from ..simulation.motion import direction_deg
from .detectors.navigation import check_tolerances
from .processing.detector_choice import DETECTORS, chosen_detectors
from .processing.satellite_probe import probed_family as probed_family
from .runtime.status_item import status_dtype
from .runtime.stream_items import DECISION_ITEM, frame_dtype, interval_item, observables_dtype

REPORTING_DETECTORS = (*DETECTORS, "second_peak")

_PLACEHOLDER_RATE_HZ = 4e6
_FRONT_END_FIELDS = ("signal", "sample_rate_hz", "antennas", "if_hz", "bandwidth_hz", "full_scale")
_OPTION_FIELDS = (
    "recording_options", "calibration", "taps_chips", "slots", "doppler_span_hz",
    "search_false_alarm_probability", "antenna_positions_m", "antenna_table", "attitude_deg",
    "channel_phases_deg", "channel_gains_db", "navigation", "site", "start_utc",
)  # fmt: skip

_ITEM_OF_STREAM: dict[str, Callable[[Receiver], np.dtype]] = {
    "frame": frame_dtype,
    "observables": observables_dtype,
    "interval": interval_item,
    "decision": lambda _: DECISION_ITEM,
    "status": status_dtype,
}


class _SceneSky:
    """A scene without orbits is its own navigation file."""

    def __init__(self, scene: Scene) -> None:
        self._satellites = {
            own.signal.satellite_name(each.prn): each
            for own in (scene, *scene.other_signals)
            for each in own.satellites
        }

    def directions(self, names: Sequence[str], time_s: float) -> np.ndarray:
        directions = np.full((len(names), 2), np.nan)
        for row, name in enumerate(names):
            if name in self._satellites:
                directions[row] = direction_deg(self._satellites[name], np.array(time_s))
        return directions


def item_bytes(stream: str, receiver: Receiver) -> int:
    """The size of an item of a stream: "frame", "observables", "interval", "decision", "status"."""
    if stream not in _ITEM_OF_STREAM:
        raise unknown_name("stream", stream, _ITEM_OF_STREAM)
    return _ITEM_OF_STREAM[stream](receiver).itemsize


def detectors_fit(receiver: Receiver, detectors: Any, options: Any) -> bool:
    """Whether a monitor would take these names, found out without building one."""
    names = chosen_detectors(receiver, detectors, options or {})
    return all(receiver.antennas >= (DETECTORS[name][1] or 1) for name in names)


def tolerances_fit(receiver: Receiver, site_tolerance_m: Any, time_tolerance_s: Any) -> bool:
    check_tolerances(receiver, site_tolerance_m or None, time_tolerance_s or None)
    return True


def receiver_from_fields(
    described_by: str,
    description: Any,
    *,
    recording_options: Mapping[str, Any] | None = None,
    antenna_positions_m: Any = None,
    antenna_table: str = "",
    channel_phases_deg: Sequence[float] = (),
    channel_gains_db: Sequence[float] = (),
    calibration: str = "",
    navigation: str = "",
    site: Sequence[float] = (),
    start_utc: str = "",
    **options: Any,
) -> Receiver:
    """A receiver from the fields of its variable block, where an empty field means "not given".

    `description` is a dictionary of "values", the path of a "recording", or a "scene".
    """
    samples: Any = None
    if described_by == "recording":
        samples = open_recording(description, max_antennas=MAX_ANTENNAS, **recording_options or {})
    elif described_by == "scene":
        samples = as_scene(description)
        if not samples.site:
            options["sky"] = _SceneSky(samples)

    if antenna_table and antenna_positions_m is not None:
        raise InputError("give the antenna positions or an antenna table, not both")
    if antenna_table:
        antenna_positions_m = read_antenna_positions(antenna_table)
    if antenna_positions_m is not None:
        options["antenna_positions_m"] = antenna_positions_m
    if len(channel_phases_deg) or len(channel_gains_db):
        options["channel_gains"] = _typed_gains(channel_phases_deg, channel_gains_db)
    if calibration:
        options["calibration"] = load_calibration(calibration)
    options["site"] = site if len(site) else None
    options["start_utc"] = parse_utc(start_utc) if start_utc else None
    if navigation:
        start = options["start_utc"] or _start_of(samples)
        options |= receiver_keywords(navigation, options["site"], start)

    if samples is None:
        return Receiver(**description, **options)
    return receiver_for(samples, **options)


def receiver_on_canvas(fields: Mapping[str, Any]) -> Receiver:
    """The receiver while a flowgraph is edited. `fields` holds the variable block's parameters."""
    described_by = fields["described_by"]
    if described_by == "recording" and not fields["recording"]:
        # The command line may name the recording; until then any receiver will do.
        return Receiver(_PLACEHOLDER_RATE_HZ)
    values = {name: fields[name] for name in _FRONT_END_FIELDS}
    values["real_samples"] = fields["real_samples"] == "True"
    description = values if described_by == "values" else fields[described_by]
    options = {name: fields[name] for name in _OPTION_FIELDS}
    return receiver_from_fields(described_by, description, **options)


def _typed_gains(phases_deg: Sequence[float], gains_db: Sequence[float]) -> np.ndarray:
    if len(phases_deg) and len(gains_db) and len(phases_deg) != len(gains_db):
        raise InputError(f"there are {len(phases_deg)} channel phases but {len(gains_db)} gains")
    return channel_gains(phases_deg if len(phases_deg) else 0.0, gains_db if len(gains_db) else 0.0)


def _start_of(samples: Any) -> datetime | None:
    return datetime.now(timezone.utc) if samples is None else getattr(samples, "start_utc", None)
