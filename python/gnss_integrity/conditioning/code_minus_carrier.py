"""Each satellite's code minus carrier, split into what the sky shares and what is its own.

A dozen satellites are quicker in plain Python than in numpy.
"""

import math
from dataclasses import dataclass
from itertools import count
from statistics import median

import numpy as np

from ..signals.catalog import Signal
from .interval import Status, tracked

# The carrier is carried across a loss of lock up to this long.
# Chosen; checked by tests/detectors/ranging/test_code_carrier.py.
LONGEST_BRIDGE_S = 2.5
# A range rate that changes by more than a jump and 1 g is an oscillator's jump or a false lock.
# Chosen; checked by tests/conditioning/test_code_minus_carrier.py.
_RATE_JUMP_M_S = 8.0
_LARGEST_ACCELERATION_M_S2 = 10.0
# Healthy satellites differ by this energy, relative to the peak's.
# Chosen; checked by tests/detectors/ranging/test_code_carrier.py.
_HEALTHY_DISTORTION_ENERGY = 1e-3
# Each satellite is compared with its own mean over this long, to find what the sky shares.
# Chosen; checked by tests/conditioning/test_code_minus_carrier.py.
_MEMORY_INTERVALS = 30
# A satellite further than this from the median has no say. The noise is taken as no less than
# a ground echo's error. Chosen; checked by tests/conditioning/test_code_minus_carrier.py.
_OUTLIER_SIGMAS = 3.0
_LEAST_NOISE_M = 0.3
# If most satellites are further than this from the median, the sky is not the one that it was.
# Chosen; checked by tests/conditioning/test_code_minus_carrier.py.
_DISAGREEMENT_M = 30.0
# Lost time must explain this much more chi-square than one fault, and this share of all.
# Chosen; checked by tests/conditioning/test_code_minus_carrier.py.
_LOST_TIME_CHI_SQUARE = 20.0
_LOST_TIME_SHARE = 0.8
# Derived: a shift and a lost time take two satellites, and two more show which one disagrees.
_FEWEST_TO_RESUME = 4


@dataclass
class _Arc:
    """A stretch over which one satellite's carrier has been followed."""

    number: int
    time_s: float
    code_phase_chips: float
    range_rate_m_s: float
    total_m: float
    """Code minus carrier, with what the sky shares."""
    usual_m: float = 0.0
    intervals: int = 0


@dataclass
class _Measurement:
    arc: _Arc
    noise_m: float
    departure_m: float
    """From its usual own part, and from the shared part as it last was."""
    rate_change_m_s: float
    gap_s: float


def distortion_shifts_m(rows: np.ndarray) -> np.ndarray:
    """How far a delay would have to be to change each peak as much as its distortion does."""
    distortion = np.maximum(rows["distortion"] - _HEALTHY_DISTORTION_ENERGY, 0)
    # The noise of the delay is what a whitened length of sqrt(1/2) moves it by.
    return rows["code_noise_m"] * np.sqrt(2 * rows["energy"] * distortion)


