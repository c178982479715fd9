"""The event dictionaries, and their form as JSON Lines."""

import json
import math
from typing import Any

# The version of the events' format. From docs/command-line.md.
SCHEMA = 1
COVERAGE_CODE = "threat_coverage"
"""Every run has this warning, so it is a limit and no news."""

Event = dict[str, Any]

# Decimals by the end of a key. Rounding keeps lines short, and equal from machine to machine.
# Chosen; not checked.
_DECIMALS = {"itude_deg": 8, "_s": 6, "_chips": 3, "_hz": 1, "_dbhz": 1, "_deg": 1}
_OTHER_DECIMALS = 2


def make_event(event: str, time_s: float, satellite: str | None = None, **keys: Any) -> Event:
    """Plain Python values only, which both JSON and PMT can hold."""
    fields = {"schema": SCHEMA, "event": event, "time_s": time_s, "satellite": satellite, **keys}
    return _plain("", fields)


def make_warning(time_s: float, code: str, message: str, **keys: Any) -> Event:
    """`code` is for programs and never changes; `message` is for people."""
    return make_event("warning", time_s, code=code, message=message, **keys)


def event_line(event: Event) -> str:
    return json.dumps(event, separators=(",", ":"), allow_nan=False) + "\n"


def _plain(key: str, value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _plain(name, item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(key, item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    if not isinstance(value, float):
        return value
    decimals = next((n for end, n in _DECIMALS.items() if key.endswith(end)), _OTHER_DECIMALS)
    return round(value, decimals) + 0.0 if math.isfinite(value) else None
