"""The monitor's state for Prometheus to scrape."""

import socket
import socketserver
import threading
import time
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ...conditioning.interval import Status, tracked
from ...errors import InputError, optional_module
from ...io.outputs.event_text import subject_text
from ...io.text.addresses import parse_listening_address
from ...receiver.channel_table import ChannelTable
from ...receiver.description import Receiver
from ...verdicts.causes import CAUSES
from ...verdicts.events import Event
from ..runtime.status_item import status_dtype
from .event_sink import EventSink

_PREFIX = "gnss_integrity_"
_KINDS = ("acquired", "lost", "alarm", "clear", "verdict", "gap", "warning", "fault", "fix")
_CLIENT_TIMEOUT_S = 10.0
_SHUTDOWN_POLL_S = 0.1


class prometheus_metrics(EventSink):
    """Serves the monitor's status stream and its `events` at `address`, as /metrics.

    `address` is a port on loopback, or HOST:PORT. The heartbeat follows the stream, so it stops
    when the flowgraph does.
    """

    def __init__(self, receiver: Receiver, address: str | int) -> None:
        client = optional_module(
            "prometheus_client", "serving metrics", "python3-prometheus-client"
        )
        self._status_item = status_dtype(receiver)
        self._gauges = _Gauges(receiver, client.metrics_core.GaugeMetricFamily)
        registry = client.CollectorRegistry()

        def counter(name: str, summary: str, *labels: str) -> Any:
            return client.Counter(_PREFIX + name, summary, labels, registry=registry)

        self._events = counter("events", "Events by kind", "event")
        self._alarms = counter("alarms", "Verdicts of alarm", "cause")
        self._warnings = counter("warnings", "Warnings by code", "code")
        self._lost = counter("lost_seconds", "Signal lost in measured gaps")
        # A series that starts at 1 shows no increase, so a rule would miss the first alarm.
        for family, labels in ((self._events, _KINDS), (self._alarms, CAUSES)):
            for label in labels:
                family.labels(label)
        registry.register(self._gauges)
        client.ProcessCollector(registry=registry)
        self._server = _serve(address, client.MetricsHandler.factory(registry))
        super().__init__("prometheus_metrics", [(np.uint8, (self._status_item.itemsize,))])

    def take(self, event: Event) -> None:
        kind = event["event"]
        if kind == "verdict":
            self._gauges.note_verdict(event)
        self._events.labels(kind).inc()
        if kind == "verdict" and event["state"] == "alarm":
            self._alarms.labels(event["cause"]).inc()
        elif kind == "warning":
            self._warnings.labels(event["code"]).inc()
        elif kind == "gap":
            self._lost.inc(event.get("lost_s") or 0)

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        self._gauges.latest = input_items[0][-1].copy().view(self._status_item)[0], time.time()
        self.consume_each(len(input_items[0]))
        return 0

    def release(self) -> None:
        self._server.shutdown()
        self._server.server_close()


