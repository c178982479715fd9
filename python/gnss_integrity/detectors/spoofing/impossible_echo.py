"""Names a single PRN for a second peak that no echo can make.

An echo comes after the direct signal, from nearby, weaker, and at nearly the same Doppler.
"""

from dataclasses import dataclass

import numpy as np

from ...linear_algebra import energy
from ...signals.catalog import Signal
from ...signals.code_doppler import predicted_drift_chips
from .common_direction import CROSS_CORRELATION_LEVEL
from .search_peaks import SearchPeaks

# A reflection can outdo a shadowed direct signal only from the walls of a street.
# One from beyond the second path is too weak to be found.
# Chosen; checked by tests/detectors/spoofing/test_impossible_echo.py.
_LONGEST_STRONG_ECHO_M = 580.0
_LONGEST_ECHO_M = 10e3
# Derived: an echo from ahead against a signal from behind, at 70 m/s.
_FASTEST_FADING_M_S = 140.0
# The weakest peak that is surely no cross-correlation of another system.
# Chosen; checked by tests/detectors/spoofing/test_impossible_echo.py.
_WEAKEST_CN0_HZ = 10 ** (33.5 / 10)
# How far a peak may be from where the last search puts it, and how many searches may miss a pair.
# Chosen; checked by tests/detectors/spoofing/test_impossible_echo.py.
_SAME_PEAK_M = 300.0
_MOST_MISSES = 1
# How long a PRN is remembered to have had a distant echo. Chosen; not checked.
_ECHO_MEMORY_S = 60.0


@dataclass
class _Pair:
    """Two peaks of one PRN, of which one is counterfeit."""

    apart_m: float
    time_s: float
    misses: int = 0


class ImpossibleEchoTest:
    """It takes two searches that show the same pair, so that a passing disturbance is none."""

    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        self._pairs: dict[int, _Pair] = {}
        self._echoed_s: dict[int, float] = {}
        self._before: SearchPeaks | None = None
        self._before_s = 0.0
        self._were_intruders = np.zeros(0, dtype=bool)

    def update(self, peaks: SearchPeaks, time_s: float, *, complete: bool = True) -> set[int]:
        """The spoofed PRNs. A search that is not `complete` may have missed any peak."""
        if len(peaks.code_phases_chips) != len(peaks.prns):
            return set()
        strengths = energy(peaks.signatures) / peaks.signatures.shape[1]
        floor = max(
            _WEAKEST_CN0_HZ * peaks.integration_s,
            CROSS_CORRELATION_LEVEL * strengths.max(initial=0),
        )
        prns = peaks.prns.tolist()
        doubled = {prn for prn in prns if prns.count(prn) > 1}
        intruders, known = np.zeros((2, len(prns)), dtype=bool)
        if doubled or self._were_intruders.any():
            same = self._same_peaks(peaks, time_s)
            known, intruders = same.any(axis=1), (same & self._were_intruders).any(axis=1)
        # An intruder stays one when the true peak is too weak to be found beside it.
        spoofed = set(peaks.prns[intruders].tolist())
        for pair in self._pairs.values():
            pair.misses += complete
        for prn in doubled:
            indices = np.flatnonzero(peaks.prns == prn)
            weak, strong = indices[np.argsort(strengths[indices])][-2:]
            if strengths[weak] < floor or not _share_antennas(peaks.signatures[[weak, strong]]):
                continue
            # A direct signal that returns from a shadow is no intruder on its own echo.
            echoed = time_s - self._echoed_s.get(prn, -np.inf) < _ECHO_MEMORY_S
            intrudes = known[weak] and not known[strong] and not echoed
            if self._is_confirmed(peaks, weak, strong, time_s, intrudes):
                spoofed.add(prn)
            intruders[strong] |= intrudes and prn in self._pairs
        self._pairs = {prn: it for prn, it in self._pairs.items() if it.misses <= _MOST_MISSES}
        self._before, self._before_s, self._were_intruders = peaks, time_s, intruders
        return spoofed

    def _is_confirmed(
        self, peaks: SearchPeaks, weak: int, strong: int, time_s: float, intrudes: bool
    ) -> bool:
        signal, prn = self._signal, int(peaks.prns[weak])
        phases_chips = peaks.code_phases_chips
        lag_m = signal.wrapped_chips(phases_chips[weak] - phases_chips[strong]) * signal.chip_m
        fading_m_s = abs(peaks.dopplers_hz[weak] - peaks.dopplers_hz[strong]) * signal.wavelength_m
        impossible = (
            abs(lag_m) > _LONGEST_ECHO_M
            or fading_m_s > _FASTEST_FADING_M_S
            or lag_m > _LONGEST_STRONG_ECHO_M
            or (intrudes and abs(lag_m) > _LONGEST_STRONG_ECHO_M)
        )
        pair = self._pairs.get(prn)
        confirmed = pair is not None and (
            abs(abs(lag_m) - pair.apart_m) < _SAME_PEAK_M + fading_m_s * abs(time_s - pair.time_s)
        )
        if impossible or confirmed:
            self._pairs[prn] = _Pair(float(abs(lag_m)), time_s)
        else:
            self._echoed_s[prn] = time_s
        return confirmed

    def _same_peaks(self, peaks: SearchPeaks, time_s: float) -> np.ndarray:
        """Which peak (now, before) is which, but for the shift that most of them share."""
        before, signal = self._before, self._signal
        if before is None:
            return np.zeros((len(peaks.prns), 0), dtype=bool)
        same = peaks.prns[:, None] == before.prns
        now, then = np.nonzero(same)
        drifts_chips = predicted_drift_chips(
            signal, peaks.dopplers_hz[now], time_s - self._before_s
        )
        shifts = peaks.code_phases_chips[now] - before.code_phases_chips[then] - drifts_chips
        agree = abs(signal.wrapped_chips(shifts[:, None] - shifts)) * signal.chip_m < _SAME_PEAK_M
        votes = agree.sum(axis=1)
        most = agree[votes.argmax()] if len(votes) else np.zeros(0, dtype=bool)
        # A spoofer that gives every PRN one delay has as many votes as the sky.
        same[now, then] = most & (most.sum() > votes[~most].max(initial=0) + 1)
        return same


def _share_antennas(signatures: np.ndarray) -> bool:
    """A channel that is out of step shows every PRN again, on its own antenna alone."""
    first, second = np.abs(signatures)
    return bool(first @ second > 0.5 * np.linalg.norm(first) * np.linalg.norm(second))
