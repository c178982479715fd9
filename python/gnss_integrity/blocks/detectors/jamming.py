"""The power monitor as a block."""

import numpy as np

from ...detectors.common.decision import Decision
from ...detectors.jamming.power import DEFAULT_THRESHOLD_DB, PowerMonitor
from ...detectors.spoofing.takeover import TakeoverTest
from ...limits import check_range
from ...receiver.description import Receiver
from ..runtime.compute_lock import COMPUTE_LOCK
from ..runtime.stream_items import interval_item
from .decision_block import DecisionBlock


class power(DecisionBlock):
    """Alarms when added power costs every satellite `threshold_db` of C/N0, and warns of dead
    antennas, clipping and DC."""

    def __init__(self, receiver: Receiver, *, threshold_db: float = DEFAULT_THRESHOLD_DB) -> None:
        check_range("threshold_db", threshold_db, 1, 60)
        super().__init__("power", interval_item(receiver))
        self.compute_lock = COMPUTE_LOCK.held
        self._monitor = PowerMonitor(receiver, threshold_db)
        self._takeover = TakeoverTest(receiver)

    def decide(self, item: np.void) -> Decision:
        return self._takeover.added_to(self._monitor.update(item["interval"]), item["interval"])
