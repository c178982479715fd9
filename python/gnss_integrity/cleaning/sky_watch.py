"""Searches the sky behind the jammers' nulls, about once a second."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from ..acquisition.spoofing_search import SpoofingSearch, affordable_period_s
from ..compiled import native
from ..detectors.spoofing.search_peaks import SearchPeaks
from ..linear_algebra import energy, unit_vectors
from ..mitigation.sky_sorter import SkySorter, SortedSky
from ..native_config import native_config
from ..receiver.description import Receiver

# As the monitor's own search on an array. From blocks/detectors/spoofing.py.
_SHORTEST_PERIOD_S = 1.0


@dataclass(frozen=True)
class Sighting:
    first_sample: int
    peaks: SearchPeaks
    signatures: np.ndarray
    """Those of `peaks` at length one, in the units of the samples."""
    sky: SortedSky


class SkyWatch:
    """With `live` a search runs beside the stream. Without, the stream waits for it."""

    def __init__(self, receiver: Receiver, *, live: bool) -> None:
        self._config = native_config(receiver)
        self._search, self._sorter = SpoofingSearch(self._config), SkySorter(receiver)
        period_s = max(_SHORTEST_PERIOD_S, affordable_period_s(receiver, self._config))
        self._period = period_s * receiver.sample_rate_hz
        self._due_sample = 0.0
        self._thread = ThreadPoolExecutor(1, initializer=native.give_way) if live else None
        self._job: Future[Sighting] | None = None
        self._cancellation = native.Cancellation()

    def update(
        self,
        first_sample: int,
        samples: Callable[[], np.ndarray],
        passed: np.ndarray,
        known: list[np.ndarray],
    ) -> Sighting | None:
        """Call it at each step. It asks for the step's `samples` if a search is due."""
        if self._job is None and first_sample >= self._due_sample:
            self._due_sample = first_sample + self._period
            snapshot = native.take_snapshot(self._config, samples())
            if self._thread is None:
                return self._look(first_sample, snapshot, passed, known)
            self._job = self._thread.submit(self._look, first_sample, snapshot, passed, known)
        if self._job is None or not self._job.done():
            return None
        job, self._job = self._job, None
        return job.result()

    def cancel(self) -> None:
        """Ends a search that is under way. From any thread."""
        cancellation, self._cancellation = self._cancellation, native.Cancellation()
        cancellation.cancel()

    def _look(
        self, first_sample: int, snapshot: np.ndarray, passed: np.ndarray, known: list[np.ndarray]
    ) -> Sighting:
        peaks = self._search.search(snapshot, self._cancellation)
        amplitudes = np.sqrt(energy(snapshot))
        in_noise = [unit_vectors(it / np.where(amplitudes > 0, amplitudes, 1)) for it in known]
        sky = self._sorter.sort(peaks, passed, in_noise)
        return Sighting(first_sample, peaks, unit_vectors(peaks.signatures * amplitudes), sky)
