"""One story of three witnesses: the antennas' monitor, the mitigator, and the cleaned stream's.

Any of them can name an attack. The position comes from the cleaned stream alone.
"""

from typing import NamedTuple

import numpy as np

from ..signals.catalog import ChannelId
from ..verdicts.events import Event, make_event
from ..verdicts.trusted_fix import TrustedFix
from .removals import Removal, Treatment

# The monitor knows more of an attack than the mitigator does, and has this long to name it first.
# Chosen; checked by tests/mitigation/test_joint_verdict.py.
_HEAD_START_S = 0.7
_PAUSE_S = 1.0
# From detectors/jamming/power.py: the loss from which noise is jamming.
_JAMMING_DB = 3.0

_TRACKING_EVENTS = ("acquired", "lost")
_FIX_CODES = ("no_fix", "week_guessed")
_MESSAGE_CODES = ("site_mismatch", "time_mismatch", "unhealthy")


class Findings(NamedTuple):
    """What one monitor made of one interval."""

    events: list[Event]
    distrusted: set[ChannelId]
    objection: str
    sky_judged: bool


class JointVerdict:
    def __init__(self) -> None:
        self.trusted_fix = TrustedFix()
        self._witnesses: dict[tuple[str | None, str], set[str]] = {}
        self._causes: list[str] = []
        self._warned: set[tuple[str, str | None]] = set()
        self._seen_s: dict[str, tuple[float, float]] = {}

    @property
    def sky_causes(self) -> list[str]:
        return sorted(cause for (name, cause), by in self._witnesses.items() if by and not name)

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
        epoch: np.void,
    ) -> list[Event]:
        """`epoch` has the cleaned stream's ranges."""
        events = [told for event in antennas.events for told in self.of_antennas(event)]
        for event in cleaned.events:
            if event["event"] in (*_TRACKING_EVENTS, "verdict") or event.get("code") in _MESSAGE_CODES:
                events += self._once("cleaned", event)
        events += self._name_removals(time_s, treatment.removals)

        objection, distrusted = cleaned.objection, cleaned.distrusted
        if treatment.complaint:
            objection = objection or "there are more attackers than can be nulled"
        # What the antennas hold against the sky is void only once its spoofer is gone.
        elif "spoofers" not in treatment.removals:
            objection, distrusted = objection or antennas.objection, distrusted | antennas.distrusted
        left_out = {channel.prn for channel in distrusted}
        return events + self.trusted_fix.update(
            time_s, epoch, left_out, objection, judged=cleaned.sky_judged
        )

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
            "position": self.trusted_fix.position(),
            "satellites": dict(sorted(satellites.items())),
        }
        return make_event(**keys)

    def _once(self, witness: str, event: Event) -> list[Event]:
        """An alarm is told by the first witness that raises it, and cleared by the last."""
        if event.get("code") in _MESSAGE_CODES:
            key = event["code"], event["satellite"]
            told = witness == "cleaned" and key in self._warned
            self._warned.add(key)
            return [] if told else [event]
        if event["event"] != "verdict":
            return [event]
        name, cause = event["satellite"], event["cause"]
        witnesses = self._witnesses.setdefault((name, cause), set())
        stood = bool(witnesses)
        # A satellite's new cause replaces its old one without a word.
        for (its_name, _), others in self._witnesses.items():
            if name and its_name == name:
                others.discard(witness)
        witnesses.discard(witness)
        if event["state"] == "alarm":
            witnesses.add(witness)
            self._causes += [cause] * (cause not in self._causes)
        return [event] if bool(witnesses) != stood else []

    def _name_removals(self, time_s: float, removals: dict[str, Removal]) -> list[Event]:
        """Noise that was there from the start, or a spoofer under it, shows only to an array."""
        found: dict[str, Event] = {"spoofing": {}} if "spoofers" in removals else {}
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
                state = "clear" if over else "alarm"
                event = make_event("verdict", time_s, state=state, cause=cause, **keys)
                events += self._once("mitigator", event)
        return events
