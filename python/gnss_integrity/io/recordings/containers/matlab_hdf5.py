"""The variables of a MATLAB 7.3 file, which is HDF5."""

from itertools import islice
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ....errors import InputError, optional_module
from ..sources import MAX_CHANNELS
from .arrays import Array
from .contents import check_packing
from .matlab_5 import MAX_VARIABLES

# HDF5 unpacks a whole chunk at a time. MATLAB's have some 64 KiB.
MAX_CHUNK_BYTES = 32 << 20
_CACHE_BYTES = 4 << 20


def hdf5_variables(path: Path) -> dict[str, Array]:
    """The numeric vectors and matrices. Links to other files are not followed."""
    h5py = optional_module("h5py", f"{path}, a MATLAB 7.3 file,", "python3-h5py")
    variables = {}
    try:
        file = h5py.File(path, "r", rdcc_nbytes=_CACHE_BYTES)
        for name in islice(file, MAX_VARIABLES):
            own = isinstance(file.get(name, getlink=True), h5py.HardLink)
            if own and isinstance(dataset := file[name], h5py.Dataset) and _is_matrix(dataset):
                variables[str(name)] = _array(path, dataset)
    except InputError:
        raise
    except Exception as error:  # h5py maps HDF5's errors to many types
        raise InputError(f"{path} is not a readable MATLAB 7.3 file: {error}") from None
    return variables


def _is_matrix(dataset: Any) -> bool:
    dtype = dataset.dtype
    numeric = (dtype["real"] if dtype.names == ("real", "imag") else dtype).kind in "iuf"
    plain = not (dataset.external or dataset.is_virtual or "MATLAB_empty" in dataset.attrs)
    is_text = dataset.attrs.get("MATLAB_class") in (b"char", b"logical")
    shape = dataset.shape or ()
    return numeric and plain and not is_text and len(shape) == 2 and 0 < min(shape) <= MAX_CHANNELS


def _array(path: Path, dataset: Any) -> Array:
    dtype, (outer, inner) = dataset.dtype, dataset.shape
    # Chunks that were never written read as zeros, however many there are.
    check_packing(path, path.stat().st_size, outer * inner * dtype.itemsize)
    if prod(dataset.chunks or ()) * dtype.itemsize > MAX_CHUNK_BYTES:
        raise InputError(f"{path} is stored in chunks of over {MAX_CHUNK_BYTES >> 20} MiB")

    def read(first: int, count: int) -> np.ndarray:
        span = slice(first, first + count)
        rows = dataset[span] if outer >= inner else dataset[:, span].T
        return rows["real"] + 1j * rows["imag"] if dtype.names else rows

    component = dtype["real"] if dtype.names else dtype
    return Array(max(outer, inner), min(outer, inner), bool(dtype.names), read, component)
