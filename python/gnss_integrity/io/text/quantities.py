"""Numbers, frequencies and times as people type them."""

import math
import re
import unicodedata
from datetime import datetime, timedelta, timezone

from ...errors import InputError

_NUMBER = r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?"
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_FREQUENCY = re.compile(rf"({_NUMBER})\s*([kmg]?)(?:hz|sps|s/s)?", re.IGNORECASE)
_DURATION = re.compile(rf"({_NUMBER})\s*(ms|s|min|h|)")
_TIME = re.compile(
    r"(\d{4})-(\d\d?)-(\d\d?)[T ](\d\d?):(\d\d?)(?::(\d\d?(?:\.\d*)?))?"
    r"\s*(?:Z|UTC|([+-]\d\d):?(\d\d))?",
    re.IGNORECASE,
)
_HERTZ = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_SECONDS = {"": 1.0, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}


def plain_characters(text: str) -> str:
    """Replace full-width digits, no-break spaces and the typographic minus by ASCII."""
    return unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")


def is_number(text: str) -> bool:
    return re.fullmatch(_NUMBER, plain_characters(text).strip()) is not None


def parse_number(value: object, *, decimal_comma: bool = False) -> float:
    """A finite number. "1,500" is refused as ambiguous unless `decimal_comma` settles it."""
    text = plain_characters(str(value)).strip()
    if not is_number(text) or not math.isfinite(number := float(text.replace(",", "."))):
        raise InputError(f"{text[:40]!r} is not a number")
    if not decimal_comma and _THOUSANDS.fullmatch(text):
        raise InputError(
            f"{text!r} is ambiguous: write {text.replace(',', '.')} or {text.replace(',', '')}"
        )
    return number


def parse_frequency_hz(value: object) -> float:
    """Read 4000000, "4e6", "4M", "4 MHz" or "4 Msps". No one means millihertz, so m is mega."""
    match = _FREQUENCY.fullmatch(plain_characters(str(value)).strip())
    if not match:
        raise InputError(f"{str(value)[:40]!r} is not a frequency; write it like 4e6 or 4M")
    # Rounding drops the binary residue of a product such as 2.046 * 1e6.
    return parse_number(round(parse_number(match[1]) * _HERTZ[match[2].lower()], 6))


def parse_duration_s(value: object) -> float:
    """Read 1.5, "200ms", "90 s", "2min" or "1h"."""
    match = _DURATION.fullmatch(plain_characters(str(value)).strip())
    if not match:
        raise InputError(f"{str(value)[:40]!r} is not a duration; write it like 1.5 or 200ms")
    return parse_number(parse_number(match[1]) * _SECONDS[match[2]])


def parse_utc(value: object) -> datetime:
    """Read an ISO 8601 time, UTC unless it says otherwise. Recorders drop seconds and zeros."""
    problem = InputError(f"{str(value)[:40]!r} is not a time like 2024-03-01T12:00:00Z")
    match = _TIME.fullmatch(str(value).strip())
    if not match or float(match[6] or 0) >= 61:
        raise problem
    year, month, day, hour, minute = map(int, match.groups()[:5])
    try:
        zone = timezone.utc
        if match[7]:
            zone = timezone(timedelta(hours=int(match[7]), minutes=int(match[7][0] + match[8])))
        start = datetime(year, month, day, hour, minute, tzinfo=zone)
        return start.astimezone(timezone.utc) + timedelta(seconds=float(match[6] or 0))
    except (ValueError, OverflowError):
        raise problem from None


def format_utc(time: datetime) -> str:
    aware = time if time.tzinfo else time.replace(tzinfo=timezone.utc)
    return aware.astimezone(timezone.utc).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
