"""--report: the run as one HTML page."""

import inspect
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from functools import partial
from itertools import count
from pathlib import Path

from ...blocks.processing.integrity_monitor import integrity_monitor
from ...blocks.processing.mitigated_monitor import MitigatedMonitor
from ...blocks.runtime.status_item import status_dtype
from ...blocks.sinks.item_sink import ItemSink
from ...io.outputs.atomic import write_atomically
from ...report.history import History
from ...report.mitigation import mitigation_section
from ...report.page import is_page
from ...report.removal_log import RemovalLog
from ...report.run import KIND, run_page
from ...report.terminal import printable
from ..session import Session
from ..settings.flags import given_flags
from ..settings.monitor import DetectionSettings
from ..settings.run import RunSettings
from .paths import check_output

_MOST_REMOVALS = 500


def free_report_name(stem: str) -> str | None:
    """A name in the current folder that holds nothing but an earlier report, if it is writable."""
    if not os.access(".", os.W_OK):
        return None
    names = (f"{stem}{f'-{number}' * (number > 1)}.html" for number in count(1))
    return next(name for name in names if not os.path.lexists(name) or is_page(Path(name), KIND))


@contextmanager
def attach(session: Session, path: str) -> Iterator[None]:
    check_output(session, "--report", path, partial(is_page, kind=KIND))
    history = History(session.monitor.receiver)
    session.add_status_sink(ItemSink("report", status_dtype(history.receiver), history.add))
    removals = RemovalLog(_MOST_REMOVALS)
    session.listeners += [history.listen, removals.listen]
    try:
        yield
    except Exception:
        # A fault in the last hour must not cost the day's report, nor be hidden by a second one.
        with suppress(Exception):
            if history.time_s:
                _write(session, history, removals, path)
        raise
    _write(session, history, removals, path)


def _write(session: Session, history: History, removals: RemovalLog, path: str) -> None:
    defaults = inspect.signature(integrity_monitor).parameters
    flags = {it.name: it.metadata["flag"].name for it in fields(DetectionSettings)}
    settings = {
        flags[name]: f"{defaults[name].default} (default)".replace(".0 ", " ")
        for name in ("false_alarm_hours", "du_db", "method", "min_range_error_m")
    }
    summary, mitigation = session.monitor.summary(), None
    if isinstance(session.monitor, MitigatedMonitor):
        view = session.monitor.mitigator.cleaner.view
        mitigation = mitigation_section(history.receiver, removals, view, summary)
    page = run_page(
        history,
        summary,
        mitigation=mitigation,
        title="standard input" if session.title == "-" else printable(session.title),
        du_db=session.monitor.du_db,
        settings=settings | _given_settings(session.settings),
    )
    write_atomically(path, page)


def _given_settings(settings: RunSettings) -> dict[str, str]:
    """The page is for forwarding, so it names no other output and no address."""
    monitor = settings.monitor
    shown = given_flags(settings.recording, monitor.detection, monitor.geometry)
    given = {flag.name: text for flag, text in shown.items()}
    given |= {f"[receiver] {key}": value for key, value in monitor.receiver.items()}
    for name, table in monitor.detector.items():
        given |= {f"[detector.{name}] {key}": value for key, value in table.items()}
    return {
        printable(name): "yes" if value is True else printable(str(value))
        for name, value in given.items()
        if value is not False
    }
