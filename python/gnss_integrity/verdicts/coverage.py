"""The share of the run in which the sky was judged."""

from collections.abc import Sequence

import numpy as np

from ..conditioning.interval import Status, tracked
from ..detectors.common.decision import Decision

# With less, a run without an alarm is `unmonitored`. Chosen; checked by benchmarks/field.py.
CLEAN_COVERAGE = 0.8
# Start-up ends when the sky is first judged, or after this. Live, the long codes' first search
# runs beside the stream and takes longest. Chosen; checked by benchmarks/latency.py.
_LONGEST_START_S = 3.0
_LONGEST_LIVE_START_S = 20.0
# The last one or two of a full sky are not the sky. Derived: the front end is learned from three.
_FEWEST_SATELLITES = 3


class Coverage:
    def __init__(self, *, live: bool = False) -> None:
        self._start_s = _LONGEST_LIVE_START_S if live else _LONGEST_START_S
        self._time_s = self._judged_s = 0.0
        self._most_satellites = 1
        self.sky_judged = False
        """In the latest interval."""

    @property
    def share(self) -> float:
        return min(self._judged_s / (self._time_s - self._start_s), 1.0) if self._judged_s else 0.0

    def update(self, intervals: Sequence[np.void], decisions: Sequence[Decision]) -> None:
        """There is an interval for each family of codes."""
        self._time_s, duration_s = float(intervals[0]["time_s"]), float(intervals[0]["duration_s"])
        satellites = sum(
            np.count_nonzero(tracked(it)["status"] == Status.VALID) for it in intervals
        )
        self._most_satellites = max(self._most_satellites, satellites)
        enough = satellites >= min(self._most_satellites / 2, _FEWEST_SATELLITES)
        self.sky_judged = enough and all(it.details.get("sky_judged", True) for it in decisions)
        if self.sky_judged:
            self._start_s = min(self._start_s, self._time_s - duration_s)
            self._judged_s += duration_s
