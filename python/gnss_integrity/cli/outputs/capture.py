"""--capture: raw samples from around each alarm."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ...blocks.runtime.python_block import EVENTS_PORT
from ...blocks.sinks.alarm_capture import alarm_capture
from ...errors import InputError
from ..session import Session


@contextmanager
def attach(session: Session, folder: str) -> Iterator[None]:
    monitor, limits = session.monitor, session.settings.outputs.capture_limits()
    if monitor.bank is None:
        raise InputError("--capture needs samples, and saved correlators hold none")
    receiver, first = monitor.receiver, 0
    # Each band has its own rate, and so its own files and its own quota.
    folders = {receiver: folder}
    if receiver.second_band:
        folders[receiver.second_band] = str(Path(folder, "l5"))
    with ExitStack() as stack:
        for band, own_folder in folders.items():
            capture = alarm_capture(band, own_folder, live=session.live, **limits)
            stack.enter_context(closing(capture))
            capture.on_warning = monitor.send
            session.sample_sinks.append((capture, range(first, first + band.antennas)))
            session.flowgraph.msg_connect(monitor, EVENTS_PORT, capture, EVENTS_PORT)
            session.watched.append(capture)
            first += band.antennas
        yield
