"""A base for the detectors that decide in Python rather than through the CUSUM."""

from collections.abc import Callable

import numpy as np

from ...detectors.common.decision import Decision
from ...verdicts.alarm_events import AlarmEvents
from ..runtime.python_block import ItemBlock
from ..runtime.stream_items import DECISION_ITEM, write_decision


class DecisionBlock(ItemBlock):
    """Subclasses implement `decide`."""

    decide: Callable[..., Decision]
    """Takes an item of each input."""
    several_families = False

    def __init__(self, name: str, *input_items: np.dtype) -> None:
        super().__init__(name, input_items, [DECISION_ITEM])
        self._alarm_events = AlarmEvents()

    def step(self, inputs: list[np.void], output: np.void) -> None:
        decision = self.decide(*inputs)
        self.time_s = decision.time_s
        for event in self._alarm_events.update(decision):
            self.publish(event)
        write_decision(decision, output, several_families=self.several_families)
