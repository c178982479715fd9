"""What a satellite says, and where it stands, against what is possible."""

import math
from collections.abc import Iterator

import numpy as np

from ...navigation.ephemeris import USABLE_S
from ...navigation.epoch import ranges_of
from ...navigation.geodesy import EQUATOR_RADIUS_M
from ...navigation.position import fix_of
from ...receiver.description import Receiver
from ..common.decision import Decision, Notice, Reading
from .persistence import Persistence

NAME = "navigation_message"
# Derived: a time that was misread, or that a gap has outdated, is put right within a subframe.
_DIFFERING_EPOCHS = 8
# Refraction and diffraction reach this far below the horizon. A fainter signal may be another
# satellite's cross-correlation. Chosen; not checked.
_BELOW_HORIZON_DEG = 5.0
_FAINTEST_DBHZ = 33.0
# The file's orbit and clock of one issue are the broadcast ones, but for rounding.
# Chosen; checked by tests/navigation/test_real_messages.py.
_SAME_EPHEMERIS_M = 3.0


class MessageTest:
    def __init__(self, receiver: Receiver) -> None:
        self._signal = receiver.signal
        given = receiver.navigation
        self._given = given and given.of_system(self._signal.rinex_letter)
        self._checks: dict[tuple[int, str], Persistence] = {}

    def decide(self, epoch: np.void) -> Decision:
        time_s, rows, notices = float(epoch["time_s"]), ranges_of(epoch), []
        prns = set(rows["prn"].tolist())
        self._checks = {key: it for key, it in self._checks.items() if key[0] in prns}
        horizon_deg = _horizon_deg(epoch)
        if self._given is not None and epoch["dated"]:
            ages_s = np.abs(self._given["epoch_s"] - epoch["clock_ms"] / 1e3)
            if not (ages_s < USABLE_S).any():
                notices.append(_USELESS_FILE)
                self._given = None
        for row in rows:
            prn = int(row["prn"])
            name = self._signal.satellite_name(prn)
            for found, notice, epochs in _findings(row, horizon_deg):
                key = prn, notice.code
                if found or key in self._checks:
                    check = self._checks.setdefault(key, Persistence(epochs=epochs))
                    if check.update(found, time_s):
                        notices.append(
                            Notice(notice.code, f"{name} {notice.message}", {"satellite": name})
                        )
        readings = {
            self._signal.channel(prn): Reading(False, 0.0, 1.0, 0.0)
            for prn in rows["prn"][rows["observed"]].tolist()
        }
        for (prn, code), check in self._checks.items():
            if code != _UNHEALTHY.code:
                channel = self._signal.channel(prn)
                readings[channel] = max(check.reading, readings.get(channel, check.reading))
        return Decision(NAME, time_s, readings, {}, notices)


_USELESS_FILE = Notice(
    "not_checked",
    "the navigation file has no orbit of this signal within 4 h of the sky's time, so it "
    "neither hastens the fix nor checks the broadcast ephemerides",
)
_UNHEALTHY = Notice("unhealthy", "declares itself unhealthy, and is left out of the fix")
_OTHER_TIME = Notice("time_differs", "tells another time than the other satellites")
_BELOW_HORIZON = Notice("below_horizon", "is tracked, although it is below the horizon")
_IMPOSSIBLE = Notice("impossible_ephemeris", "broadcasts an orbit that no such satellite has")
_OFF_FILE = Notice(
    "ephemeris_mismatch", "broadcasts another ephemeris than the file has for that issue of data"
)


def _findings(row: np.void, horizon_deg: float) -> Iterator[tuple[bool, Notice, int]]:
    """Whether each holds, and for how many epochs it must. What cannot be told is left out."""
    yield bool(row["unhealthy"]), _UNHEALTHY, 1
    yield bool(row["impossible_orbit"]), _IMPOSSIBLE, 1
    yield bool(row["off_file_m"] > _SAME_EPHEMERIS_M), _OFF_FILE, 1
    # A satellite under test may send any time and any orbit.
    healthy = not row["unhealthy"]
    if not math.isnan(row["time_offset_s"]):
        yield healthy and bool(row["time_offset_s"]), _OTHER_TIME, _DIFFERING_EPOCHS
    if not math.isnan(elevation_deg := row["azimuth_elevation_deg"][1]):
        below = bool(elevation_deg < horizon_deg and row["cn0_dbhz"] > _FAINTEST_DBHZ)
        yield healthy and below, _BELOW_HORIZON, 2


def _horizon_deg(epoch: np.void) -> float:
    """The elevation below which nothing is heard. It dips with height."""
    low = (ranges_of(epoch)["azimuth_elevation_deg"][:, 1] < -_BELOW_HORIZON_DEG).any()
    if not (low and (fix := fix_of(epoch)) and fix.checked):
        return -math.inf
    dip_rad = math.acos(EQUATOR_RADIUS_M / (EQUATOR_RADIUS_M + max(fix.site.height_m, 0)))
    return -_BELOW_HORIZON_DEG - math.degrees(dip_rad)
