"""The latest samples of every antenna, and when they were taken."""

from collections.abc import Sequence
from datetime import datetime, timezone

import numpy as np

from ...navigation.gps_time import EARLIEST_UTC_S


class SampleHistory:
    """A ring. Samples are numbered from the first of the run; times count lost samples too."""

    def __init__(self, antennas: int, capacity: int, sample_rate_hz: float) -> None:
        self.capacity = capacity
        self.end = 0
        self._ring = np.empty((antennas, capacity), np.complex64)
        self._rate_hz = sample_rate_hz
        self._clock_at_start: tuple[int, float] | None = None
        # The first sample of each unbroken stretch, and all that was lost before it.
        self._stretches = [(0, 0.0)]

    @property
    def first(self) -> int:
        return max(self.end - self.capacity, 0)

    def append(self, streams: Sequence[np.ndarray], count: int) -> None:
        at = self.end % self.capacity
        fitting = min(count, self.capacity - at)
        for row, stream in zip(self._ring, streams, strict=True):
            row[at : at + fitting] = stream[:fitting]
            row[: count - fitting] = stream[fitting:count]
        self.end += count
        while len(self._stretches) > 1 and self._stretches[1][0] < self.first:
            del self._stretches[0]

    def read(self, first: int, end: int) -> np.ndarray:
        """A copy of samples from `first` on, stopping early at a gap or at the ring's seam."""
        end = min([end, self.end, *(start for start, _ in self._stretches if start > first)])
        at = first % self.capacity
        return self._ring[:, at : at + end - first].copy(order="F")

    def stamp(self, sample: int, whole_s: int, fraction_s: float) -> None:
        """Take note of an rx_time tag."""
        counted_s = sample / self._rate_hz
        if self._clock_at_start is None:
            self._clock_at_start = whole_s, fraction_s - counted_s
        start_whole_s, start_fraction_s = self._clock_at_start
        lost_s = (whole_s - start_whole_s) + (fraction_s - start_fraction_s) - counted_s
        step_s = lost_s - self._stretches[-1][1]
        if step_s * self._rate_hz >= 0.5:
            self._stretches.append((sample, lost_s))
        elif step_s < 0:
            # The monitor's time does not follow a clock that is set back.
            self._clock_at_start = start_whole_s, start_fraction_s + step_s

    def lost_before_s(self, sample: int) -> float:
        return next(
            (lost_s for start, lost_s in reversed(self._stretches) if start <= sample),
            self._stretches[0][1],
        )

    def sample_at(self, time_s: float) -> int:
        """For a time within a gap, the first sample after it."""
        limit = np.inf
        for start, lost_s in reversed(self._stretches):
            sample = round((time_s - lost_s) * self._rate_hz)
            if sample >= start:
                break
            limit = start
        return int(min(sample, limit))

    def utc_of(self, sample: int) -> datetime | None:
        if self._clock_at_start is None or self._clock_at_start[0] < EARLIEST_UTC_S:
            return None
        elapsed_s = sample / self._rate_hz + self.lost_before_s(sample)
        return datetime.fromtimestamp(sum(self._clock_at_start) + elapsed_s, timezone.utc)
