"""One run of the monitor, with all the outputs that were asked for."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO

from gnuradio import gr

from ..blocks.processing.integrity_monitor import integrity_monitor
from ..blocks.processing.mitigated_monitor import MitigatedMonitor
from ..blocks.runtime.runner import run_flowgraph
from ..compiled import native
from ..verdicts.coverage import CLEAN_COVERAGE
from ..verdicts.events import Event, make_event, make_warning
from .monitor_setup import with_mitigation
from .settings.flags import files_named
from .settings.run import EXIT_ALARM, RunSettings
from .stop_signals import StopRequested, StopSignals

# Each names a setting, and a module whose context manager attach(session, value) serves it.
# Those that --overwrite empties come last, and have a check(session, value) that is called first.
_OUTPUTS = (
    "zmq",
    "metrics",
    "capture",
    "report",
    "annotations",
    "stream",
    "save_correlators",
    "nmea",
    "rinex",
    "events",
)


@dataclass
class Session:
    """Outputs add their listeners, sinks and pollers to it before the run starts."""

    settings: RunSettings
    source: Any
    monitor: integrity_monitor | MitigatedMonitor
    samples: Any
    """The recording, scene or radio that describes the source."""
    title: str
    inputs: list[Path] = field(default_factory=list)
    """Files that no output may overwrite. Those that the flags name are added."""
    duration_s: float | None = None
    warnings: Callable[[], list[str]] = list
    """All that the source has to say so far."""
    findings: Callable[[], list[str]] = list
    """What is wrong with the first samples. Asked at the start."""
    is_misread: Callable[[], bool] = bool
    """Asked at the start. If so, nothing is judged."""
    diagnose: Callable[[bool], list[str]] = lambda _: []
    """Asked after a run that judged little, and told whether any satellite was tracked."""
    open_radio: Callable[[], Any] | None = None
    """Gives the source, once every output is ready. Such a run ends at `duration_s`."""

    standard_output: BinaryIO = field(init=False)
    flowgraph: gr.top_block = field(init=False)
    listeners: list[Callable[[Event], None]] = field(default_factory=list)
    pollers: list[Callable[[], None]] = field(default_factory=list)
    sample_sinks: list[tuple[Any, range]] = field(default_factory=list)
    """Blocks, and which of the source's streams each takes."""
    watched: list[Any] = field(default_factory=list)
    """Blocks whose `error` ends the run."""
    summary: Event | None = None
    """Set before the outputs close."""

    def __post_init__(self) -> None:
        self.inputs = [*self.inputs, *files_named(self.settings.recording, self.settings.monitor)]

    def add_status_sink(self, sink: Any) -> None:
        self.flowgraph.connect(self.monitor, sink)
        self.watched.append(sink)

    @property
    def live(self) -> bool:
        return self.open_radio is not None


def run_session(session: Session) -> int:
    """Returns the exit status."""
    if session.settings.mitigate:
        settings = session.settings.monitor
        session.monitor = with_mitigation(session.monitor, settings, live=session.live)
    monitor = session.monitor
    session.flowgraph = gr.top_block("gnss_integrity")
    session.sample_sinks.append((monitor, range(monitor.input_count)))
    session.watched.append(monitor)

    def tell(event: Event) -> None:
        failures = []
        for listener in session.listeners:
            try:
                listener(event)
            except Exception as error:
                failures.append(error)
        if failures:
            raise failures[0]

    # The summary waits for the source's last words, so that it is the last line.
    monitor.add_listener(lambda event: None if event["event"] == "summary" else tell(event))
    with ExitStack() as stack:
        session.standard_output = stack.enter_context(_private_standard_output())
        stop = stack.enter_context(StopSignals())
        outputs = [
            (import_module(f".outputs.{name}", __package__), value)
            for name in _OUTPUTS
            if (value := getattr(session.settings.outputs, name, None)) is not None
        ]
        for output, value in outputs:
            if hasattr(output, "check"):
                output.check(session, value)
        for output, value in outputs:
            stack.enter_context(output.attach(session, value))
        stack.enter_context(import_module(".outputs.console", __package__).attach(session))
        try:
            with suppress(StopRequested):
                _run(session, stop)
        except Exception as error:
            with suppress(Exception):
                if error is not monitor.error:
                    monitor.send(make_event("fault", monitor.time_s, message=str(error)))
            with suppress(Exception):
                tell(monitor.summary())
            raise
        session.summary = monitor.summary()
        tell(session.summary)
    failed = session.settings.outputs.fail_on_alarm and session.summary["verdict"] != "clean"
    return EXIT_ALARM if failed else 0


def _run(session: Session, stop: StopSignals) -> None:
    monitor = session.monitor
    told: set[str] = set()

    def warn(code: str, messages: list[str]) -> None:
        for message in messages:
            if message not in told:
                told.add(message)
                monitor.send(make_warning(monitor.time_s, code, message))

    def keep_going() -> bool:
        for poll in session.pollers:
            poll()
        return not stop.requested and monitor.time_s < end_s

    end_s = session.duration_s if session.live and session.duration_s else float("inf")
    if session.open_radio:
        with stop.interrupting():
            session.source = session.open_radio()
    for sink, streams in session.sample_sinks:
        for port, stream in enumerate(streams):
            session.flowgraph.connect((session.source, stream), (sink, port))
    warn("input", session.warnings())
    with stop.interrupting():
        findings, is_misread = session.findings(), session.is_misread()
    warn("diagnosis", findings)
    if is_misread and monitor.bank is not None:
        native.mark_misread(monitor.bank)
    run_flowgraph(session.flowgraph, [session.source, *session.watched], keep_going)
    warn("input", session.warnings())
    summary = monitor.summary()
    if summary["coverage"] < CLEAN_COVERAGE and (session.live or not stop.requested):
        warn("diagnosis", session.diagnose(bool(summary["satellites"])))


@contextmanager
def _private_standard_output() -> Iterator[BinaryIO]:
    """GNU Radio logs to standard output, which would corrupt events: send that to errors."""
    sys.stdout.flush()
    with open(os.dup(1), "wb", buffering=0) as private:
        os.dup2(2, 1)
        try:
            yield private
        finally:
            sys.stdout.flush()
            os.dup2(private.fileno(), 1)
