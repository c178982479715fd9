"""The spoofing test on snapshots of the raw antenna streams."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

import numpy as np
from gnuradio import gr

from ...acquisition.spoofing_search import SpoofingSearch, affordable_period_s
from ...compiled import native
from ...conditioning.interval import Flag
from ...detectors.common.decision import Decision
from ...detectors.spoofing.search_peaks import SearchPeaks
from ...detectors.spoofing.snapshot_test import SnapshotTest
from ...limits import check_range
from ...native_config import native_config
from ...receiver.description import INTERVAL_S, Receiver
from ..runtime.compute_lock import COMPUTE_LOCK
from ..runtime.gnuradio_internals import forward_events
from ..runtime.stream_items import DECISION_ITEM, interval_item, stream_item
from .decision_block import DecisionBlock
from .sequential import DEFAULT_FALSE_ALARM_HOURS, check_method, checked_hours

_STOP_POLL_S = 0.05
_ARRAY_PERIOD_S = 1.0
_ONE_ANTENNA_PERIOD_S = 1.8
# A search that is affordable only more seldom than this also takes too long for an alarm.
_SLOW_PERIOD_S = 2.0
# Live, a snapshot's own interval waits this long for its peaks, whose alarm then leaves as soon
# as they are found. The other detectors' alarms wait too, so this is a little under their 0.2 s.
_LIVE_PATIENCE_S = 0.18
# From here on the next interval's work would take a core from the search.
_NEXT_INTERVAL_S = 0.9 * INTERVAL_S


class _Searcher:
    """A thread that finds the peaks of one snapshot at a time, and hands them to `judge`."""

    def __init__(
        self,
        find: Callable[[np.ndarray, Any], SearchPeaks],
        judge: Callable[[SearchPeaks, float], None],
        *,
        unhurried: bool = False,
    ) -> None:
        self._find, self._judge = find, judge
        self._thread = ThreadPoolExecutor(1, initializer=native.give_way if unhurried else None)
        self._cancellation = native.Cancellation()
        self._job: Future | None = None
        self._snapshot_s = 0.0

    @property
    def idle(self) -> bool:
        return self._job is None

    def start(self, snapshot: np.ndarray, time_s: float, *, awaited: bool) -> None:
        self._job = self._thread.submit(self._find, snapshot, self._cancellation)
        self._snapshot_s = time_s
        if awaited and not wait([self._job], _NEXT_INTERVAL_S).done:
            with COMPUTE_LOCK.reserved():
                wait([self._job], _LIVE_PATIENCE_S - _NEXT_INTERVAL_S)

    def collect(self, *, patient: bool) -> None:
        if self._job is None:
            return
        while patient and not (wait([self._job], _STOP_POLL_S).done or native.stop_requested()):
            pass
        if self._job.done():
            self._judge(self._job.result(), self._snapshot_s)
            self._job = None

    def cancel(self) -> None:
        if self._job:
            self._cancellation.cancel()
            wait([self._job])
            self._job, self._cancellation = None, native.Cancellation()


class _SnapshotBlock(DecisionBlock):
    """Where the full search is `slow`, narrow ones fill the time between. Live, one leads each."""

    def __init__(
        self,
        receiver: Receiver,
        config: Any,
        watch: SnapshotTest,
        *other_inputs: np.dtype,
        slow: bool,
        live: bool,
    ) -> None:
        points = ("points", "c8", (receiver.antennas, native.snapshot_size(config)))
        super().__init__(
            watch.detector, stream_item(("header", native.snapshot_header), points), *other_inputs
        )
        self._watch = watch
        self._search_due = False
        self._aligned = True
        self._antennas_compared = not live
        self._slow, self._live = slow, live
        self._sky = SpoofingSearch(config)
        self._search = _Searcher(self._sky.search, watch.add, unhurried=slow and live)
        self._narrow = _Searcher(self._sky.narrow_search, watch.add_narrow)

    def step(self, inputs: list[np.void], output: np.void) -> None:
        self._aligned = all(self._is_aligned(item["interval"]) for item in inputs[1:])
        super().step(inputs, output)

    def decide(self, item: np.void) -> Decision:
        time_s, flags, points = item["header"].item()
        self._search_due |= bool(flags & native.snapshot_for_search)
        if points and self._aligned:
            self._start_on(item["points"][:, :points].copy(), time_s)
        for searcher in (self._search, self._narrow):
            searcher.collect(patient=not self._live or bool(flags & Flag.LAST))
        return self._watch.decision(time_s)

    def _is_aligned(self, interval: np.void) -> bool:
        """An offset antenna shows every satellite twice, and all from one direction."""
        compared = self._antennas_compared
        self._antennas_compared |= bool(interval["count"])
        return compared and not interval["flags"] & Flag.UNALIGNED

    def _start_on(self, snapshot: np.ndarray, time_s: float) -> None:
        searched = self._search_due and self._search.idle
        wants_narrow = self._slow and (self._live or not searched)
        if wants_narrow and self._sky.dopplers_hz and self._narrow.idle:
            self._narrow.start(snapshot, time_s, awaited=self._live)
        if searched:
            self._search_due = False
            self._search.start(snapshot, time_s, awaited=self._live and not self._slow)

    def stop(self) -> bool:
        self._search_due |= not self._search.idle
        self._search.cancel()
        self._narrow.cancel()
        return super().stop()


class array_glrt(gr.hier_block2):
    """Names the satellites that arrive from one direction. One complex input an antenna.

    It searches a snapshot every `period_s`, and at once after a step in power. On one antenna
    it can only look for PRNs that appear twice, and reports as `second_peak`. By default the long
    codes get few searches, and between them narrow ones near the Dopplers of the sky.

    `with_intervals` adds a last input for the conditioner's items, and leaves out the snapshots
    in which the antennas may be offset in time.
    """

    def __init__(
        self,
        receiver: Receiver,
        *,
        method: str = "calibrated",
        false_alarm_hours: float = DEFAULT_FALSE_ALARM_HOURS,
        period_s: float | None = None,
        live: bool = False,
        with_intervals: bool = False,
    ) -> None:
        check_method(method)
        config = native_config(receiver)
        slow, wanted_s = False, _ARRAY_PERIOD_S if receiver.antennas > 1 else _ONE_ANTENNA_PERIOD_S
        if period_s is None:
            period_s = max(wanted_s, affordable_period_s(receiver, config))
            slow = period_s > _SLOW_PERIOD_S
        check_range("period_s", period_s, INTERVAL_S, 3600)
        watch = SnapshotTest(
            receiver, checked_hours(false_alarm_hours), published=method == "published"
        )
        self.with_intervals = with_intervals
        others = [interval_item(receiver)] if with_intervals else []
        sizes = [gr.sizeof_gr_complex] * receiver.antennas + [item.itemsize for item in others]
        super().__init__(
            "array_glrt",
            gr.io_signature.makev(len(sizes), len(sizes), sizes),
            gr.io_signature(1, 1, DECISION_ITEM.itemsize),
        )
        self._snapshots = native.snapshot_taker(
            config,
            round((wanted_s if slow else period_s) / INTERVAL_S),
            round(period_s / INTERVAL_S),
        )
        self.python_block = _SnapshotBlock(receiver, config, watch, *others, slow=slow, live=live)
        for antenna in range(receiver.antennas):
            self.connect((self, antenna), (self._snapshots, antenna))
        self.connect(self._snapshots, self.python_block, self)
        if with_intervals:
            self.connect((self, receiver.antennas), (self.python_block, 1))
        forward_events(self, self.python_block, self.python_block)
