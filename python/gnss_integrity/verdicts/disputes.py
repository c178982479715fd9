"""When two signals disagree, the one that other evidence has shown false takes the blame."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..detectors.common.decision import WHOLE_SKY, Decision, Reading
from .evidence import shows_counterfeits


class Disputes:
    def __init__(self) -> None:
        self._shown_false: set[str] = set()

    def settled(self, decisions: Mapping[str, Sequence[Decision]]) -> dict[str, list[Decision]]:
        """`decisions` are those within each family of codes, by its first signal."""
        result = {name: list(own) for name, own in decisions.items()}
        pairs = [
            set(pair)
            for it in next(iter(result.values()))
            for pair in it.details.get("disputes", ())
        ]
        # A true peak that has shown beside the false one may since have been drowned.
        self._shown_false = {
            name
            for name in set().union(*pairs)
            if name in self._shown_false
            or shows_counterfeits([it for it in result[name] if "disputes" not in it.details])
        }
        for name in set().union(*pairs):
            rivals = set().union(*(pair for pair in pairs if name in pair)) - {name}
            if name in self._shown_false or rivals <= self._shown_false:
                result[name] = [_blamed(it, name in self._shown_false) for it in result[name]]
        return result


def _blamed(decision: Decision, is_false: bool) -> Decision:
    if "disputes" not in decision.details:
        return decision
    reading = decision.readings.get(WHOLE_SKY, Reading(False, 1.0, 1.0, decision.time_s))
    return replace(
        decision, readings=decision.readings | {WHOLE_SKY: reading._replace(alarm=is_false)}
    )
