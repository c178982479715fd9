"""Each satellite's ephemeris: the one that it has broadcast, or else a file's."""

import numpy as np

from ..signals.catalog import SPEED_OF_LIGHT_M_S, Signal
from .ephemeris import (
    DIRECTION_LIFE_S,
    EPHEMERIS,
    FNAV_SOURCE,
    USABLE_S,
    NavigationData,
    is_healthy,
    is_possible,
)
from .orbits import clock_offsets_s, satellite_positions_m

# GPS may use an issue again after six hours.
_SAME_ISSUE_S = 3 * 3600


class EphemerisStore:
    def __init__(self, signal: Signal, given: NavigationData | None) -> None:
        records = given.of_system(signal.rinex_letter) if given else np.zeros(0, EPHEMERIS)
        self._given = {prn: _of_this_message(records[records["prn"] == prn]) for prn in signal.prns}
        self._broadcast: dict[int, np.void] = {}
        self.impossible: set[int] = set()
        self.off_file_m: dict[int, float] = {}

    def add(self, prn: int, ephemeris: np.void) -> None:
        """An unhealthy satellite may send anything."""
        ephemeris["prn"] = prn
        self._broadcast.pop(prn, None)
        self.off_file_m.pop(prn, None)
        self.impossible.discard(prn)
        if is_possible(ephemeris):
            self._broadcast[prn] = ephemeris
            if is_healthy(ephemeris):
                self.off_file_m[prn] = _off_file_m(ephemeris, self._given[prn])
        elif is_healthy(ephemeris):
            self.impossible.add(prn)

    def nearest(self, prn: int, gps_s: float) -> np.void | None:
        """One that is too old for a fix may still give a direction."""
        own, given = self._broadcast.get(prn), self._given[prn]
        if own is not None and is_fresh(own, gps_s):
            return own
        candidates = [] if own is None else [own]
        if len(given):
            candidates.append(given[np.abs(given["epoch_s"] - gps_s).argmin()])
        best = min(candidates, key=lambda it: abs(it["epoch_s"] - gps_s), default=None)
        return (
            best if best is not None and abs(best["epoch_s"] - gps_s) < DIRECTION_LIFE_S else None
        )


def is_fresh(ephemeris: np.void, gps_s: float) -> bool:
    return bool(abs(ephemeris["epoch_s"] - gps_s) <= USABLE_S)


def _is_fnav(records: np.ndarray) -> np.ndarray:
    return (records["system"] == b"E") & (records["sources"].astype(int) & FNAV_SOURCE > 0)


def _of_this_message(records: np.ndarray) -> np.ndarray:
    """Galileo's other message has a slightly different clock, and serves only for want of ours."""
    records = records[[is_possible(it) for it in records]] if len(records) else records
    return records if _is_fnav(records).all() else records[~_is_fnav(records)]


def _off_file_m(ephemeris: np.void, given: np.ndarray) -> float:
    now_s = ephemeris["sent_s"]
    same = (given["issue"] == ephemeris["issue"]) & (abs(given["epoch_s"] - now_s) < _SAME_ISSUE_S)
    both = np.append(ephemeris, given[same & ~_is_fnav(given)])
    if len(both) == 1:
        return 0.0
    # Files differ in their group delays, which are no part of an issue.
    clocks_m = SPEED_OF_LIGHT_M_S * (clock_offsets_s(both, now_s) + both["group_delay_s"])
    states_m = np.column_stack([satellite_positions_m(both, now_s), clocks_m])
    return float(np.linalg.norm(states_m[1:] - states_m[0], axis=1).min())