class _Gauges:
    """Works them out for each scrape, from the `latest` status and the time of its arrival."""

    def __init__(self, receiver: Receiver, family: Any) -> None:
        self.latest = np.zeros(1, status_dtype(receiver))[0], 0.0
        self._channels, self._family = ChannelTable(receiver), family
        self._two_bands = receiver.second_band is not None
        self._verdicts: dict[tuple[str, str], Event] = {}

    def note_verdict(self, event: Event) -> None:
        # A scrape may be reading the old dictionary.
        name = event.get("satellite") or "sky"
        name = subject_text(event) if self._two_bands and event.get("satellite") else name
        self._verdicts = self._verdicts | {(name, event["cause"]): event}

    def collect(self) -> Iterator[Any]:
        status, heard_s = self.latest
        rows = tracked(status)
        named = [(self._channels.name(row["channel"]), row) for row in rows]
        subjects = [*named, ("sky", status["sky"])]
        alarms = {
            (name, cause): 1
            for name, row in subjects
            for cause in row["cause"].decode().split(",")
            if cause
        }
        ratios = {
            (name, detector.decode()): statistic / threshold
            for name, row in subjects
            for detector, statistic, threshold in zip(
                status["detectors"], row["statistic"], row["threshold"], strict=True
            )
            if threshold > 0
        }
        for name, summary, value in (
            ("heartbeat_timestamp_seconds", "When signal was last judged", heard_s),
            ("signal_seconds", "Time from the first sample", status["time_s"]),
            ("satellites_tracked", "Satellites in lock", len(rows)),
            ("satellites_judged", "Those being judged", np.sum(rows["status"] == Status.VALID)),
            ("active_alarms", "Satellites, and the sky, in alarm", len(alarms)),
            ("coverage_ratio", "Share of the run in which the sky was judged", status["coverage"]),
        ):
            yield self._gauge(name, summary, (), {(): value})
        cn0 = {(name,): row["cn0_dbhz"] for name, row in named}
        yield self._gauge("cn0_dbhz", "Carrier to noise density", ("satellite",), cn0)
        yield self._gauge("alarm", "1 while the alarm lasts", ("satellite", "cause"), alarms)
        yield self._gauge(
            "statistic_ratio", "Statistic over its threshold", ("satellite", "detector"), ratios
        )
        judged = {(name,): row["status"] == Status.VALID for name, row in named}
        yield self._gauge("judged", "1 while a tracked satellite is judged", ("satellite",), judged)
        errors_m = {
            (name,): row["range_error_m"] for name, row in named if row["range_error_m"] > 0
        }
        yield self._gauge("range_error_meters", "Bound on the error", ("satellite",), errors_m)
        yield from self._of_verdicts(alarms)
        yield from self._of_position(status["position"])

    def _of_position(self, position: np.void) -> Iterator[Any]:
        """Only the first is there without a fix."""
        for name, summary, value in (
            ("position_trusted", "1 while there is a fix that is trusted", position["trusted"]),
            ("latitude_degrees", "Of the fix, trusted or not", position["latitude_deg"]),
            ("longitude_degrees", "Of the fix, trusted or not", position["longitude_deg"]),
            ("height_meters", "Of the fix, over the ellipsoid", position["height_m"]),
            ("protection_meters", "Bound on the error of the fix", position["protection_m"]),
        ):
            known = name == "position_trusted" or (position["current"] and np.isfinite(value))
            yield self._gauge(name, summary, (), {(): value} if known else {})

    def _of_verdicts(self, standing: Iterable[tuple[str, str]]) -> Iterator[Any]:
        verdicts = {key: self._verdicts.get(key, {}) for key in standing}
        evidence = {
            (*key, detector): 1
            for key, verdict in verdicts.items()
            for detector in verdict.get("evidence", ())
        }
        labels = ("satellite", "cause", "detector")
        yield self._gauge("evidence", "1 for each detector behind an alarm", labels, evidence)
        losses_db = {
            (it["kind"],): it["loss_db"]
            for it in verdicts.values()
            if it.get("loss_db") is not None
        }
        yield self._gauge("jamming_loss_db", "Loss when the alarm began", ("kind",), losses_db)

    def _gauge(self, name: str, summary: str, labels: tuple, values: dict[Any, Any]) -> Any:
        family = self._family(_PREFIX + name, summary, labels=labels)
        for key, value in values.items():
            family.add_metric(key, float(value))
        return family


def _serve(address: str | int, handler: Any) -> socketserver.TCPServer:
    host, port = parse_listening_address(address, "http")

    class Server(socketserver.ThreadingTCPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        allow_reuse_address = daemon_threads = True

    handler.timeout = _CLIENT_TIMEOUT_S
    try:
        server = Server((host, port), handler)
    except OSError as error:
        raise InputError(f"cannot serve metrics on {host}:{port}: {error.strerror}") from None
    threading.Thread(target=server.serve_forever, args=[_SHUTDOWN_POLL_S], daemon=True).start()
    return server
