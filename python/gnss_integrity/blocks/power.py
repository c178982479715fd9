"""The power monitor as a block."""

import numpy as np

from ..detectors.decision import Decision
from ..detectors.live.power import DEFAULT_THRESHOLD_DB, PowerMonitor
from ..theory.ranges import check_range
from ..theory.receiver_description import Receiver
from .deciding import DecidingBlock
from .native import interval_item
from .turns import COMPUTING


class power(DecidingBlock):
    """Alarms when added power costs every satellite `threshold_db` of C/N0, and warns of dead
    antennas, clipping and DC."""

    def __init__(self, receiver: Receiver, *, threshold_db: float = DEFAULT_THRESHOLD_DB) -> None:
        check_range("threshold_db", threshold_db, 1, 60)
        super().__init__("power", receiver, interval_item(receiver))
        self.turn = COMPUTING.next_free
        self._monitor = PowerMonitor(receiver, threshold_db)

    def decide(self, item: np.void) -> Decision:
        return self._monitor.update(item["interval"])
