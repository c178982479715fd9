"""One second as NMEA 0183 sentences. A fix that is not trusted is marked invalid, and not given."""

import math
import operator
from collections.abc import Sequence
from datetime import datetime, timezone
from functools import reduce

import numpy as np

from ...signals.catalog import Signal

_TALKERS = {"G": "GP", "E": "GA"}
_KNOT_M_S = 1852 / 3600
_GSA_SATELLITES, _GSV_SATELLITES = 12, 4


def nmea_text(signals: Sequence[Signal], position: np.void, satellites: np.ndarray) -> str:
    """`position` and the tracked `satellites` are those of a status item, and `signals` can give
    a fix. The talker is the system that gave it."""
    source = next((it for it in signals if it.name.encode() == position["signal"]), signals[0])
    fix = _trusted_fix(position) if position["trusted"] else _no_fix(position)
    sentences = [_sentence(_TALKERS[source.rinex_letter], fields) for fields in fix]
    for signal in signals:
        in_view = _satellites_in_view(satellites[satellites["signal"] == signal.name.encode()])
        sentences += [_sentence(_TALKERS[signal.rinex_letter], fields) for fields in in_view]
    return "".join(sentences)


def _sentence(talker: str, fields: list[str]) -> str:
    body = talker + ",".join(fields)
    return f"${body}*{reduce(operator.xor, body.encode()):02X}\r\n"


def _time_and_date(position: np.void) -> tuple[str, datetime]:
    utc = datetime.fromtimestamp(round(float(position["utc_s"]), 2), timezone.utc)
    return f"{utc:%H%M%S}.{round(utc.microsecond / 1e4):02d}", utc


def _trusted_fix(position: np.void) -> list[list[str]]:
    time, utc = _time_and_date(position)
    place = [
        *_angle(position["latitude_deg"], 2, "NS"),
        *_angle(position["longitude_deg"], 3, "EW"),
    ]
    prns = [f"{prn:02d}" for prn in range(64) if int(position["used_prns"]) >> prn & 1]
    dilutions = [f"{min(it, 99.9):.1f}" for it in position["dilutions"]]
    east, north, _ = position["velocity_m_s"]
    motion = [
        f"{math.hypot(east, north) / _KNOT_M_S:.2f}",
        f"{round(math.degrees(math.atan2(east, north)), 1) % 360:.1f}",
    ]
    # There is no model of the geoid, so its separation is zero and the height is ellipsoidal.
    height = [f"{position['height_m']:.2f}", "M", "0.0", "M"]
    groups = [prns[at:][:_GSA_SATELLITES] for at in range(0, len(prns), _GSA_SATELLITES)]
    return [
        ["GGA", time, *place, "1", f"{len(prns):02d}", dilutions[1], *height, "", ""],
        ["RMC", time, "A", *place, *motion, f"{utc:%d%m%y}", "", "", "A"],
        *(["GSA", "A", "3", *it, *[""] * (_GSA_SATELLITES - len(it)), *dilutions] for it in groups),
        ["GST", time, "", *_errors(position["covariance_m2"])],
        ["ZDA", time, f"{utc:%d}", f"{utc:%m}", f"{utc:%Y}", "00", "00"],
    ]


def _no_fix(position: np.void) -> list[list[str]]:
    """ZDA cannot be marked invalid, so it tells no time."""
    time = date = ""
    if position["current"]:
        time, utc = _time_and_date(position)
        date = f"{utc:%d%m%y}"
    return [
        ["GGA", time, *[""] * 4, "0", "00", *[""] * 7],
        ["RMC", time, "V", *[""] * 6, date, "", "", "N"],
        ["GSA", "A", "1", *[""] * (_GSA_SATELLITES + 3)],
        ["GST", time, *[""] * 7],
        ["ZDA", *[""] * 6],
    ]


def _angle(angle_deg: float, digits: int, sides: str) -> list[str]:
    degrees, minutes = divmod(round(60 * abs(angle_deg), 5), 60)
    return [f"{degrees:0{digits}.0f}{minutes:08.5f}", sides[int(angle_deg < 0)]]


def _errors(covariance_m2: np.ndarray) -> list[str]:
    """The ellipse's axes and bearing, then the deviations north, east and up."""
    (minor_m2, major_m2), axes = np.linalg.eigh(covariance_m2[:2, :2])
    bearing_deg = math.degrees(math.atan2(*axes[:, 1])) % 180
    east_m, north_m, up_m = np.sqrt(covariance_m2.diagonal())
    values = math.sqrt(major_m2), math.sqrt(abs(minor_m2)), bearing_deg, north_m, east_m, up_m
    return [f"{it:.1f}" for it in values]


def _satellites_in_view(satellites: np.ndarray) -> list[list[str]]:
    entries = []
    for row in np.sort(satellites[["prn", "cn0_dbhz", "azimuth_elevation_deg"]], order="prn"):
        azimuth_deg, elevation_deg = row["azimuth_elevation_deg"]
        direction = [f"{elevation_deg:02.0f}", f"{azimuth_deg.round() % 360:03.0f}"]
        cn0 = f"{np.clip(row['cn0_dbhz'], 0, 99):02.0f}"
        entries.append([f"{row['prn']:02d}", *(direction if elevation_deg >= 0 else ["", ""]), cn0])
    groups = [entries[at:][:_GSV_SATELLITES] for at in range(0, len(entries) or 1, _GSV_SATELLITES)]
    return [
        [
            "GSV",
            str(len(groups)),
            str(number),
            f"{len(entries):02d}",
            *(it for entry in group for it in entry),
        ]
        for number, group in enumerate(groups, 1)
    ]
