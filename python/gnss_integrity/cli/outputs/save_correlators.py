"""--save-correlators: the bank's frames, for numpy and for a replay."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ...blocks.runtime.stream_items import frame_dtype
from ...blocks.sinks.item_sink import ItemSink
from ...errors import InputError
from ...io.recordings.pipes import is_pipe
from ...io.stored.correlator_file import CorrelatorWriter, is_correlator_file
from ..session import Session
from .paths import check_output


@contextmanager
def attach(session: Session, path: str) -> Iterator[None]:
    monitor = session.monitor
    check_output(session, "--save-correlators", path, is_correlator_file)
    if is_pipe(Path(path)):
        raise InputError("--save-correlators needs a file, not a pipe")
    frames = list(map(frame_dtype, monitor.receiver.families))
    with closing(CorrelatorWriter(path, monitor.receiver, frames)) as writer:
        sink = ItemSink("save_correlators", frames[0], writer.write, *frames[1:])
        monitor.add_frame_sink(sink)
        session.watched.append(sink)
        yield
