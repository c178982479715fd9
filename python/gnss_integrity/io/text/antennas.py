"""Antenna positions, and the choice of some antennas of many."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...errors import InputError
from .decoding import FilePath, read_json, read_table

MAX_DISTANCE_M = 1000.0
_METRES = {"mm": 1e-3, "cm": 1e-2, "ft": 0.3048}


def read_antenna_positions(path: FilePath) -> np.ndarray:
    """East, north and up in metres, a row an antenna, from a table or a JSON list."""
    if Path(path).suffix.lower() == ".json":
        content = read_json(path)
        rows = content.get("antenna_positions") if isinstance(content, dict) else content
    else:
        columns = ("east", "e", "x"), ("north", "n", "y"), ("up", "u", "z")
        rows = [
            [cell.number() * _metres_per_unit(cell.heading) for cell in row]
            for row in read_table(path).select(*columns)
        ]
    return checked_positions(rows, str(path))


def _metres_per_unit(heading: str) -> float:
    return next((_METRES[word] for word in re.findall("[a-z]+", heading) if word in _METRES), 1.0)


def checked_positions(rows: object, name: str) -> np.ndarray:
    problem = InputError(f"{name} must hold three numbers an antenna: east, north, up in metres")
    try:
        positions = np.array(rows, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise problem from None
    if positions.ndim != 2 or positions.shape[1] != 3 or not np.isfinite(positions).all():
        raise problem
    if np.abs(positions - positions[0]).max() > MAX_DISTANCE_M:
        raise InputError(f"{name} has antennas over {MAX_DISTANCE_M:g} m apart; give metres")
    return positions


def parse_selection(selection: str | int | Iterable[int], antenna_count: int) -> list[int]:
    """Read "0,3,5-7" or a list of numbers. Antennas count from 0."""
    items = re.split(r"[,;\s]+", selection.strip()) if isinstance(selection, str) else selection
    chosen: list[int] = []
    for item in items if isinstance(items, Iterable) else [items]:
        match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", str(item))
        numbers = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not numbers:
            raise InputError(f"--select takes antenna numbers like 0,3,5-7, not {selection!r}")
        if numbers[-1] >= antenna_count:
            raise InputError(
                f"--select names antenna {numbers[-1]}, but the recording has antennas "
                f"0 to {antenna_count - 1}"
            )
        chosen += numbers
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError(f"--select must name at least one antenna and none twice: {selection!r}")
    return chosen
