"""Each system has a fix of its own. The one that is handed on is the first that can be trusted."""

from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple

import numpy as np

from .events import Event
from .trusted_fix import TrustedFix


class Doubts(NamedTuple):
    """What the verdict holds against one system's fix."""

    left_out: Set[int]
    objection: str


class PositionChoice:
    def __init__(self, signals: Sequence[str]) -> None:
        self.fixes = {name: TrustedFix(name) for name in signals}
        self.chosen = self.fixes[signals[0]]
        self._told: tuple[bool, str] | None = None

    def solve(
        self,
        time_s: float,
        epochs: Mapping[str, np.void],
        doubts: Mapping[str, Doubts],
        *,
        judged: bool,
    ) -> list[Event]:
        """Updates every fix, from the epoch and the doubts of its signal, and then the choice."""
        warnings = {
            name: fix.update(time_s, epochs[name], *doubts[name], judged=judged)
            for name, fix in self.fixes.items()
        }
        return self.update(time_s, warnings)

    def update(self, time_s: float, warnings: Mapping[str, list[Event]]) -> list[Event]:
        """Call it once every fix is updated, with the `warnings` that each gave."""
        self.chosen = chosen = max(
            self.fixes.values(), key=lambda it: (it.trusted, it.current, it.fix is not None)
        )
        events = warnings[chosen.signal]
        state = chosen.trusted, chosen.signal if chosen.trusted else ""
        if chosen.fix is not None and state != self._told:
            self._told = state
            return [*events, chosen.event(time_s)]
        return events
