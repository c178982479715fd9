"""--report: the run as one HTML page."""

import argparse
import inspect
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path

from ...blocks.processing.integrity_monitor import integrity_monitor
from ...blocks.runtime.status_item import status_dtype
from ...blocks.sinks.item_sink import ItemSink
from ...io.outputs.atomic import write_atomically
from ...report.history import History
from ...report.page import is_page
from ...report.run import KIND, run_page
from ...report.terminal import printable
from ..session import Session
from .paths import check_output

# The page is for forwarding, so it names no other output and no address.
_SHOWN_GROUPS = ("recording", "detection", "geometry")


def add_arguments(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--report", metavar="FILE.html", help="write a page that tells the run")


def free_report_name(stem: str) -> str | None:
    """A name in the current folder that holds nothing but an earlier report, if it is writable."""
    if not os.access(".", os.W_OK):
        return None
    names = (f"{stem}{f'-{number}' * (number > 1)}.html" for number in count(1))
    return next(name for name in names if not os.path.lexists(name) or is_page(Path(name), KIND))


@contextmanager
def attach(session: Session) -> Iterator[None]:
    path = session.arguments.report
    if path is None:
        yield
        return
    check_output(session, "report", path, partial(is_page, kind=KIND))
    history = History(session.monitor.receiver)
    sink = ItemSink("report", status_dtype(history.receiver), history.add)
    session.flowgraph.connect(session.monitor, sink)
    session.watched.append(sink)
    session.listeners.append(history.listen)
    try:
        yield
    except Exception:
        # A fault in the last hour must not cost the day's report, nor be hidden by a second one.
        with suppress(Exception):
            if history.time_s:
                _write(session, history, path)
        raise
    _write(session, history, path)


def _write(session: Session, history: History, path: str) -> None:
    arguments = session.arguments
    defaults = inspect.signature(integrity_monitor).parameters
    settings = {
        f"--{name.replace('_', '-')}": f"{defaults[name].default} (default)".replace(".0 ", " ")
        for name in ("false_alarm_hours", "du_db", "method")
    }
    page = run_page(
        history,
        session.monitor.summary(),
        title="standard input" if session.title == "-" else printable(session.title),
        du_db=session.monitor.du_db,
        settings=settings | _given_settings(arguments),
    )
    write_atomically(path, page)


def _given_settings(arguments: argparse.Namespace) -> dict[str, str]:
    given = {
        action.option_strings[-1]: getattr(arguments, action.dest)
        for group in arguments.parser._action_groups
        if group.title in _SHOWN_GROUPS
        for action in group._group_actions
    }
    tables = {"receiver": arguments.receiver} | {
        f"detector.{name}": table for name, table in arguments.detector.items()
    }
    for name, table in tables.items():
        given |= {f"[{name}] {key}": value for key, value in table.items()}
    return {
        printable(name): "yes" if value is True else printable(str(value))
        for name, value in given.items()
        if value is not None and value is not False
    }
