"""What a draw requires of the events, and whether they give it."""

import math
import statistics
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from random_scenes import SceneKeys

from .draws import SIGNAL

Event = dict[str, Any]
Match = Callable[[Event], bool]
Check = Callable[[list[Event]], str | None]
"""Takes all events, the summary last, and returns what is wrong with them."""

ECHO_CAUSES = ("multipath", "distortion")
ALL_CAUSES = (*ECHO_CAUSES, "evil_waveform", "range_fault", "spoofing", "jamming")
# An event may bear the time at which its interval began.
_EARLY_S = 0.2


@dataclass(frozen=True)
class Answer:
    name: str
    matches: Match
    within_s: float = math.inf
    from_s: float | None = None
    """The delay counts from here, if not from the onset."""


@dataclass(frozen=True)
class Files:
    """The scene goes through the command, as raw files: `parts` for each run of the radio."""

    starts_s: Sequence[float]
    length_s: float
    written_as: str = "ci8"
    read_as: str = "ci8"
    parts: int = 1


@dataclass(frozen=True)
class Draw:
    keys: SceneKeys
    onset_s: float = 0.0
    answers: Sequence[Answer] = ()
    """All must come. The first gives the row's delay."""
    causes: Collection[str] = ()
    """Those that may be named, from the onset on."""
    victims: Collection[int] | None = None
    """If given, the only PRNs that an alarm may name."""
    checks: Sequence[Check] = ()
    files: Files | None = None
    ends_at_answer: bool = False
    """For a long scene: nothing after the first answer is simulated or judged."""
    known: dict[str, Any] = field(default_factory=dict)
    """Further keywords of the receiver."""
    settings: dict[str, Any] = field(default_factory=dict)
    """Those of the monitor."""


@dataclass(frozen=True)
class Result:
    complaints: list[str]
    delay_s: float | None = None
    accused: bool = False
    """An attack or a satellite's fault was named that the draw does not hold."""


def is_alarm(event: Event) -> bool:
    return event["event"] == "verdict" and event["state"] == "alarm"


def alarm(*causes: str) -> Match:
    return lambda event: is_alarm(event) and event["cause"] in causes


def warning(code: str) -> Match:
    return lambda event: event["event"] == "warning" and event["code"] == code


def gap(event: Event) -> bool:
    return event["event"] == "gap"


def any_of(*matches: Match) -> Match:
    return lambda event: any(match(event) for match in matches)


def echo_answer(keys: SceneKeys, within_s: float, from_s: float | None = None) -> Answer:
    """One antenna cannot always tell an echo from a satellite's fault, and says `distortion`."""
    return Answer("multipath", alarm(*echo_causes(keys)), within_s, from_s)


def echo_causes(keys: SceneKeys) -> tuple[str, ...]:
    return ECHO_CAUSES if keys["array"]["antennas"] == 1 else ("multipath",)


def ends_as(verdict: str) -> Check:
    def check(events: list[Event]) -> str | None:
        found = events[-1]["verdict"]
        return None if found == verdict else f"ends as {found}, not {verdict}"

    return check


def judged_for(least_s: float, satellites: Sequence[dict[str, Any]]) -> Check:
    """The median of these satellites was judged at least this long."""

    def check(events: list[Event]) -> str | None:
        records = events[-1]["satellites"]
        names = [SIGNAL.satellite_name(satellite["prn"]) for satellite in satellites]
        judged_s = statistics.median(records.get(name, {}).get("monitored_s", 0) for name in names)
        return None if judged_s >= least_s else f"judged {judged_s:.1f} s, not {least_s:.1f}"

    return check


def only_satellites(satellites: Sequence[dict[str, Any]]) -> Check:
    def check(events: list[Event]) -> str | None:
        present = {SIGNAL.satellite_name(satellite["prn"]) for satellite in satellites}
        listed = {name for name in events[-1]["satellites"] if name[0] == SIGNAL.rinex_letter}
        return f"lists {sorted(listed - present)}, which are absent" if listed - present else None

    return check


def jamming_costs_3_db(events: list[Event]) -> str | None:
    losses_db = [event.get("loss_db") or 0 for event in filter(alarm("jamming"), events)]
    return f"jamming at a loss of {min(losses_db)} dB" if min(losses_db, default=3) < 3 else None


def _wrong_alarms(draw: Draw, events: list[Event]) -> Iterator[Event]:
    for event in filter(is_alarm, events):
        elsewhere = draw.victims and int((event["satellite"] or "G0")[1:]) not in draw.victims
        if event["cause"] not in draw.causes or event["time_s"] < draw.onset_s or elsewhere:
            yield event


def _first(draw: Draw, answer: Answer, events: list[Event]) -> Event | None:
    since = (event for event in events if event["time_s"] >= draw.onset_s - _EARLY_S)
    return next(filter(answer.matches, since), None)


def judged(draw: Draw, events: list[Event]) -> Result:
    if draw.ends_at_answer and (last := _first(draw, draw.answers[0], events)):
        events = events[: events.index(last) + 1]
    wrong = list(_wrong_alarms(draw, events))
    complaints = [
        f"{it['cause']} on {it['satellite'] or 'the sky'} at {it['time_s']:.1f} s"
        for it in wrong[:2]
    ]
    if len(wrong) > 2:
        complaints.append(f"{len(wrong) - 2} more such alarms")

    delay_s = None
    for answer in draw.answers:
        if not (event := _first(draw, answer, events)):
            complaints.append(f"no {answer.name}")
            continue
        after_s = event["time_s"] - (draw.onset_s if answer.from_s is None else answer.from_s)
        if after_s > answer.within_s:
            complaints.append(f"{answer.name} after {after_s:.2f} s, not {answer.within_s:.2f}")
        if answer is draw.answers[0] and event["event"] != "summary":
            delay_s = after_s
    complaints += filter(None, (check(events) for check in draw.checks))

    # Where there is no echo, `distortion` blames the satellite too.
    harmless = ECHO_CAUSES if "multipath" in draw.causes else ("multipath",)
    return Result(complaints, delay_s, any(event["cause"] not in harmless for event in wrong))
