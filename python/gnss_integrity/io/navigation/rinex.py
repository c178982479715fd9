"""GPS and Galileo ephemerides from a RINEX 2, 3 or 4 navigation file."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timezone

import numpy as np

from ...errors import InputError
from ...navigation.ephemeris import EPHEMERIS, NavigationData, ephemeris_of
from ...navigation.gps_time import GPS_EPOCH, WEEK_S, nearest_repeat

FIELD_WIDTH = 19
_ORBIT_FIELDS = (
    "clock_bias_s", "clock_drift", "clock_drift_rate_per_s",
    "issue", "crs_m", "motion_correction_rad_s", "mean_anomaly_rad",
    "cuc_rad", "eccentricity", "cus_rad", "root_semi_major_axis",
    "epoch_s", "cic_rad", "node_at_week_rad", "cis_rad",
    "inclination_rad", "crc_m", "perigee_rad", "node_rate_rad_s",
    "inclination_rate_rad_s", "sources", "week", "spare",
    "accuracy_m", "health",
)  # fmt: skip
RECORD_FIELDS = {
    "G": (*_ORBIT_FIELDS, "group_delay_s", "clock_issue", "sent_s", "fit_hours"),
    "E": (*_ORBIT_FIELDS, "e5a_group_delay_s", "group_delay_s", "sent_s"),
}
"""What follows a record's date: three fields on its first line, and four on each further one."""

_FIRST_LINE = re.compile(r"^.{60}RINEX VERSION / TYPE", re.MULTILINE)
_RECORD_LINES = 8
_MESSAGES = {"LNAV", "INAV", "FNAV", "IFNV"}
_COEFFICIENT_COUNTS = {"G": 8, "E": 3}
_HEADER_COEFFICIENT = re.compile(r"[-+]?\d*\.\d+[dDeE][-+]\d\d")
# In a version 2 file, the letter of its type stands for the system.
_SYSTEM_OF_TYPE = {"N": "G", "L": "E"}
# No field that is read is larger, and a damaged one must not overflow what is made of it.
LARGEST_VALUE = 1e10


def read_rinex(text: str, name: str) -> NavigationData | None:
    """None when the text is no RINEX. Records that are damaged or cut short are passed over."""
    first = _FIRST_LINE.search(text[:4096])
    if not first:
        return None
    version, kind = first[0][:9].strip(), first[0][20]
    if kind == "O":
        raise InputError(f"{name} is a RINEX observation file; a navigation file is needed")
    if not version.startswith(("2", "3", "4")):
        raise InputError(f"{name} is RINEX {version}; only versions 2, 3 and 4 can be read")
    header, end, body = text[first.start() :].partition("END OF HEADER")
    if not end:
        raise InputError(f"{name} is cut short: its RINEX header does not end")

    ephemerides, ionospheres = [], _header_ionospheres(header)
    for content, satellite, lines in _records(body, version[0], _SYSTEM_OF_TYPE.get(kind, "?")):
        with suppress(ValueError, OverflowError):
            if content == "EPH" and len(lines) >= _RECORD_LINES:
                ephemerides.append(_ephemeris(satellite, lines))
            elif content == "ION":
                count = _COEFFICIENT_COUNTS[satellite[0]]
                if len(coefficients := _numbers(lines)[:count]) == count:
                    ionospheres.setdefault(satellite[0], tuple(coefficients))
    return NavigationData(np.array(ephemerides, EPHEMERIS), ionospheres)


def _records(body: str, version: str, system: str) -> Iterator[tuple[str, str, list[str]]]:
    """Those of GPS and Galileo: what each holds, its satellite, and its lines as in version 3."""
    start = r"\n(?=> )" if version == "4" else r"\n(?= ?\S)"
    for record in re.split(start, body):
        lines, content = [line for line in record.split("\n") if line.strip()], "EPH"
        if version == "2":
            lines = [(" " if row else system) + line for row, line in enumerate(lines)]
        satellite = lines[0][:3] if lines else ""
        if version == "4" and lines:
            label = lines.pop(0)
            content, satellite = label[2:5], label[6:9] if label[10:14] in _MESSAGES else ""
        if satellite[:1] in RECORD_FIELDS:
            yield content, satellite, lines


def _numbers(lines: list[str]) -> list[float]:
    """After the date. A blank field is zero."""
    texts = [line[4 + FIELD_WIDTH * at :][:FIELD_WIDTH] for line in lines for at in range(4)][1:]
    numbers = [_number(text) if text.strip() else 0.0 for text in texts]
    if not all(math.isfinite(it) and abs(it) < LARGEST_VALUE for it in numbers):
        raise ValueError("a field is out of range")
    return numbers


def _number(text: str) -> float:
    return float(text.upper().replace("D", "E").replace(",", "."))


def _ephemeris(satellite: str, lines: list[str]) -> np.void:
    year, month, day, hour, minute, second = map(_number, lines[0][3 : 4 + FIELD_WIDTH].split())
    year += 0 if year > 99 else 1900 if year >= 80 else 2000
    date = datetime(int(year), int(month), int(day), int(hour), int(minute), tzinfo=timezone.utc)
    clock_epoch_s = (date - GPS_EPOCH).total_seconds() + second
    values = dict(zip(RECORD_FIELDS[satellite[0]], _numbers(lines), strict=False))
    # The record's own date settles the week; writers disagree about the week field.
    for name in "epoch_s", "sent_s":
        values[name] = nearest_repeat(values[name], WEEK_S, clock_epoch_s)
    values |= {"prn": int(satellite[1:]), "clock_epoch_s": clock_epoch_s}
    return ephemeris_of(satellite[0], values)


def _header_ionospheres(header: str) -> dict[str, tuple[float, ...]]:
    found = {}
    for line in header.split("\n"):
        label = line[60:].strip()
        name = line[:4].strip() if label == "IONOSPHERIC CORR" else label
        found[name] = [_number(it) for it in _HEADER_COEFFICIENT.findall(line[:53])]
    gps = [
        found.get(new, found.get(old, []))
        for new, old in (("GPSA", "ION ALPHA"), ("GPSB", "ION BETA"))
    ]
    models = {"G": (*gps[0], *gps[1]), "E": tuple(found.get("GAL", [])[:3])}
    return {
        system: it
        for system, it in models.items()
        if len(it) == _COEFFICIENT_COUNTS[system] and 0 < max(map(abs, it)) < LARGEST_VALUE
    }
