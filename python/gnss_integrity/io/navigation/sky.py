"""Satellite directions and ephemerides from a navigation file, an almanac or a table."""

import gzip
import io
import re
import zlib
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...limits import checked_site
from ...navigation.ephemeris import DIRECTION_LIFE_S, NavigationData
from ...navigation.geodesy import Site, look_angles_deg
from ...navigation.gps_time import DAY_S, calendar_time, gps_seconds
from ...navigation.orbits import satellite_positions_m
from ...receiver.array_geometry import azimuth_elevation_deg, direction_vector
from ...receiver.description import Sky
from ..text.decoding import MAX_TEXT_BYTES, FilePath, decode_text, unreadable
from .almanac import read_almanac
from .direction_table import read_direction_table
from .rinex import read_rinex

_ALMANAC_LIFE_S = 30 * DAY_S
# A satellite moves half a degree a minute.
_TABLE_MARGIN_S = 120.0


def load_sky(
    path: FilePath, site: Sequence[float] | None = None, start_utc: datetime | None = None
) -> Sky:
    """Read RINEX, YUMA, SEM or a table, told apart by content and gzipped or not.

    `site` is latitude and longitude in degrees and, optionally, height in metres. All but the
    table need it, and `start_utc`.
    """
    found = receiver_keywords(path, site, start_utc)
    if "sky" not in found:
        raise _unplaced(path)
    return found["sky"]


def load_navigation(path: FilePath) -> NavigationData:
    """Read the ephemerides of a RINEX 2, 3 or 4 file, gzipped or not."""
    data = read_rinex(_read_maybe_gzipped(path), str(path))
    if data is None:
        raise InputError(f"{path} is no RINEX navigation file")
    return replace(data, ephemerides=_usable(data.ephemerides, path))


def receiver_keywords(
    path: FilePath, site: Sequence[float] | None, start_utc: datetime | None
) -> dict[str, Any]:
    """The `sky`, and the `navigation` of a RINEX file, which serves without a site and a time."""
    name, text = str(path), _read_maybe_gzipped(path)
    start_s = gps_seconds(start_utc) if start_utc else None
    found: dict[str, Any] = {}
    if data := read_rinex(text, name):
        orbits, life_s = _usable(data.ephemerides, name), DIRECTION_LIFE_S
        found["navigation"] = replace(data, ephemerides=orbits)
    elif (almanac := read_almanac(text, name, start_s or 0.0)) is not None:
        orbits, life_s = _usable(almanac, name), _ALMANAC_LIFE_S
    else:
        try:
            return {"sky": _TabledSky(read_direction_table(text, name, start_utc))}
        except InputError as error:
            raise InputError(f"{error} (read as a table: it is not RINEX, YUMA or SEM)") from None
    if start_s is not None:
        _refuse_stale(orbits, name, start_s, life_s)
    if site is not None and start_s is not None:
        found["sky"] = _OrbitingSky(orbits, Site(*checked_site(site)), start_s, life_s)
    if not found:
        raise _unplaced(name)
    return found


def _unplaced(path: FilePath) -> InputError:
    return InputError(f"the orbits in {path} need a site and the UTC time of the first sample")


def _usable(orbits: np.ndarray, path: FilePath) -> np.ndarray:
    medium_height = np.abs(orbits["root_semi_major_axis"] - 5300) < 500
    usable = orbits[medium_height & (orbits["eccentricity"] >= 0) & (orbits["eccentricity"] < 0.3)]
    if not len(usable):
        raise InputError(f"{path} holds no usable GPS or Galileo orbit")
    return usable


def _refuse_stale(orbits: np.ndarray, name: str, start_s: float, life_s: float) -> None:
    epoch_s = orbits["epoch_s"][np.abs(orbits["epoch_s"] - start_s).argmin()]
    if (age_s := abs(epoch_s - start_s)) > life_s:
        raise InputError(
            f"{name} is stale: its orbits are for {calendar_time(epoch_s):%Y-%m-%d}, "
            f"{age_s / DAY_S:.1f} days from the start time, and serve for {life_s / DAY_S:.0f}"
        )


class _OrbitingSky:
    def __init__(self, orbits: np.ndarray, site: Site, start_s: float, life_s: float) -> None:
        self._orbits = orbits[np.argsort(-np.abs(orbits["epoch_s"] - start_s))]
        self._row_of = {
            f"{it['system'].decode()}{it['prn']:02.0f}": row for row, it in enumerate(self._orbits)
        }
        self._site, self._start_s, self._life_s = site, start_s, life_s

    def directions(self, names: Sequence[str], time_s: float) -> np.ndarray:
        now_s = self._start_s + time_s
        orbits = self._orbits[[self._row_of.get(name, -1) for name in names]]
        known = np.array([name in self._row_of for name in names], dtype=bool)
        known &= np.abs(now_s - orbits["epoch_s"]) <= self._life_s
        angles = look_angles_deg(satellite_positions_m(orbits, now_s), self._site)
        return np.where(known[:, None], angles, np.nan)


class _TabledSky:
    def __init__(self, tracks: dict[str, np.ndarray]) -> None:
        self._tracks = {
            name: (rows[:, 0], direction_vector(rows[:, 1], rows[:, 2]).T.copy())
            for name, rows in tracks.items()
        }

    def directions(self, names: Sequence[str], time_s: float) -> np.ndarray:
        vectors = [self._vector(name, time_s) for name in names]
        return azimuth_elevation_deg(np.reshape(vectors, (-1, 3)))

    def _vector(self, name: str, time_s: float) -> list[float]:
        """A single row holds for ever. Vectors, unlike angles, interpolate through north."""
        if track := self._tracks.get(name) or self._tracks.get(name[1:]):
            times, axes = track
            if (
                len(times) == 1
                or times[0] - _TABLE_MARGIN_S <= time_s <= times[-1] + _TABLE_MARGIN_S
            ):
                return [float(np.interp(time_s, times, axis)) for axis in axes]
        return [np.nan] * 3


def _read_maybe_gzipped(path: FilePath) -> str:
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    if data.startswith(b"\x1f\x9d"):
        raise InputError(f"{path} is compressed in the old .Z format; unpack it with gunzip")
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_TEXT_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path} is a damaged gzip file: {error}") from None
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(f"{path} is too large: the limit is {MAX_TEXT_BYTES >> 20} MiB of text")
    text = decode_text(data, path)
    if not re.search(r"\d", text):
        raise InputError(f"{path} holds no satellite directions or orbits")
    return text
