"""What a set-up could not have seen, as sentences."""

from ..io.outputs.event_text import share_text
from ..io.outputs.judged_time import LEAST_JUDGED_SHARE, judged_share
from ..receiver.description import Receiver
from ..verdicts.events import COVERAGE_CODE, Event
from ..verdicts.input_warnings import FAINT_DBHZ
from .history import History
from .page import duration_text

_LIMITING_CODES = (
    COVERAGE_CODE,
    "no_snapshot_test",
    "too_short",
    "few_satellites",
    "slots_full",
    "cannot_keep_up",
    "dead_antenna",
    "not_an_array",
    "not_checked",
    "calibration_set_aside",
)
"""Warnings that tell of something left unwatched."""

_PROMISED_DELAY_S = 2.0


def signal_list(receiver: Receiver) -> str:
    return _listed([signal.name for signal in receiver.signals])


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def unseen(history: History, summary: Event, du_db: float) -> list[str]:
    receiver = history.receiver
    warned = {
        code: event["message"]
        for (code, _), event in reversed(history.notes.items())
        if code in _LIMITING_CODES
    }
    return [
        *_of_the_run(summary),
        *_of_the_array(receiver, placed=bool(summary.get("position"))),
        *(message[0].upper() + message[1:].rstrip(".") + "." for message in warned.values()),
        f"Echoes more than {du_db:g} dB below the direct signal may pass unremarked.",
        *_of_the_fix(history, summary),
        f"Only {signal_list(receiver)} {'are' if len(receiver.signals) > 1 else 'is'} watched.",
    ]


def _of_the_fix(history: History, summary: Event) -> list[str]:
    receiver = history.receiver
    if not summary.get("position"):
        has_message = any(signal.message for signal in receiver.signals)
        reason = history.no_fix_reason if has_message else "the signal has no message"
        return [
            f"There was no fix: {reason}. So a range that is wrong from the first sample on, by a "
            "steady amount and with a healthy peak, goes unseen, and so does a false place."
        ]
    stated = {"site": receiver.site, "time": receiver.start_utc or summary.get("utc")}
    systems = {name[0] for name in summary["satellites"]}
    spoofer = "a spoofer of both GPS and Galileo" if systems >= {"G", "E"} else "a spoofer"
    return [
        f"No {name} was given, so {spoofer} that gives a false one from the start goes unseen."
        for name, value in stated.items()
        if not value
    ]


def _of_the_run(summary: Event) -> list[str]:
    sentences, coverage = [], summary["coverage"]
    if not coverage:
        sentences.append("No satellite could be judged, so none of their faults would have shown.")
    elif coverage < 1:
        sentences.append(
            f"The sky could not be judged for {share_text(1 - coverage)} of the run, start-up "
            "aside. A fault in that time would not have shown."
        )
    brief = [
        name
        for name, record in summary["satellites"].items()
        if judged_share(summary, record) < LEAST_JUDGED_SHARE
    ]
    if brief and coverage >= LEAST_JUDGED_SHARE:
        sentences.append(f"Judged for less than half of the run: {', '.join(brief)}.")
    if summary["satellites"] and summary["time_s"] < _PROMISED_DELAY_S:
        sentences.append(
            f"The run lasted only {duration_text(summary['time_s'])}, and a weak fault can take "
            f"{_PROMISED_DELAY_S:g} s to raise an alarm."
        )
    faint = [name for name, it in summary["satellites"].items() if it["cn0_dbhz"] < FAINT_DBHZ]
    if faint:
        sentences.append(
            f"Below {FAINT_DBHZ:g} dB-Hz a fault takes long to show, or never does: "
            f"{', '.join(faint)}."
        )
    return sentences


def _of_the_array(receiver: Receiver, *, placed: bool) -> list[str]:
    if receiver.antennas == 1:
        return [
            "One antenna cannot tell an echo from a satellite's fault: both are called distortion.",
            "One antenna sees no directions. A spoofer or a repeater that was there from the "
            "start, with a believable noise floor, is seen only if the true signals show "
            "beside its own, by a false place or time, or against a signal that it leaves alone.",
        ]
    missing = [
        name
        for name, value in (
            ("the antennas' positions", receiver.antenna_positions_m),
            ("a channel calibration", receiver.channel_gains),
            ("the satellites' directions", placed or receiver.sky),
        )
        if value is None
    ]
    if not missing:
        return []
    return [
        f"Without {_listed(missing)}, no satellite is checked against its true direction: one that "
        "is spoofed alone from the start, with no true signal beside it, goes unseen."
    ]
