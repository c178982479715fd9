"""Text for whoever connects to a TCP port. No client can hold up the sender."""

import socket
from contextlib import suppress

from ...errors import InputError
from ..text.addresses import parse_listening_address

MOST_CLIENTS = 32


class LineServer:
    """A client gets what is written after it has connected, until it stops reading."""

    def __init__(self, address: str | int) -> None:
        host, port = parse_listening_address(address, "tcp")
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._listener = socket.create_server((host, port), family=family)
        except OSError as error:
            raise InputError(f"cannot listen on {host}:{port}: {error.strerror}") from None
        self._listener.setblocking(False)
        self._clients: list[socket.socket] = []

    def write(self, data: bytes) -> None:
        self._accept()
        for client in self._clients.copy():
            try:
                # gpsd probes a new device, and unread input would reset the connection at its end.
                with suppress(BlockingIOError):
                    client.recv(1 << 16)
                client.sendall(data)
            except OSError:
                self._clients.remove(client)
                client.close()

    def _accept(self) -> None:
        with suppress(OSError):
            for _ in range(MOST_CLIENTS):
                client = self._listener.accept()[0]
                if len(self._clients) >= MOST_CLIENTS:
                    client.close()
                    continue
                client.setblocking(False)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._clients.append(client)

    def close(self) -> None:
        for each in (self._listener, *self._clients):
            each.close()
