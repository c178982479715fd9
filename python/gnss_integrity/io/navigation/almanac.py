"""GPS almanacs in the YUMA and SEM formats."""

import re

import numpy as np

from ...errors import InputError
from ...navigation.ephemeris import EPHEMERIS, ephemeris_of
from ...navigation.gps_time import ROLLOVER_S, WEEK_S, nearest_repeat
from ..text.quantities import is_number, parse_number
from .rinex import LARGEST_VALUE

_ELEMENTS = (
    "root_semi_major_axis", "eccentricity", "inclination_rad", "node_at_week_rad",
    "node_rate_rad_s", "perigee_rad", "mean_anomaly_rad",
)  # fmt: skip
_SEM_RECORD_VALUES = 14
_SEM_INCLINATION_SEMICIRCLES = 0.3
_SEM_HEAD = re.compile(r"^ *(\d+)\b.*\n\s*(\d+) +(\d+) *\n(?=\s*\d+ *\n\s*\d+ *\n)", re.MULTILINE)
_YUMA_START = re.compile(r"^\s*ID\s*:", re.MULTILINE | re.IGNORECASE)
# How each label begins: the week, the time in it, then the elements in their order above.
_YUMA_LABELS = (
    "week",
    "time of app",
    "sqrt",
    "eccentricity",
    "orbital incl",
    "right ascen",
    "rate of right",
    "argument of",
    "mean anom",
)


def read_almanac(text: str, name: str, near_s: float) -> np.ndarray | None:
    """The orbits, or None when the text is no almanac.

    The week number repeats every 1024 weeks, so the repeat nearest to `near_s` is taken.
    """
    try:
        if _YUMA_START.search(text):
            rows = [_yuma_row(record) for record in _YUMA_START.split(text)[1:]]
        elif head := _SEM_HEAD.search(text[:4096]):
            rows = _sem_rows(head, text[head.end() :])
        else:
            return None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    orbits = []
    for prn, week, at_s, *elements in rows:
        dated = {"prn": prn, "epoch_s": nearest_repeat(week * WEEK_S + at_s, ROLLOVER_S, near_s)}
        orbits.append(ephemeris_of("G", dated | dict(zip(_ELEMENTS, elements, strict=True))))
    return np.array(orbits, EPHEMERIS)


def _number(text: str) -> float:
    if abs(number := parse_number(text)) > LARGEST_VALUE:
        raise InputError(f"{number:g} is out of range in an almanac")
    return number


def _yuma_row(record: str) -> list[float]:
    prn, *lines = record.lower().split("\n")
    row = [_number(prn)]
    for label in _YUMA_LABELS:
        line = next((line for line in lines if line.lstrip().startswith(label)), None)
        if line is None:
            raise InputError(f"the YUMA record of PRN {prn.strip()} has no line {label!r}")
        row.append(_number(line.rpartition(":")[2]))
    return row


def _sem_rows(head: re.Match[str], body: str) -> list[list[float]]:
    count, week, time_s = map(_number, head.groups())
    words = body.split()
    while words and not is_number(words[-1]):
        words.pop()
    if len(words) != count * _SEM_RECORD_VALUES:
        raise InputError(
            f"a SEM almanac of {count:.0f} satellites needs {count * _SEM_RECORD_VALUES:.0f} "
            f"values, not {len(words)}; is it cut short?"
        )
    rows = []
    for record in np.reshape([_number(word) for word in words], (-1, _SEM_RECORD_VALUES)):
        prn, _, _, eccentricity, tilt, node_rate, root_axis, node, perigee, anomaly = record[:10]
        angles = [tilt + _SEM_INCLINATION_SEMICIRCLES, node, node_rate, perigee, anomaly]
        rows.append([prn, week, time_s, root_axis, eccentricity, *np.multiply(np.pi, angles)])
    return rows
