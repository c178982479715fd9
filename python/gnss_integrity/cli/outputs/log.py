"""--events: the JSON Lines log."""

import argparse
from collections.abc import Iterator
from contextlib import closing, contextmanager

from ...io.outputs.atomic import refuse_overwriting
from ...io.outputs.event_log import EventLog
from ..session import Session

STANDARD_OUTPUT = ("-", "/dev/stdout")


def add_arguments(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--events", metavar="FILE.jsonl", help="append the events here; - is standard output"
    )
    group.add_argument(
        "--overwrite", action="store_true", default=None, help="replace existing outputs"
    )


@contextmanager
def attach(session: Session) -> Iterator[None]:
    path = session.arguments.events
    if path is None:
        yield
    elif path in STANDARD_OUTPUT:
        session.listeners.append(EventLog(session.standard_output).write)
        yield
    else:
        refuse_overwriting(path, session.inputs)
        with closing(EventLog(path, overwrite=bool(session.arguments.overwrite))) as log:
            session.listeners.append(log.write)
            yield
