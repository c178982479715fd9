"""The spoofing test of one antenna: which PRNs appear twice?"""

import numpy as np
from scipy import special

from ...linear_algebra import energy
from .common_direction import CROSS_CORRELATION_LEVEL, SECOND_PEAK_PROBABILITY, CommonDirection
from .search_peaks import SearchPeaks


def second_peaks(threshold: float, peaks: SearchPeaks) -> CommonDirection:
    """One antenna sees no directions, but a clean sky seldom shows a PRN twice."""
    strengths = energy(peaks.signatures)
    real = np.flatnonzero(strengths > CROSS_CORRELATION_LEVEL * strengths.max(initial=0))
    numbers, counts = np.unique(peaks.prns[real], return_counts=True)
    doubled = numbers[counts > 1]
    in_view = max(len(numbers), peaks.known_prn_count)
    chance = (
        special.bdtrc(len(doubled) - 1, in_view, SECOND_PEAK_PROBABILITY) if len(doubled) else 1
    )
    return CommonDirection(
        float(-np.log(chance)), threshold, np.flatnonzero(np.isin(peaks.prns, doubled))
    )
