"""NumPy's .npy files."""

import io
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from ....errors import InputError
from ..sources import Overrides
from ..stored_bytes import file_head, file_part, file_size
from .arrays import Array, array_source, matrix_shape, stored_rows
from .contents import Contents

_MAX_HEADER_BYTES = 10_000


def is_npy(head: bytes) -> bool:
    return head.startswith(npy.MAGIC_PREFIX)


def read_npy(path: Path, given: Overrides) -> Contents:
    header = io.BytesIO(file_head(path, _MAX_HEADER_BYTES))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            oldest = npy.read_magic(header) == (1, 0)
            read_header = npy.read_array_header_1_0 if oldest else npy.read_array_header_2_0
            shape, by_columns, dtype = read_header(header)
    except Exception:  # the header is Python source, which fails in many ways
        raise InputError(f"the NumPy header of {path} is cut, damaged or too long") from None
    if dtype.kind not in "iufc":
        raise InputError(f"{path} is a NumPy file of {str(dtype)[:40]}, not of plain numbers")
    outer, inner = matrix_shape(shape[::-1] if by_columns else shape, str(path))
    offset, needed = header.tell(), outer * inner * dtype.itemsize
    if needed > (room := file_size(path) - offset):
        raise InputError(
            f"{path} is cut short: its NumPy header promises {needed} bytes, and {room} follow"
        )
    read = stored_rows(lambda: partial(file_part, path), offset, dtype, outer, inner)
    array = Array(max(outer, inner), min(outer, inner), dtype.kind == "c", read, np.dtype(dtype))
    return Contents(array_source(path, array, given))
