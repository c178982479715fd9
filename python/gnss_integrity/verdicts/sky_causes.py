"""The causes of the sky as a whole: jamming in each band, and spoofing of any signal."""

from collections.abc import Mapping
from typing import Any

from ..detectors.common.decision import WHOLE_SKY
from ..signals.catalog import Signal
from .causes import CauseFinder, Change
from .evidence import JAMMING_DETECTORS


class SkyCauses:
    def __init__(self) -> None:
        # By cause and band. Spoofing has no band, and is told again when it takes a further signal.
        self._standing: dict[tuple[str, str], set[str]] = {}

    @property
    def names(self) -> list[str]:
        return sorted({cause for cause, _ in self._standing})

    def is_jammed(self, band: str) -> bool:
        return ("jamming", band) in self._standing

    def update(self, families: Mapping[Signal, CauseFinder]) -> list[Change]:
        found: dict[tuple[str, str], dict[str, Any]] = {}
        for band in dict.fromkeys(signal.band for signal in families):
            if keys := _jamming([it for signal, it in families.items() if signal.band == band]):
                found["jamming", band] = {"band": band, **keys}
        if spoofed := [it.spoofing for it in families.values() if it.spoofing]:
            found["spoofing", ""] = {
                key: sorted(set().union(*(it[key] for it in spoofed))) for key in spoofed[0]
            }
        before, changes = self._standing, []
        self._standing = {
            key: before.get(key, set()).union(keys.get("signals", ()))
            for key, keys in found.items()
        }
        for key in sorted(before.keys() | found.keys()):
            if before.get(key) != self._standing.get(key):
                ended = {"band": key[1]} if key[1] else {}
                changes.append(Change(WHOLE_SKY, key[0], key in found, found.get(key, ended)))
        return changes


def _jamming(families: list[CauseFinder]) -> dict[str, Any]:
    jammers = [decision for family in families for decision in family.jammers]
    if any(it.spoofing or it.has_spoofed_satellites for it in families):
        # The spoofer's signals that are not tracked are that power.
        jammers = [it for it in jammers if not it.details.get("signal_like")]
    if not jammers:
        return {}
    first = min(jammers, key=lambda it: JAMMING_DETECTORS.index(it.detector))
    return {
        "evidence": sorted({it.detector for it in jammers}),
        "kind": first.details.get("kind", "noise"),
        "loss_db": first.details.get("loss_db", first.readings[WHOLE_SKY].statistic),
    }
