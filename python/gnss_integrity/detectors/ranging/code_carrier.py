"""Code against carrier: one satellite's range that steps or drifts, or all codes pulled at once."""

import math
from statistics import median

import numpy as np
from scipy import special

from ...conditioning.code_minus_carrier import LONGEST_BRIDGE_S, distortion_shifts_m
from ...conditioning.interval import tracked
from ...receiver.description import Receiver
from ..common.cross_correlation import interval_cross_correlation
from ..common.decision import WHOLE_SKY, Decision, Reading
from ..common.thresholds import run_length
from .divergence import FILTER_S, HIDDEN_ECHO_DELAY_M, Divergence
from .sky_pull import LEAST_PULL_M, Pull, SkyPull

NAME = "code_carrier"
# Derived: of two satellites that disagree, nobody can tell which is wrong.
_FEWEST_SATELLITES = 3
# An echo moves the code by up to this many times what it leaves of the peak's shape, both taken
# as lengths of whitened taps. Chosen; checked by tests/detectors/ranging/test_code_carrier.py.
_SHIFT_PER_DISTORTION = 3.0
# Derived: about what the filter of a range's error leaves of a power that is new in each interval.
_PASSING_SHARE = 0.1
# Of the satellites: so many must each have gone half as far as the sky is pulled.
# Chosen; checked by tests/detectors/ranging/test_code_carrier.py.
_PULLED_SHARE = 0.75
# Of the rate at which a code leaves a carrier loop that is locked half a cycle an epoch off.
# Chosen; checked by tests/detectors/ranging/test_code_carrier.py.
_FALSE_LOCK_SHARE = 0.8
# How fast the receiver's clocks may leave the line that they had before a pull.
# Chosen; not checked.
_LINE_ERROR_M_S = 0.2


class CodeCarrierMonitor:
    def __init__(self, receiver: Receiver, false_alarm_hours: float) -> None:
        self._receiver = receiver
        self._run_length = run_length(false_alarm_hours)
        self._sigmas = float(-special.ndtri(min(0.25 / self._run_length, 0.1)))
        self._ranges: dict[int, Divergence] = {}
        self._sky_arc = 0
        self._sky = SkyPull(self._run_length)
        self._pull: Pull | None = None
        self._pulled_m = 0.0

    def update(self, interval: np.void) -> Decision:
        rows, time_s = tracked(interval), float(interval["time_s"])
        prns, arcs = rows["prn"].tolist(), rows["arc"].tolist()
        if len(arcs) - arcs.count(0) >= _FEWEST_SATELLITES:
            measured = self._follow_ranges(rows, time_s, prns, arcs)
            self._follow_sky(interval, measured)
            # While the sky is pulled, no one satellite is to blame.
            if not self._pull:
                self._raise_alarms(rows, measured)
        return self._decision(time_s, prns)

    def _follow_ranges(
        self, rows: np.ndarray, time_s: float, prns: list[int], arcs: list[int]
    ) -> dict[int, Divergence]:
        """Returns those of the rows that were measured."""
        owns_m, noises_m, energies, epochs = (
            rows[name].tolist()
            for name in ("code_minus_carrier_m", "code_noise_m", "energy", "epochs")
        )
        measured, levels_m = {}, {}
        for row, (prn, arc) in enumerate(zip(prns, arcs, strict=True)):
            if arc:
                if prn not in self._ranges or self._ranges[prn].arc != arc:
                    self._ranges[prn] = Divergence(arc, time_s, self._sigmas)
                measured[row] = self._ranges[prn]
                levels_m[row] = HIDDEN_ECHO_DELAY_M / 2 * math.log(energies[row] / epochs[row])
        changes_m = [levels_m[row] - it.usual_level_m for row, it in measured.items() if it.settled]
        sky_level_m = median(changes_m) if changes_m else 0.0
        shifts_m = distortion_shifts_m(rows).tolist()
        # If most peaks are distorted, the shared part has moved with them, and away from the rest.
        shared_shift_m = median(shifts_m[row] for row in measured)
        for row, it in measured.items():
            it.update(
                time_s,
                owns_m[row],
                noises_m[row],
                levels_m[row] - sky_level_m,
                _SHIFT_PER_DISTORTION * max(shifts_m[row], shared_shift_m),
            )
        return measured

    def _follow_sky(self, interval: np.void, measured: dict[int, Divergence]) -> None:
        time_s, shared_m = float(interval["time_s"]), float(interval["shared_code_minus_carrier_m"])
        if interval["sky_arc"] != self._sky_arc:
            self._sky_arc = int(interval["sky_arc"])
            self._sky, self._pull = SkyPull(self._run_length), None
        noise_m = sum(it.noise_m**-2 for it in measured.values()) ** -0.5
        found = self._sky.update(time_s, shared_m, float(interval["shared_carrier_m"]), noise_m)
        if self._pull:
            self._pulled_m = abs(self._pull.off_line_m(time_s, shared_m))
            if self._pulled_m < self._clearing_m(self._pull, time_s):
                self._sky, self._pull = SkyPull(self._run_length), None
        elif found and self._moves_all(found, list(measured.values())):
            self._pull, self._pulled_m = found, abs(found.size_m)

    def _moves_all(self, pull: Pull, ranges: list[Divergence]) -> bool:
        signal = self._receiver.signal
        if abs(pull.rate_m_s) > _FALSE_LOCK_SHARE * signal.wavelength_m / (2 * signal.epoch_s):
            return False
        moved = sum(it.settled and it.error_m / pull.size_m > -0.5 for it in ranges)
        return moved >= max(_PULLED_SHARE * len(ranges), _FEWEST_SATELLITES)

    @staticmethod
    def _clearing_m(pull: Pull, time_s: float) -> float:
        return LEAST_PULL_M / 4 + _LINE_ERROR_M_S * (time_s - pull.time_s)

    def _raise_alarms(self, rows: np.ndarray, measured: dict[int, Divergence]) -> None:
        # Cross-correlation is expensive to work out, and matters only near the limit.
        near = {
            row: it
            for row, it in measured.items()
            if not it.alarm and abs(it.error_m) > it.limit_m / 2
        }
        if not near:
            return
        passing, lasting = interval_cross_correlation(self._receiver, rows, FILTER_S)
        excess = lasting + _PASSING_SHARE * passing
        for row, it in near.items():
            it.allow_for(it.noise_m * math.sqrt(2 * excess[row]))
            it.alarm = it.exceeds

    def _decision(self, time_s: float, prns: list[int]) -> Decision:
        signal, readings, errors_m = self._receiver.signal, {}, {}
        for prn in prns:
            it = self._ranges.get(prn)
            if it and it.settled and time_s - it.time_s < LONGEST_BRIDGE_S:
                channel = signal.channel(prn)
                readings[channel] = Reading(it.alarm, abs(it.error_m), it.limit_m, it.onset_s)
                if it.alarm:
                    errors_m[channel.satellite] = round(it.bound_m, 1)
        if self._pull:
            readings[WHOLE_SKY] = Reading(True, self._pulled_m, LEAST_PULL_M, self._pull.onset_s)
        return Decision(NAME, time_s, readings, {"range_error_m": errors_m} if errors_m else {})
