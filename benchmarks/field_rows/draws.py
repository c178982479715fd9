"""What every row draws alike: the sky, the radio, and when things start."""

import math
import zlib
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from gnuradio.gnss_integrity.signals.catalog import SIGNALS
from random_scenes import SceneKeys, roof_sky

Choice = TypeVar("Choice")

SIGNAL = SIGNALS["gps-l1ca"]
ARRAYS = (2, 4)
# A scene goes on this long after its limit, so that a late answer is told from none.
OVERTIME_S = 0.5
# The limit where a row names none: the two seconds that the monitor promises.
PROMPT_S = 2.0

_RATES_HZ = (2.046e6, 2.048e6, 2.046e6, 2.048e6, 2.5e6, 2.5e6, 4e6, 5e6)
_WIDE_RATE_HZ = 25e6
_WIDE_EVERY = 20


class Dice:
    """The random choices of one draw. Consecutive seeds take 1, 2 and 4 antennas in turn."""

    def __init__(self, row: str, seed: int) -> None:
        self.seed = seed
        self._rng = np.random.default_rng([seed, zlib.crc32(row.encode())])
        self.onset_s = self.between(1.5, 2)

    def between(self, low: float, high: float) -> float:
        return float(self._rng.uniform(low, high))

    def log_between(self, low: float, high: float) -> float:
        return math.exp(self.between(math.log(low), math.log(high)))

    def either_sign(self, low: float, high: float) -> float:
        return self.one_of((-1, 1)) * self.between(low, high)

    def one_of(self, choices: Sequence[Choice]) -> Choice:
        return choices[self._rng.integers(len(choices))]

    def chance(self, probability: float) -> bool:
        return self.between(0, 1) < probability

    def outage_s(self) -> float:
        """Seconds, and in one draw of ten about a minute."""
        return self.between(30, 90) if self.seed % 10 == 7 else self.log_between(1, 6)

    def sky(
        self, duration_s: float, antennas: Sequence[int] = (1, 2, 4), *, long: bool = False
    ) -> SceneKeys:
        """A roof. One that is `long` takes the lowest rates, and one antenna at the highest."""
        wide = self.seed % _WIDE_EVERY == _WIDE_EVERY - 1
        rate_hz = _WIDE_RATE_HZ if wide else self.one_of(_RATES_HZ[:2] if long else _RATES_HZ)
        count = antennas[0 if wide and long else self.seed % len(antennas)]
        keys = roof_sky(int(self._rng.integers(2**32)), duration_s, count, rate_hz)
        keys["front_end"] |= {"agc": self.chance(0.5), "clock_offset_ppm": self.between(-0.5, 0.5)}
        return keys

    def strong_satellite(self, keys: SceneKeys) -> dict[str, Any]:
        return self.one_of(strongest(keys, 4))

    def echo(self, prn: int, start_s: float) -> dict[str, Any]:
        level_db, delay_chips = self.between(-8, -4), self.between(0.3, 0.8)
        return {"prn": prn, "start_s": start_s, "level_db": level_db, "delay_chips": delay_chips}


def strongest(keys: SceneKeys, count: int) -> list[dict[str, Any]]:
    return sorted(keys["satellites"], key=lambda satellite: -satellite["cn0_dbhz"])[:count]


def bandwidth_hz(keys: SceneKeys) -> float:
    return keys["front_end"].get("bandwidth_hz", keys["sample_rate_hz"])


def leave_headroom(keys: SceneKeys) -> None:
    """Eight bits at a fixed gain, with 25 dB of room above the noise."""
    keys["front_end"] |= {"bits": 8, "agc": False, "level_dbfs": -28}


def avoid_overload(keys: SceneKeys) -> None:
    """For a rise in power: a front end without gain control gets headroom."""
    if not keys["front_end"].get("agc"):
        leave_headroom(keys)
