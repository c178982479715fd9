"""One satellite's L1 and L5 travel the same path, but for the ionosphere."""

from collections import defaultdict, deque

import numpy as np

from ...conditioning.interval import Flag
from ...linear_algebra import median
from ...receiver.description import INTERVAL_S
from ..common.decision import Notice, Reading
from ..jamming.level_meter import Latch
from .ranges import Ranges, wrapped_m

# Derived: L5 is later by 0.79 of L1's delay in the ionosphere, which differs between satellites by
# up to 50 m in a storm.
_IONOSPHERE_M = 40.0
# Derived: noise alone then stays within the limit.
_NOISE_SIGMAS = 4.0
# Between the smoothed range rates. The ionosphere gives centimetres a second; the rest is for
# the loops' noise and for echoes. Chosen; checked by benchmarks/field.py.
_RATE_M_S = 0.8
_RATE_GAIN = 0.2
# A receiver's filters and cables delay one band by less than 10 µs. Chosen; not checked.
_RECEIVER_DELAY_M = 3000.0
# All ranges step by more than this when one channel slips a sample, and the levels stay within
# that. A spoofer has to be stronger than what it replaces.
# Chosen; checked by tests/detectors/agreement/test_bands.py.
_SLIP_M = 6.0
_SAME_LEVEL_DB = 2.0
# A step may wait so many intervals for enough satellites to show that it is a slip.
# Chosen; checked by tests/detectors/agreement/test_bands.py.
_STEP_INTERVALS = 10
# What the receiver adds to the rates is learned over so many intervals, and the levels over twice
# that. Its delay may then wander this fast, as the ionosphere's mean does.
# Chosen; checked by tests/detectors/agreement/test_bands.py.
_LEARNING_INTERVALS = 10
_WANDER_M_S = 0.1
# So many satellites, and such a share of them, are a spoofer; and how long that must last. One
# satellite waits longer, since an echo comes and goes. Chosen; checked by benchmarks/field.py.
_FEWEST_SPOOFED, _LEAST_SPOOFED_SHARE = 3, 1 / 3
_SKY_INTERVALS, _SATELLITE_INTERVALS, _MISSING_INTERVALS = 4, 10, 15
# A satellite that is this strong on L5 is found on L1. Chosen; checked by benchmarks/field.py.
_PLAIN_DBHZ = 38.0
# Derived: the bands' intervals then still overlap, or nearly.
_FURTHEST_APART_S = 0.25
# A gap in one band puts its intervals ahead of the other's, of which so many are kept. An alarm
# that can no longer be tested stands for the second. Chosen; not checked.
_KEPT_INTERVALS, _UNTESTED_S = 100, 30.0

_TWO_CLOCKS = Notice(
    "not_checked",
    "L1 and L5 drift apart, as with a clock for each, a tuner that misses the carrier or a "
    "spoofer: only differences between their satellites are checked",
)
_OUT_OF_STEP = Notice(
    "not_checked", "L1 and L5 have lost unequal times, and are no longer compared"
)


class _Receiver:
    """By how much L1 exceeds L5 for every satellite, learned from what most of them agree on."""

    def __init__(self) -> None:
        self.delay_m = self.rate_m_s = 0.0
        self._level_db = self._last_shared_m = 0.0
        self._intervals = self._step_intervals = 0
        self._two_clocks = False

    def follow(self, delay_m: float, rate_m_s: float, level_db: float, count: int) -> list[Notice]:
        self._intervals += 1
        if self._intervals <= _LEARNING_INTERVALS:
            return self._learn(delay_m, rate_m_s, level_db)
        if self._two_clocks:
            self.delay_m, self.rate_m_s = delay_m, rate_m_s
            return []
        shared_m = float(wrapped_m(np.array(delay_m - self.delay_m)))
        stepped = abs(shared_m - self._last_shared_m) > _SLIP_M
        self._step_intervals = _STEP_INTERVALS if stepped else max(self._step_intervals - 1, 0)
        self._last_shared_m = shared_m
        same_rate = abs(rate_m_s - self.rate_m_s) < _RATE_M_S
        same_level = abs(level_db - self._level_db) < _SAME_LEVEL_DB
        if self._step_intervals and same_rate and same_level and count > 1:
            self.delay_m, self._last_shared_m, self._step_intervals = delay_m, 0.0, 0
            return [_offset_notice(delay_m)] if abs(shared_m) > _IONOSPHERE_M else []
        if abs(shared_m) < _IONOSPHERE_M / 2:
            most_m = (abs(self.rate_m_s) + _WANDER_M_S) * INTERVAL_S
            self.delay_m += float(np.clip(shared_m, -most_m, most_m))
            self._level_db += (level_db - self._level_db) / (2 * _LEARNING_INTERVALS)
        return []

    def _learn(self, delay_m: float, rate_m_s: float, level_db: float) -> list[Notice]:
        self.delay_m = delay_m
        self.rate_m_s += (rate_m_s - self.rate_m_s) / self._intervals
        self._level_db += (level_db - self._level_db) / self._intervals
        if self._intervals == 1 and abs(delay_m) > _RECEIVER_DELAY_M:
            return [_offset_notice(delay_m)]
        self._two_clocks = self._intervals == _LEARNING_INTERVALS and abs(self.rate_m_s) > _RATE_M_S
        return [_TWO_CLOCKS] * self._two_clocks


