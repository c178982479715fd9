"""The spoofing test on snapshots of the raw antenna streams."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np
from gnuradio import gr

from ...acquisition.spoofing_search import SpoofingSearch, affordable_period_s
from ...compiled import native
from ...conditioning.interval import Flag, tracked
from ...detectors.common.decision import Decision
from ...detectors.spoofing.search_peaks import SearchPeaks
from ...detectors.spoofing.snapshot_test import SnapshotTest
from ...limits import check_range
from ...native_config import check_receiver, native_config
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
# Two systems' peaks are tested together if their snapshots are no further apart.
_TOGETHER_S = 1.5 * _ARRAY_PERIOD_S
# A step in power has then started every family's search at once.
_JUST_SEARCHED_S = 3 * INTERVAL_S


class _Found(NamedTuple):
    peaks: SearchPeaks
    time_s: float
    judge: Callable[[SearchPeaks, float, SearchPeaks | None], None]


class _Searcher:
    """A thread that finds the peaks of one snapshot at a time, for `judge`."""

    def __init__(
        self,
        find: Callable[[np.ndarray, Any], SearchPeaks],
        judge: Callable[[SearchPeaks, float, SearchPeaks | None], None],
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

    def collect(self, *, patient: bool) -> _Found | None:
        if self._job is None:
            return None
        while patient and not (wait([self._job], _STOP_POLL_S).done or native.stop_requested()):
            pass
        if not self._job.done():
            return None
        job, self._job = self._job, None
        return _Found(job.result(), self._snapshot_s, self._judge)

    def cancel(self) -> None:
        if self._job:
            self._cancellation.cancel()
            wait([self._job])
            self._job, self._cancellation = None, native.Cancellation()


class _FamilySearch:
    """Where the full search is `slow`, narrow ones fill the time between. Live, one leads each."""

    def __init__(
        self, receiver: Receiver, watch: SnapshotTest, period_s: float | None, *, live: bool
    ) -> None:
        config = native_config(receiver)
        slow, wanted_s = False, _ARRAY_PERIOD_S if receiver.antennas > 1 else _ONE_ANTENNA_PERIOD_S
        if period_s is None:
            period_s = max(wanted_s, affordable_period_s(receiver, config))
            slow = period_s > _SLOW_PERIOD_S
        check_range("period_s", period_s, INTERVAL_S, 3600)
        self.snapshots = native.snapshot_taker(
            config,
            round((wanted_s if slow else period_s) / INTERVAL_S),
            round(period_s / INTERVAL_S),
        )
        points = ("points", "c8", (receiver.antennas, native.snapshot_size(config)))
        self.item = stream_item(("header", native.snapshot_header), points)
        self.watch, self.sky = watch, SpoofingSearch(config)
        self.search_due, self.searched_s = False, 0.0
        self.latest: _Found | None = None
        self._slow, self._live = slow, live
        self._search = _Searcher(self.sky.search, watch.add, unhurried=slow and live)
        self._narrow = _Searcher(self.sky.narrow_search, watch.add_narrow)

    def step(self, item: np.void, *, aligned: bool) -> list[_Found]:
        time_s, flags, points = item["header"].item()
        self.search_due |= bool(flags & native.snapshot_for_search)
        if points and aligned:
            self._start_on(item["points"][:, :points].copy(), time_s)
        patient = not self._live or bool(flags & Flag.LAST)
        found = [it.collect(patient=patient) for it in (self._search, self._narrow)]
        self.latest = found[0] or found[1] or self.latest
        return [it for it in found if it]

    def _start_on(self, snapshot: np.ndarray, time_s: float) -> None:
        searched = self.search_due and self._search.idle
        wants_narrow = self._slow and (self._live or not searched)
        if wants_narrow and self.sky.dopplers_hz and self._narrow.idle:
            self._narrow.start(snapshot, time_s, awaited=self._live)
        if searched:
            self.search_due, self.searched_s = False, time_s
            self._search.start(snapshot, time_s, awaited=self._live and not self._slow)

    def cancel(self) -> None:
        self.search_due |= not self._search.idle
        self._search.cancel()
        self._narrow.cancel()


class _SnapshotBlock(DecisionBlock):
    """An input for each family's snapshots, and then perhaps for each one's intervals."""

    def __init__(self, families: list[_FamilySearch], *other_inputs: np.dtype, live: bool) -> None:
        super().__init__(families[0].watch.detector, *(it.item for it in families), *other_inputs)
        self.several_families = len(families) > 1
        self._families = families
        self._antennas_compared = not live
        self._first_alarmed = False
        for family in families[1:]:
            family.sky.aid = families[0].sky

    def decide(self, *items: np.void) -> Decision:
        families, time_s = self._families, float(items[0]["header"]["time_s"])
        intervals = [item["interval"] for item in items[len(families) :]]
        aligned = all(map(self._is_aligned, intervals[:1]))
        for family, interval in zip(families[1:], intervals[1:], strict=False):
            family.sky.note_tracked(tracked(interval)["prn"].tolist())
        finds = [it.step(item, aligned=aligned) for it, item in zip(families, items, strict=False)]
        for family, own in zip(families, finds, strict=True):
            other = next((it.latest for it in families if it is not family), None)
            for found in own:
                beside = (
                    other.peaks
                    if other and abs(other.time_s - found.time_s) < _TOGETHER_S
                    else None
                )
                found.judge(found.peaks, found.time_s, beside)

        decision, *others = (family.watch.decision(time_s) for family in families)
        # A spoofer of one system may have the others too, at Dopplers that it has just shown.
        alarmed = bool(others and decision.alarmed())
        for family, its in zip(families[1:], others, strict=True):
            if (
                alarmed
                and not self._first_alarmed
                and time_s - family.searched_s > _JUST_SEARCHED_S
            ):
                family.search_due = True
            readings, details = decision.readings | its.readings, its.details | decision.details
            decision = Decision(decision.detector, time_s, readings, details)
        self._first_alarmed = alarmed
        return decision

    def _is_aligned(self, interval: np.void) -> bool:
        """An offset antenna shows every satellite twice, and all from one direction."""
        compared = self._antennas_compared or len(interval["power"]) == 1
        self._antennas_compared |= bool(interval["count"])
        return compared and not interval["flags"] & Flag.UNALIGNED

    def stop(self) -> bool:
        for family in self._families:
            family.cancel()
        return super().stop()


class array_glrt(gr.hier_block2):
    """Names the satellites that arrive from one direction. One complex input an antenna.

    It searches a snapshot every `period_s`, and at once after a step in power. On one antenna
    it can only look for PRNs that appear twice, and reports as `second_peak`. By default the long
    codes get few searches, and between them narrow ones near the Dopplers of the sky. The
    systems of the receiver's first band count together.

    `with_intervals` adds inputs for each family's conditioner, and leaves out the snapshots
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
        check_receiver(receiver)
        hours, published = checked_hours(false_alarm_hours), method == "published"
        self._families = families = [
            _FamilySearch(it, SnapshotTest(it, hours, published=published), period_s, live=live)
            for it in receiver.bands[0]
        ]
        self.with_intervals = with_intervals
        others = list(map(interval_item, receiver.bands[0])) if with_intervals else []
        sizes = [gr.sizeof_gr_complex] * receiver.antennas + [item.itemsize for item in others]
        super().__init__(
            "array_glrt",
            gr.io_signature.makev(len(sizes), len(sizes), sizes),
            gr.io_signature(1, 1, DECISION_ITEM.itemsize),
        )
        self.python_block = _SnapshotBlock(families, *others, live=live)
        for port, family in enumerate(families):
            for antenna in range(receiver.antennas):
                self.connect((self, antenna), (family.snapshots, antenna))
            self.connect(family.snapshots, (self.python_block, port))
        self.connect(self.python_block, self)
        for port in range(len(others)):
            self.connect(
                (self, receiver.antennas + port), (self.python_block, len(families) + port)
            )
        forward_events(self, self.python_block, self.python_block)
