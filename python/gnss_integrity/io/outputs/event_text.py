"""Events as sentences for people. Those of older logs lack the evidence, sizes and coverage."""

import math

from ...signals.catalog import SIGNALS
from ...verdicts.events import Event
from .judged_time import satellite_result

_CAUSE_PHRASES = {
    "distortion": "a distorted peak (an echo or a satellite fault)",
    "evil_waveform": "an evil waveform",
    "multipath": "multipath",
    "range_fault": "a wrong range",
    "spoofing": "spoofing",
    "jamming": "jamming",
}


def subject_text(event: Event) -> str:
    """The satellite or the sky, and its band if that is not L1."""
    signal = SIGNALS.get(event.get("signal") or "")
    band = event.get("band") or (signal.band if signal else "L1")
    return (event.get("satellite") or "sky") + f" {band}" * (band != "L1")


def event_sentence(event: Event) -> str:
    kind, subject = event["event"], subject_text(event)
    if kind == "acquired":
        return f"{subject} acquired at {event['doppler_hz']:.0f} Hz, {event['cn0_dbhz']:.1f} dB-Hz"
    if kind == "lost":
        return f"{subject} lost"
    if kind == "alarm":
        reading = f"{event['statistic']:.1f}, threshold {event['threshold']:.1f}"
        return f"{subject} {event['detector']} reads {reading}"
    if kind == "clear":
        return f"{subject} {event['detector']} is quiet again"
    if kind == "verdict" and event["state"] == "alarm":
        cause = event["cause"] + _of_signals(event)
        return f"{subject} ALARM: {cause}{_direction(event)}{alarm_details(event)}"
    if kind == "verdict":
        return f"{subject} clear of {event['cause']}"
    if kind == "fix":
        return position_sentence(event)
    if kind == "summary":
        return verdict_sentence(event)
    lost = f" ({event['lost_s'] * 1e3:g} ms)" if event.get("lost_s") else ""
    return f"{kind}: {event.get('message', '')}{lost}"


def position_sentence(position: Event) -> str:
    """Of a `fix` event, or of a summary's `position`."""
    return f"Position {place_text(position)} at {position['utc'][:19]}Z: {trust_text(position)}."


def place_text(position: Event) -> str:
    latitude, longitude = position["latitude_deg"], position["longitude_deg"]
    north, east = "NS"[int(latitude < 0)], "EW"[int(longitude < 0)]
    return f"{abs(latitude):.6f} {north}, {abs(longitude):.6f} {east}, {position['height_m']:.0f} m"


def trust_text(position: Event) -> str:
    if position["trusted"]:
        return f"trusted, within {bound_text(position['protection_m'])}"
    return f"NOT TRUSTED, {position['reason']}"


def alarm_details(verdict: Event) -> str:
    """The size and the evidence in brackets, to follow the cause."""
    evidence = ", ".join(verdict.get("evidence") or ())
    details = "; ".join(filter(None, [alarm_size(verdict), evidence and f"seen by {evidence}"]))
    return details and f" ({details})"


def alarm_size(verdict: Event) -> str:
    parts = [verdict["kind"]] if verdict.get("kind") else []
    if verdict.get("loss_db") is not None:
        parts.append(f"{verdict['loss_db']:.1f} dB lost")
    if verdict.get("range_error_m") is not None:
        parts.append(f"range error up to {bound_text(verdict['range_error_m'])}")
    return ", ".join(parts)


def bound_text(error_m: float) -> str:
    """Rounded up, since it is a bound."""
    value, unit = (error_m / 1e3, "km") if error_m > 999 else (error_m, "m")
    decimals = int(value < 9.9)
    return f"{math.ceil(round(value * 10**decimals, 3)) / 10**decimals:.{decimals}f} {unit}"


def share_text(share: float) -> str:
    """Rounded down, so that only the whole reads as 100 %."""
    return f"{math.floor(round(100 * share, 3))} %"


def largest_error_m(summary: Event) -> float | None:
    errors_m = [record.get("range_error_m") for record in summary["satellites"].values()]
    return max((it for it in errors_m if it is not None), default=None)


def verdict_sentence(summary: Event) -> str:
    satellites, span = summary["satellites"], f"{summary['time_s']:.3g} s"
    if summary["time_s"] >= 100:
        span = f"{summary['time_s']:.0f} s"
    coverage = summary.get("coverage")
    if summary["verdict"] == "unmonitored":
        if coverage is None:
            return f"Verdict: unmonitored. No satellite could be judged in {span}."
        share = f"only {share_text(coverage)}" if coverage else "0 %"
        return f"Verdict: unmonitored. The sky could be judged for {share} of {span}."
    watched = ""
    if coverage is not None and coverage < 1:
        watched = f" The sky was judged for {share_text(coverage)} of the time."
    if summary["verdict"] == "clean":
        count = f"{len(satellites)} satellite{'s' * (len(satellites) != 1)}"
        brief = sum(satellite_result(summary, it) != "clean" for it in satellites.values())
        rest = f", {brief} of them judged briefly or not at all" if brief else ""
        return f"Verdict: clean. No alarm on {count} in {span}{rest}.{watched}"
    findings = [_finding(summary, cause) for cause in summary["causes"]]
    error_m = largest_error_m(summary)
    size = "" if error_m is None else f" Range error up to {bound_text(error_m)}."
    return f"Verdict: alarm. Found {'; '.join(findings)}.{size}{watched}"


def _finding(summary: Event, cause: str) -> str:
    satellites, phrase = summary["satellites"], _CAUSE_PHRASES.get(cause, cause)
    names = [name for name, record in satellites.items() if cause in record["causes"]]
    if 1 < len(names) == len(satellites):
        return f"{phrase} on every satellite"
    return f"{phrase} on {', '.join(names)}" if names else phrase


def _of_signals(verdict: Event) -> str:
    return f" of {', '.join(verdict['signals'])}" if verdict.get("signals") else ""


def _direction(verdict: Event) -> str:
    if "azimuth_deg" not in verdict:
        return ""
    return f" from azimuth {verdict['azimuth_deg']:.0f}, elevation {verdict['elevation_deg']:.0f}"
