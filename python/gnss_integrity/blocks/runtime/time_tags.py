"""Finds the gaps in a stream by its `rx_time` tags."""

from collections.abc import Iterable
from typing import Any

import pmt

_TIME_KEY = pmt.intern("rx_time")


class GapFinder:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._last: tuple[int, int, float] | None = None

    def gaps(self, tags: Iterable[Any]) -> list[tuple[int, float]]:
        """The sample after each gap, and the seconds lost before it."""
        found = []
        for tag in sorted(tags, key=lambda tag: tag.offset):
            if not (pmt.eq(tag.key, _TIME_KEY) and pmt.is_tuple(tag.value)):
                continue
            sample, whole_s, fraction_s = stamp = (tag.offset, *pmt.to_python(tag.value))
            if self._last is not None:
                elapsed_s = (whole_s - self._last[1]) + (fraction_s - self._last[2])
                lost_s = elapsed_s - (sample - self._last[0]) / self._rate_hz
                # A retune is tagged too, and a clock that is set back loses nothing.
                if lost_s * self._rate_hz >= 0.5:
                    found.append((sample, lost_s))
            self._last = stamp
        return found
