"""Tells what is being removed, as events that do not flicker."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..verdicts.events import Event, make_event, make_warning

# A removal is told once it was seen in so many steps, and is over after so long without. Another
# number of nulls is told once it has lasted as long.
# Chosen; checked by tests/mitigation/test_weights.py.
_CONFIRMING_STEPS = 3
_PAUSE_S = 1.0

OUTNUMBERED_CODE = "too_many_attackers"
ACTIONS = {
    "jammers": "nulling jamming",
    "spoofers": "nulling spoofing",
    "narrow_bands": "cutting out tones, narrow bands or the lines of a chirp",
    "sweeps": "cutting out a chirp, hops or tones among pulses",
    "pulses": "blanking pulses",
}


class Removal(NamedTuple):
    """What one step lost, of one of the kinds in `ACTIONS`."""

    depth_db: float
    nulls: int | None = None
    satellites: tuple[str, ...] = ()
    broadband: bool = False
    """Whether the jammers cover the signal, as a spur or a DC offset does not."""


@dataclass(frozen=True)
class Treatment:
    """What the mitigator did to one step."""

    removals: dict[str, Removal] = field(default_factory=dict)
    complaint: str = ""
    """What it left in the stream for want of antennas."""


@dataclass(frozen=True)
class View:
    """One step, for a report. The spectra are in FFT order, and before the level is held."""

    time_s: float
    removed: tuple[str, ...]
    before: np.ndarray
    after: np.ndarray
    weights: np.ndarray
    """By which the antennas are multiplied at the carrier."""


@dataclass
class _Spell:
    first_sample: int
    end_sample: int
    removal: Removal
    steps: int = 0
    told: bool = False
    changed_samples: int = 0


class RemovalEvents:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._spells: dict[str, _Spell] = {}
        self._complaint = ""

    def update(self, first: int, end: int, treatment: Treatment) -> list[Event]:
        """For the step of samples `first` to `end`."""
        removals, complaint = treatment.removals, treatment.complaint
        time_s, pause, events = first / self._rate_hz, _PAUSE_S * self._rate_hz, []
        for kind, spell in list(self._spells.items()):
            if kind in removals:
                differs = removals[kind].nulls != spell.removal.nulls
                spell.changed_samples = (spell.changed_samples + end - first) * differs
            if max(first - spell.end_sample, spell.changed_samples) >= pause:
                del self._spells[kind]
                events += [_event(time_s, kind, spell, "off")] * spell.told
        for kind, removal in removals.items():
            spell = self._spells.setdefault(kind, _Spell(first, end, removal))
            spell.end_sample, spell.steps = end, spell.steps + 1
            depth_db = max(removal.depth_db, spell.removal.depth_db)
            spell.removal = (spell.removal if spell.told else removal)._replace(depth_db=depth_db)
            if spell.steps == _CONFIRMING_STEPS:
                spell.told = True
                events.append(_event(time_s, kind, spell, "on"))
        if complaint and complaint != self._complaint:
            events.append(make_warning(time_s, OUTNUMBERED_CODE, complaint, first_sample=first))
        self._complaint = complaint
        return events


def _event(time_s: float, kind: str, spell: _Spell, state: str) -> Event:
    depth_db, nulls, satellites, _ = spell.removal
    action = ACTIONS[kind] + (f" of {', '.join(satellites)}" if satellites else "")
    means = "" if nulls is None else f", with {nulls} null{'s' * (nulls != 1)}"
    on = state == "on"
    return make_event(
        "mitigation",
        time_s,
        state=state,
        removed=kind,
        nulls=nulls,
        satellites=satellites,
        depth_db=depth_db,
        first_sample=spell.first_sample,
        end_sample=None if on else spell.end_sample,
        message=f"{action} by {depth_db:.0f} dB{means}" if on else f"no longer {action}{means}",
    )
