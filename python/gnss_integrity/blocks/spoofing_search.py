"""Where and how often the spoofing test looks for peaks in its snapshots."""

from typing import Any

import numpy as np

from ..detectors.live.spoofing import SearchPeaks
from ..theory.receiver_description import Receiver
from .native import native

# A spoofer has to be about as strong as the sky, so a quicker search than the bank's will do.
_SEARCH_EFFORT = 0.5
# FFT points a second, about an eighth of a core.
_SEARCH_BUDGET = 3.3e7
# The alarm, and in a replay the whole stream, waits for the search.
_SEARCH_THREADS = 2
# One antenna looks for twins, so most searches need only the PRNs that are there.
_SEARCHES_BETWEEN_WHOLE_SKIES = 5
_SEARCHES_BETWEEN_WIDENING = 20
# A glance finds peaks from about 39 dB-Hz. To take a receiver over, they need the true Doppler.
_GLANCE_EFFORT = 0.17
_GLANCE_SPAN_HZ = 500.0
_SHORTEST_GLANCE_S = 0.008
_FEWEST_GLANCE_EPOCHS = 3


def affordable_period_s(receiver: Receiver, config: Any) -> float:
    """The time between searches that keeps them within their budget."""
    cost = receiver.signal.prn_count * native.search_cost(config, receiver.doppler_span_hz)
    return float(_SEARCH_EFFORT * cost / _SEARCH_BUDGET)


def search_snapshot(
    config: Any, snapshot: np.ndarray, effort: float = _SEARCH_EFFORT, **options: Any
) -> tuple[list, SearchPeaks]:
    """The peaks as the search gives them, and as the tests take them."""
    found = native.search(
        config, snapshot, peaks_per_prn=2, effort=effort, threads=_SEARCH_THREADS, **options
    )
    peaks, antennas = found.peaks, len(snapshot)
    return peaks, SearchPeaks(
        np.array([peak.prn for peak in peaks], dtype=int),
        np.array([peak.signature[:antennas] for peak in peaks]).reshape(-1, antennas),
        np.array(found.noise_correlation)[:antennas, :antennas],
        peaks[0].integration_s if peaks else 0.0,
    )


class SpoofingSearch:
    """Remembers the sky from one snapshot to the next. A glance may run beside a search."""

    def __init__(self, config: Any) -> None:
        self._config = config
        self._centre_hz = 0.0
        self._searches = self._empty_searches = 0
        self._seen_prns: set[int] = set()
        self.dopplers_hz: dict[int, float] = {}
        """By PRN, of its strongest peak in the last search that found any."""
        epochs = max(round(_SHORTEST_GLANCE_S / config.epoch_s), _FEWEST_GLANCE_EPOCHS)
        # One point short, as a snapshot is.
        self._glance_points = epochs * native.snapshot_period(config) - 1

    def search(self, snapshot: np.ndarray, cancellation: Any = None) -> SearchPeaks:
        """At every Doppler."""
        if len(snapshot) > 1 or self._searches % _SEARCHES_BETWEEN_WHOLE_SKIES == 0:
            self._seen_prns = set()
        self._searches += 1
        found, peaks = search_snapshot(
            self._config,
            snapshot,
            centre_hz=self._centre_hz,
            widen=self._empty_searches % _SEARCHES_BETWEEN_WIDENING == 0,
            centres_hz=dict.fromkeys(self._seen_prns, self._centre_hz),
            cancellation=cancellation,
        )
        self._seen_prns.update(peaks.prns.tolist())
        self._empty_searches = 1 if found else self._empty_searches + 1
        if found:
            self._centre_hz = native.sky_centre_hz(self._config, found)
            self.dopplers_hz = {peak.prn: peak.doppler_hz for peak in reversed(found)}
        return peaks

    def glance(self, snapshot: np.ndarray, cancellation: Any = None) -> SearchPeaks:
        """At the snapshot's end, and only near `dopplers_hz`."""
        return search_snapshot(
            self._config,
            snapshot[:, -self._glance_points :],
            _GLANCE_EFFORT,
            centres_hz=self.dopplers_hz,
            span_hz=_GLANCE_SPAN_HZ,
            cancellation=cancellation,
        )[1]


class SearchSchedule:
    """Picks the snapshots for a search: one every `period_s`, and one after a step in power."""

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._searched_s = self._stepped_s = -np.inf
        self._power = 0.0

    def takes(self, snapshot: np.ndarray, time_s: float) -> bool:
        power = float(np.vdot(snapshot, snapshot).real) / snapshot.size
        if time_s - self._searched_s < self._period_s:
            step = 10 ** (native.power_step_db / 10)
            steady = self._power / step <= power <= self._power * step
            if steady or time_s - self._stepped_s < self._period_s / native.most_snapshots_a_period:
                return False
            self._stepped_s = time_s
        self._searched_s, self._power = time_s, power
        return True
