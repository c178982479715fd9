"""The block that names causes, and is the one sender of a monitor's events."""

import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext

import numpy as np

from ...conditioning.interval import Flag
from ...limits import check_range
from ...native_config import check_one_family
from ...receiver.description import Receiver
from ...verdicts.event_builder import EventBuilder
from ...verdicts.events import Event
from ..runtime.compute_lock import COMPUTE_LOCK
from ..runtime.python_block import ItemBlock
from ..runtime.status_item import MAX_DETECTORS, StatusWriter, status_dtype
from ..runtime.stream_items import DECISION_ITEM, interval_item, read_decision
from ..runtime.watchdog import Watchdog

_LARGEST_IGNORED_ERROR_M = 1000


class verdict(ItemBlock):
    """Input 0 is the conditioner's; the others are the decisions of `detectors` detectors.

    Reading their streams, not their messages, keeps events complete and in a fixed order.
    Every event goes to the `events` port and to each function in `listeners`. The output
    stream has items of `status_dtype(receiver)`. With `live`, it warns when the stream falls
    behind the clock, and fails when the stream stops. A satellite is named only once its range
    error may reach `min_range_error_m`, or if it is spoofed.

    A receiver of several families of codes has a conditioner's input for each. `families` then
    says for each detector which of them it covers, or None if it covers several.
    """

    def __init__(
        self,
        receiver: Receiver,
        detectors: int,
        *,
        live: bool = False,
        opening_events: Iterable[Event] = (),
        min_range_error_m: float = 0.0,
        families: Sequence[Receiver | None] | None = None,
    ) -> None:
        check_range("min_range_error_m", min_range_error_m, 0, _LARGEST_IGNORED_ERROR_M)
        check_range("detectors", detectors, 1, MAX_DETECTORS * len(receiver.families))
        if families is None:
            check_one_family(receiver)
        inputs = [*map(interval_item, receiver.families), *[DECISION_ITEM] * detectors]
        super().__init__("verdict", inputs, [status_dtype(receiver)])
        self.listeners: list[Callable[[Event], None]] = []
        self.interval_listeners: list[Callable[[EventBuilder], None]] = []
        self.event_builder = EventBuilder(receiver, live=live, min_range_error_m=min_range_error_m)
        self._signals = [it.signal if it else None for it in families or [receiver] * detectors]
        self._status = StatusWriter(receiver)
        self._opening_events = list(opening_events)
        self._watch = Watchdog(self.fail) if live else None
        self._summarised = False
        self._sending = threading.RLock()

    @property
    def chronicle(self) -> EventBuilder:
        """The released name of `event_builder`."""
        return self.event_builder

    def step(self, inputs: list[np.void], output: np.void) -> None:
        conditioned, decided = inputs[: -len(self._signals)], inputs[-len(self._signals) :]
        intervals, epochs = ([it[name] for it in conditioned] for name in ("interval", "epoch"))
        interval = intervals[0]
        self.time_s = interval["time_s"]
        events, self._opening_events = self._opening_events, []
        # Live, an alarm must not queue behind the next interval's work. A listener may be slow,
        # so the lock is released before they are called.
        with nullcontext() if self._watch else COMPUTE_LOCK.held():
            decisions = list(map(read_decision, decided, self._signals))
            events += self.event_builder.update(intervals, decisions, epochs)
            self._status.write(intervals, epochs, self.event_builder, output)
        if self._watch:
            events += self._watch.update(interval)
        for event in events:
            self.send(event)
        for listener in self.interval_listeners:
            listener(self.event_builder)
        self._summarised = False
        if interval["flags"] & Flag.LAST:
            self._summarise()

    def send(self, event: Event) -> None:
        """Also for events from outside, such as a source's faults. Any thread may call it."""
        event = self.event_builder.stamped(event)
        with self._sending:
            self.publish(event)
            for listener in self.listeners:
                listener(event)

    def _summarise(self) -> None:
        if not self._summarised:
            self._summarised = True
            self.send(self.event_builder.summary())

    def start(self) -> bool:
        if self._watch:
            self._watch.start()
        return super().start()

    def stop(self) -> bool:
        if self._watch:
            self._watch.stop()
        try:
            self._summarise()
        except Exception as error:
            self.error = self.error or error
        return super().stop()
