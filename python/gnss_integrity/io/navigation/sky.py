"""Satellite directions from a navigation file, an almanac or a table."""

import gzip
import io
import re
import zlib
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...limits import check_range
from ...navigation.orbits import (
    GPS_EPOCH,
    Site,
    gps_seconds,
    look_angles_deg,
    satellite_positions_m,
)
from ...receiver.array_geometry import azimuth_elevation_deg, direction_vector
from ...receiver.description import Sky
from ..text.decoding import MAX_TEXT_BYTES, FilePath, decode_text, unreadable
from .almanac import read_almanac
from .direction_table import read_direction_table
from .rinex import read_rinex

_DAY_S = 86_400
_EPHEMERIS_LIFE_DAYS = 7
_ALMANAC_LIFE_DAYS = 30
# A satellite moves half a degree a minute.
_TABLE_MARGIN_S = 120.0


def load_sky(
    path: FilePath, site: Sequence[float] | None = None, start_utc: datetime | None = None
) -> Sky:
    """Read RINEX 2 or 3, YUMA, SEM or a table, told apart by content and gzipped or not.

    `site` is latitude and longitude in degrees and, optionally, height in metres. All but the
    table need it, and `start_utc`.
    """
    name, text = str(path), _read_maybe_gzipped(path)
    start_s = gps_seconds(start_utc) if start_utc else 0.0
    records, life_days = read_rinex(text, name), _EPHEMERIS_LIFE_DAYS
    if records is None:
        records, life_days = read_almanac(text, name, start_s), _ALMANAC_LIFE_DAYS
    if records is None:
        try:
            return _TabledSky(read_direction_table(text, name, start_utc))
        except InputError as error:
            raise InputError(f"{error} (read as a table: it is not RINEX, YUMA or SEM)") from None
    if site is None or start_utc is None:
        raise InputError(f"the orbits in {name} need a site and the UTC time of the first sample")
    return _OrbitingSky(*records, name, _checked_site(site), start_s, life_days)


class _OrbitingSky:
    def __init__(
        self,
        names: list[str],
        orbits: np.ndarray,
        source: str,
        site: Site,
        start_s: float,
        life_days: int,
    ) -> None:
        usable = np.flatnonzero(_is_plausible(orbits))
        if not len(usable):
            raise InputError(f"{source} holds no usable GPS or Galileo orbit")
        age_s = np.abs(orbits["epoch_s"] - start_s)
        oldest_first = usable[np.argsort(-age_s[usable])]
        if (least_s := age_s[oldest_first[-1]]) > life_days * _DAY_S:
            epoch = GPS_EPOCH + timedelta(seconds=orbits["epoch_s"][oldest_first[-1]])
            raise InputError(
                f"{source} is stale: its orbits are for {epoch:%Y-%m-%d}, "
                f"{least_s / _DAY_S:.1f} days from the start time, and serve for {life_days}"
            )
        self._row_of = {names[row]: row for row in oldest_first}
        self._orbits, self._site = orbits, site
        self._start_s, self._life_s = start_s, life_days * _DAY_S
        self._any_row = oldest_first[-1]

    def directions(self, names: Sequence[str], time_s: float) -> np.ndarray:
        now_s = self._start_s + time_s
        orbits = self._orbits[[self._row_of.get(name, self._any_row) for name in names]]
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


def _is_plausible(orbits: np.ndarray) -> np.ndarray:
    finite = np.all([np.isfinite(orbits[field]) for field in orbits.dtype.names or ()], axis=0)
    medium_height = np.abs(orbits["root_semi_major_axis"] - 5300) < 500
    return finite & medium_height & (orbits["eccentricity"] >= 0) & (orbits["eccentricity"] < 0.3)


def _checked_site(values: Sequence[float]) -> Site:
    if len(values) not in (2, 3):
        raise InputError("a site is latitude, longitude and optionally height")
    site = Site(*values)
    check_range("the site's latitude in degrees", site.latitude_deg, -90, 90)
    check_range("the site's longitude in degrees", site.longitude_deg, -180, 360)
    check_range("the site's height in metres", site.height_m, -1e3, 2e6)
    return site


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
