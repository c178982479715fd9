"""The receiver's clock, as most satellites set it."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import TypeVar

import numpy as np

from .gps_time import WEEK_MS, WEEK_S, UtcParameters, known_leap_seconds, nearest_repeat

Value = TypeVar("Value", bound=Hashable)

# A signal takes this long to reach the ground, give or take 20 ms, from either system.
TRAVEL_MS = 80
COARSE_ERROR_S = 0.025
_AGREEING_MS = 40
# The clock is set anew once a fix shows it this far off, which half of a setting never is.
_LARGEST_BIAS_MS = 0.6
# From IS-GPS-200: but for leap seconds, GPS time is kept this close to UTC. Galileo's is closer.
_LARGEST_UTC_BIAS_S = 1e-6
# Leap seconds that may have come since our table was written. Chosen; not checked.
_MOST_UNKNOWN_LEAPS = 3


def agreed(values: Iterable[Value | None], fewest: int) -> Value | None:
    """What the most satellites say, if enough do."""
    votes = Counter(value for value in values if value is not None).most_common(1)
    return votes[0][0] if votes and votes[0][1] >= fewest else None


def wrapped_ms(difference_ms: np.ndarray) -> np.ndarray:
    return (difference_ms + WEEK_MS // 2) % WEEK_MS - WEEK_MS // 2


class SkyClock:
    """It counts samples. It is set in whole milliseconds, which are whole cycles and codes."""

    def __init__(self) -> None:
        self.start_ms = 0
        """Its GPS time at the first sample."""
        self.timed = self.dated = False
        self._utc: UtcParameters | None = None
        self._first_utc: UtcParameters | None = None
        self._ever_timed = False

    def follow(self, starts_ms: np.ndarray, confirmed: np.ndarray, near_s: float) -> np.ndarray:
        """Takes each satellite's time of week for the first sample, and returns which agree.

        One satellite alone must have told its time twice, since data can look like a preamble.
        """
        agree = np.abs(wrapped_ms(starts_ms[:, None] - starts_ms)) < _AGREEING_MS
        in_step = np.abs(wrapped_ms(starts_ms - self.start_ms)) < _AGREEING_MS
        votes = agree.sum(axis=1) + 0.5 * in_step + 0.25 * confirmed
        self.timed = bool(((agree.sum(axis=1) > 1) | confirmed).any())
        if not self.timed:
            return np.zeros(len(starts_ms), bool)
        best = votes.argmax()
        middle_ms = starts_ms[best] + np.median(
            wrapped_ms(starts_ms - starts_ms[best])[agree[best]]
        )
        if (
            not self._ever_timed
            or abs(wrapped_ms(middle_ms - self.start_ms)) > 1e3 * COARSE_ERROR_S
        ):
            near_ms = self.start_ms if self._ever_timed else 1e3 * near_s
            self.start_ms = round(nearest_repeat(middle_ms, WEEK_MS, near_ms))
        self._ever_timed = True
        return agree[best]

    def set_week(self, starts_s: list[float], fewest: int) -> None:
        """From the GPS times of the first sample, by the satellites that have told their week."""
        weeks = agreed((round((it - self.start_ms / 1e3) / WEEK_S) for it in starts_s), fewest)
        if weeks is not None:
            self.start_ms += weeks * WEEK_MS
            self.dated = True

    def set_utc(self, utc: UtcParameters, time_s: float) -> None:
        """False parameters could move UTC by minutes, so only what can be true is taken."""
        gps_s, first = self.start_ms / 1e3 + time_s, self._first_utc or utc
        if (
            abs(utc.bias_s) + abs(utc.drift * (gps_s - utc.epoch_s)) < _LARGEST_UTC_BIAS_S
            and 0 <= utc.leap_s <= known_leap_seconds(gps_s) + _MOST_UNKNOWN_LEAPS
            and max(abs(utc.leap_s - first.leap_s), abs(utc.next_leap_s - first.leap_s)) <= 1
        ):
            self._utc, self._first_utc = utc, first

    def steer(self, ahead_s: float) -> None:
        if abs(1e3 * ahead_s) > _LARGEST_BIAS_MS:
            self.start_ms -= round(1e3 * ahead_s)

    def reading_ms(self, time_s: float) -> int:
        return self.start_ms + round(1e3 * time_s)

    def last_second_s(self, time_s: float) -> float:
        """When it last showed a whole second."""
        now_ms = math.floor(1e3 * time_s + 1e-4)
        return (now_ms - (self.start_ms + now_ms) % 1000) / 1e3

    def utc_offset_s(self, time_s: float) -> float:
        return _offset_s(self._utc, self.start_ms / 1e3 + time_s)

    @property
    def start_utc_offset_s(self) -> float:
        """Parameters that are sent after a leap second no longer tell of the time before it."""
        return _offset_s(self._first_utc, self.start_ms / 1e3)


def _offset_s(utc: UtcParameters | None, gps_s: float) -> float:
    return utc.offset_s(gps_s) if utc else known_leap_seconds(gps_s)
