"""A base for Python blocks that cannot hang or crash the flowgraph they are in."""

import gc
import sys
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext

import numpy as np
import pmt
from gnuradio import gr

from ...compiled import native
from ...verdicts.events import Event, make_event

EVENTS_PORT = "events"
MOST_QUEUED_EVENTS = 10_000
WORK_DONE = -1

# The scheduler holds no reference to a Python block, and crashes if one is collected. A
# stopped block is kept a while longer, because reconfiguring a flowgraph stops and restarts it.
_running: set[gr.basic_block] = set()
_stopped: deque[gr.basic_block] = deque(maxlen=32)


def mark_running(block: gr.basic_block) -> None:
    _running.add(block)


def mark_stopped(block: gr.basic_block) -> None:
    _stopped.append(block)
    _running.discard(block)


def free_earlier_runs() -> None:
    """Finished flowgraphs hold their buffers in cycles, which Python is in no hurry to collect."""
    if len(_stopped) == _stopped.maxlen:
        gc.collect()


def senders_to(sink: gr.basic_block) -> list["PythonBlock"]:
    """The running blocks whose events go to `sink`, through any depth of hierarchy."""
    names = {sink.alias(), sink.symbol_name()}
    return [
        block
        for block in _running.copy()
        if isinstance(block, PythonBlock) and not names.isdisjoint(block.subscribers())
    ]


class KeptAlive:
    """Goes before the GNU Radio base of a block that calls `mark_running` when it is made."""

    def start(self) -> bool:
        mark_running(self)
        return True

    def stop(self) -> bool:
        mark_stopped(self)
        return True


class SampleSource(KeptAlive, gr.sync_block):
    """One complex output an antenna, and safe from the garbage collector."""

    def __init__(self, name: str, antennas: int) -> None:
        super().__init__(name, None, [np.complex64] * antennas)
        self.output_count = antennas
        mark_running(self)

    def tag_time(self, port: int, offset: int, seconds: int, fraction_s: float) -> None:
        """As a USRP does."""
        time = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction_s))
        self.add_item_tag(port, offset, pmt.intern("rx_time"), time)


class PythonBlock(KeptAlive, gr.basic_block):
    """Streams of structured items. Subclasses implement `process`. Outputs are optional
    beyond the `needed_outputs`.

    An exception that left `work` would end only this block's thread. Here it ends the
    flowgraph, stays in `error`, and goes out as a `fault` event.
    """

    def __init__(
        self,
        name: str,
        inputs: Sequence[np.dtype],
        outputs: Sequence[np.dtype],
        *,
        needed_outputs: int = 0,
    ) -> None:
        signature = gr.py_io_signature(needed_outputs, len(outputs), _as_bytes(outputs))
        super().__init__(name, _as_bytes(inputs), signature)
        self.error: Exception | None = None
        self.pending_error: Exception | None = None
        """Set from any thread, to make this block fail at its next item."""
        self.on_fault: Callable[[Event], None] = self._report_fault
        self.compute_lock: Callable[[], AbstractContextManager] = nullcontext
        self.owners: list[gr.hier_block2] = []
        self.time_s = 0.0
        """How far the block has come, for the time of a fault."""
        self._input_items = list(inputs)
        self._output_items = list(outputs)
        self._events_port = pmt.intern(EVENTS_PORT)
        self.message_port_register_out(self._events_port)
        for port, item in enumerate(outputs):
            self.set_min_output_buffer(port, native.buffer_items(item.itemsize))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        mark_running(self)

    def process(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> tuple[int, int]:
        """Return how many items were consumed from every input, and produced on every output."""
        raise NotImplementedError

    def publish(self, event: Event) -> None:
        self.message_port_pub(self._events_port, pmt.to_pmt(event))
        # Messages have no back-pressure, so a sink that hangs would slowly fill the memory.
        names = self.subscribers()
        for sink in _running.copy() if names else ():
            backlog = getattr(sink, "backlog", 0) if sink.alias() in names else 0
            if backlog > MOST_QUEUED_EVENTS:
                self.pending_error = OSError(f"{sink.name()} has stopped taking events")

    def subscribers(self) -> list[str]:
        """The names of the blocks that receive this one's events."""
        targets = self.message_subscribers(self._events_port)
        count = 0 if pmt.is_null(targets) else pmt.length(targets)
        return [pmt.symbol_to_string(pmt.car(pmt.nth(index, targets))) for index in range(count)]

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        outputs = _viewed(output_items, self._output_items[: len(output_items)])
        outputs += [np.zeros(1, item) for item in self._output_items[len(outputs) :]]
        try:
            if self.pending_error:
                raise self.pending_error
            with self.compute_lock():
                consumed, produced = self.process(_viewed(input_items, self._input_items), outputs)
        except Exception as error:
            self.fail(error)
            return WORK_DONE
        self.consume_each(consumed)
        return produced

    def fail(self, error: Exception) -> None:
        self.error = error
        message = f"{self.name()}: {type(error).__name__}: {error}"
        self.on_fault(make_event("fault", self.time_s, message=message))

    def _report_fault(self, event: Event) -> None:
        print(f"gnss_integrity: {event['message']}", file=sys.stderr)
        self.publish(event)


class ItemBlock(PythonBlock):
    """One item out for one item of each input. Subclasses implement `step`."""

    def step(self, inputs: list[np.void], output: np.void) -> None:
        raise NotImplementedError

    def process(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> tuple[int, int]:
        count = min(map(len, (*inputs, *outputs)))
        count = min(count, intervals_before_wrap(self.nitems_read(0), inputs[0].itemsize))
        for index in range(count):
            self.step([stream[index] for stream in inputs], outputs[0][index])
        return count, count


def intervals_before_wrap(position: int, interval_bytes: int) -> int:
    """Past its end a buffer is mapped again, and those pages would count as memory twice."""
    size = native.buffer_items(interval_bytes)
    return int(size - position % size)


def _as_bytes(items: Sequence[np.dtype]) -> list[tuple]:
    return [(np.uint8, (item.itemsize,)) for item in items]


def _viewed(streams: list[np.ndarray], items: list[np.dtype]) -> list[np.ndarray]:
    return [stream.view(item)[:, 0] for stream, item in zip(streams, items, strict=True)]
