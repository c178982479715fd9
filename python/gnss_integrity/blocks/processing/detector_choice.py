"""Which detectors a monitor runs, and on what."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ...detectors.agreement.cross_check import can_cross_check
from ...errors import InputError, unknown_name
from ...receiver.description import Receiver
from ...verdicts.events import Event, make_warning
from ..detectors.code_carrier import code_carrier
from ..detectors.cross_check import cross_check
from ..detectors.jamming import interference, noise_floor, power
from ..detectors.multipath import direction_change, rank_one, sam, shape_residual, sphericity
from ..detectors.navigation import navigation_message, position_time, raim
from ..detectors.reacquisition import reacquisition
from ..detectors.spoofing import array_glrt
from ..detectors.sqm import idle_coverage_event, sees_threats, sqm2b, sqm_ratio

# Name: the block, and the fewest antennas with which it runs by default (None: on request).
DETECTORS: dict[str, tuple[type, int | None]] = {
    "sam": (sam, 1),
    "shape_residual": (shape_residual, 1),
    "sqm_ratio": (sqm_ratio, 1),
    "sqm2b": (sqm2b, None),
    "sphericity": (sphericity, 2),
    "rank_one": (rank_one, 2),
    "direction_change": (direction_change, 2),
    "code_carrier": (code_carrier, 1),
    "array_glrt": (array_glrt, 1),
    "power": (power, 1),
    "interference": (interference, 1),
    "noise_floor": (noise_floor, 1),
    "reacquisition": (reacquisition, 1),
    "raim": (raim, 1),
    "position_time": (position_time, 1),
    "navigation_message": (navigation_message, 1),
    "cross_check": (cross_check, 1),
}
_ON_MESSAGES = ("raim", "position_time", "navigation_message")
_ON_SAMPLES = ("array_glrt", "interference")
_ON_ALL_FAMILIES = ("array_glrt", "noise_floor")
_ONE_A_BAND = (*_ON_ALL_FAMILIES, "interference")
# Their thresholds are levels that noise does not reach, so they take no share of false alarms.
_WITHOUT_FALSE_ALARMS = (
    "interference",
    "noise_floor",
    "reacquisition",
    "cross_check",
    *_ON_MESSAGES,
)
_NO_SNAPSHOTS = (
    "the snapshot test for spoofing (array_glrt) needs samples, as does interference: "
    "neither can run on saved correlators"
)


class Detector(NamedTuple):
    block: Any
    receiver: Receiver
    """The family of codes whose intervals it reads, or the first of the band whose samples."""
    several_families: bool


def chosen_detectors(
    receiver: Receiver, wanted: Iterable[str] | None, options: Mapping[str, Mapping[str, Any]]
) -> list[str]:
    """The names of the detectors to run, once `options` is known to fit them."""
    if wanted is None:
        usual = (_usual_names(family, options) for family in receiver.families)
        names = {"cross_check"} if can_cross_check(receiver) else set()
        names.update(*usual)
    else:
        names = {wanted} if isinstance(wanted, str) else set(wanted)
    for name in names - DETECTORS.keys():
        raise unknown_name("detector", name, DETECTORS)
    if not names:
        raise InputError("name at least one detector")
    chosen = [name for name in DETECTORS if name in names]
    for name, own in options.items():
        if name not in names:
            raise unknown_name("detector in use", name, chosen)
        for key in own:
            if key not in _option_names(name):
                raise unknown_name(f"option of {name}", key, _option_names(name))
    return chosen


def make_detectors(
    receiver: Receiver,
    names: list[str],
    shared: dict[str, Any],
    options: Mapping[str, Mapping[str, Any]],
    *,
    by_default: bool,
    frame_input: bool,
) -> tuple[list[Detector], list[Event]]:
    """The blocks, and what they have to say at the start. `shared` are arguments for all."""
    detectors: list[Detector] = []
    opening: list[Event] = []
    for band in receiver.bands:
        for family in band:
            own = _usual_names(family, options) if by_default else _fitting(names, family, receiver)
            # A test that is left out keeps its share of false alarms, so no threshold moves.
            shares = max(sum(name not in _WITHOUT_FALSE_ALARMS for name in own), 1)
            arguments = shared | {
                "false_alarm_hours": shared["false_alarm_hours"] * shares,
                "with_intervals": family.antennas > 1 or len(band) > 1,
            }
            said = [] if "sqm_ratio" in own else [idle_coverage_event(family)]
            for name in own:
                if (name in _ON_SAMPLES and frame_input) or (
                    name in _ONE_A_BAND and family is not band[0]
                ):
                    continue
                joint = name in _ON_ALL_FAMILIES and len(band) > 1
                block = _made(
                    name, receiver if joint else family, arguments, options.get(name, {}), said
                )
                detectors.append(Detector(block, family, joint))
            named = {"signal": family.signal.name} if len(receiver.families) > 1 else {}
            opening += [event | named for event in said]
    if "cross_check" in names:
        detectors.append(Detector(cross_check(receiver), receiver.families[0], True))
    if not detectors:
        raise InputError(_NO_SNAPSHOTS)
    if frame_input and any(name in _ON_SAMPLES for name in names):
        opening.append(make_warning(0.0, "no_snapshot_test", _NO_SNAPSHOTS))
    return detectors, opening


def _option_names(detector: str) -> list[str]:
    return list(inspect.signature(DETECTORS[detector][0]).parameters)[1:]


def _fits(name: str, family: Receiver) -> bool:
    enough = family.antennas >= (DETECTORS[name][1] or 1)
    return enough and bool(family.signal.message or name not in _ON_MESSAGES)


def _usual_names(family: Receiver, options: Mapping[str, Any]) -> list[str]:
    names = [name for name, (_, fewest) in DETECTORS.items() if fewest and _fits(name, family)]
    names.remove("cross_check")
    if "sqm_ratio" not in options and not sees_threats(family):
        names.remove("sqm_ratio")
    return names


def _fitting(names: list[str], family: Receiver, receiver: Receiver) -> list[str]:
    """One that fits no family is kept, for its block to say why."""
    return [
        name
        for name in names
        if name != "cross_check"
        and (_fits(name, family) or not any(_fits(name, it) for it in receiver.families))
    ]


def _made(
    name: str, receiver: Receiver, shared: dict[str, Any], own: Mapping[str, Any], said: list[Event]
) -> Any:
    """What it has to say at the start is added to `said`."""
    accepted = _option_names(name)
    arguments = {key: value for key, value in shared.items() if key in accepted} | dict(own)
    unplaced = receiver.antennas > 1 and receiver.antenna_positions_m is None
    if (
        name == "array_glrt"
        and unplaced
        and shared["method"] == "published"
        and "method" not in own
    ):
        arguments["method"] = "calibrated"
        message = "the published array_glrt needs antenna positions; the calibrated one runs"
        said.append(make_warning(0.0, "no_positions", message))
    block = DETECTORS[name][0](receiver, **arguments)
    said += getattr(block, "opening_events", [])
    return block
