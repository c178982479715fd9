"""The variables of a MATLAB file of versions 5 to 7.

scipy's reader loads a whole variable into memory, so the elements are located here instead.
"""

import struct
import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ....errors import InputError
from ..sources import MAX_CHANNELS
from ..stored_bytes import file_part, file_size
from .arrays import Array, Fetch, complex_array, matrix_shape, stored_rows
from .contents import check_packing

MAX_VARIABLES = 1000
_MATRIX, _COMPRESSED = 14, 15
_COMPLEX_FLAG = 0x800
_STORED_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8",
                 12: "i8", 13: "u8"}  # fmt: skip
_CLASSES = {6: "f8", 7: "f4", 8: "i1", 9: "u1", 10: "i2", 11: "u2", 12: "i4", 13: "u4",
            14: "i8", 15: "u8"}  # fmt: skip
_MAX_LABEL_BYTES = 4096
_PACKED_READ_BYTES = 1 << 14
_UNPACKED_READ_BYTES = 1 << 20


def version_5_variables(path: Path, offset: int, order: str) -> dict[str, Array]:
    """The numeric vectors and matrices."""
    size, variables = file_size(path), dict[str, Array]()
    for _ in range(MAX_VARIABLES):
        if offset + 8 > size:
            return variables
        kind, length = struct.unpack(f"{order}II", file_part(path, offset, 8))
        if length > (room := size - offset - 8):
            raise InputError(
                f"{path} is cut short: a MATLAB variable needs {length} bytes, and {room} follow"
            )
        new_fetch: Callable[[], Fetch] = partial(_plain_fetch, path, offset)
        if kind == _COMPRESSED:
            new_fetch = partial(_Inflater, path, offset + 8, length)
        try:
            if kind in (_MATRIX, _COMPRESSED):
                variables |= _variable(path, new_fetch, order, length)
        except (struct.error, zlib.error, KeyError, EOFError):
            raise InputError(f"the MATLAB variable at byte {offset} of {path} is damaged") from None
        offset += 8 + length
    raise InputError(f"{path} has more than {MAX_VARIABLES} variables")


def _element(fetch: Fetch, offset: int, order: str) -> tuple[int, int, int, int]:
    """Its type, where its data starts, the data's length, and where the next one starts."""
    kind, length = struct.unpack(f"{order}II", fetch(offset, 8))
    if kind >> 16:  # up to four bytes share the tag
        return kind & 0xFFFF, offset + 4, kind >> 16, offset + 8
    return kind, offset + 8, length, offset + 8 + length + -length % 8


def _variable(
    path: Path, new_fetch: Callable[[], Fetch], order: str, stored_bytes: int
) -> dict[str, Array]:
    fetch = new_fetch()
    _, offset, length, end = _element(fetch, 0, order)
    check_packing(path, stored_bytes, length)
    labels: list[bytes] = []
    while length and len(labels) < 3:
        _, start, label_bytes, offset = _element(fetch, offset, order)
        labels.append(fetch(start, min(label_bytes, _MAX_LABEL_BYTES)))
        (flags,) = struct.unpack_from(f"{order}I", labels[0])
        if flags & 0xFF not in _CLASSES:
            return {}
    if not labels:
        return {}
    shape = struct.unpack(f"{order}{len(labels[1]) // 4}i", labels[1])
    name = labels[2].decode("ascii", "replace")
    sizes = sorted(size for size in shape if size != 1)
    # One without a name is MATLAB's own bookkeeping.
    if not name or 0 in sizes or len(sizes) > 2 or max(sizes[:-1], default=1) > MAX_CHANNELS:
        return {}
    outer, inner = matrix_shape(shape[::-1], f"{name} in {path}")

    def part(offset: int) -> tuple[Array, int]:
        kind, start, part_bytes, following = _element(fetch, offset, order)
        # Whole numbers are stored in the smallest type that holds them.
        dtype = np.dtype(order + _STORED_TYPES[kind])
        if part_bytes != outer * inner * dtype.itemsize or start + part_bytes > end:
            raise InputError(f"the MATLAB variable {name!r} of {path} is not as long as it says")
        read = stored_rows(new_fetch, start, dtype, outer, inner)
        meant_as = np.dtype(_CLASSES[flags & 0xFF])
        return Array(max(outer, inner), min(outer, inner), False, read, meant_as), following

    real, offset = part(offset)
    if not flags & _COMPLEX_FLAG:
        return {name: real}
    # Reaching the imaginary part may unpack the real one, so it waits until it is wanted.
    imaginary: list[Array] = []

    def read_imaginary(first: int, count: int) -> np.ndarray:
        if not imaginary:
            imaginary.append(part(offset)[0])
        return imaginary[0].read(first, count)

    return {name: complex_array(real, replace(real, read=read_imaginary))}


def _plain_fetch(path: Path, start: int) -> Fetch:
    return lambda offset, count: file_part(path, start + offset, count)


class _Inflater:
    """Fetches from a zlib stream, and starts it anew to go back."""

    def __init__(self, path: Path, start: int, length: int) -> None:
        self._path, self._start, self._end = path, start, start + length
        self._restart()

    def _restart(self) -> None:
        self._stream = zlib.decompressobj()
        self._packed_at, self._position, self._last = self._start, 0, b""

    def __call__(self, offset: int, count: int) -> bytes:
        # A read may begin within the one before, where that ended inside a sample.
        if offset < self._position - len(self._last):
            self._restart()
        while self._position < offset:
            self._last = self._next(min(offset - self._position, _UNPACKED_READ_BYTES))
        pieces = [self._last[len(self._last) - (self._position - offset) :]]
        while self._position < offset + count:
            pieces.append(self._next(offset + count - self._position))
        data = b"".join(pieces)
        self._last = data[-_PACKED_READ_BYTES:]
        return data[:count]

    def _next(self, most_bytes: int) -> bytes:
        packed = self._stream.unconsumed_tail
        if not packed:
            count = min(_PACKED_READ_BYTES, self._end - self._packed_at)
            packed = file_part(self._path, self._packed_at, count)
            self._packed_at += len(packed)
        data = self._stream.decompress(packed, most_bytes)
        if not data and (not packed or self._stream.eof):
            raise EOFError("a compressed variable ends early")
        self._position += len(data)
        return data