class CodeMinusCarrier:
    """The shared part holds a sample clock that is not locked to the local oscillator, lost or
    repeated samples, and a spoofer that pulls all codes. Positive is a later code."""

    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        self._numbers = count(1)
        self._arcs: dict[int, _Arc] = {}
        self._sky_arc = 0
        self._shared_m = self._carrier_m = self._carrier_rate_m_s = 0.0

    def forget(self) -> None:
        self._arcs.clear()

    def fill(self, interval: np.void) -> None:
        rows = tracked(interval)
        time_s, duration_s = float(interval["time_s"]), float(interval["duration_s"])
        whole = rows["first_time_s"] < time_s - 0.99 * duration_s
        usable = (rows["status"] == Status.VALID) & rows["steady"] & rows["phase_locked"]
        chosen = np.flatnonzero(usable & whole)
        if not len(chosen):
            return
        prns, phases_chips, noises_m = (
            rows[name][chosen].tolist() for name in ("prn", "code_phases_chips", "code_noise_m")
        )
        arcs, measurements = {}, []
        for prn, (first_chips, last_chips), noise_m in zip(
            prns, phases_chips, noises_m, strict=True
        ):
            chips_s = (last_chips - first_chips) / duration_s
            rate_m_s = (self._signal.chip_rate_hz - chips_s) * self._signal.chip_m
            arcs[prn] = arc = _Arc(0, time_s, last_chips, rate_m_s, 0.0)
            before = self._arcs.get(prn)
            if before and time_s - duration_s - before.time_s < LONGEST_BRIDGE_S:
                measurements.append(self._follow(before, arc, first_chips, duration_s, noise_m))
        self._split(measurements, duration_s)
        for arc in arcs.values():
            if not arc.number:
                arc.number, arc.total_m, arc.intervals = next(self._numbers), self._shared_m, 1
        self._arcs.update(arcs)

        rows["arc"][chosen] = [arc.number for arc in arcs.values()]
        rows["code_minus_carrier_m"][chosen] = [a.total_m - self._shared_m for a in arcs.values()]
        interval["sky_arc"] = self._sky_arc
        interval["shared_code_minus_carrier_m"] = self._shared_m
        interval["shared_carrier_m"] = self._carrier_m

    def _follow(
        self, before: _Arc, now: _Arc, first_chips: float, duration_s: float, noise_m: float
    ) -> _Measurement:
        signal, gap_s = self._signal, now.time_s - duration_s - before.time_s
        chip_m, period_m = signal.chip_m, signal.chip_m * signal.code_chips
        carried_m = gap_s * (
            signal.chip_rate_hz * chip_m - (before.range_rate_m_s + now.range_rate_m_s) / 2
        )
        total_m = before.total_m + (before.code_phase_chips - first_chips) * chip_m + carried_m
        now.number, now.usual_m, now.intervals = before.number, before.usual_m, before.intervals
        return _Measurement(
            now,
            math.hypot(noise_m, _LEAST_NOISE_M),
            math.remainder(total_m - before.usual_m - self._shared_m, period_m),
            now.range_rate_m_s - before.range_rate_m_s,
            gap_s,
        )

    def _split(self, measurements: list[_Measurement], duration_s: float) -> None:
        """Carry on the arcs that can be; the others are left without a number."""
        followed = [
            it
            for it in measurements
            if abs(it.rate_change_m_s) < _RATE_JUMP_M_S + _LARGEST_ACCELERATION_M_S2 * it.gap_s
        ]
        unbroken = [it for it in followed if it.gap_s < duration_s / 2]
        jumped = len(measurements) - len(followed)
        shift_m = None
        if jumped < max(2, len(measurements) / 3) and (
            unbroken or len(followed) >= _FEWEST_TO_RESUME
        ):
            if _remove_lost_time(followed) or not unbroken:
                # Those that are away have missed what the others tell of the break.
                self._arcs.clear()
            shift_m = _shared_shift_m(followed)
        for it in measurements:
            if shift_m is None or (jumped and it not in followed):
                it.arc.number, it.arc.usual_m = 0, 0.0
        if shift_m is None:
            self._arcs.clear()
            self._sky_arc = next(self._numbers)
            self._shared_m = self._carrier_m = self._carrier_rate_m_s = 0.0
            return

        self._shared_m += shift_m
        for it in followed:
            arc, own_m = it.arc, it.departure_m - shift_m
            arc.total_m = self._shared_m + arc.usual_m + own_m
            arc.intervals += 1
            arc.usual_m += own_m / min(arc.intervals, _MEMORY_INTERVALS)
        latest = unbroken or followed
        span_s = duration_s + latest[0].gap_s
        change_m_s = sum(it.rate_change_m_s for it in latest) / len(latest)
        self._carrier_m += (self._carrier_rate_m_s + change_m_s / 2) * span_s
        self._carrier_rate_m_s += change_m_s


def _shared_shift_m(measurements: list[_Measurement]) -> float | None:
    """The weighted mean of those near the median; None if the sky does not agree on one."""
    middle_m = median(it.departure_m for it in measurements)
    total = weights = 0.0
    agreeing = 0
    for it in measurements:
        off_m = it.departure_m - middle_m
        beyond_noise_m = abs(off_m) - _OUTLIER_SIGMAS * it.noise_m
        agreeing += beyond_noise_m < _DISAGREEMENT_M
        if beyond_noise_m < 0:
            total += off_m / it.noise_m**2
            weights += 1 / it.noise_m**2
    if 2 * agreeing <= len(measurements):
        return None
    return middle_m + (total / weights if weights else 0.0)


def _remove_lost_time(measurements: list[_Measurement]) -> bool:
    """While samples were lost unmarked, each code moved on by its own range rate."""
    if len(measurements) < _FEWEST_TO_RESUME:
        return False
    weights = rates = departures = 0.0
    for it in measurements:
        weight = it.noise_m**-2
        weights += weight
        rates += weight * it.arc.range_rate_m_s
        departures += weight * it.departure_m
    spread = product = chi_square = worst = 0.0
    for it in measurements:
        rate = (it.arc.range_rate_m_s - rates / weights) / it.noise_m
        departure = (it.departure_m - departures / weights) / it.noise_m
        spread += rate * rate
        product += rate * departure
        chi_square += departure * departure
        # What a fault of this satellite alone would explain.
        worst = max(worst, departure * departure / (1 - it.noise_m**-2 / weights))
    if product**2 <= spread * max(worst + _LOST_TIME_CHI_SQUARE, _LOST_TIME_SHARE * chi_square):
        return False
    for it in measurements:
        it.departure_m -= product / spread * (it.arc.range_rate_m_s - rates / weights)
    return True
