"""The test of code against carrier as a block."""

import numpy as np

from ...detectors.common.decision import Decision
from ...detectors.ranging.code_carrier import NAME, CodeCarrierMonitor
from ...receiver.description import Receiver
from ..runtime.compute_lock import COMPUTE_LOCK
from ..runtime.stream_items import interval_item
from .decision_block import DecisionBlock
from .sequential import DEFAULT_FALSE_ALARM_HOURS, checked_hours


class code_carrier(DecisionBlock):
    """Alarms on a satellite whose code leaves its carrier, and on the whole sky if all codes do.

    `false_alarm_hours` is the mean time between this detector's false alarms on one satellite.
    """

    def __init__(
        self, receiver: Receiver, *, false_alarm_hours: float = DEFAULT_FALSE_ALARM_HOURS
    ) -> None:
        monitor = CodeCarrierMonitor(receiver, checked_hours(false_alarm_hours))
        super().__init__(NAME, interval_item(receiver))
        self.compute_lock = COMPUTE_LOCK.held
        self._monitor = monitor

    def decide(self, item: np.void) -> Decision:
        return self._monitor.update(item["interval"])
