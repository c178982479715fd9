"""Bursts of a millisecond and more, from the envelope."""

import numpy as np
from scipy.ndimage import binary_opening, median_filter

# The envelope has one value a millisecond. A running median follows a step in gain exactly, and
# ignores what lasts under half its length. As in the bank's pulse blanker.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_MEDIAN_MS = 61
# Derived: noise goes this far above its median in under one value of a million.
_BURST_OVER_MEDIAN = 1.9
# The same below it. Chosen; checked by tests/detectors/jamming/test_interference.py.
_DIP_SHARE = 0.45
# Samples that are nearly all zero dip too, but at random.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_SHORTEST_DIP_MS = 4
# Five periods of a modem's bursts.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_AVERAGED_MS = 450
_REMEMBERED_MS = 2000


class BurstMeter:
    def __init__(self) -> None:
        self._envelope = np.empty(0, np.float32)

    def add(self, envelope: np.ndarray) -> None:
        """Zeros stand for samples that are missing."""
        self._envelope = np.concatenate([self._envelope, envelope[envelope > 0]])[-_REMEMBERED_MS:]

    def loss(self, fewest_bursts: int) -> float:
        """The factor by which the bursts raise the mean power of late."""
        recent = self._envelope[-_AVERAGED_MS:]
        mean = recent.sum() / max(len(recent), 1)
        if ((recent < _BURST_OVER_MEDIAN * mean) & (recent > _DIP_SHARE * mean)).all():
            return 1.0
        # At the ends a burst cannot be told from a step, and counts as one.
        ratios = self._envelope / median_filter(self._envelope, _MEDIAN_MS, mode="nearest")
        # An AGC hides most of a burst, and leaves a dip behind it instead.
        ratios[binary_opening(ratios < _DIP_SHARE, np.ones(_SHORTEST_DIP_MS))] = _BURST_OVER_MEDIAN
        loud = ratios >= _BURST_OVER_MEDIAN
        if np.count_nonzero(loud[1:] & ~loud[:-1]) < fewest_bursts:
            return 1.0
        return float(np.where(loud, ratios, 1)[-_AVERAGED_MS:].mean())


def beside_a_step(envelope: np.ndarray, indices: np.ndarray, span_ms: int = 5) -> np.ndarray:
    """Whether the level differs before and after each of these milliseconds."""
    padded = np.pad(envelope, span_ms, mode="edge")
    before = np.median(padded[indices[:, None] + np.arange(span_ms)], axis=1)
    after = np.median(padded[indices[:, None] + span_ms + 1 + np.arange(span_ms)], axis=1)
    return np.maximum(before, after) > _BURST_OVER_MEDIAN * np.minimum(before, after)
