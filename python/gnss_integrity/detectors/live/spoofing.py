"""Spoofing tests on the peaks of a search, which needs no tracking."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy import special

from ...errors import InputError
from ...theory.array_geometry import azimuth_elevation_deg, steering_towards
from ...theory.receiver_description import Receiver
from ..array_glrt import direction_grid, published_statistic, search_directions, simulated_threshold
from ..common_direction import (
    GHOST_LEVEL,
    SKY_LIFETIME_S,
    TWIN_PROBABILITY,
    CommonDirection,
    CommonDirectionTest,
)
from ..decision import Decision, Reading
from ..tap_basis import energy

_CLEARING_SNAPSHOTS = 2
# Of a false alarm on one sky. It would name every satellite, and last for minutes.
_LOOSEST_PROBABILITY = 1e-3
_PUBLISHED_CN0_DBHZ = 45.0
# The paper's threshold comes from simulated skies, which cannot reach much rarer events.
_PUBLISHED_FALSE_ALARM_PROBABILITY = 1e-3


@dataclass(frozen=True)
class SearchPeaks:
    prns: np.ndarray
    signatures: np.ndarray
    """(peaks, antennas), in units of each antenna's noise."""
    noise_correlation: np.ndarray
    integration_s: float
    known_prn_count: int = 0
    """How many PRNs are in view, where a glance may have found only the strong ones."""


class SpoofingWatch:
    """Holds a test's result from one snapshot to the next."""

    def __init__(
        self, receiver: Receiver, false_alarm_hours: float, *, published: bool = False
    ) -> None:
        false_alarm_hours = max(false_alarm_hours, SKY_LIFETIME_S / _LOOSEST_PROBABILITY / 3600)
        self.detector = "array_glrt" if receiver.antennas > 1 else "second_peak"
        self._test: Callable[[SearchPeaks], CommonDirection]
        if receiver.antennas == 1:
            self._test = partial(_second_peaks, np.log1p(false_alarm_hours * 3600 / SKY_LIFETIME_S))
        elif published:
            self._test = _PublishedGlrt(receiver)
        else:
            test = CommonDirectionTest(
                receiver.antennas,
                false_alarm_hours=false_alarm_hours,
                positions_m=receiver.level_positions_m,
                wavelength_m=receiver.signal.wavelength_m,
                calibration=receiver.channel_gains,
            )
            self._test = lambda peaks: test(peaks.prns, peaks.signatures, peaks.noise_correlation)
        self._readings: dict[int, Reading] = {}
        self._missed: dict[int, int] = {}
        self._details: dict[str, float] = {}
        self._alarming_glance_s = -np.inf

    def add(self, peaks: SearchPeaks, time_s: float) -> None:
        result = self._test(peaks)
        # Live, a search can end after the glances at later snapshots.
        if time_s < self._alarming_glance_s and not result.alarm:
            return
        self._missed = {
            prn: missed + 1
            for prn, missed in self._missed.items()
            if missed + 1 < _CLEARING_SNAPSHOTS
        }
        self._record(peaks, result, time_s)

    def add_glance(self, peaks: SearchPeaks, time_s: float) -> None:
        """Only some of the sky's peaks, which can raise an alarm but not clear one."""
        result = self._test(peaks)
        if result.alarm:
            self._alarming_glance_s = time_s
            self._record(peaks, result, time_s)

    def _record(self, peaks: SearchPeaks, result: CommonDirection, time_s: float) -> None:
        members = set(peaks.prns[result.members].tolist())
        if result.alarm:
            self._missed |= dict.fromkeys(members, 0)
        onsets = {prn: reading.onset_s for prn, reading in self._readings.items() if reading.alarm}
        self._readings = {
            prn: Reading(
                prn in self._missed,
                result.statistic if prn in members else 0.0,
                result.threshold,
                onsets.get(prn, max(time_s - peaks.integration_s, 0.0)),
            )
            for prn in sorted({*peaks.prns.tolist(), *self._missed})
        }
        self._details = {}
        if result.azimuth_deg is not None and result.elevation_deg is not None:
            self._details = {
                "azimuth_deg": result.azimuth_deg,
                "elevation_deg": result.elevation_deg,
            }

    def decision(self, time_s: float) -> Decision:
        return Decision(self.detector, time_s, self._readings, self._details)


class _PublishedGlrt:
    """As printed: the strongest peak of each PRN, with the sky's power taken as known."""

    def __init__(self, receiver: Receiver) -> None:
        if receiver.level_positions_m is None:
            raise InputError("the published array_glrt needs the antenna positions")
        self._receiver = receiver
        signal, positions_m = receiver.signal, receiver.level_positions_m
        self._steering = steering_towards(positions_m, direction_grid(), signal.wavelength_m)
        self._threshold = cache(
            partial(
                simulated_threshold,
                partial(published_statistic, steering=self._steering),
                positions_m,
                signal.wavelength_m,
                snr_db=_PUBLISHED_CN0_DBHZ + 10 * np.log10(signal.epoch_s),
                false_alarm_probability=_PUBLISHED_FALSE_ALARM_PROBABILITY,
            )
        )

    def __call__(self, peaks: SearchPeaks) -> CommonDirection:
        members = np.unique(peaks.prns, return_index=True)[1]
        if len(members) < 2:
            return CommonDirection(0.0, 1.0, members)
        gains = self._receiver.channel_gains
        one_epoch = np.sqrt(self._receiver.signal.epoch_s / peaks.integration_s)
        signatures = peaks.signatures[members] * one_epoch
        if gains is not None:
            signatures *= np.exp(-1j * np.angle(gains))
        total, best = search_directions(signatures, self._steering)
        direction = () if gains is None else azimuth_elevation_deg(direction_grid()[best]).tolist()
        threshold = self._threshold(satellites=len(members))
        return CommonDirection(float(total) / len(members), threshold, members, None, *direction)


def _second_peaks(threshold: float, peaks: SearchPeaks) -> CommonDirection:
    """One antenna sees no directions, but a clean sky seldom shows a PRN twice."""
    strengths = energy(peaks.signatures)
    real = np.flatnonzero(strengths > GHOST_LEVEL * strengths.max(initial=0))
    numbers, counts = np.unique(peaks.prns[real], return_counts=True)
    twinned = numbers[counts > 1]
    in_view = max(len(numbers), peaks.known_prn_count)
    chance = special.bdtrc(len(twinned) - 1, in_view, TWIN_PROBABILITY) if len(twinned) else 1
    return CommonDirection(
        float(-np.log(chance)), threshold, np.flatnonzero(np.isin(peaks.prns, twinned))
    )
