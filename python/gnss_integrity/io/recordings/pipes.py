"""Streams of unknown length, read without ever blocking for long."""

import os
import select
import stat
import weakref
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..text.decoding import unreadable

STANDARD_INPUT = "-"
HEAD_BYTES = 2 << 20
MAX_BUFFERED_BYTES = 256 << 20
_READ_BYTES = 1 << 20


def is_pipe(path: Path) -> bool:
    try:
        return str(path) == STANDARD_INPUT or stat.S_IFMT(path.stat().st_mode) in (
            stat.S_IFIFO,
            stat.S_IFCHR,
        )
    except OSError:
        return False


class Pipe:
    """Holds what arrived until it is released, and the first `HEAD_BYTES` used for ever."""

    size = None

    def __init__(self, path: Path, header_bytes: int = 0) -> None:
        from_standard_input = str(path) == STANDARD_INPUT
        self.name = "standard input" if from_standard_input else str(path)
        try:
            # Without O_NONBLOCK, opening a FIFO would wait for its writer.
            flags = os.O_RDONLY | os.O_NONBLOCK
            self._descriptor = os.dup(0) if from_standard_input else os.open(path, flags)
        except OSError as error:
            raise unreadable(self.name, error) from None
        weakref.finalize(self, os.close, self._descriptor)
        if os.isatty(self._descriptor):
            raise InputError(f"{self.name} is a terminal; pipe samples into it")
        self.ended = False
        self.received = -header_bytes
        self._held = bytearray()
        self._released = 0
        self._head = bytearray()
        self._head_start = 0

    def fileno(self) -> int:
        return self._descriptor

    def start_at(self, position: int) -> None:
        """Drop the bytes before `position` as they arrive."""
        self._released = self._head_start = position

    def _next_bytes(self) -> bytes:
        return os.read(self._descriptor, _READ_BYTES)

    def receive(self) -> None:
        try:
            data = self._next_bytes()
        except BlockingIOError:
            return
        except OSError as error:
            raise unreadable(self.name, error) from None
        self.ended = not data
        self._held += memoryview(data)[max(self._released - self.received, 0) :]
        self.received += len(data)
        if len(self._held) > MAX_BUFFERED_BYTES:
            raise InputError(
                f"{self.name} is over {MAX_BUFFERED_BYTES >> 20} MiB ahead of what was read; "
                "the pipes of several antennas must be fed side by side"
            )

    def release(self, position: int) -> None:
        count = max(position - self._released, 0)
        self._head += self._held[: min(count, HEAD_BYTES - len(self._head))]
        del self._held[:count]
        self._released += count

    def reach(self, position: int) -> int:
        """The end of the bytes that can be read from `position` on."""
        head_end = self._head_start + len(self._head)
        if position >= self._released or head_end == self._released:
            return self.received
        if position >= head_end:
            raise InputError(f"{self.name} is a pipe and can be read only once")
        return head_end

    def read_into(self, position: int, buffer: np.ndarray) -> None:
        data, start = self._held, self._released
        if position < start:
            data, start = self._head + self._held, self._head_start
        buffer[:] = np.frombuffer(data, np.uint8, len(buffer), position - start)


class ConvertedFile(Pipe):
    """A file that is unpacked or parsed from its start on. Going back starts that anew."""

    def __init__(
        self, path: Path, new_pieces: Callable[[], Iterator[bytes]], header_bytes: int = 0
    ) -> None:
        super().__init__(path, header_bytes)
        self._new_pieces, self._header_bytes = new_pieces, header_bytes
        self._pieces = filter(None, new_pieces())
        self._error: InputError | None = None

    def _next_bytes(self) -> bytes:
        # A generator that has raised would seem to end well the next time.
        if self._error is None:
            try:
                return next(self._pieces, b"")
            except InputError as error:
                self._error = error
        raise self._error

    def release(self, position: int) -> None:
        count = max(position - self._released, 0)
        del self._held[:count]
        self._released += count

    def reach(self, position: int) -> int:
        if position < self._released:
            self._pieces, self._error = filter(None, self._new_pieces()), None
            self.ended, self.received = False, -self._header_bytes
            self._held.clear()
            self.start_at(position)
        return self.received


def is_read_once(data: object) -> bool:
    return isinstance(data, Pipe) and not isinstance(data, ConvertedFile)


def receive_any(pipes: Sequence[Pipe], timeout_s: float) -> bool:
    """Take in what has arrived. All pipes are served, lest one writer of several get stuck."""
    poll = select.poll()
    by_descriptor = {pipe.fileno(): pipe for pipe in pipes if not pipe.ended}
    for descriptor in by_descriptor:
        poll.register(descriptor, select.POLLIN)
    ready = poll.poll(1000 * timeout_s)
    for descriptor, _ in ready:
        by_descriptor[descriptor].receive()
    return bool(ready)
