"""One story of three witnesses: the antennas' monitor, the mitigator, and the cleaned stream's.

Any of them can name an attack. The position comes from the cleaned stream alone.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..signals.catalog import Signal
from ..verdicts.events import Event, make_event
from ..verdicts.position_choice import Doubts, PositionChoice
from .removals import Removal, Treatment

# The monitor knows more of an attack than the mitigator does, and has this long to name it first.
# Chosen; checked by tests/mitigation/test_joint_verdict.py.
_HEAD_START_S = 0.7
_PAUSE_S = 1.0
# From detectors/jamming/power.py: the loss from which noise is jamming.
_JAMMING_DB = 3.0

_TRACKING_EVENTS = ("acquired", "lost")
_FIX_CODES = ("no_fix", "week_guessed", "not_checked")
# Either monitor may be the only one that reads the messages.
_MESSAGE_CODES = (
    *("site_mismatch", "time_mismatch", "position_jump", "time_step", "ranges_disagree"),
    *("unhealthy", "time_differs", "below_horizon", "impossible_ephemeris", "ephemeris_mismatch"),
    *("systems_disagree", "not_checked"),
)
_OUTNUMBERED = "there are more attackers than can be nulled"


class Findings(NamedTuple):
    """What one monitor made of one interval."""

    events: list[Event]
    doubts: Mapping[str, Doubts]
    """By signal."""
    sky_judged: bool


class JointVerdict:
    """`searched` is the signal in which the mitigator looks for spoofers."""

    def __init__(self, searched: Signal, solved: Sequence[str]) -> None:
        self.position = PositionChoice(solved)
        self._searched = searched
        # By satellite, signal or band, and cause.
        self._witnesses: dict[tuple[str | None, str | None, str], set[str]] = {}
        self._causes: list[str] = []
        self._warned: dict[tuple[str, str | None], str] = {}
        self._seen_s: dict[str, tuple[float, float]] = {}

    @property
    def sky_causes(self) -> list[str]:
        return sorted(cause for (name, _, cause), by in self._witnesses.items() if by and not name)

    def of_antennas(self, event: Event) -> list[Event]:
        """What is told of an event of the antennas' monitor."""
        if event["event"] in (*_TRACKING_EVENTS, "fix") or event.get("code") in _FIX_CODES:
            return []
        return self._once("antennas", event)

    def update(
        self,
        time_s: float,
        antennas: Findings,
        treatment: Treatment,
        cleaned: Findings,
        epochs: Mapping[str, np.void],
    ) -> list[Event]:
        """`epochs` have the cleaned stream's ranges, by signal."""
        events = [told for event in antennas.events for told in self.of_antennas(event)]
        for event in cleaned.events:
            if (
                event["event"] in (*_TRACKING_EVENTS, "verdict")
                or event.get("code") in _MESSAGE_CODES
            ):
                events += self._once("cleaned", event)
        events += self._name_removals(time_s, treatment.removals)

        doubts = {
            name: _joined(cleaned.doubts[name], antennas.doubts[name], treatment) for name in epochs
        }
        return events + self.position.solve(time_s, epochs, doubts, judged=cleaned.sky_judged)

    def summary(self, antennas: Event, cleaned: Event) -> Event:
        """Of the two monitors' summaries. A satellite's figures are those of the cleaned stream."""
        satellites = antennas["satellites"] | cleaned["satellites"]
        for name in antennas["satellites"].keys() & cleaned["satellites"].keys():
            both = antennas["satellites"][name], cleaned["satellites"][name]
            errors_m = [it["range_error_m"] for it in both if it["range_error_m"] is not None]
            satellites[name] = satellites[name] | {
                "causes": list(dict.fromkeys(cause for it in both for cause in it["causes"])),
                "range_error_m": max(errors_m, default=None),
            }
        watchful = max(antennas, cleaned, key=lambda summary: summary["coverage"])
        keys = antennas | {
            "verdict": "alarm" if self._causes else watchful["verdict"],
            "causes": list(self._causes),
            "coverage": watchful["coverage"],
            "position": self.position.chosen.position(),
            "satellites": dict(sorted(satellites.items())),
        }
        return make_event(**keys)

    def _once(self, witness: str, event: Event) -> list[Event]:
        """An alarm is told by the first witness that raises it, and cleared by the last."""
        if event.get("code") in _MESSAGE_CODES:
            first = self._warned.setdefault((event["code"], event["satellite"]), witness)
            return [event] if first == witness else []
        if event["event"] != "verdict":
            return [event]
        name, cause = event["satellite"], event["cause"]
        subject = name, event.get("signal" if name else "band")
        witnesses = self._witnesses.setdefault((*subject, cause), set())
        # A monitor tells spoofing again when it takes a further signal.
        stood, retold = bool(witnesses), witness == "antennas" and witness in witnesses
        # A satellite's new cause replaces its old one without a word.
        for key, others in self._witnesses.items():
            if name and key[:2] == subject:
                others.discard(witness)
        witnesses.discard(witness)
        if event["state"] == "alarm":
            witnesses.add(witness)
            self._causes += [cause] * (cause not in self._causes)
        return [event] if bool(witnesses) != stood or (retold and witness in witnesses) else []

    def _name_removals(self, time_s: float, removals: dict[str, Removal]) -> list[Event]:
        """Noise that was there from the start, or a spoofer under it, shows only to an array."""
        found: dict[str, Event] = {}
        if "spoofers" in removals:
            found["spoofing"] = {"signals": [self._searched.name]}
        jammers = removals.get("jammers")
        if jammers and jammers.broadband and jammers.depth_db > _JAMMING_DB:
            found["jamming"] = {"kind": "noise", "loss_db": jammers.depth_db}
        for cause in found:
            self._seen_s[cause] = self._seen_s.get(cause, (time_s,))[0], time_s
        events = []
        for cause, (first_s, last_s) in list(self._seen_s.items()):
            over = time_s - last_s > _PAUSE_S
            if over:
                del self._seen_s[cause]
            if over or (cause in found and time_s - first_s > _HEAD_START_S):
                keys = {} if over else {"evidence": ["mitigator"], **found[cause]}
                keys |= {"band": self._searched.band} if cause == "jamming" else {}
                state = "clear" if over else "alarm"
                event = make_event("verdict", time_s, state=state, cause=cause, **keys)
                events += self._once("mitigator", event)
        return events


def _joined(cleaned: Doubts, antennas: Doubts, treatment: Treatment) -> Doubts:
    """One stream alone cannot tell a false sky that is consistent, and the antennas can. What they
    hold against the sky is void only once the spoofer is nulled."""
    if treatment.complaint:
        return Doubts(cleaned.left_out, cleaned.objection or _OUTNUMBERED)
    if "spoofers" in treatment.removals:
        return cleaned
    return Doubts(cleaned.left_out | antennas.left_out, cleaned.objection or antennas.objection)
