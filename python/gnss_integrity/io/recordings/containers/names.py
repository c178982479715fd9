"""What recorders say in the names of their files."""

import re
from datetime import datetime, timezone
from pathlib import Path
from typing import NamedTuple

from ..sample_types import SampleType, sample_type_named

_GQRX = re.compile(r"gqrx_(\d{8}_\d{6})_(\d{1,12})_(\d{1,10})_fc\b")
# SDR#, SDR++, HDSDR and SDRuno.
_FREQUENCY = re.compile(r"(?<![^_ -])(\d{1,12}(?:\.\d{1,9})?)(k?)Hz(?![a-z])", re.IGNORECASE)
_UTC = re.compile(r"(?<!\d)(\d{8}_\d{6})Z")
_RECORDERS = re.compile(r"SDRSharp_|baseband_|HDSDR_|SDRuno_|SDRconnect_", re.IGNORECASE)
# In any other name, a lower frequency may well be the sample rate.
_LOWEST_CARRIER_HZ = 1e9


class Named(NamedTuple):
    tuned_hz: float | None = None
    start_utc: datetime | None = None
    sample_rate_hz: float | None = None
    sample_type: SampleType | None = None


def gqrx_name(path: Path) -> Named | None:
    if not (match := _GQRX.search(path.name)):
        return None
    return Named(float(match[2]), _utc(match[1]), float(match[3]), sample_type_named("cf32"))


def wav_name(path: Path) -> Named:
    lowest_hz = 0 if _RECORDERS.search(path.name) else _LOWEST_CARRIER_HZ
    named_hz = [float(it[1]) * (1e3 if it[2] else 1) for it in _FREQUENCY.finditer(path.name)]
    time = _UTC.search(path.name)
    return Named(
        next((it for it in named_hz if it > lowest_hz), None), _utc(time[1]) if time else None
    )


def _utc(text: str) -> datetime | None:
    try:
        return datetime.strptime(text, "%Y%m%d_%H%M%S").replace(tzinfo=timezone.utc)
    except ValueError:
        return None
