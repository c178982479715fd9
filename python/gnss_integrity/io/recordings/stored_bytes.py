"""The sample bytes of files, read by position, with headers and footers left out."""

import os
import stat
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import IO

import numpy as np

from ...errors import InputError
from ..text.decoding import FilePath, unreadable

_MAX_FRAMED_READ_BYTES = 4 << 20


def file_size(path: Path) -> int:
    """The size of a regular file that can be read and is not empty."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise IsADirectoryError
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not a regular file")
        os.close(os.open(path, os.O_RDONLY))
    except OSError as error:
        raise unreadable(path, error) from None
    if status.st_size == 0:
        raise InputError(f"{path} is empty")
    return status.st_size


def file_head(path: FilePath, count: int) -> bytes:
    """Enough of a file to tell its kind; nothing unless it is regular and can be read."""
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return b""
    return file_part(Path(path), 0, count)


def file_part(path: Path, offset: int, count: int) -> bytes:
    """Fewer bytes where the file ends."""
    try:
        with path.open("rb", buffering=0) as file:
            return os.pread(file.fileno(), count, offset)
    except OSError as error:
        raise unreadable(path, error) from None


def _read_file(path: Path, offset: int, buffer: np.ndarray) -> int:
    """In three system calls: a file object makes eight, and each one gives up the GIL."""
    descriptor, count = os.open(path, os.O_RDONLY), 0
    try:
        while count < len(buffer) and (
            step := os.preadv(descriptor, [buffer[count:].data], offset + count)
        ):
            count += step
    finally:
        os.close(descriptor)
    return count


@dataclass(frozen=True)
class Framing:
    """Bytes of each repeated block."""

    header: int
    payload: int
    footer: int

    @property
    def block(self) -> int:
        return self.header + self.payload + self.footer


@dataclass(frozen=True)
class Extent:
    """A run of bytes in a file, or in the open member of an archive."""

    path: Path
    offset: int
    length: int
    framing: Framing | None = None
    member: IO[bytes] | None = None

    @property
    def payload_bytes(self) -> int:
        if self.framing is None:
            return self.length
        blocks, rest = divmod(self.length, self.framing.block)
        last = min(max(rest - self.framing.header, 0), self.framing.payload)
        return blocks * self.framing.payload + last

    def read_some(self, position: int, buffer: np.ndarray) -> int:
        """Fill the start of `buffer` with payload from `position` on; return how many bytes."""
        count = min(len(buffer), self.payload_bytes - position)
        if (framing := self.framing) is None:
            return self._read(position, buffer[:count])
        block, inside = divmod(position, framing.payload)
        start = block * framing.block + framing.header + inside
        blocks = min(count // framing.payload, _MAX_FRAMED_READ_BYTES // framing.block)
        if inside or blocks < 2:
            return self._read(start, buffer[: min(count, framing.payload - inside)])
        framed = np.empty((blocks, framing.block), np.uint8)
        self._read(start, framed.ravel()[: (blocks - 1) * framing.block + framing.payload])
        buffer[: blocks * framing.payload].reshape(blocks, -1)[:] = framed[:, : framing.payload]
        return blocks * framing.payload

    def _read(self, start: int, buffer: np.ndarray) -> int:
        try:
            if self.member is None:
                count = _read_file(self.path, self.offset + start, buffer)
            else:
                self.member.seek(self.offset + start)
                data = np.frombuffer(self.member.read(len(buffer)), np.uint8)
                count = len(data)
                buffer[:count] = data
        except Exception as error:  # each decompressor has errors of its own
            raise InputError(f"cannot read {self.path}: {error}") from None
        if count < len(buffer):
            raise InputError(f"{self.path} ended early: it was cut short or changed while read")
        return count


class StoredBytes:
    """Extents joined end to end. No file stays open between reads."""

    def __init__(self, extents: Sequence[Extent]) -> None:
        self.extents = tuple(extents)
        self.name = str(extents[0].path)
        self._starts = list(accumulate((extent.payload_bytes for extent in extents), initial=0))
        self.size = self._starts[-1]

    def read_into(self, position: int, buffer: np.ndarray) -> None:
        while len(buffer):
            index = bisect_right(self._starts, position) - 1
            count = self.extents[index].read_some(position - self._starts[index], buffer)
            position, buffer = position + count, buffer[count:]
