"""MATLAB files: which variable holds the samples, and which the rate."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ....errors import InputError
from ..sources import Overrides
from ..stored_bytes import file_head
from .arrays import Array, array_source, complex_array
from .contents import Contents
from .matlab_5 import version_5_variables
from .matlab_hdf5 import hdf5_variables

_HEADER_BYTES = 128
_RATE_NAMES = ("fs", "samplerate", "samprate", "samplingrate", "samplingfreq")
_PAIRS = (("i", "q"), ("re", "im"), ("real", "imag"))
_TIME_NAMES = ("t", "time")


def is_matlab(head: bytes) -> bool:
    return head.startswith(b"MATLAB ") and b"MAT-file" in head[:24]


def read_matlab(path: Path, given: Overrides) -> Contents:
    head = file_head(path, _HEADER_BYTES)
    order = {b"IM": "<", b"MI": ">"}.get(head[_HEADER_BYTES - 2 :])
    if order is None:
        raise InputError(f"the MATLAB header of {path} is cut or damaged")
    if head.startswith(b"MATLAB 7.3"):
        variables = hdf5_variables(path)
    else:
        variables = version_5_variables(path, _HEADER_BYTES, order)
    samples, warnings = _samples(path, variables)
    return Contents(
        array_source(path, samples, given), sample_rate_hz=_rate_hz(variables), warnings=warnings
    )


def _samples(path: Path, variables: Mapping[str, Array]) -> tuple[Array, list[str]]:
    length = max((array.length for array in variables.values()), default=0)
    if length < 2:
        raise InputError(
            f"{path} is a MATLAB file with no numeric vector or matrix; structs and cells are "
            "not read, so save the samples as a variable of their own"
        )
    longest = {name: array for name, array in variables.items() if array.length == length}
    real = {name.lower(): array for name, array in longest.items() if not array.is_complex}
    for first, second in _PAIRS:
        if first in real and second in real and real[first].columns == real[second].columns:
            return complex_array(real[first], real[second]), []
    names = [name for name in longest if name.lower() not in _TIME_NAMES] or list(longest)
    names = [name for name in names if longest[name].is_complex] or names
    doubt = f"{path} has {len(names)} equally long variables; {names[0]!r} is read."
    return longest[names[0]], [doubt] * (len(names) > 1)


def _rate_hz(variables: Mapping[str, Array]) -> float | None:
    for name, array in variables.items():
        if array.length == 1 and name.lower().replace("_", "") in _RATE_NAMES:
            try:
                rate_hz = float(np.real(array.read(0, 1)[0, 0]))
            except Exception:  # each decompressor has errors of its own
                return None
            return rate_hz if np.isfinite(rate_hz) else None
    return None
