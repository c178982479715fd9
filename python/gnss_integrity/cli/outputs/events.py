"""--events: the JSON Lines log."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from ...io.outputs.atomic import refuse_overwriting
from ...io.outputs.event_log import EventLog
from ..session import Session

STANDARD_OUTPUT = ("-", "/dev/stdout")


@contextmanager
def attach(session: Session, path: str) -> Iterator[None]:
    if path in STANDARD_OUTPUT:
        session.listeners.append(EventLog(session.standard_output).write)
        yield
    else:
        refuse_overwriting(path, session.inputs)
        with closing(EventLog(path, overwrite=session.settings.outputs.overwrite)) as log:
            session.listeners.append(log.write)
            yield
