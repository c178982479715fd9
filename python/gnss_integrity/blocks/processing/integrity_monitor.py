"""The whole monitor as one block, shared by Companion, scripts and the command line."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from gnuradio import blocks, gr

from ...errors import InputError
from ...limits import DEFAULT_DU_DB, check_range
from ...native_config import check_receiver
from ...receiver.description import Receiver
from ...verdicts.event_builder import EventBuilder
from ...verdicts.events import Event
from ..detectors.cross_check import cross_check
from ..detectors.jamming import interference
from ..detectors.navigation import check_tolerances
from ..detectors.sequential import (
    DEFAULT_FALSE_ALARM_HOURS,
    LONGEST_HOURS,
    SHORTEST_HOURS,
    check_method,
)
from ..detectors.spoofing import array_glrt
from ..runtime.gnuradio_internals import forward_events
from ..runtime.status_item import status_dtype
from ..runtime.stream_items import frame_dtype
from .conditioner import conditioner
from .correlator_bank import band_banks
from .detector_choice import Detector, chosen_detectors, make_detectors
from .verdict import verdict

Port = tuple[Any, int]


class integrity_monitor(gr.hier_block2):
    """One complex input an antenna, band by band. Events go to the `events` port and `on_event`.

    `false_alarm_hours` is the mean time between false alarms on one satellite, shared out among
    the detectors. `du_db` is the weakest echo worth an alarm. `detectors` names the ones to
    run, and `options` maps a detector's name to further arguments of its block. Set `live` for
    a radio, so that the stream never waits for a search. With `frame_input` the inputs take
    each family's frames, and the tests on samples are left out. A satellite is named only once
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
        check_receiver(receiver)
        self.du_db, self.receiver, families = du_db, receiver, receiver.families
        self._banks = [] if frame_input else band_banks(receiver, live=live)
        self.bank = self._banks[0].block if self._banks else None
        names = chosen_detectors(receiver, detectors, options or {})
        check_tolerances(receiver, site_tolerance_m, time_tolerance_s)
        if (site_tolerance_m or time_tolerance_s) and "position_time" not in names:
            raise InputError("a tolerance of site or time needs the detector position_time")
        shared = {
            "method": method,
            "false_alarm_hours": false_alarm_hours,
            "du_db": du_db,
            "live": live,
            "site_tolerance_m": site_tolerance_m,
            "time_tolerance_s": time_tolerance_s,
        }
        self._detectors, opening = make_detectors(
            receiver,
            names,
            shared,
            options or {},
            by_default=detectors is None,
            frame_input=frame_input,
        )
        sizes = [gr.sizeof_gr_complex] * receiver.input_count
        if frame_input:
            sizes = [frame_dtype(family).itemsize for family in families]
        self.input_count, status_bytes = len(sizes), status_dtype(receiver).itemsize
        super().__init__(
            "integrity_monitor",
            gr.io_signature.makev(len(sizes), len(sizes), sizes),
            gr.io_signature(1, 1, status_bytes),
        )
        self.conditioners = {family: conditioner(family) for family in families}
        self.conditioner = self.conditioners[families[0]]
        self._verdict = verdict(
            receiver,
            len(self._detectors),
            live=live,
            opening_events=opening,
            min_range_error_m=min_range_error_m,
            families=[None if it.several_families else it.receiver for it in self._detectors],
        )
        self._python_blocks = [
            *self.conditioners.values(),
            *(getattr(it.block, "python_block", it.block) for it in self._detectors),
            self._verdict,
        ]
        for block in self._python_blocks:
            block.on_fault = self._report_fault
        if on_event:
            self.add_listener(on_event)

        samples = self._connect_banks()
        for port, (frames, block) in enumerate(
            zip(self._frames(), self.conditioners.values(), strict=True)
        ):
            self.connect(frames, block, (self._verdict, port))
        for port, detector in enumerate(self._detectors, start=len(families)):
            self._feed(detector.block, self._inputs_of(detector, samples))
            self.connect(detector.block, (self._verdict, port))
        self.connect(self._verdict, self)
        self.connect(self._verdict, blocks.null_sink(status_bytes))
        forward_events(self, self._verdict, self._verdict)

    def _feed(self, block: Any, sources: Iterable[Port]) -> None:
        for port, source in enumerate(sources):
            self.connect(source, (block, port))

    def _connect_banks(self) -> dict[Receiver, list[Port]]:
        """Returns each band's aligned antennas, by its first family."""
        samples, first = {}, 0
        for bank in self._banks:
            count = bank.families[0].antennas
            ports: list[Port] = [(self, first + antenna) for antenna in range(count)]
            if bank.aligner is not None:
                self._feed(bank.aligner, ports)
                ports = [(bank.aligner, antenna) for antenna in range(count)]
            self._feed(bank.block, ports)
            samples[bank.families[0]], first = ports, first + count
        return samples

    def _frames(self) -> list[Port]:
        """Of each family."""
        ports = [(it.block, port) for it in self._banks for port in range(len(it.families))]
        return ports or [(self, port) for port in range(self.input_count)]

    def _inputs_of(self, detector: Detector, samples: Mapping[Receiver, list[Port]]) -> list[Port]:
        block, families = detector.block, [detector.receiver]
        if detector.several_families:
            of_all = isinstance(block, cross_check)
            families = self.receiver.families if of_all else self.receiver.bands[0]
        intervals: list[Port] = [(self.conditioners[it], 0) for it in families]
        if isinstance(block, array_glrt | interference):
            return samples[detector.receiver] + intervals * getattr(block, "with_intervals", False)
        return intervals

    def add_listener(self, listener: Callable[[Event], None]) -> None:
        """Call `listener` with every event, from one of the flowgraph's threads."""
        self._verdict.listeners.append(listener)

    def add_interval_listener(self, listener: Callable[[EventBuilder], None]) -> None:
        """Show `listener` the verdict's state once the events of each interval are out."""
        self._verdict.interval_listeners.append(listener)

    def stamped(self, event: Event) -> Event:
        """With the time of day, as the monitor's own events are."""
        return self._verdict.event_builder.stamped(event)

    def add_frame_sink(self, sink: Any) -> None:
        """Feed `sink` the items of `frame_dtype`, an input for each of `receiver.families`. Call it
        before the flowgraph starts."""
        self._feed(sink, self._frames())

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
