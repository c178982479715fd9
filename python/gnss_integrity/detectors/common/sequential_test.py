"""What a detector hands to the CUSUM, and how it wants that judged."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .thresholds import cusum_threshold

# Two intervals can raise an alarm, and one cannot: a glitch is not a fault.
# Derived: any share between a half and one does that.
_LARGEST_SHARE_OF_THRESHOLD = 0.6


@dataclass(frozen=True)
class CusumPlan:
    threshold: float
    width: int = 1
    steps: int = 1
    """Updates an interval."""
    form: str = "increments"
    window: int = 1
    largest_increment: float = np.inf


@dataclass(frozen=True)
class Evidence:
    values: np.ndarray
    """Reshapes to (rows, steps, width). An update that holds a NaN is skipped."""
    usable: np.ndarray | bool = True
    """False holds a satellite's state for this interval."""
    tolerance: np.ndarray | float = 0.0


class SequentialTest(ABC):
    plan: CusumPlan
    fewest_antennas = 1
    """With fewer of them working the test starts afresh, since it could never clear its alarms."""

    @abstractmethod
    def evidence(self, interval: np.void) -> Evidence:
        """Called for each interval in which some satellite's status is valid."""


def parallel_tests(false_alarm_hours: float, width: int) -> CusumPlan:
    """Several CUSUMs on true log-likelihood ratios, which share one false-alarm budget."""
    threshold = cusum_threshold(false_alarm_hours, width)
    return CusumPlan(threshold, width, largest_increment=_LARGEST_SHARE_OF_THRESHOLD * threshold)
