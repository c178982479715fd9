"""Runs a source through a monitor to the end, without a display."""

import threading
from collections.abc import Callable, Iterable
from typing import Any

from gnuradio import gr

from ...verdicts.events import Event
from ..processing.integrity_monitor import integrity_monitor
from .python_block import free_earlier_runs

_POLL_S = 0.1


def run(
    source: Any,
    monitor: integrity_monitor,
    *,
    status_sinks: Iterable[Any] = (),
    keep_going: Callable[[], bool] = lambda: True,
) -> Event:
    """Connect `source` to `monitor`, run until it ends, and return the summary.

    `keep_going` is asked ten times a second, and ends the run by returning False.
    An exception in any of the blocks is raised here.
    """
    flowgraph = gr.top_block("gnss_integrity")
    for port in range(monitor.input_count):
        flowgraph.connect((source, port), (monitor, port))
    sinks = list(status_sinks)
    for sink in sinks:
        flowgraph.connect(monitor, sink)
    run_flowgraph(flowgraph, [source, monitor, *sinks], keep_going)
    return monitor.summary()


def run_flowgraph(
    flowgraph: gr.top_block, watched: Iterable[Any], keep_going: Callable[[], bool] = lambda: True
) -> None:
    """Run to the end, then raise the `error` of any of the `watched` blocks."""
    watched = list(watched)

    def first_error() -> Exception | None:
        return next(filter(None, (getattr(block, "error", None) for block in watched)), None)

    free_earlier_runs()
    flowgraph.start()
    waiter = threading.Thread(target=flowgraph.wait)
    waiter.start()
    try:
        while waiter.is_alive() and keep_going() and not first_error():
            waiter.join(_POLL_S)
    finally:
        if waiter.is_alive():
            flowgraph.stop()
        waiter.join()
    if error := first_error():
        raise error
