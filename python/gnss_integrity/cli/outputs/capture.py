"""--capture: raw samples from around each alarm."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from ...blocks.runtime.python_block import EVENTS_PORT
from ...blocks.sinks.alarm_capture import alarm_capture
from ...errors import InputError
from ..session import Session


@contextmanager
def attach(session: Session, folder: str) -> Iterator[None]:
    monitor, limits = session.monitor, session.settings.outputs.capture_limits()
    if monitor.bank is None:
        raise InputError("--capture needs samples, and saved correlators hold none")
    capture = alarm_capture(monitor.receiver, folder, live=session.live, **limits)
    capture.on_warning = monitor.send
    session.sample_sinks.append(capture)
    session.flowgraph.msg_connect(monitor, EVENTS_PORT, capture, EVENTS_PORT)
    session.watched.append(capture)
    with closing(capture):
        yield
