"""Has a code just fallen behind its carrier, as it does when an echo in phase sets in?"""

import numpy as np

from ...conditioning.interval import Status, follows, tracked
from ...linear_algebra import median
from ...receiver.description import Receiver

# The filters of the recent and the past code delay. After a step the past follows slowly, so that
# the step counts for some seconds. Chosen; checked by tests/detectors/multipath/test_code_step.py.
_RECENT_GAIN = 0.4
_MEMORY_INTERVALS = 20
_HELD_GAIN = 0.012
_SETTLING_INTERVALS = 5


class CodeStepDetector:
    """Follows each code's delay against its own past. What the whole sky shares is the clock's."""

    def __init__(self, receiver: Receiver) -> None:
        self._signal = receiver.signal
        self._tracks = np.zeros(receiver.slots, dtype=int)
        self._last_phases_chips = np.zeros(receiver.slots)
        self._intervals = np.zeros(receiver.slots)
        self._latest_chips = np.zeros(receiver.slots)
        self._recent_chips = np.zeros(receiver.slots)
        self._time_s = 0.0

    def stepped(self, interval: np.void, limits_chips: np.ndarray) -> np.ndarray:
        """For each row, whether its code is later than it was by more than the limit."""
        rows = tracked(interval)
        slots, (first_chips, last_chips) = rows["slot"], rows["code_phases_chips"].T
        tracks = rows["track"] * (rows["status"] == Status.VALID)
        followed = (tracks > 0) & (tracks == self._tracks[slots]) & follows(interval, self._time_s)
        moves = self._signal.wrapped_chips(self._last_phases_chips[slots] - first_chips)
        self._time_s = float(interval["time_s"])
        self._tracks[slots], self._last_phases_chips[slots] = tracks, last_chips

        latest = self._latest_chips[slots] + moves
        latest = followed * (latest - (median(latest[followed]) if followed.any() else 0))
        recent = followed * self._recent_chips[slots]
        recent += _RECENT_GAIN * (latest - recent)
        intervals = self._intervals[slots] = followed * self._intervals[slots] + 1
        settled = intervals > _SETTLING_INTERVALS
        held = settled & (np.maximum(latest, recent) > limits_chips)
        learned = latest * np.where(held, _HELD_GAIN, 1 / np.minimum(intervals, _MEMORY_INTERVALS))
        self._latest_chips[slots], self._recent_chips[slots] = latest - learned, recent - learned
        return settled & (recent > limits_chips)
