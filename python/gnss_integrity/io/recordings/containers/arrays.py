"""Numeric arrays of one or two dimensions as samples, read a piece at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any, cast

import numpy as np

from ....errors import InputError
from ..layouts import InterleavedLayout
from ..sample_types import sample_type_named
from ..sources import MAX_CHANNELS, Overrides, Source
from ..stored_bytes import Extent, StoredBytes

Fetch = Callable[[int, int], bytes]
"""Gives the bytes at an offset."""


@dataclass(frozen=True)
class Array:
    """Time runs along the longer dimension, and the other is called its columns."""

    length: int
    columns: int
    is_complex: bool
    read: Callable[[int, int], np.ndarray]
    """Given the first row and how many, a matrix of them."""
    meant_as: np.dtype
    """Of one component. Integers are scaled to its range."""


def matrix_shape(shape: Sequence[int], name: str) -> tuple[int, int]:
    """The outer and the inner dimension, without those of one."""
    sizes = [size for size in shape if size != 1]
    if len(sizes) > 2 or prod(sizes) == 0 or min(sizes, default=1) < 0:
        raise InputError(f"{name} has the shape {tuple(shape)}; samples have one dimension or two")
    outer, inner = [*sizes, 1, 1][:2]
    if min(outer, inner) > MAX_CHANNELS:
        raise InputError(f"{name} is {outer} by {inner}: too wide to be samples of antennas")
    return outer, inner


def stored_rows(
    new_fetch: Callable[[], Fetch], offset: int, dtype: np.dtype, outer: int, inner: int
) -> Callable[[int, int], np.ndarray]:
    """The `read` of a matrix that lies at `offset`. Each fetch moves only forwards in a pass."""
    runs, width = (1, inner) if outer >= inner else (outer, 1)
    fetches = [new_fetch() for _ in range(runs)]
    row_bytes = width * dtype.itemsize

    def read(first: int, count: int) -> np.ndarray:
        pieces = [
            fetch(offset + (run * inner + first) * row_bytes, count * row_bytes)
            for run, fetch in enumerate(fetches)
        ]
        columns = [np.frombuffer(piece, dtype).reshape(count, width) for piece in pieces]
        return columns[0] if runs == 1 else np.hstack(columns)

    return read


def complex_array(real: Array, imaginary: Array) -> Array:
    def read(first: int, count: int) -> np.ndarray:
        return real.read(first, count) + 1j * imaginary.read(first, count)

    return Array(real.length, real.columns, True, read, real.meant_as)


def float_layout(columns: int, is_complex: bool, given: Overrides, name: str) -> InterleavedLayout:
    """The values have a type already, so of --format only the c or the r counts."""
    paired = given.sample_type.is_complex if given.sample_type else columns == 2
    if not is_complex and paired and columns > 1:
        if columns % 2:
            raise InputError(f"{name} has {columns} columns, which are not pairs of I and Q")
        columns //= 2
    sample_type = sample_type_named("cf32" if is_complex or paired else "rf32")
    return InterleavedLayout(sample_type, given.channels or columns)


def array_source(path: Path, array: Array, given: Overrides) -> Source:
    floats = _FloatFile(array)
    extent = Extent(path, 0, array.length * floats.row_bytes, member=cast(Any, floats))
    return Source(
        StoredBytes([extent]), float_layout(array.columns, array.is_complex, given, str(path))
    )


class _FloatFile:
    """The array as a file of 32-bit floats, row after row."""

    def __init__(self, array: Array) -> None:
        self.row_bytes = 4 * array.columns * (1 + array.is_complex)
        self._array = array
        self._position = 0

    def seek(self, position: int) -> None:
        self._position = position

    def read(self, count: int) -> np.ndarray:
        array = self._array
        first, inside = divmod(self._position, self.row_bytes)
        with np.errstate(all="ignore"):
            rows = array.read(first, -(-(inside + count) // self.row_bytes))
            values = np.array(rows, np.complex64 if array.is_complex else np.float32, order="C")
        floats: np.ndarray = values.view(np.float32)
        if array.meant_as.kind in "iu":
            floats /= np.float32(2.0 ** (8 * array.meant_as.itemsize - 1))
            floats -= array.meant_as.kind == "u"
        return floats.view(np.uint8).ravel()[inside : inside + count]
