"""--capture: raw samples from around each alarm."""

import argparse
from collections.abc import Iterator
from contextlib import closing, contextmanager

from ...blocks.runtime.python_block import EVENTS_PORT
from ...errors import InputError
from ...io.text.quantities import parse_duration_s, parse_number
from ..options.flags import Readers, parsed_flags
from ..session import Session

_OPTIONS: Readers = {
    "capture-before": ("before_s", parse_duration_s),
    "capture-after": ("after_s", parse_duration_s),
    "capture-quota": ("quota_gb", parse_number),
}


def add_arguments(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--capture", metavar="FOLDER", help="save samples around alarms, as SigMF")
    group.add_argument("--capture-before", metavar="SECONDS", help="(default 1)")
    group.add_argument("--capture-after", metavar="SECONDS", help="(default 1)")
    group.add_argument("--capture-quota", metavar="GB", help="for the whole folder (default 10)")


@contextmanager
def attach(session: Session) -> Iterator[None]:
    options, monitor = parsed_flags(session.arguments, _OPTIONS), session.monitor
    if session.arguments.capture is None:
        if options:
            raise InputError("name a folder for the captures with --capture")
        yield
        return
    if monitor.bank is None:
        raise InputError("--capture needs samples, and saved correlators hold none")
    from ...blocks.sinks.alarm_capture import alarm_capture

    capture = alarm_capture(
        monitor.receiver, session.arguments.capture, live=session.live, **options
    )
    capture.on_warning = monitor.send
    session.sample_sinks.append(capture)
    session.flowgraph.msg_connect(monitor, EVENTS_PORT, capture, EVENTS_PORT)
    session.watched.append(capture)
    with closing(capture):
        yield
