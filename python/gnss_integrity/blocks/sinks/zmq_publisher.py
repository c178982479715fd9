"""Events on a ZeroMQ PUB socket."""

from ...errors import InputError, optional_module
from ...io.text.addresses import parse_listening_address
from ...verdicts.events import Event, event_line
from .event_sink import EventSink

_MOST_QUEUED_EVENTS = 10_000
_LINGER_MS = 500


class zmq_publisher(EventSink):
    """Publishes each message on `events` as one frame of JSON.

    `address` is a port on loopback, HOST:PORT, or ipc://PATH. A subscriber that falls
    10 000 events behind misses further ones, and never holds up the monitor.
    """

    def __init__(self, address: str | int) -> None:
        zmq = optional_module("zmq", "ZeroMQ publishing", "python3-zmq")
        endpoint = _endpoint(address)
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.PUB)
        self._socket.sndhwm = _MOST_QUEUED_EVENTS
        self._socket.ipv6 = endpoint.startswith("tcp://[")
        try:
            self._socket.bind(endpoint)
        except zmq.ZMQError as error:
            self.release()
            raise InputError(f"cannot publish on {endpoint}: {zmq.strerror(error.errno)}") from None
        super().__init__("zmq_publisher")

    def take(self, event: Event) -> None:
        self._socket.send_string(event_line(event).rstrip())

    def release(self) -> None:
        self._context.destroy(linger=_LINGER_MS)


def _endpoint(address: str | int) -> str:
    if str(address).startswith("ipc://"):
        return str(address)
    host, port = parse_listening_address(address, "tcp")
    return f"tcp://[{host}]:{port}" if ":" in host else f"tcp://{host}:{port}"
