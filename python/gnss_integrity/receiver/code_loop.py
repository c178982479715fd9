"""Where a noise-free code loop settles on a distorted peak, and the range error that follows."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, unknown_name
from ..limits import check_range
from ..signals.correlation import Peaks, correlation_peaks
from ..signals.filters import FrontEndFilter
from ..signals.threats import Threat

# Each discriminator as a sum of weight * (early - late) over pairs of spacing * multiple.
_WEIGHT_OF_MULTIPLE = {"early-late": {1: 1}, "double-delta": {1: 2, 2: -1}}
DISCRIMINATORS = tuple(_WEIGHT_OF_MULTIPLE)

_STEPS_PER_CYCLE = 20
_LONGEST_STEP_CHIPS = 0.05
_STEPS_AT_ONCE = 24
_FARTHEST_LOCK_CHIPS = 16.0
_CUBIC_THROUGH_FOUR = np.linalg.inv(np.vander([-1, 0, 1, 2]))


@dataclass(frozen=True)
class CodeLoop:
    front_end: FrontEndFilter
    spacing_chips: float
    """From early to late; for double delta, of the inner pair."""
    _: KW_ONLY
    discriminator: str = "early-late"

    def __post_init__(self) -> None:
        if self.discriminator not in DISCRIMINATORS:
            raise unknown_name("discriminator", self.discriminator, DISCRIMINATORS)
        check_range("the tracking spacing in chips", self.spacing_chips, 1e-3, 2)

    def discriminator_gain(self, x: np.ndarray) -> np.ndarray:
        """What the discriminator does to each spectral line of R."""
        pairs = _WEIGHT_OF_MULTIPLE[self.discriminator].items()
        phase = np.pi * x * self.spacing_chips
        return -2j * np.sum([weight * np.sin(multiple * phase) for multiple, weight in pairs], 0)


def _zero_of_cubic(values: np.ndarray) -> np.ndarray:
    """The zero in [0, 1] of the cubic through each row's values at -1, 0, 1 and 2."""
    coefficients = _CUBIC_THROUGH_FOUR @ values.T
    low = np.zeros(len(values))
    for width in 0.5 ** np.arange(1, 21):
        low += width * (np.polyval(coefficients, low + width) <= 0)
    return low


def _settle(peaks: Peaks, gain: np.ndarray, start_chips: float, step_chips: float) -> np.ndarray:
    """Follow each row's pull to the first stable zero.

    A dead zone has several zeros, so a bracketing solver could pick one the loop never reaches.
    """
    locks = np.empty(len(peaks.lines))
    pulls_later = peaks.at(start_chips, gain=gain) <= 0
    for direction, rows in ((1, np.flatnonzero(pulls_later)), (-1, np.flatnonzero(~pulls_later))):
        steps = np.arange(-1, _STEPS_AT_ONCE + 2)
        while len(rows):
            if steps[0] * step_chips > _FARTHEST_LOCK_CHIPS:
                raise InputError("the code loop finds no lock point; check its spacing")
            delays = start_chips + direction * step_chips * steps
            push = direction * peaks[rows].at(delays, gain=gain)
            beyond = push[:, 2:-1] > 0
            found = beyond.any(axis=1)
            first = beyond[found].argmax(axis=1)
            around = np.take_along_axis(push[found], first[:, None] + np.arange(4), axis=1)
            locks[rows[found]] = delays[first + 1] + direction * step_chips * _zero_of_cubic(around)
            rows, steps = rows[~found], steps + _STEPS_AT_ONCE
    return locks


def lock_points(peaks: Peaks, loop: CodeLoop, chip_rate_hz: float) -> np.ndarray:
    """The lock point of each row in chips. Row 0 is the healthy peak, where the others start."""
    gain = loop.discriminator_gain(peaks.x)
    cycle_chips = 2 * chip_rate_hz / loop.front_end.bandwidth_hz
    step = min(cycle_chips / _STEPS_PER_CYCLE, _LONGEST_STEP_CHIPS)
    near_top = loop.front_end.delay_s * chip_rate_hz
    healthy = _settle(peaks[:1], gain, near_top, step)
    at_lock, at_top = peaks[:1].at([healthy[0], near_top])[0]
    if at_lock < at_top / 2:
        raise InputError(
            f"the {loop.discriminator} loop with a spacing of {loop.spacing_chips:g} chip does not "
            "hold the main peak of this signal; make the spacing narrower"
        )
    return np.append(healthy, _settle(peaks[1:], gain, healthy[0], step))


@dataclass(frozen=True, eq=False)
class Observation:
    """Noise-free in-phase taps of a unit signal, centred on wherever the loop has settled."""

    nominal: np.ndarray
    slope: np.ndarray
    """Of the healthy peak at the taps, per chip."""
    nominal_lock_chips: float
    taps: np.ndarray
    """One row a threat."""
    errors_chips: np.ndarray


def observe(
    modulation: str,
    threats: Sequence[Threat],
    taps_chips: ArrayLike,
    *,
    chip_rate_hz: float,
    loop: CodeLoop,
    adjacent_chips: float = 0.0,
) -> Observation:
    """What a receiver's taps show, and its range error, under each threat."""
    peaks = correlation_peaks(
        modulation,
        [None, *threats],
        chip_rate_hz=chip_rate_hz,
        front_end=loop.front_end,
        adjacent_chips=adjacent_chips,
        reach_chips=max(2.0, float(np.abs(taps_chips).max())),
    )
    locks = lock_points(peaks, loop, chip_rate_hz)
    taps = peaks.at(taps_chips, centres_chips=locks)
    slope = peaks[:1].at(taps_chips, centres_chips=locks[:1], gain=2j * np.pi * peaks.x)
    return Observation(taps[0], slope[0], float(locks[0]), taps[1:], locks[1:] - locks[0])
