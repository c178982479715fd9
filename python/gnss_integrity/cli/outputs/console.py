"""What a person sees: events as sentences, a progress bar and a table of satellites."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from ...io.outputs.event_text import (
    bound_text,
    event_sentence,
    position_sentence,
    share_text,
    subject_text,
    verdict_sentence,
)
from ...io.outputs.judged_time import judged_share, satellite_result
from ...report.terminal import plain_table, printable
from ...verdicts.events import Event
from ..session import Session
from .events import STANDARD_OUTPUT

_HEADINGS = ("Satellite", "Doppler Hz", "C/N0 dB-Hz", "Judged", "Error up to", "State")
_LIVE_HEADINGS = tuple(heading for heading in _HEADINGS if heading != "Judged")
_NO_ERROR = "-"
# The table tells these, and one line for each detector would drown the verdicts.
_UNTOLD = {"acquired", "alarm", "clear", "summary", "fault"}


@contextmanager
def attach(session: Session) -> Iterator[None]:
    json_on_output = session.settings.outputs.events in STANDARD_OUTPUT
    output = io.TextIOWrapper(session.standard_output, errors="replace", write_through=True)
    samples_on_output = getattr(session.settings.outputs, "stream", None) in STANDARD_OUTPUT
    stream = sys.stderr if json_on_output or samples_on_output else output
    untold = {"summary", "fault"} if session.settings.outputs.verbose else _UNTOLD
    # A program that reads the events needs no second copy, and a terminal has room for one.
    silent = json_on_output and (output.isatty() or not stream.isatty())
    try:
        if silent:
            yield
        elif stream.isatty():
            with _live_display(session, stream, untold):
                yield
        else:
            session.listeners.append(
                lambda event: None if event["event"] in untold else print(_line(event), file=stream)
            )
            yield
        if session.summary and not silent:
            print(closing_text(session.summary), file=stream)
    finally:
        output.detach()


def _line(event: Event) -> str:
    return printable(f"{event['time_s']:8.2f} s  {event_sentence(event)}")


def closing_text(summary: Event) -> str:
    rows = [
        (
            name,
            f"{it['doppler_hz']:.0f}",
            f"{it['cn0_dbhz']:.1f}",
            share_text(judged_share(summary, it)),
            _error_cell(it),
            satellite_result(summary, it),
        )
        for name, it in summary["satellites"].items()
    ]
    table = plain_table(_HEADINGS, rows) + "\n" if rows else ""
    if summary.get("position"):
        table += position_sentence(summary["position"]) + "\n"
    return table + verdict_sentence(summary)


def _error_cell(keys: Event) -> str:
    return _NO_ERROR if keys.get("range_error_m") is None else bound_text(keys["range_error_m"])


@contextmanager
def _live_display(session: Session, stream: TextIO, untold: set[str]) -> Iterator[None]:
    from rich.console import Console, Group
    from rich.live import Live
    from rich.progress import Progress
    from rich.text import Text

    console = Console(file=stream)
    progress = Progress(console=console)
    task = progress.add_task("Monitoring", total=session.duration_s)
    satellites: dict[str, list[str]] = {}

    def listen(event: Event) -> None:
        name, kind = subject_text(event), event["event"]
        if kind == "acquired":
            satellites[name] = [
                name,
                f"{event['doppler_hz']:.0f}",
                f"{event['cn0_dbhz']:.1f}",
                _NO_ERROR,
                "tracked",
            ]
        elif kind == "lost":
            satellites.pop(name, None)
        elif kind == "verdict" and name in satellites:
            state = event["cause"] if event["state"] == "alarm" else "tracked"
            satellites[name][-2:] = _error_cell(event), state
        if kind not in untold:
            style = (
                "red" if event.get("state") == "alarm" else "yellow" if kind == "warning" else ""
            )
            console.print(Text(_line(event), style=style))

    def refresh() -> None:
        progress.update(task, completed=session.monitor.time_s)
        table = plain_table(_LIVE_HEADINGS, sorted(satellites.copy().values()))
        live.update(Group(Text(table), progress), refresh=True)

    with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as live:
        session.listeners.append(listen)
        session.pollers.append(refresh)
        yield
