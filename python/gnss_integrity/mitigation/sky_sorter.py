"""Sorts the peaks of a search behind the jammers' nulls into spoofers and satellites."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..detectors.common.thresholds import snapshot_threshold
from ..detectors.spoofing.common_direction import DEFAULT_FALSE_ALARM_HOURS, CommonDirectionTest
from ..detectors.spoofing.search_peaks import SearchPeaks
from ..detectors.spoofing.second_peak import second_peaks
from ..linear_algebra import hermitian, scatter, unit_vectors
from ..receiver.description import Receiver

# A direction is nulled if less of its amplitude passes. It is a jammer's if the peaks have less
# than the second share of their energy there; otherwise a strong spoofer has been taken for one.
# Chosen; checked by tests/mitigation/test_weights.py.
_NULLED_AMPLITUDE = 0.5
_SIGNAL_SHARE = 0.1
# Of an antenna's noise: less is left only by a dead or a copied channel.
# Chosen; checked by tests/mitigation/test_cleaner.py.
_ABSENT_NOISE = 1e-2
# A peak whose signature matches a known spoofer's so well is one of its own, and so many of them
# show that it is still there. Chosen; checked by tests/mitigation/test_weights.py.
SAME_DIRECTION = 0.9
_MEMBER_MATCH = 0.98
_FEWEST_MEMBERS = 3


@dataclass(frozen=True)
class SortedSky:
    """Indices of the peaks."""

    spoofers: list[np.ndarray]
    others: np.ndarray
    outnumbered: bool = False
    """There is a spoofer for which no null is left."""


def free_directions(peaks: SearchPeaks, passed: np.ndarray) -> np.ndarray:
    """Orthonormal columns that span what the jammers' filter `passed` leaves to the satellites."""
    amplitudes, modes = np.linalg.eigh((passed + hermitian(passed)) / 2)
    free, nulled = (
        modes[:, amplitudes >= _NULLED_AMPLITUDE],
        modes[:, amplitudes < _NULLED_AMPLITUDE],
    )
    if nulled.size:
        shares, axes = np.linalg.eigh(scatter(unit_vectors(peaks.signatures) @ nulled.conj()))
        free = np.hstack([free, nulled @ axes[:, shares > _SIGNAL_SHARE * len(peaks.prns)]])
    noise, axes = np.linalg.eigh(hermitian(free) @ peaks.noise_correlation @ free)
    free = free @ axes[:, noise > _ABSENT_NOISE]
    return np.eye(len(passed)) if free.shape[1] == len(passed) else free


class SkySorter:
    def __init__(self, receiver: Receiver) -> None:
        def test_for(directions: int) -> CommonDirectionTest:
            whole = directions == receiver.antennas
            return CommonDirectionTest(
                directions,
                positions_m=receiver.level_positions_m if whole else None,
                wavelength_m=receiver.signal.wavelength_m,
            )

        self._test_for = cache(test_for)

    def sort(self, peaks: SearchPeaks, passed: np.ndarray, known: list[np.ndarray]) -> SortedSky:
        """`known` are the unit signatures of the spoofers that are nulled already."""
        free, others = free_directions(peaks, passed), np.arange(len(peaks.prns))
        directions = free.shape[1]
        if directions < 2:
            doubled = second_peaks(snapshot_threshold(DEFAULT_FALSE_ALARM_HOURS), peaks)
            return SortedSky([], others, doubled.alarm)
        signatures = peaks.signatures @ free.conj()
        noise = hermitian(free) @ peaks.noise_correlation @ free
        spoofers: list[np.ndarray] = []
        while True:
            found = self._test_for(directions)(peaks.prns[others], signatures[others], noise)
            members = others[found.members] if found.alarm else _like(known, peaks, others)
            if not len(members) or len(spoofers) == directions - 1:
                return SortedSky(spoofers, others, found.alarm)
            spoofers.append(members)
            others = np.setdiff1d(others, members)


def _like(known: list[np.ndarray], peaks: SearchPeaks, among: np.ndarray) -> np.ndarray:
    """Less evidence keeps a null than starts one."""
    for signature in known:
        matches = abs(unit_vectors(peaks.signatures[among]) @ signature.conj()) ** 2
        if np.count_nonzero(matches > _MEMBER_MATCH) >= _FEWEST_MEMBERS:
            return among[matches > _MEMBER_MATCH]
    return among[:0]
