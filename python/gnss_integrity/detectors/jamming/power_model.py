"""One model of the input's power: gain, noise floor, signals and interference.

Two things are measured against a reference, in dB. The noise floor, which is the prompts' noise
less what the satellites add to it, and the fall of the satellites' power over that floor:

    rise of the floor = gain + loss
    fall of the sky   = fade + loss

Only interference moves both, so the loss is what they have in common.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from ...linear_algebra import median
from ...receiver.description import INTERVAL_S

# This share of the satellites must fall; the rest may be an echo's or a spoofer's.
# Chosen; checked by tests/detectors/jamming/test_power_model.py.
_AFFECTED_SHARE = 0.8
_FEWEST_SATELLITES = 3
# The fall that stands for a sky that is gone.
# Chosen; checked by tests/detectors/jamming/test_power_model.py.
LOST_SKY_DB = 60.0
# Each satellite's level is learned over this long, and forgotten after so long out of view.
# Chosen; checked by tests/detectors/jamming/test_power_model.py.
_SATELLITE_MEMORY_S = 60.0
_FORGOTTEN_S = 600.0
# What all satellites share is learned no faster than this: 6 dB an hour, as elevations change.
# Chosen; checked by tests/detectors/jamming/test_power_model.py.
_REFERENCE_DRIFT_DB_S = 0.1 / 60
# A gain mostly changes in steps. Otherwise the floor has to rise this much more than the sky falls,
# before the rest is put down to gain.
# Chosen; checked by tests/detectors/jamming/test_power_model.py.
_GAIN_STEP_DB = 0.5
_GAIN_SLACK_DB = 2.0
_GAIN_MEMORY_S = 0.3
_USUAL_MEMORY_S = 3.0
# Satellites fall alike if half of them are within this of the median fall.
# Chosen; checked by tests/detectors/jamming/test_power_model.py.
_ALIKE_DB = 1.0
# Another constellation's median level may differ by this much.
# Chosen; checked by tests/detectors/jamming/test_power_model.py.
_NEW_SKY_SLACK_DB = 3.0
# Behind an AGC a fall is put down to a jammer if it is this deep and took this long. An obstruction
# comes within seconds, and snow over hours.
# Chosen; checked by tests/detectors/jamming/test_power_model.py.
_CREEPING_FALL_DB = 4.0
_CREEPING_S = 20.0
_USUAL_FALL_DB = 1.0
# Keeps the floor positive where there is none.
# Chosen; checked by tests/detectors/jamming/test_power_model.py.
_LARGEST_SIGNAL_SHARE = 0.9
# New power is shaped like a code if this much of it is, and it is no narrower than one.
# Chosen; checked by tests/detectors/jamming/test_power_model.py.
_SIGNAL_LIKE_SHARES = (0.6, 1.25)


@dataclass(frozen=True)
class Levels:
    """What one interval measures."""

    power: float
    noise_density: float
    """As the prompts see it, in units of `power` per Hz."""
    prns: np.ndarray
    cn0_dbhz: np.ndarray

    @property
    def signal_share(self) -> float:
        """Of the power, that of the tracked signals."""
        return float(np.sum(10 ** (self.cn0_dbhz / 10))) * self.noise_density / self.power


@dataclass(frozen=True)
class PowerChange:
    """Against the reference."""

    loss_db: float
    rise_db: float
    """Of the noise, less the gain's and the signals'."""
    fall_db: float
    """Of most satellites, whatever the cause."""
    alike: bool
    signal_like: bool
    """The added power has a code's spectrum, as that of signals which are not tracked has."""
    unseen_db: float
    """The rise of the input's power that the prompts do not see."""


def decibels(ratio: float) -> float:
    return 10 * math.log10(max(ratio, 1e-30))


