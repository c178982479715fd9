"""The tests between signals as a block."""

import numpy as np

from ...detectors.agreement.cross_check import NAME, CrossCheck, can_cross_check
from ...detectors.common.decision import Decision
from ...errors import InputError
from ...receiver.description import Receiver
from ..runtime.compute_lock import COMPUTE_LOCK
from ..runtime.stream_items import interval_item
from .decision_block import DecisionBlock


class cross_check(DecisionBlock):
    """Alarms when GPS L1 disagrees with Galileo or with L5. One input for each family of codes."""

    several_families = True

    def __init__(self, receiver: Receiver) -> None:
        if not can_cross_check(receiver):
            raise InputError(f"{NAME} needs gps-l1ca together with galileo-e1c or gps-l5q")
        super().__init__(NAME, *map(interval_item, receiver.families))
        self.compute_lock = COMPUTE_LOCK.held
        self._test = CrossCheck(receiver)

    def decide(self, *items: np.void) -> Decision:
        return self._test.decide([it["interval"] for it in items], [it["epoch"] for it in items])
