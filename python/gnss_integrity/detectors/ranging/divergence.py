"""How far one satellite's code has left its carrier, and how far it may without a fault."""

import math

from ...receiver.description import INTERVAL_S

# The filter of the error, in which 3 m/s lags by 1.7 m. It starts afresh at a jump, and an alarm
# takes three intervals after one. Chosen; checked by tests/detectors/ranging/test_code_carrier.py.
_GAIN = 0.15
FILTER_S = INTERVAL_S / _GAIN
_JUMP_M = 25.0
_FEWEST_INTERVALS = 3
# The reference is the mean of an arc's first second. After that it follows no faster than the
# ionosphere does in a storm. Chosen; checked by tests/detectors/ranging/test_code_carrier.py.
_SETTLING_INTERVALS = 10
_REFERENCE_RATE_M_S = 0.12
# Derived: an echo 30 dB down moves the code by up to 3.5 m in a 2 MHz band, and may reverse.
_HARMLESS_M = 7.0
# An echo that changes the amplitude by a share moves the code by that share of its delay. Beyond
# this delay it distorts the peak too. The bound is limited, so that a reflection in place of the
# direct signal shows. Chosen; checked by tests/detectors/ranging/test_code_carrier.py.
HIDDEN_ECHO_DELAY_M = 100.0
_LARGEST_HIDDEN_ERROR_M = 30.0
# An echo's signs come and go as it fades, so the allowance for it lasts some 5 s. Shadowing can
# cancel its change of level for longer. Chosen; checked by benchmarks/false_alarms.py.
_KEPT_EACH_INTERVAL = math.exp(-INTERVAL_S / 5)
_LEVEL_KEPT_EACH_INTERVAL = math.exp(-INTERVAL_S / 20)
# A vehicle's manoeuvre, unseen during a loss of lock. Derived: a T^2 / 4 at 0.8 g.
_BRIDGE_ERROR_M_S2 = 2.0
# An alarm clears at this share of its limit, and the reference ages meanwhile at the rate of an
# ordinary ionosphere. Chosen; checked by tests/detectors/ranging/test_code_carrier.py.
_CLEARING_SHARE = 0.7
_AGEING_M_S = 0.01


class Divergence:
    """Follows one arc. All quantities are in metres."""

    def __init__(self, arc: int, time_s: float, sigmas: float) -> None:
        self.arc = arc
        self.time_s = self.onset_s = time_s
        self.settled = self.alarm = False
        self.error_m = self.noise_m = self.usual_level_m = 0.0
        self.limit_m = _HARMLESS_M
        self._sigmas = sigmas
        self._intervals = self._since_jump = 0
        self._recent_m = self._variance = self._level_m = self._distortion_m = 0.0
        self._reference_m = self._reference_variance = self._reference_error_m = 0.0
        self._echo_m = self._hidden_m = self._interference_m = 0.0

    @property
    def exceeds(self) -> bool:
        return self._since_jump >= _FEWEST_INTERVALS and abs(self.error_m) > self.limit_m

    @property
    def bound_m(self) -> float:
        return abs(self.error_m) + 2 * math.sqrt(self._variance) + _HARMLESS_M / 2

    def update(
        self, time_s: float, own_m: float, noise_m: float, level_m: float, distortion_m: float
    ) -> None:
        """`level_m` is HIDDEN_ECHO_DELAY_M times the logarithm of the amplitude, against the
        sky's. `distortion_m` is the error that the peak's distortion could go with."""
        gap_s, self.time_s = max(time_s - self.time_s - INTERVAL_S, 0), time_s
        self.noise_m = noise_m
        self._intervals += 1
        self._filter(own_m, level_m, distortion_m)
        if not self.settled:
            self._settle(own_m)
            return

        self.error_m = self._recent_m - self._reference_m
        self._reference_error_m += _BRIDGE_ERROR_M_S2 * gap_s**2
        self._interference_m *= _KEPT_EACH_INTERVAL
        self._hidden_m = max(
            min(abs(self._level_m - self.usual_level_m), _LARGEST_HIDDEN_ERROR_M),
            self._hidden_m * _LEVEL_KEPT_EACH_INTERVAL,
        )
        chance_m = self._sigmas * math.sqrt(self._variance + self._reference_variance)
        self.limit_m = math.hypot(_HARMLESS_M, chance_m, self._reference_error_m)
        if self.alarm:
            self._reference_error_m += _AGEING_M_S * INTERVAL_S
            self.limit_m *= _CLEARING_SHARE
            self.alarm = self._since_jump < _FEWEST_INTERVALS or self.exceeds
        else:
            echo_m = math.hypot(self._hidden_m, self._echo_m, self._interference_m)
            self.limit_m = math.hypot(self.limit_m, echo_m)
            self._learn(echo_m)

    def allow_for(self, interference_m: float) -> None:
        """Another satellite's code may be moving this one by so much."""
        if interference_m > self._interference_m:
            self.limit_m = math.sqrt(self.limit_m**2 + interference_m**2 - self._interference_m**2)
            self._interference_m = interference_m

    def _filter(self, own_m: float, level_m: float, distortion_m: float) -> None:
        jumped = abs(own_m - self._recent_m) > max(_JUMP_M, self._sigmas * self.noise_m)
        self._since_jump = 1 if jumped else self._since_jump + 1
        gain = max(_GAIN, 1 / self._since_jump)
        self._recent_m += gain * (own_m - self._recent_m)
        self._variance = (1 - gain) ** 2 * self._variance + (gain * self.noise_m) ** 2
        self._level_m += gain * (level_m - self._level_m)
        if self._since_jump <= 2:
            # The interval of a jump holds both peaks, which is no echo.
            self._echo_m = self._distortion_m = distortion_m
        else:
            self._distortion_m += gain * (distortion_m - self._distortion_m)
            self._echo_m = max(self._distortion_m, self._echo_m * _KEPT_EACH_INTERVAL)

    def _settle(self, own_m: float) -> None:
        self._reference_m += (own_m - self._reference_m) / self._intervals
        self._reference_variance = self.noise_m**2 / self._intervals
        self._reference_error_m = self._echo_m
        self.usual_level_m, self.onset_s = self._level_m, self.time_s
        # A carrier that is falsely locked, or not this code's, parts from it at once.
        if abs(own_m - self._reference_m) > math.hypot(_HARMLESS_M, self._sigmas * self.noise_m):
            self._intervals = 0
        self.settled = self._intervals >= _SETTLING_INTERVALS

    def _learn(self, echo_m: float) -> None:
        """What an echo may have put into the reference comes and goes at the reference's pace."""
        step_m = _REFERENCE_RATE_M_S * INTERVAL_S
        self._reference_m += math.copysign(step_m, self.error_m)
        self._reference_error_m += math.copysign(step_m, echo_m - self._reference_error_m)
        self.usual_level_m += math.copysign(step_m, self._level_m - self.usual_level_m)
        if abs(self.error_m) < self.limit_m / 3:
            self.onset_s = self.time_s
            self._reference_variance *= 1 - 1 / self._intervals
