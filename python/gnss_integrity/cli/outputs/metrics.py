"""--metrics: a server for Prometheus."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from ...blocks.sinks.prometheus_metrics import prometheus_metrics
from ..session import Session


@contextmanager
def attach(session: Session, address: str) -> Iterator[None]:
    with closing(prometheus_metrics(session.monitor.receiver, address)) as metrics:
        session.flowgraph.connect(session.monitor, metrics)
        session.listeners.append(metrics.take)
        yield
