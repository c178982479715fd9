"""Two systems in one band share the antenna, the gain and the clock, so they move together."""

from collections import deque

import numpy as np

from ...conditioning.interval import Flag
from ...linear_algebra import median
from ..common.decision import Reading
from ..jamming.level_meter import Latch
from .ranges import Ranges, wrapped_m

# Derived: with fewer, a median says nothing of the rest.
_FEWEST_SATELLITES = 3
# Ranges and rates are compared with those of so many intervals before. One system's must then
# leave the other's by these, and by so many times their own scatter, which a vehicle's turn and
# echoes raise. Chosen; checked by benchmarks/field.py.
_LAG_INTERVALS = 20
_RANGE_M, _RATE_M_S = 15.0, 0.8
_SCATTER_GAIN = 5.0
# Derived: twice the median range rate that orbits can give a sky, with a margin.
_TWO_CLOCKS_M_S = 1700.0
# Levels move by the first while three quarters of the other system's keep within the second, and
# two must have risen by the first. GPS's own flexing of power gives 2.5 dB.
# Chosen; checked by benchmarks/field.py.
_MOVED_DB, _STILL_DB = 3.0, 1.25
_LEVEL_INTERVALS = (10, 600)
_CLOCK_INTERVALS, _POWER_INTERVALS = 6, 10
# A step of the clock is seen only briefly, and stands until the fixes can be compared. Levels are
# held until the satellites' motion has outdated them. Chosen; not checked.
_CLOCK_HELD_S, _LEVELS_HELD_S = 45.0, 300.0
_NEW_START = Flag.GAP | Flag.RETUNED | Flag.UNUSABLE | Flag.NEW_FRONT_END | Flag.SHIFTING


class _System:
    def __init__(self) -> None:
        self.past: deque[Ranges] = deque(maxlen=_LAG_INTERVALS + 1)
        self._levels_db, self._counts = np.zeros((2, 256))

    def clock_changes(self) -> np.ndarray | None:
        """Of each range beyond what its rate explains, and of each rate: (2, satellites)."""
        now, then = self.past[-1].beside(self.past[0])
        if len(now) < _FEWEST_SATELLITES:
            return None
        span_s = self.past[-1].time_s - self.past[0].time_s
        gained_m = (now["rate_m_s"] + then["rate_m_s"]) / 2 * span_s
        steps_m = now["range_m"] - then["range_m"] - gained_m
        steps_m = wrapped_m(steps_m[:1]) + wrapped_m(steps_m - steps_m[0])
        return np.array([steps_m, now["rate_m_s"] - then["rate_m_s"]])

    def level_changes_db(self) -> np.ndarray:
        rows = self.past[-1].rows
        known = self._counts[rows["prn"]] >= _LEVEL_INTERVALS[0]
        return (rows["power_db"] - self._levels_db[rows["prn"]])[known]

    def learn_levels(self, gain_db: float) -> None:
        """`gain_db` is by how much both systems have changed."""
        rows = self.past[-1].rows
        prns, before = rows["prn"], self._counts[rows["prn"]]
        self._counts[:] = np.maximum(self._counts - 1, 0)
        self._counts[prns] = np.minimum(before + 1, _LEVEL_INTERVALS[1])
        self._levels_db += gain_db
        self._levels_db[prns] += (rows["power_db"] - self._levels_db[prns]) / self._counts[prns]


class MovementTest:
    """`moved` has the systems, 0 or 1, that may be the one that has left the other."""

    def __init__(self) -> None:
        self._systems = _System(), _System()
        self._clock, self._power = Latch(1.0, 0.7), Latch(1.0, 0.5)
        self._held: Reading | None = None
        self._seen_s = 0.0
        self.moved: set[int] = set()

    @property
    def reading(self) -> Reading:
        return max(self._held or self._clock.reading, self._power.reading)

    def update(self, first: Ranges, second: Ranges) -> None:
        time_s, alarmed = first.time_s, self.reading.alarm
        outdated = (
            self._power.reading.alarm and time_s - self._power.reading.onset_s > _LEVELS_HELD_S
        )
        if (first.flags | second.flags) & _NEW_START or outdated:
            self._systems = _System(), _System()
        for system, ranges in zip(self._systems, (first, second), strict=True):
            system.past.append(ranges)
        clock, clock_movers = self._clock_ratio()
        power, power_mover = self._power_ratio()
        self._clock.update(clock, time_s, _CLOCK_INTERVALS)
        self._power.update(power, time_s, _POWER_INTERVALS)
        if self._clock.reading.alarm:
            self._held = self._clock.reading._replace(statistic=max(clock, 1.0))
            self._seen_s = time_s
        elif self._held and time_s - self._seen_s > _CLOCK_HELD_S:
            self._held = None
        if not alarmed:
            self.moved = {power_mover} if power >= 1 else clock_movers

    def _clock_ratio(self) -> tuple[float, set[int]]:
        rates_m_s = [system.past[-1].rows["rate_m_s"] for system in self._systems]
        if min(map(len, rates_m_s)) < _FEWEST_SATELLITES:
            return 0.0, {0, 1}
        if (apart := abs(median(rates_m_s[0]) - median(rates_m_s[1])) / _TWO_CLOCKS_M_S) >= 1:
            return float(apart), {0, 1}
        first, second = (system.clock_changes() for system in self._systems)
        if first is None or second is None:
            return 0.0, {0, 1}
        middles = np.array([median(it.T) for it in (first, second)])
        scatters = [median(np.abs(it.T - median(it.T))) for it in (first, second)]
        limits = np.array([_RANGE_M, _RATE_M_S]) + _SCATTER_GAIN * np.maximum(*scatters)
        ratios = np.abs(wrapped_m(middles[0] - middles[1])) / limits
        sizes = np.abs(middles[:, ratios.argmax()])
        return float(ratios.max()), set(np.flatnonzero(sizes > sizes.max() / 2).tolist())

    def _power_ratio(self) -> tuple[float, int]:
        changes_db = [system.level_changes_db() for system in self._systems]
        ratio, mover, gain_db = 0.0, 0, 0.0
        if min(map(len, changes_db)) >= _FEWEST_SATELLITES:
            middles_db = [float(median(it)) for it in changes_db]
            for index, other in ((0, 1), (1, 0)):
                own_db = changes_db[index] - middles_db[other]
                astray_db = np.sort(np.abs(changes_db[other] - middles_db[other]))
                still = astray_db[3 * len(astray_db) // 4] < _STILL_DB
                # If the other has fallen, this one has risen only against it.
                risen_db = min(np.sort(own_db)[-2], np.sort(changes_db[index])[-2] + _MOVED_DB / 2)
                if still and (own := min(median(np.abs(own_db)), risen_db) / _MOVED_DB) > ratio:
                    ratio, mover = float(own), index
            if abs(middles_db[0] - middles_db[1]) < _STILL_DB:
                gain_db = min(middles_db, key=abs)
        if ratio < 1 and not self._power.reading.alarm:
            for system in self._systems:
                system.learn_levels(gain_db)
        return ratio, mover
