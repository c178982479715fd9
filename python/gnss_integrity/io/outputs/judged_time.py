"""How much of the time a satellite was judged, and so whether a display may call it clean."""

from typing import Any

from ...verdicts.events import Event

LEAST_JUDGED_SHARE = 0.5
"""A satellite that was judged for less of the time is not called clean."""


def judged_share(summary: Event, record: dict[str, Any]) -> float:
    """Of the run, for one of the summary's satellites. It counts only while the sky is judged."""
    own = record["monitored_s"] / summary["time_s"] if summary["time_s"] else 0.0
    return float(min(round(own, 2), summary.get("coverage", 1.0)))


def satellite_result(summary: Event, record: dict[str, Any]) -> str:
    if record["causes"]:
        return ", ".join(record["causes"])
    share = judged_share(summary, record)
    if share >= LEAST_JUDGED_SHARE and summary["verdict"] != "unmonitored":
        return "clean"
    return "partly judged" if share else "not judged"