class PowerModel:
    """`separation_s` is the noise density that a satellite of unit power adds to the others'."""

    def __init__(self, highest_prn: int, separation_s: float) -> None:
        self._separation_s = separation_s
        self._sky_dbhz = np.full(highest_prn + 1, np.nan)
        self._counts = np.zeros(highest_prn + 1)
        self._absent_s = np.zeros(highest_prn + 1)
        self._floor_db = np.nan
        """The reference, with the gain in it."""
        self._recent: deque[tuple[float, float, float]] = deque(maxlen=3)
        self._crept = False
        self._falling_s = 0.0
        # The input when the sky was last as usual.
        self._usual_power_db = self._usual_bandwidth_hz = self._usual_signal_share = np.nan
        self._usual_floor_share = 1.0

    def update(self, levels: Levels) -> PowerChange:
        signals_hz = float(np.sum(10 ** (levels.cn0_dbhz / 10)))
        floor_share = self._floor_share(signals_hz)
        floor_db = decibels(levels.noise_density * floor_share)
        sky_dbhz = levels.cn0_dbhz - decibels(floor_share)
        bandwidth_hz = levels.power / levels.noise_density
        if np.isnan(self._floor_db):
            self._floor_db = floor_db
            self._note_usual(levels, signals_hz, 1.0)
        fall_db, median_fall_db, alike = self._fall(levels.prns, sky_dbhz)
        self._follow_gain_step(floor_db, median_fall_db)
        rise_db = floor_db - self._floor_db

        # Signals that are merely no longer tracked pass to the floor, and add nothing to the noise.
        noise_rise_db = rise_db + decibels(self._usual_floor_share / floor_share)
        loss_db = max(min(rise_db, noise_rise_db, median_fall_db), 0)
        if self._creeping(levels, median_fall_db, alike):
            loss_db = max(loss_db, median_fall_db)
        signal_like = self._signal_like(bandwidth_hz, rise_db)
        unseen_db = decibels(bandwidth_hz / self._usual_bandwidth_hz)

        if fall_db < LOST_SKY_DB:
            self._learn_gain(rise_db, median_fall_db)
            # Interference, and whatever may be interference, must not become the reference.
            held_db = median_fall_db if alike else min(rise_db, median_fall_db)
            self._learn_sky(levels.prns, sky_dbhz, held_db)
        if median_fall_db < _USUAL_FALL_DB:
            self._note_usual(levels, signals_hz, INTERVAL_S / _USUAL_MEMORY_S)
        return PowerChange(
            loss_db, min(rise_db, noise_rise_db), fall_db, alike, signal_like, unseen_db
        )

    def _floor_share(self, signals_hz: float) -> float:
        return 1 - min(self._separation_s * signals_hz, _LARGEST_SIGNAL_SHARE)

    def _fall(self, prns: np.ndarray, sky_dbhz: np.ndarray) -> tuple[float, float, bool]:
        """That of most satellites, the median one, and whether they fell alike."""
        falls_db = np.sort(self._sky_dbhz[prns] - sky_dbhz)
        falls_db = falls_db[np.isfinite(falls_db)]
        if len(falls_db):
            median_db = float(median(falls_db))
            alike = len(falls_db) >= _FEWEST_SATELLITES and (
                float(median(np.abs(falls_db - median_db))) < _ALIKE_DB
            )
            most_db = falls_db[round((1 - _AFFECTED_SHARE) * (len(falls_db) - 1))]
            return float(most_db), median_db, alike
        if not self._counts.any():
            return 0.0, 0.0, False
        if not len(prns):
            return LOST_SKY_DB, LOST_SKY_DB, False
        fall_db = float(np.nanmedian(self._sky_dbhz) - np.median(sky_dbhz)) - _NEW_SKY_SLACK_DB
        return max(fall_db, 0.0), max(fall_db, 0.0), True

    def _creeping(self, levels: Levels, fall_db: float, alike: bool) -> bool:
        """Whether a jammer approaches behind an AGC. At a fixed gain, a fade would take the
        satellites' share out of the power."""
        if fall_db < _USUAL_FALL_DB:
            self._falling_s, self._crept = 0.0, False
        elif alike and fall_db < _CREEPING_FALL_DB:
            self._falling_s += INTERVAL_S
        if self._crept or self._falling_s < _CREEPING_S or fall_db < _CREEPING_FALL_DB:
            return self._crept
        faded_db = decibels(1 - self._usual_signal_share * (1 - 10 ** (-fall_db / 10)))
        moved_db = decibels(levels.power) - self._usual_power_db
        self._crept = alike and abs(moved_db) < -faded_db / 2
        return self._crept

    def _signal_like(self, bandwidth_hz: float, rise_db: float) -> bool:
        """Signals raise the prompts' noise more than they raise the power, and noise does not."""
        code_over_usual = 1 / (self._separation_s * self._usual_bandwidth_hz)
        code_shaped = (1 - bandwidth_hz / self._usual_bandwidth_hz) / max(1 - code_over_usual, 0.1)
        added = 1 - 10 ** (-max(rise_db, _GAIN_STEP_DB) / 10)
        return bool(_SIGNAL_LIKE_SHARES[0] < code_shaped / added < _SIGNAL_LIKE_SHARES[1])

    def _follow_gain_step(self, floor_db: float, fall_db: float) -> None:
        """A step of the floor that the sky has not followed an interval later."""
        self._recent.append((floor_db, fall_db, self._floor_db))
        if len(self._recent) < 3:
            return
        (first_db, first_fall_db, reference_db), (stepped_db, _, _), _ = self._recent
        step_db = floor_db - first_db
        followed = abs(fall_db - first_fall_db) > min(abs(step_db) / 2, _GAIN_SLACK_DB)
        if abs(stepped_db - first_db) < _GAIN_STEP_DB or followed or fall_db >= LOST_SKY_DB:
            return
        self._floor_db = reference_db + step_db
        self._recent = deque([(floor_db, fall_db, self._floor_db)], maxlen=3)

    def _learn_gain(self, rise_db: float, fall_db: float) -> None:
        # A floor that sinks with the sky is an antenna that has lost its power, and may return.
        if rise_db < 0 and fall_db > _CREEPING_FALL_DB:
            return
        unexplained_db = rise_db - min(max(rise_db, 0), max(fall_db, 0) + _GAIN_SLACK_DB)
        self._floor_db += unexplained_db * INTERVAL_S / _GAIN_MEMORY_S
        if 0 < rise_db < _GAIN_SLACK_DB:
            self._floor_db += _REFERENCE_DRIFT_DB_S * INTERVAL_S

    def _learn_sky(self, prns: np.ndarray, sky_dbhz: np.ndarray, held_db: float) -> None:
        longest = _SATELLITE_MEMORY_S / INTERVAL_S
        self._absent_s += INTERVAL_S
        self._absent_s[prns] = 0
        if len(prns):
            forgotten = self._absent_s > _FORGOTTEN_S
            self._counts[forgotten], self._sky_dbhz[forgotten] = 0, np.nan
        if held_db < _CREEPING_FALL_DB:
            # Up to the drift that elevations explain, the shared fall is learned too.
            held_db -= _REFERENCE_DRIFT_DB_S * _SATELLITE_MEMORY_S
        counts = self._counts[prns] = np.minimum(self._counts[prns] + 1, longest)
        before = np.nan_to_num(self._sky_dbhz[prns])
        self._sky_dbhz[prns] = before + (sky_dbhz + max(held_db, 0) - before) / counts

    def _note_usual(self, levels: Levels, signals_hz: float, step: float) -> None:
        bandwidth_hz = levels.power / levels.noise_density
        before_hz = bandwidth_hz if step == 1 else self._usual_bandwidth_hz
        self._usual_bandwidth_hz = before_hz + step * (bandwidth_hz - before_hz)
        self._usual_floor_share += step * (self._floor_share(signals_hz) - self._usual_floor_share)
        self._usual_power_db = decibels(levels.power)
        self._usual_signal_share = min(levels.signal_share, _LARGEST_SIGNAL_SHARE)
