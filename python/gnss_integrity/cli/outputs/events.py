"""--events: the JSON Lines log."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager

from ...io.outputs.atomic import refuse_overwriting, refuse_unwritable
from ...io.outputs.event_log import EventLog
from ..session import Session

STANDARD_OUTPUT = ("-", "/dev/stdout")


def check(session: Session, path: str) -> None:
    if path not in STANDARD_OUTPUT:
        refuse_overwriting(path, session.inputs)
        # An earlier log is written in place, even in a folder that takes no new file.
        if path and not os.path.isfile(path):
            refuse_unwritable(path)


@contextmanager
def attach(session: Session, path: str) -> Iterator[None]:
    if path in STANDARD_OUTPUT:
        session.listeners.append(EventLog(session.standard_output).write)
        yield
    else:
        with closing(EventLog(path, overwrite=session.settings.outputs.overwrite)) as log:
            session.listeners.append(log.write)
            yield
