"""GPS time, in seconds since 1980-01-06, and UTC. Galileo's time is taken to be the same."""

from datetime import datetime, timedelta, timezone
from typing import Any, NamedTuple

import numpy as np

GPS_EPOCH = datetime(1980, 1, 6, tzinfo=timezone.utc)
GPS_EPOCH_POSIX_S = GPS_EPOCH.timestamp()
DAY_S = 86_400
WEEK_S = 7 * DAY_S
WEEK_MS = 1000 * WEEK_S
ROLLOVER_S = 1024 * WEEK_S
# Since 1970. A radio that was never told the time counts from zero, and never reaches 2001.
EARLIEST_UTC_S, LATEST_UTC_S = 1e9, 1e11

# GPS time was 13 s ahead of UTC from 1999, and gained a second at the start of these months.
_FIRST_LEAP_SECONDS = 13
_LEAPS = [
    datetime(year, month, 1, tzinfo=timezone.utc)
    for year, month in ((2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1))
]


class UtcParameters(NamedTuple):
    """As a satellite broadcasts them."""

    leap_s: float
    next_leap_s: float
    next_leap_at_s: float
    bias_s: float = 0.0
    drift: float = 0.0
    epoch_s: float = 0.0

    def offset_s(self, gps_s: float) -> float:
        """GPS time less UTC."""
        leap_s = self.next_leap_s if gps_s >= self.next_leap_at_s else self.leap_s
        return leap_s + self.bias_s + self.drift * (gps_s - self.epoch_s)


def gps_seconds(time: datetime) -> float:
    """A time without a zone is taken as UTC."""
    utc = time.astimezone(timezone.utc) if time.tzinfo else time.replace(tzinfo=timezone.utc)
    leaps = _FIRST_LEAP_SECONDS + sum(utc >= leap for leap in _LEAPS)
    return (utc - GPS_EPOCH).total_seconds() + leaps


def stated_start_s(start_utc: datetime | None, source_start_utc_s: float) -> float | None:
    """The GPS time of the first sample, as the user or else the source gives it."""
    if start_utc is None and EARLIEST_UTC_S < source_start_utc_s < LATEST_UTC_S:
        start_utc = datetime.fromtimestamp(source_start_utc_s, timezone.utc)
    return gps_seconds(start_utc) if start_utc else None


def known_leap_seconds(gps_s: float) -> int:
    """Until a satellite has told them."""
    return _FIRST_LEAP_SECONDS + sum(gps_s >= at_s for at_s in _LEAPS_GPS_S)


def calendar_time(gps_s: float) -> datetime:
    """What a clock on GPS time shows, as RINEX writes it."""
    return GPS_EPOCH + timedelta(seconds=float(gps_s))


def nearest_repeat(value: Any, period: float, target: Any) -> Any:
    """`value` plus the whole number of periods that brings it nearest to `target`."""
    return value + period * np.round((target - value) / period)


_LEAPS_GPS_S = [gps_seconds(leap) for leap in _LEAPS]
