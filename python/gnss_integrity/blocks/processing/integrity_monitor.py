"""The whole monitor as one block, shared by Companion, scripts and the command line."""

import contextlib
import inspect
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from gnuradio import blocks, gr

from ...errors import InputError, unknown_name
from ...limits import DEFAULT_DU_DB, check_range
from ...receiver.description import Receiver
from ...verdicts.events import Event, make_warning
from ..detectors.code_carrier import code_carrier
from ..detectors.jamming import interference, noise_floor, power
from ..detectors.multipath import direction_change, rank_one, sam, shape_residual, sphericity
from ..detectors.navigation import check_tolerances, navigation_message, position_time, raim
from ..detectors.reacquisition import reacquisition
from ..detectors.sequential import (
    DEFAULT_FALSE_ALARM_HOURS,
    LONGEST_HOURS,
    SHORTEST_HOURS,
    check_method,
)
from ..detectors.spoofing import array_glrt
from ..detectors.sqm import idle_coverage_event, sees_threats, sqm2b, sqm_ratio
from ..runtime.gnuradio_internals import forward_events
from ..runtime.status_item import status_dtype
from ..runtime.stream_items import frame_dtype
from .conditioner import conditioner
from .correlator_bank import channel_aligner, correlator_bank
from .verdict import verdict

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
}
_ON_MESSAGES = ("raim", "position_time", "navigation_message")
_ON_SAMPLES = ("array_glrt", "interference")
# Their thresholds are levels that noise does not reach, so they take no share of false alarms.
_WITHOUT_FALSE_ALARMS = ("interference", "noise_floor", "reacquisition", *_ON_MESSAGES)
_NO_SNAPSHOTS = (
    "the snapshot test for spoofing (array_glrt) needs samples, as does interference: "
    "neither can run on saved correlators"
)


class integrity_monitor(gr.hier_block2):
    """One complex input an antenna. Events go to the `events` port and to `on_event`.

    `false_alarm_hours` is the mean time between false alarms on one satellite, shared out among
    the detectors. `du_db` is the weakest echo worth an alarm. `detectors` names the ones to
    run, and `options` maps a detector's name to further arguments of its block. Set `live` for
    a radio, so that the stream never waits for a search. With `frame_input` the one input takes
    the bank's frames, and the tests on samples are left out. A satellite is named only once
    its range error may reach `min_range_error_m`, or if it is spoofed. A fix further than
    `site_tolerance_m` from the receiver's site is spoofing, and so is a time further than
    `time_tolerance_s` from its `start_utc` or the source's clock.

    The optional output has an item of `status_dtype(receiver)` every 100 ms.
    """

    def __init__(
        self,
        receiver: Receiver,
        *,
        false_alarm_hours: float = DEFAULT_FALSE_ALARM_HOURS,
        du_db: float = DEFAULT_DU_DB,
        method: str = "calibrated",
        detectors: Iterable[str] | None = None,
        options: Mapping[str, Mapping[str, Any]] | None = None,
        live: bool = False,
        frame_input: bool = False,
        on_event: Callable[[Event], None] | None = None,
        min_range_error_m: float = 0.0,
        site_tolerance_m: float | None = None,
        time_tolerance_s: float | None = None,
    ) -> None:
        check_method(method)
        check_range("false_alarm_hours", false_alarm_hours, SHORTEST_HOURS, LONGEST_HOURS)
        self._aligner = None if frame_input else channel_aligner(receiver)
        self.bank = (
            None if frame_input else correlator_bank(receiver, live=live, aligner=self._aligner)
        )
        self.input_count = 1 if frame_input else receiver.antennas
        self.du_db = du_db
        self.receiver = receiver
        self._names = chosen_detectors(receiver, detectors, options or {})
        check_tolerances(receiver, site_tolerance_m, time_tolerance_s)
        if (site_tolerance_m or time_tolerance_s) and "position_time" not in self._names:
            raise InputError("a tolerance of site or time needs the detector position_time")
        shares = sum(name not in _WITHOUT_FALSE_ALARMS for name in self._names)
        shared = {
            "method": method,
            "false_alarm_hours": false_alarm_hours * max(shares, 1),
            "du_db": du_db,
            "live": live,
            "site_tolerance_m": site_tolerance_m,
            "time_tolerance_s": time_tolerance_s,
            "with_intervals": self._aligner is not None,
        }
        # The test that is left out keeps its share of false alarms, so no threshold moves.
        names = [name for name in self._names if not (frame_input and name in _ON_SAMPLES)]
        if not names:
            raise InputError(_NO_SNAPSHOTS)
        parts, opening = _make_detectors(receiver, names, shared, dict(options or {}))
        if names != self._names:
            opening.append(make_warning(0.0, "no_snapshot_test", _NO_SNAPSHOTS))
        input_bytes = frame_dtype(receiver).itemsize if frame_input else gr.sizeof_gr_complex
        status_bytes = status_dtype(receiver).itemsize
        super().__init__(
            "integrity_monitor",
            gr.io_signature(self.input_count, self.input_count, input_bytes),
            gr.io_signature(1, 1, status_bytes),
        )
        self._parts = parts
        self.conditioner = conditioner(receiver)
        self._verdict = verdict(
            receiver,
            len(parts),
            live=live,
            opening_events=opening,
            min_range_error_m=min_range_error_m,
        )
        self._python_blocks = [
            self.conditioner,
            *(getattr(part, "python_block", part) for part in parts),
            self._verdict,
        ]
        for block in self._python_blocks:
            block.on_fault = self._report_fault
        if on_event:
            self.add_listener(on_event)

        if self._aligner is not None:
            self._connect_antennas(self, self._aligner)
        samples = self if self._aligner is None else self._aligner
        if self.bank is not None:
            self._connect_antennas(samples, self.bank)
        self.add_frame_sink(self.conditioner)
        self.connect(self.conditioner, self._verdict, self)
        self.connect(self._verdict, blocks.null_sink(status_bytes))
        for port, part in enumerate(parts, start=1):
            if isinstance(part, array_glrt | interference):
                self._connect_antennas(samples, part)
                if isinstance(part, array_glrt) and part.with_intervals:
                    self.connect(self.conditioner, (part, receiver.antennas))
            else:
                self.connect(self.conditioner, part)
            self.connect(part, (self._verdict, port))
        forward_events(self, self._verdict, self._verdict)

    def _connect_antennas(self, source: Any, sink: Any) -> None:
        for antenna in range(self.receiver.antennas):
            self.connect((source, antenna), (sink, antenna))

    def add_listener(self, listener: Callable[[Event], None]) -> None:
        """Call `listener` with every event, from one of the flowgraph's threads."""
        self._verdict.listeners.append(listener)

    def add_frame_sink(self, sink: Any) -> None:
        """Feed `sink` the items of `frame_dtype(receiver)`. Call it before the flowgraph starts."""
        self.connect(self if self.bank is None else self.bank, sink)

    def send(self, event: Event) -> None:
        """Put an event from outside, such as a source's warning, among the monitor's own."""
        self._verdict.send(event)

    def summary(self) -> Event:
        """The `summary` event for the samples so far. Call it when the flowgraph is not running."""
        event_builder = self._verdict.event_builder
        return event_builder.stamped(event_builder.summary())

    @property
    def time_s(self) -> float:
        """How much of the input has been judged."""
        return self._verdict.event_builder.time_s

    @property
    def error(self) -> Exception | None:
        """What ended the flowgraph, if one of the monitor's blocks failed."""
        return next((block.error for block in self._python_blocks if block.error), None)

    def _report_fault(self, event: Event) -> None:
        if not self._verdict.listeners:
            print(f"gnss_integrity: {event['message']}", file=sys.stderr)
        # The fault may be a listener's own, and `error` already holds it.
        with contextlib.suppress(Exception):
            self.send(event)


