"""--zmq and --metrics: the two servers."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from ..session import Session


def add_arguments(group: argparse._ArgumentGroup) -> None:
    for flag, summary in (
        ("--zmq", "publish the events on a ZeroMQ socket"),
        ("--metrics", "serve metrics for Prometheus"),
    ):
        group.add_argument(flag, metavar="[HOST:]PORT", help=f"{summary}; loopback by default")


@contextmanager
def attach(session: Session) -> Iterator[None]:
    arguments, monitor = session.arguments, session.monitor
    with ExitStack() as stack:
        if arguments.zmq is not None:
            from ...blocks.sinks.zmq_publisher import zmq_publisher

            publisher = stack.enter_context(closing(zmq_publisher(arguments.zmq)))
            session.listeners.append(publisher.take)
        if arguments.metrics is not None:
            from ...blocks.sinks.prometheus_metrics import prometheus_metrics

            metrics = prometheus_metrics(monitor.receiver, arguments.metrics)
            stack.enter_context(closing(metrics))
            session.flowgraph.connect(monitor, metrics)
            session.listeners.append(metrics.take)
        yield
