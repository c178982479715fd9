"""Satellite directions typed in as a table: satellite, azimuth, elevation and optionally time."""

import re
from collections import defaultdict
from datetime import datetime, timezone

import numpy as np

from ...errors import InputError
from ..text.quantities import is_number, parse_utc
from ..text.table import Cell, Table

_COLUMNS = (
    ("satellite", "sat", "sv", "prn", "name"),
    ("azimuth", "az", "azim"),
    ("elevation", "el", "elev"),
)
_TIME = ("time", "t", "utc")


def read_direction_table(text: str, name: str, start_utc: datetime | None) -> dict[str, np.ndarray]:
    """Each satellite's rows of (seconds from the start, azimuth, elevation), in time order.

    A bare PRN keeps its two digits as its name.
    """
    table = Table(text, name)
    try:
        rows = table.select(*_COLUMNS, _TIME)
    except InputError:
        rows = table.select(*_COLUMNS)
    tracks: dict[str, dict[float, tuple[float, float]]] = defaultdict(dict)
    for satellite, azimuth, elevation, *time in rows:
        track = tracks[_satellite_name(satellite)]
        time_s = _seconds(time[0], start_utc) if time else 0.0
        if time_s in track:
            raise InputError(f"{satellite.place}: {satellite.text} has two rows for one time")
        track[time_s] = _degrees(azimuth, 360), _degrees(elevation, 90)
    return {
        satellite: np.array([(time_s, *track[time_s]) for time_s in sorted(track)])
        for satellite, track in tracks.items()
    }


def _satellite_name(cell: Cell) -> str:
    match = re.fullmatch(r"(?:PRN|([A-Z]))? ?(\d{1,3})(?:[.,]0+)?", cell.text.upper())
    if not match:
        raise InputError(f"{cell.place}: {cell.text[:40]!r} is not a satellite like G07 or E11")
    return f"{match[1] or ''}{int(match[2]):02d}"


def _degrees(cell: Cell, limit: float) -> float:
    in_radians = re.search(r"(?<![a-z])rad", cell.heading)
    angle = float(np.degrees(cell.number())) if in_radians else cell.number()
    if abs(angle) > limit + 1e-3:
        raise InputError(f"{cell.place}: {angle:g} degrees is outside -{limit} to {limit}")
    return angle


def _seconds(cell: Cell, start_utc: datetime | None) -> float:
    if is_number(cell.text):
        unit = re.search(r"(?<![a-z])(ms|min|h)(?![a-z])", cell.heading)
        return cell.number() * ({"ms": 1e-3, "min": 60, "h": 3600}[unit[1]] if unit else 1)
    try:
        time = parse_utc(cell.text)
    except InputError as error:
        raise InputError(f"{cell.place}: {error}, nor a number of seconds") from None
    if start_utc is None:
        raise InputError(f"{cell.place}: a date needs the UTC time of the first sample")
    return (time - start_utc.replace(tzinfo=start_utc.tzinfo or timezone.utc)).total_seconds()