class BandTest:
    def __init__(self) -> None:
        self._receiver: _Receiver | None = None
        self._latches: dict[int, Latch] = defaultdict(lambda: Latch(1.0, 0.7))
        self._rates_m_s: dict[int, float] = {}
        self._many, self._missing = Latch(1.0, 0.7), Latch(1.0, 0.7)
        self._past: tuple[deque[Ranges], ...] = (
            deque(maxlen=_KEPT_INTERVALS),
            deque(maxlen=_KEPT_INTERVALS),
        )
        self._tested_s: dict[int, float] = {}
        self._sky_tested_s, self._in_step = 0.0, True
        self.errors_m: dict[int, float] = {}
        """By PRN: how far its L1 range is from its L5 range."""

    @property
    def sky(self) -> Reading:
        """Whether the bands show different skies."""
        return max(self._many.reading, self._missing.reading)

    @property
    def satellites(self) -> dict[int, Reading]:
        return {prn: latch.reading for prn, latch in self._latches.items()}

    def update(self, l1: Ranges, l5: Ranges) -> list[Notice]:
        time_s = l1.time_s
        if (l1.flags | l5.flags) & Flag.RETUNED and not self.sky.alarm:
            self._receiver = None
        for prn, tested_s in list(self._tested_s.items()):
            gone = prn not in l1.tracked_prns and prn not in l5.tracked_prns
            if gone or time_s - tested_s > _UNTESTED_S:
                del (
                    self._latches[prn],
                    self._rates_m_s[prn],
                    self.errors_m[prn],
                    self._tested_s[prn],
                )
        if time_s - self._sky_tested_s > _UNTESTED_S:
            self._many.update(0.0, time_s)
        l1, l5 = self._of_one_time(l1, l5)
        if abs(l1.time_s - l5.time_s) < _FURTHEST_APART_S:
            self._missing.update(_missing_ratio(l1, l5), time_s, _MISSING_INTERVALS)
            return self._compare(l1, l5, time_s)
        was_in_step, self._in_step = self._in_step, max(map(len, self._past)) < _KEPT_INTERVALS - 1
        return [_OUT_OF_STEP] if was_in_step and not self._in_step else []

    def _of_one_time(self, *latest: Ranges) -> list[Ranges]:
        time_s = min(it.time_s for it in latest)
        for past, ranges in zip(self._past, latest, strict=True):
            past.append(ranges)
            while len(past) > 1 and past[1].time_s < time_s + INTERVAL_S / 2:
                past.popleft()
        return [past[0] for past in self._past]

    def _compare(self, l1: Ranges, l5: Ranges, time_s: float) -> list[Notice]:
        (first, second), apart_s, notices = l1.beside(l5), l1.time_s - l5.time_s, []
        if not len(first):
            return []
        delays_m = wrapped_m(first["range_m"] - second["range_m"] - second["rate_m_s"] * apart_s)
        rates_m_s = first["rate_m_s"] - second["rate_m_s"]
        limits_m = _IONOSPHERE_M + first["echo_m"] + second["echo_m"]
        limits_m += _NOISE_SIGMAS * np.hypot(first["noise_m"], second["noise_m"])
        shared_m, agreed = _shared_m(delays_m, limits_m)
        if agreed:
            level_db = float(median(first["cn0_dbhz"] - second["cn0_dbhz"]))
            self._receiver = self._receiver or _Receiver()
            notices = self._receiver.follow(
                shared_m, float(median(rates_m_s)), level_db, len(first)
            )

        receiver = self._receiver
        errors_m = wrapped_m(delays_m - (receiver.delay_m if receiver else shared_m))
        rates_m_s -= receiver.rate_m_s if receiver else median(rates_m_s)
        ratios = np.abs(errors_m) / limits_m
        if receiver is None:
            # With no majority and no past, nothing says which of them is right.
            ratios[:] = ratios.max()
        for row, prn in enumerate(first["prn"].tolist()):
            before_m_s = self._rates_m_s.get(prn, 0.0)
            rate_m_s = before_m_s + _RATE_GAIN * (rates_m_s[row] - before_m_s)
            ratios[row] = max(ratios[row], abs(rate_m_s) / _RATE_M_S)
            self._rates_m_s[prn], self.errors_m[prn] = rate_m_s, float(errors_m[row])
            self._tested_s[prn] = time_s
            self._latches[prn].update(float(ratios[row]), time_s, _SATELLITE_INTERVALS)
        many = max(_FEWEST_SPOOFED, round(_LEAST_SPOOFED_SHARE * len(ratios)))
        if len(ratios) >= many:
            self._sky_tested_s = time_s
            self._many.update(float(np.sort(ratios)[-many]), time_s, _SKY_INTERVALS)
        return notices


def _shared_m(delays_m: np.ndarray, limits_m: np.ndarray) -> tuple[float, bool]:
    """The delay that the most satellites have, and whether they are the majority."""
    apart_m = wrapped_m(delays_m - delays_m[:, None])
    near = np.abs(apart_m) < limits_m
    best = int(near.sum(axis=1).argmax())
    shared_m = delays_m[best] + median(apart_m[best, near[best]])
    return float(shared_m), bool(2 * near[best].sum() > len(delays_m))


def _missing_ratio(l1: Ranges, l5: Ranges) -> float:
    """From 1 up, L1 has a strong sky that lacks most of the satellites on L5."""
    plain = l5.rows["prn"][l5.rows["cn0_dbhz"] > _PLAIN_DBHZ]
    if np.count_nonzero(l1.rows["cn0_dbhz"] > _PLAIN_DBHZ) <= _FEWEST_SPOOFED:
        return 0.0
    return len({*plain} - {*l1.tracked_prns}) / max(_FEWEST_SPOOFED, len(plain) / 2)


def _offset_notice(delay_m: float) -> Notice:
    return Notice(
        "band_offset",
        f"every range is {delay_m:+.0f} m on L1 from what it is on L5: one band has started late "
        "or slipped, or all of it comes from a repeater",
        {"distance_m": delay_m},
    )
