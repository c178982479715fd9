"""The spoofing test on snapshots of the raw antenna streams."""

from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

import numpy as np
from gnuradio import gr

from ..detectors.conditioning.interval import Flag
from ..detectors.decision import Decision
from ..detectors.live.spoofing import SearchPeaks, SpoofingWatch
from ..theory.ranges import check_range
from ..theory.receiver_description import INTERVAL_S, Receiver
from .deciding import DecidingBlock
from .hierarchy import forward_events
from .native import DECISION_ITEM, native, native_config, stream_item
from .sequential import DEFAULT_FALSE_ALARM_HOURS, check_method, checked_hours

_STOP_POLL_S = 0.05
# A spoofer has to be about as strong as the sky, so a quicker search than the bank's will do.
_SEARCH_EFFORT = 0.5
# FFT points a second, about an eighth of a core. It stretches the period for long codes.
_SEARCH_BUDGET = 3.3e7
# The alarm, and in a replay the whole stream, waits for the search.
_SEARCH_THREADS = 2
_ARRAY_PERIOD_S = 1.0
_ONE_ANTENNA_PERIOD_S = 1.8
# One antenna looks for twins, so most searches need only the PRNs that are there.
_SEARCHES_BETWEEN_WHOLE_SKIES = 5
_SEARCHES_BETWEEN_WIDENING = 20
# Live, a snapshot's own interval waits this long for its search, whose alarm then leaves as soon
# as it is done. The other detectors' alarms wait too, so this is a little under their 0.2 s.
_LIVE_PATIENCE_S = 0.18


def search_snapshot(config: Any, snapshot: np.ndarray, **options: Any) -> tuple[list, SearchPeaks]:
    """The peaks as the search gives them, and as the tests take them."""
    found = native.search(
        config, snapshot, peaks_per_prn=2, effort=_SEARCH_EFFORT, threads=_SEARCH_THREADS, **options
    )
    peaks, antennas = found.peaks, len(snapshot)
    return peaks, SearchPeaks(
        np.array([peak.prn for peak in peaks], dtype=int),
        np.array([peak.signature[:antennas] for peak in peaks]).reshape(-1, antennas),
        np.array(found.noise_correlation)[:antennas, :antennas],
        peaks[0].integration_s if peaks else 0.0,
    )


class _SnapshotTest(DecidingBlock):
    def __init__(self, receiver: Receiver, config: Any, watch: SpoofingWatch, live: bool) -> None:
        points = ("points", "c8", (receiver.antennas, native.snapshot_size(config)))
        super().__init__(
            watch.detector, receiver, stream_item(("header", native.snapshot_header), points)
        )
        self._config = config
        self._watch = watch
        self._live = live
        self._centre_hz = 0.0
        self._searches = self._empty_searches = 0
        self._seen_prns: set[int] = set()
        self._snapshot_s = 0.0
        self._searcher = ThreadPoolExecutor(max_workers=1)
        self._search: Future | None = None
        self._cancellation = native.Cancellation()

    def decide(self, item: np.void) -> Decision:
        time_s, flags, points = item["header"].item()
        if points and self._search is None:
            snapshot = item["points"][:, :points].copy()
            self._search, self._snapshot_s = (
                self._searcher.submit(self._find_peaks, snapshot),
                time_s,
            )
            wait([self._search], _LIVE_PATIENCE_S if self._live else 0)
        if self._search and (self._search.done() or not self._live or flags & Flag.LAST):
            while not (wait([self._search], _STOP_POLL_S).done or native.stop_requested()):
                pass
            if self._search.done():
                self._watch.add(self._search.result(), self._snapshot_s)
                self._search = None
        return self._watch.decision(time_s)

    def stop(self) -> bool:
        if self._search:
            self._cancellation.cancel()
            wait([self._search])
            self._search, self._cancellation = None, native.Cancellation()
        return super().stop()

    def _find_peaks(self, snapshot: np.ndarray) -> SearchPeaks:
        if len(snapshot) > 1 or self._searches % _SEARCHES_BETWEEN_WHOLE_SKIES == 0:
            self._seen_prns = set()
        self._searches += 1
        found, peaks = search_snapshot(
            self._config,
            snapshot,
            centre_hz=self._centre_hz,
            widen=self._empty_searches % _SEARCHES_BETWEEN_WIDENING == 0,
            only_prns=self._seen_prns,
            cancellation=self._cancellation,
        )
        self._seen_prns.update(peaks.prns.tolist())
        self._empty_searches = 1 if found else self._empty_searches + 1
        if found:
            self._centre_hz = native.sky_centre_hz(self._config, found)
        return peaks


class array_glrt(gr.hier_block2):
    """Names the satellites that arrive from one direction. One complex input an antenna.

    It searches a snapshot every `period_s`, and at once after a step in power. On one antenna
    it can only look for PRNs that appear twice, and reports as `second_peak`.
    """

    def __init__(
        self,
        receiver: Receiver,
        *,
        method: str = "calibrated",
        false_alarm_hours: float = DEFAULT_FALSE_ALARM_HOURS,
        period_s: float | None = None,
        live: bool = False,
    ) -> None:
        check_method(method)
        config = native_config(receiver)
        if period_s is None:
            cost = (
                _SEARCH_EFFORT
                * receiver.signal.prn_count
                * native.search_cost(config, receiver.doppler_span_hz)
            )
            period_s = max(
                cost / _SEARCH_BUDGET,
                _ARRAY_PERIOD_S if receiver.antennas > 1 else _ONE_ANTENNA_PERIOD_S,
            )
        check_range("period_s", period_s, INTERVAL_S, 3600)
        watch = SpoofingWatch(
            receiver, checked_hours(false_alarm_hours), published=method == "published"
        )
        super().__init__(
            "array_glrt",
            gr.io_signature(receiver.antennas, receiver.antennas, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, DECISION_ITEM.itemsize),
        )
        self._snapshots = native.snapshot_taker(config, round(period_s / INTERVAL_S))
        self.guarded = _SnapshotTest(receiver, config, watch, live)
        for antenna in range(receiver.antennas):
            self.connect((self, antenna), (self._snapshots, antenna))
        self.connect(self._snapshots, self.guarded, self)
        forward_events(self, self.guarded, self.guarded)
