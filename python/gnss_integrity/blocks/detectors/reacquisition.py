"""The test of a sky that comes back, as a block."""

import numpy as np

from ...detectors.common.decision import Decision
from ...detectors.ranging.reacquisition import DEFAULT_TOP_SPEED_M_S, ReacquisitionTest
from ...limits import check_range
from ...receiver.description import Receiver
from ..runtime.compute_lock import COMPUTE_LOCK
from ..runtime.stream_items import interval_item
from .decision_block import DecisionBlock


class reacquisition(DecisionBlock):
    """Alarms when satellites come back from an outage at ranges or Dopplers that a receiver of
    `top_speed_m_s` cannot have reached. Give 0 for a fixed antenna."""

    def __init__(self, receiver: Receiver, *, top_speed_m_s: float = DEFAULT_TOP_SPEED_M_S) -> None:
        check_range("top_speed_m_s", top_speed_m_s, 0, 1000)
        super().__init__("reacquisition", interval_item(receiver))
        self.compute_lock = COMPUTE_LOCK.held
        self._test = ReacquisitionTest(receiver, top_speed_m_s)

    def decide(self, item: np.void) -> Decision:
        return self._test.update(item["interval"])
