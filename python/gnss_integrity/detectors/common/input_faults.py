"""Notices about faults of the radio that the monitor rides out."""

from collections import deque

import numpy as np

from ...conditioning.interval import Status, tracked
from ...linear_algebra import median
from ...receiver.description import Receiver
from .decision import Notice

# A poor TCXO wanders by 2 Hz from one interval to the next, and a car's acceleration changes a
# Doppler by up to 15 Hz/s. Chosen; checked by benchmarks/field.py.
_LEAST_JUMP_HZ = 10.0
_DRIFT_HZ_S = 15.0
# A takeover can move every Doppler too, but it changes their level.
# Chosen; checked by benchmarks/field.py.
_SAME_LEVEL_DB = 2.0
_FEWEST_SATELLITES = 3
# An oscillator that keeps jumping is reported this often. Chosen; not checked.
_REPEAT_S = 10.0


def channel_offset_notices(receiver: Receiver, interval: np.void) -> list[Notice]:
    notices = []
    for antenna, samples in enumerate(interval["offsets_samples"].tolist()):
        if samples:
            offset_us = 1e6 * samples / receiver.sample_rate_hz
            message = (
                f"antenna {antenna} ran {abs(samples)} sample{'s' * (abs(samples) > 1)} "
                f"({abs(offset_us):.4g} us) {'behind' if samples > 0 else 'ahead of'} the rest, "
                "and has been realigned"
            )
            keys = {"antenna": antenna, "offset_samples": samples, "offset_us": offset_us}
            notices.append(Notice("channel_offset", message, keys))
    return notices


class OscillatorJumps:
    """Notices when every satellite's Doppler steps by the same amount."""

    def __init__(self, receiver: Receiver) -> None:
        self._signal = receiver.signal
        # Several intervals, since the weaker satellites take a few to follow a jump.
        self._skies: deque[tuple[float, dict[int, tuple[float, float]]]] = deque(maxlen=4)
        self._reported_s = -np.inf

    def update(self, interval: np.void) -> list[Notice]:
        now_s, sky = float(interval["time_s"]), self._dopplers_and_levels(interval)
        if len(sky) < _FEWEST_SATELLITES:
            return []
        jumps_hz = [_common_jump_hz(before, sky, now_s - then_s) for then_s, before in self._skies]
        self._skies.append((now_s, sky))
        if not any(jumps_hz) or now_s - self._reported_s < _REPEAT_S:
            return []
        self._reported_s, jump_hz = now_s, max(jumps_hz, key=abs)
        message = f"every satellite's Doppler moved by {jump_hz:+.0f} Hz: the oscillator jumped"
        return [Notice("oscillator_jump", message, {"jump_hz": jump_hz})]

    def _dopplers_and_levels(self, interval: np.void) -> dict[int, tuple[float, float]]:
        """By PRN. The carrier's mean over the interval is in how far it has carried the code."""
        rows, duration_s = tracked(interval), float(interval["duration_s"])
        start_s = float(interval["time_s"]) - duration_s + 1e-6
        nominal_chips = self._signal.chip_rate_hz * duration_s
        fields = ("prn", "status", "first_time_s", "code_phases_chips", "cn0_dbhz")
        return {
            prn: (((end - start) / nominal_chips - 1) * self._signal.carrier_hz, cn0_dbhz)
            for prn, status, first_s, (start, end), cn0_dbhz in zip(
                *(rows[field].tolist() for field in fields), strict=True
            )
            if status == Status.VALID and first_s < start_s
        }


def _common_jump_hz(
    before: dict[int, tuple[float, float]], now: dict[int, tuple[float, float]], elapsed_s: float
) -> float:
    """Zero unless nearly all satellites show it."""
    least_hz = _LEAST_JUMP_HZ + _DRIFT_HZ_S * elapsed_s
    prns = before.keys() & now.keys()
    moved = [prn for prn in prns if abs(now[prn][0] - before[prn][0]) > least_hz]
    if len(moved) < max(_FEWEST_SATELLITES, 0.8 * len(prns)):
        return 0.0
    steps_hz, gains_db = np.transpose([np.subtract(now[prn], before[prn]) for prn in moved])
    jump_hz = float(median(steps_hz))
    alike = np.sum(np.abs(steps_hz - jump_hz) < least_hz / 2) >= 0.8 * len(prns)
    return jump_hz if alike and abs(median(gains_db)) < _SAME_LEVEL_DB else 0.0
