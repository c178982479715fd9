"""Silence is not health: notices about what the monitor cannot see, or suspects of its set-up."""

import numpy as np

from ..conditioning.interval import Flag, Status, tracked
from ..detectors.common.decision import Notice
from ..detectors.common.input_faults import OscillatorJumps, channel_offset_notices
from ..linear_algebra import median
from ..receiver.description import Receiver
from ..signals.code_doppler import predicted_drift_chips

# How long a blind spot lasts before it is reported. Chosen; not checked.
_PATIENCE_S = 1.0
# Derived: an alarm takes more than one interval of 0.1 s.
_SHORTEST_DECIDING_S = 0.11
# Of the carrier. Derived: orbits give a fixed receiver up to about 3e-6; the rest is margin.
_LARGEST_DOPPLER_SHARE = 4e-6
# When the code loop's drift can be believed, and the C/N0 of a faint sky. Chosen; not checked.
_DRIFT_SETTLED_S = 0.15
FAINT_DBHZ = 37.0
# Chosen; checked by tests/cli/test_advice.py.
_LEAST_DRIFT_CORRELATION = 0.9
_MESSAGES = {
    "no_satellites": "no satellite is tracked, so nothing is being monitored",
    "not_judged": "satellites are tracked but none can be judged: "
    "the input's level keeps jumping, samples keep going missing, or all are too faint",
    "few_satellites": "with fewer than three satellites the front end cannot be learned from the "
    "others: only a change in a peak will show",
    "slots_full": "every slot is in use, so further satellites are not monitored; add slots",
    "faint_sky": "every satellite is faint, so faults take long to show; "
    "check the antenna and look for a jammer",
    "inverted_spectrum": "the codes drift against their carriers' Doppler: "
    "the spectrum is inverted, so add --conjugate, or leave it out if it was given",
    "calibration_set_aside": "the channel calibration does not fit the sky and is set aside; "
    "radios come up with new phases at every start, so calibrate again",
    "not_an_array": "the inputs do not hear the same sky at the same time, so they are no array "
    "and nothing is judged; if the files are consecutive parts of one recording, add --join",
    "too_short": "the input is too short for the sequential detectors, which need over 0.1 s",
}


class InputWarnings:
    """Gives each notice when its cause has lasted a while, or at the end of a short input."""

    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._since_s: dict[str, float] = {}
        self._given: set[str] = set()
        self._oscillator = OscillatorJumps(receiver)

    def update(self, interval: np.void) -> list[Notice]:
        now_s, rows = float(interval["time_s"]), tracked(interval)
        last = bool(interval["flags"] & Flag.LAST)
        clock_error = (
            float(median(rows["doppler_hz"])) / self._receiver.signal.carrier_hz
            if len(rows)
            else 0.0
        )
        no_array = bool(interval["flags"] & Flag.NO_ARRAY)
        explained = no_array or interval["flags"] & Flag.MISREAD
        holding = {
            # Samples that are missing have been reported as a gap.
            "no_satellites": not len(rows) and (last or not interval["flags"] & Flag.UNUSABLE),
            # The last interval may be too short to judge, which is no news.
            "not_judged": len(rows)
            and not (last or explained)
            and not (rows["status"] == Status.VALID).any(),
            "few_satellites": 0 < len(rows) < 3,
            "slots_full": len(rows) == self._receiver.slots,
            "faint_sky": len(rows) > 2 and rows["cn0_dbhz"].max() < FAINT_DBHZ,
            "inverted_spectrum": self._inverted(rows, now_s),
            "calibration_set_aside": interval["calibration_set_aside"],
            "too_short": last and len(rows) and now_s < _SHORTEST_DECIDING_S,
            "not_an_array": no_array,
            "clock_offset": clock_is_off(clock_error),
        }
        start_s = now_s - float(interval["duration_s"])
        self._since_s = {
            code: self._since_s.get(code, start_s) for code in holding if holding[code]
        }
        self._given &= {*self._since_s, "inverted_spectrum", "clock_offset"}
        due = [
            code
            for code, since_s in self._since_s.items()
            if code not in self._given
            and (
                code == "not_an_array"
                or now_s - since_s >= _PATIENCE_S
                or (last and now_s < 2 * _PATIENCE_S)
            )
        ]
        self._given.update(due)
        faults = channel_offset_notices(self._receiver, interval) + self._oscillator.update(
            interval
        )
        return faults + [
            self._offset_notice(clock_error, rows)
            if code == "clock_offset"
            else Notice(code, _MESSAGES[code])
            for code in due
        ]

    def _offset_notice(self, clock_error: float, rows: np.ndarray) -> Notice:
        """A clock that is off shifts the codes too. A wrong tuning leaves them to drift."""
        signal = self._receiver.signal
        notice = clock_offset_notice(clock_error, signal.carrier_hz)
        tuning_error = -float(median(rows["code_drift_chips_s"])) / signal.chip_rate_hz
        if clock_is_off(tuning_error - clock_error) or not clock_is_off(tuning_error):
            return notice
        off_khz = tuning_error * signal.carrier_hz / 1e3
        message = f"the radio is mistuned: the carrier lies {off_khz:+.0f} kHz from the given IF"
        return Notice(notice.code, message, notice.keys)

    def _inverted(self, rows: np.ndarray, now_s: float) -> bool:
        """Mirrored, the carrier aids the code the wrong way, and the loop makes up twice that."""
        aiding = predicted_drift_chips(self._receiver.signal, rows["doppler_hz"], 1.0)
        if now_s <= _DRIFT_SETTLED_S or len(rows) < 2:
            return False
        # A wrong IF or sample rate makes all codes drift alike, and a dead Q mirrors only some.
        aiding, drift = (it - it.mean() for it in (aiding, rows["code_drift_chips_s"]))
        in_step = _LEAST_DRIFT_CORRELATION * np.sqrt((aiding @ aiding) * (drift @ drift))
        return bool(aiding @ aiding > 1 and -drift @ aiding > max(aiding @ aiding, in_step))


def clock_is_off(error: float) -> bool:
    """Whether the sky's median Doppler, as a share of the carrier, is more than orbits explain."""
    return abs(error) > _LARGEST_DOPPLER_SHARE


def clock_offset_notice(error: float, carrier_hz: float) -> Notice:
    return Notice(
        "clock_offset",
        f"all satellites are shifted by about {error * carrier_hz / 1e3:+.0f} kHz, or "
        f"{error * 1e6:+.0f} ppm: the receiver's tuning or its clock is off by that much",
        {"offset_ppm": error * 1e6},
    )
