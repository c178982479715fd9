"""Runs a source through a monitor to the end, without a display."""

import re
import threading
import time
from collections.abc import Callable, Container, Iterable
from typing import Any

from gnuradio import gr

from ...compiled import native
from ...verdicts.events import Event, make_event
from ..processing.integrity_monitor import integrity_monitor
from .gnuradio_internals import block_ids
from .python_block import free_earlier_runs

_POLL_S = 0.1
# For when GNU Radio's log is turned off, or a driver hangs.
_START_TIMEOUT_S = 60.0
_LOGGED = re.compile(r"<\w+ (?P<name>.*?)\((?P<id>\d+)\)>\]: (?P<said>.*?)(\n\nAt:|$)", re.DOTALL)


def run(
    source: Any,
    monitor: integrity_monitor,
    *,
    status_sinks: Iterable[Any] = (),
    keep_going: Callable[[], bool] = lambda: True,
) -> Event:
    """Connect `source` to `monitor`, run until it ends, and return the summary.

    `keep_going` is asked ten times a second, and ends the run by returning False.
    An exception in any of the blocks is raised here, as a RuntimeError unless the block is ours.
    """
    flowgraph = gr.top_block("gnss_integrity")
    for port in range(monitor.input_count):
        flowgraph.connect((source, port), (monitor, port))
    sinks = list(status_sinks)
    for sink in sinks:
        flowgraph.connect(monitor, sink)
    run_flowgraph(
        flowgraph,
        [source, monitor, *sinks],
        keep_going,
        lambda error: monitor.send(make_event("fault", monitor.time_s, message=str(error))),
    )
    return monitor.summary()


def run_flowgraph(
    flowgraph: gr.top_block,
    watched: Iterable[Any],
    keep_going: Callable[[], bool] = lambda: True,
    on_thread_error: Callable[[Exception], None] = lambda error: None,
) -> None:
    """Run to the end, then raise the `error` of any of the `watched` blocks.

    An exception that ends a block's thread goes to `on_thread_error`, and is raised too.
    """
    watched, earlier = list(watched), native.thread_errors().keys()
    started, start_errors = threading.Event(), []

    def start_and_wait() -> None:
        try:
            flowgraph.start()
        except Exception as error:
            start_errors.append(error)
        else:
            started.set()
            flowgraph.wait()

    def first_error() -> Exception | None:
        return next(filter(None, (getattr(block, "error", None) for block in watched)), None)

    def thread_error() -> Exception | None:
        if waiter.is_alive() and not started.is_set() and time.monotonic() > start_by_s:
            return TimeoutError(f"the flowgraph has not started within {_START_TIMEOUT_S:g} s")
        return _thread_error(flowgraph, earlier)

    free_earlier_runs()
    # If a block raises in start(), GNU Radio waits for it for ever, and so would stop().
    waiter = threading.Thread(target=start_and_wait, daemon=True)
    start_by_s = time.monotonic() + _START_TIMEOUT_S
    waiter.start()
    try:
        while waiter.is_alive() and keep_going() and not (first_error() or thread_error()):
            waiter.join(_POLL_S)
        if died := thread_error():
            on_thread_error(died)
    finally:
        while waiter.is_alive() and not (started.wait(_POLL_S) or thread_error()):
            pass
        if started.wait(_POLL_S):
            if waiter.is_alive():
                flowgraph.stop()
            waiter.join()
    if error := next(iter(start_errors), None) or first_error() or died:
        raise error


def _thread_error(flowgraph: gr.top_block, earlier: Container[int]) -> Exception | None:
    for number, logged in native.thread_errors().items():
        match = None if number in earlier else _LOGGED.search(logged.decode(errors="replace"))
        # Another flowgraph may be running in this process.
        if match and int(match["id"]) in block_ids(flowgraph):
            return RuntimeError(f"{match['name']}: {' '.join(match['said'].split())}")
    return None
