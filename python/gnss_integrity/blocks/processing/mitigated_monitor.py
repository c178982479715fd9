"""A monitor on the antennas, a mitigator, and a monitor on what that leaves, as one block."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ...conditioning.interval import Flag
from ...mitigation.joint_verdict import Findings, JointVerdict
from ...mitigation.removals import Treatment
from ...receiver.description import Receiver
from ...verdicts.event_builder import EventBuilder
from ...verdicts.events import Event
from ..runtime.gnuradio_internals import forward_events
from ..runtime.python_block import ItemBlock
from ..runtime.status_item import message_signals, overlay_satellites, status_dtype, write_position
from .integrity_monitor import integrity_monitor
from .mitigator import mitigator

# A null changes each satellite's level in its own way, and the first sky may be the spoofer's. The
# antennas' monitor runs these.
BLIND_BEHIND_A_MITIGATOR = ("power", "noise_floor", "interference", "reacquisition")


class _Diary:
    """One monitor's findings, kept from its thread until their interval is joined."""

    def __init__(self, monitor: integrity_monitor, take_at_once: Callable[[Event], bool]) -> None:
        self.intervals: deque[Findings] = deque()
        self._events: list[Event] = []
        self._take_at_once = take_at_once
        monitor.add_listener(self._listen)
        monitor.add_interval_listener(self._close_interval)

    def _listen(self, event: Event) -> None:
        if event["event"] != "summary" and not self._take_at_once(event):
            self._events.append(event)

    def _close_interval(self, verdict: EventBuilder) -> None:
        events, self._events = self._events, []
        self.intervals.append(Findings(events, verdict.doubts(), verdict.coverage.sky_judged))


class _Joint(ItemBlock):
    """Takes both status streams, which keeps the events in an order that the samples decide."""

    def __init__(self, antennas: integrity_monitor, cleaned: integrity_monitor, live: bool) -> None:
        items = [status_dtype(antennas.receiver), status_dtype(cleaned.receiver)]
        super().__init__("joint_verdict", items, items[:1])
        solved = message_signals(cleaned.receiver) or [cleaned.receiver.signal]
        self.verdict = JointVerdict(cleaned.receiver.signal, [it.name for it in solved])
        self.listeners: list[Callable[[Event], None]] = []
        self.mitigated: deque[tuple[float, Event | Treatment]] = deque()
        self._stamped, self._live = antennas.stamped, live
        self._antennas = _Diary(antennas, self._take_urgent)
        self._cleaned = _Diary(cleaned, self._take_fault)
        self._treatment = Treatment()
        self._sending = threading.RLock()

    def _take_fault(self, event: Event) -> bool:
        if event["event"] == "fault":
            self.send(event)
        return bool(event["event"] == "fault")

    def _take_urgent(self, event: Event) -> bool:
        """Live, an alarm does not wait for the mitigator."""
        if not self._live:
            return self._take_fault(event)
        with self._sending:
            for told in self.verdict.of_antennas(event):
                self.send(told)
        return True

    def step(self, inputs: list[np.void], output: np.void) -> None:
        antennas, cleaned = inputs
        self.time_s, events = float(cleaned["time_s"]), []
        # The mitigator has done every step that began before the interval's end, and maybe more.
        while self.mitigated and self.mitigated[0][0] < self.time_s - 1e-6:
            news = self.mitigated.popleft()[1]
            if isinstance(news, Treatment):
                self._treatment = news
            else:
                events.append(news)
        treatment, findings = self._treatment, self._cleaned.intervals.popleft()
        if antennas["flags"] & Flag.MISREAD:
            treatment, findings = Treatment(), findings._replace(events=[], sky_judged=False)
        epochs = dict(zip(self.verdict.position.fixes, cleaned["epochs"], strict=True))
        with self._sending:
            events += self.verdict.update(
                self.time_s,
                self._antennas.intervals.popleft(),
                treatment,
                findings,
                epochs,
            )
            for event in sorted(events, key=lambda event: event["time_s"]):
                self.send(event)
            overlay_satellites(antennas, cleaned, output)
            output["sky"]["cause"] = ",".join(self.verdict.sky_causes)
        write_position(epochs, self.verdict.position.chosen, output)

    def send(self, event: Event) -> None:
        event = self._stamped(event)
        with self._sending:
            self.publish(event)
            for listener in self.listeners:
                listener(event)


class MitigatedMonitor(gr.hier_block2):
    """Stands in for `antennas` in a run of the command line. `cleaned` has one antenna."""

    def __init__(
        self, antennas: integrity_monitor, cleaned: integrity_monitor, *, live: bool = False
    ) -> None:
        self.receiver: Receiver = antennas.receiver
        self.input_count, self.bank, self.du_db = (
            antennas.input_count,
            antennas.bank,
            antennas.du_db,
        )
        self.add_frame_sink = antennas.add_frame_sink
        self._antennas, self._cleaned = antennas, cleaned
        self._joint = joint = _Joint(antennas, cleaned, live)
        self.mitigator = mitigator(
            self.receiver, live=live, on_event=lambda it: joint.mitigated.append((it["time_s"], it))
        )
        self.mitigator.step_listeners.append(lambda *news: joint.mitigated.append(news))
        joint.on_fault = self.mitigator.on_fault = self._report_fault
        status_bytes = status_dtype(self.receiver).itemsize
        super().__init__(
            "mitigated_monitor",
            gr.io_signature(self.input_count, self.input_count, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, status_bytes),
        )
        for port in range(self.input_count):
            self.connect((self, port), (antennas, port))
            self.connect((self, port), (self.mitigator, port))
        self.connect(antennas, joint, self)
        self.connect(self.mitigator, cleaned, (joint, 1))
        self.connect(joint, blocks.null_sink(status_bytes))
        forward_events(self, joint, joint)

    def add_stream_sink(self, sink: Any) -> None:
        """Feed `sink` the cleaned samples. Call it before the flowgraph starts."""
        self.connect(self.mitigator, sink)

    def add_listener(self, listener: Callable[[Event], None]) -> None:
        self._joint.listeners.append(listener)

    def send(self, event: Event) -> None:
        self._joint.send(event)

    def summary(self) -> Event:
        return self._joint.verdict.summary(self._antennas.summary(), self._cleaned.summary())

    @property
    def time_s(self) -> float:
        return self._joint.time_s

    @property
    def error(self) -> Exception | None:
        parts = self._antennas, self.mitigator, self._cleaned, self._joint
        return next((part.error for part in parts if part.error), None)

    def _report_fault(self, event: Event) -> None:
        # The fault may be a listener's own, and `error` already holds it.
        with contextlib.suppress(Exception):
            self.send(event)