def chosen_detectors(
    receiver: Receiver, wanted: Iterable[str] | None, options: Mapping[str, Mapping[str, Any]]
) -> list[str]:
    """The names of the detectors to run, once `options` is known to fit them."""
    names = _detector_names(receiver, wanted)
    if wanted is None and "sqm_ratio" not in options and not sees_threats(receiver):
        names.remove("sqm_ratio")
    for name, own in options.items():
        if name not in names:
            raise unknown_name("detector in use", name, names)
        for key in own:
            if key not in _option_names(name):
                raise unknown_name(f"option of {name}", key, _option_names(name))
    return names


def _option_names(detector: str) -> list[str]:
    return list(inspect.signature(DETECTORS[detector][0]).parameters)[1:]


def _detector_names(receiver: Receiver, wanted: Iterable[str] | None) -> list[str]:
    if wanted is None:
        return [
            name
            for name, (_, fewest) in DETECTORS.items()
            if fewest and receiver.antennas >= fewest
            if receiver.signal.message or name not in _ON_MESSAGES
        ]
    names = [wanted] if isinstance(wanted, str) else list(wanted)
    for name in names:
        if name not in DETECTORS:
            raise unknown_name("detector", name, DETECTORS)
    if not names:
        raise InputError("name at least one detector")
    return [name for name in DETECTORS if name in names]


def _make_detectors(
    receiver: Receiver, names: list[str], shared: dict[str, Any], options: dict[str, Any]
) -> tuple[list[Any], list[Event]]:
    """The blocks, and what they have to say at the start."""
    parts, opening = [], [] if "sqm_ratio" in names else [idle_coverage_event(receiver)]
    for name in names:
        block = DETECTORS[name][0]
        accepted = _option_names(name)
        own = dict(options.get(name, {}))
        arguments = {key: value for key, value in shared.items() if key in accepted} | own
        unplaced = receiver.antennas > 1 and receiver.antenna_positions_m is None
        if (
            name == "array_glrt"
            and unplaced
            and shared["method"] == "published"
            and "method" not in own
        ):
            arguments["method"] = "calibrated"
            message = "the published array_glrt needs antenna positions; the calibrated one runs"
            opening.append(make_warning(0.0, "no_positions", message))
        parts.append(block(receiver, **arguments))
        opening += getattr(parts[-1], "opening_events", [])
    return parts, opening
