"""Where the trusted satellites were when each was last seen."""

from collections import deque
from collections.abc import Collection

from .sky_fit import LONGEST_OUTAGE_S, Sky

# How often the sky is also kept for the longer past. Chosen; not checked.
_ARCHIVE_PERIOD_S = 10.0
# Satellites that were lost within this time of each other made up one sky. Chosen; not checked.
_FADING_S = 30.0


class SkyMemory:
    """A satellite is kept with the whole sky of its time, so that the oscillator cancels."""

    def __init__(self) -> None:
        self._last_skies: dict[int, Sky] = {}
        self.archive: deque[Sky] = deque(maxlen=round(LONGEST_OUTAGE_S / _ARCHIVE_PERIOD_S))

    def add(self, sky: Sky) -> None:
        self._last_skies.update(dict.fromkeys(sky.observations, sky))
        if sky.observations and (
            not self.archive or sky.time_s - self.archive[-1].time_s >= _ARCHIVE_PERIOD_S
        ):
            self.archive.append(sky)

    def knows(self, prn: int, now_s: float) -> bool:
        return prn in self._last_skies and now_s - self._last_skies[prn].time_s <= LONGEST_OUTAGE_S

    def last_skies(self, prns: Collection[int], now_s: float) -> list[Sky]:
        """Those in which these PRNs were last seen, the newest first."""
        skies = (self._last_skies[prn] for prn in prns if self.knows(prn, now_s))
        by_time = {sky.time_s: sky for sky in skies}
        return [by_time[time_s] for time_s in sorted(by_time, reverse=True)]

    def last_view(self, without: Collection[int]) -> tuple[float, int]:
        """When any other PRN was last seen, and how many were in view then."""
        times_s = [sky.time_s for prn, sky in self._last_skies.items() if prn not in without]
        last_s = max(times_s, default=0.0)
        return last_s, sum(last_s - time_s <= _FADING_S for time_s in times_s)
