"""Where the spoofing test looks for peaks in its snapshots, and what that costs."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..compiled import native
from ..detectors.spoofing.search_peaks import SearchPeaks
from ..receiver.description import Receiver

# A spoofer has to be about as strong as the sky, so a quicker search than the bank's will do.
# Chosen; checked by benchmarks/detection.py.
_SEARCH_EFFORT = 0.5
# FFT points, about an eighth of a core. Chosen; checked by benchmarks/speed.py.
_SEARCH_BUDGET_POINTS_PER_S = 3.3e7
# The alarm, and in a replay the whole stream, waits for the search.
# Chosen; checked by benchmarks/speed.py.
_SEARCH_THREADS = 2
# A PRN that is out of view gets the full effort once in so many searches. In the others an array
# gives it a share, which costs 3 dB. One antenna looks for second peaks, and gives it none; nor
# does an aided search, whose long code leaves no epochs to spare.
# Chosen; checked by tests/acquisition/test_spoofing_search.py.
_SEARCHES_A_ROUND = 5
_REDUCED_EFFORT_SHARE = 1 / 3
# An empty sky is searched over more Dopplers once in so many searches. Chosen; not checked.
_SEARCHES_BETWEEN_WIDENING = 20
# A narrow search finds peaks from about 39 dB-Hz at the true Doppler, which a takeover needs.
# Chosen; checked by benchmarks/long_codes.py.
_NARROW_EFFORT = 0.17
_NARROW_SPAN_HZ = 500.0
_SHORTEST_NARROW_S = 0.008
_FEWEST_NARROW_EPOCHS = 3
# How near a peak lies to another's mirror image, if it is that.
# Chosen; checked by tests/end_to_end/test_stream_faults.py.
_IMAGE_HZ = 100.0
_IMAGE_CHIPS = 0.5


def affordable_period_s(receiver: Receiver, config: Any) -> float:
    """The time between searches that keeps them within their budget."""
    cost = len(receiver.signal.own_prns) * native.search_cost(config, receiver.doppler_span_hz)
    return float(_SEARCH_EFFORT * cost / _SEARCH_BUDGET_POINTS_PER_S)


def search_snapshot(
    config: Any, snapshot: np.ndarray, effort: float = _SEARCH_EFFORT, **options: Any
) -> tuple[list, SearchPeaks]:
    """The peaks as the search gives them, and as the tests take them."""
    found = native.search(
        config, snapshot, peaks_per_prn=2, effort=effort, threads=_SEARCH_THREADS, **options
    )
    peaks, antennas = _without_images(found.peaks, config.code_chips), len(snapshot)
    return peaks, SearchPeaks(
        np.array([peak.prn for peak in peaks], dtype=int),
        np.array([peak.signature[:antennas] for peak in peaks]).reshape(-1, antennas),
        np.array(found.noise_correlation)[:antennas, :antennas],
        peaks[0].integration_s if peaks else 0.0,
        code_phases_chips=np.array([peak.code_phase_chips for peak in peaks]),
        dopplers_hz=np.array([peak.doppler_hz for peak in peaks]),
    )


def _without_images(peaks: list, code_chips: int) -> list:
    """A dead or unbalanced I or Q shows each signal again, at the opposite Doppler."""

    def mirrors(image: Any, signal: Any) -> bool:
        apart_chips = math.remainder(image.code_phase_chips - signal.code_phase_chips, code_chips)
        return bool(
            image.prn == signal.prn
            and abs(image.doppler_hz + signal.doppler_hz) < _IMAGE_HZ
            and abs(apart_chips) < _IMAGE_CHIPS
        )

    return [it for n, it in enumerate(peaks) if not any(mirrors(it, other) for other in peaks[:n])]


class SpoofingSearch:
    """Remembers the sky from one snapshot to the next. A narrow search may run beside a search."""

    def __init__(self, config: Any) -> None:
        self._config = config
        self._prns = config.prns
        self._centre_hz = 0.0
        self._searches = self._empty_searches = 0
        self._last_seen: dict[int, int] = {}
        self.dopplers_hz: dict[int, float] = {}
        """By PRN, of its strongest peak in the last search that found any."""
        self.doppler_shares: list[float] = []
        """Of the carrier, for every peak of that search."""
        self.aid: SpoofingSearch | None = None
        """That of another signal in the band, which finds the clock for this one."""
        epochs = max(round(_SHORTEST_NARROW_S / config.epoch_s), _FEWEST_NARROW_EPOCHS)
        # One point short, as a snapshot is.
        self._narrow_points = epochs * native.snapshot_period(config) - 1

    def note_tracked(self, prns: Iterable[int]) -> None:
        """An aided search takes the bank's word for what is in view, also if that is nothing."""
        self._last_seen = self._last_seen | dict.fromkeys(prns, self._searches)

    def search(self, snapshot: np.ndarray, cancellation: Any = None) -> SearchPeaks:
        """At every Doppler."""
        self._searches += 1
        if self.aid:
            self._centre_hz = self.aid._centre_hz
        found, peaks = search_snapshot(
            self._config,
            snapshot,
            centre_hz=self._centre_hz,
            widen=not self.aid and self._empty_searches % _SEARCHES_BETWEEN_WIDENING == 0,
            requests=self._requests(),
            cancellation=cancellation,
        )
        self._last_seen = self._last_seen | dict.fromkeys(peaks.prns.tolist(), self._searches)
        self._empty_searches = 1 if found else self._empty_searches + 1
        if found:
            self._centre_hz = native.sky_centre_hz(self._config, found)
            self.dopplers_hz = {peak.prn: peak.doppler_hz for peak in reversed(found)}
            self.doppler_shares = [peak.doppler_hz / self._config.carrier_hz for peak in found]
        return peaks

    def _requests(self) -> list:
        config, oldest = self._config, self._searches - _SEARCHES_A_ROUND
        in_view = {prn for prn, seen in self._last_seen.items() if seen >= oldest}
        reduced = _REDUCED_EFFORT_SHARE if config.antenna_count > 1 and not self.aid else 0
        shares = self.aid.doppler_shares + self.doppler_shares if self.aid else []
        dopplers_hz = native.narrowed_range(config, shares) or (
            self._centre_hz,
            config.doppler_span_hz,
        )
        unknown_sky, requests = not (in_view or self.aid), []
        for index, prn in enumerate(self._prns):
            # The many PRNs of SBAS and QZSS are searched only in their turn, half as often.
            rare = index >= len(self._prns) - config.companion_count
            turn = (prn - self._searches) % (_SEARCHES_A_ROUND * (1 + rare)) == 0
            due = prn in in_view or turn or (unknown_sky and not rare)
            if share := 1 if due else reduced * (not rare):
                requests.append(native.SearchRequest(prn, *dopplers_hz, share))
        return requests

    def narrow_search(self, snapshot: np.ndarray, cancellation: Any = None) -> SearchPeaks:
        """At the snapshot's end, and only near `dopplers_hz`."""
        requests = [native.SearchRequest(*it, _NARROW_SPAN_HZ) for it in self.dopplers_hz.items()]
        _, peaks = search_snapshot(
            self._config,
            snapshot[:, -self._narrow_points :],
            _NARROW_EFFORT,
            requests=requests,
            cancellation=cancellation,
        )
        return replace(peaks, known_prn_count=len(requests))
