"""--zmq: the events on a ZeroMQ socket."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from ...blocks.sinks.zmq_publisher import zmq_publisher
from ..session import Session


@contextmanager
def attach(session: Session, address: str) -> Iterator[None]:
    with closing(zmq_publisher(address)) as publisher:
        session.listeners.append(publisher.take)
        yield
