"""Explains a whitened peak as a main ray and a second one, for every pair of places on a grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...conditioning.interval import ECHO_DELAYS_CHIPS
from ...linear_algebra import energy, hermitian, inner, unit_vectors, without
from ...receiver.tap_model import TapModel

# Places count from the single peak that fits best, and lie closer together near it.
# Chosen; checked by benchmarks/range_error.py.
MAIN_PLACES_CHIPS = 0.04 * np.sinh(np.linspace(-3, 3, 15))
SECOND_PLACES_CHIPS = 0.3 * np.sinh(np.linspace(-2.35, 2.35, 56))
# The second ray's mean power before anything is measured, over the peak's.
# Chosen; checked by benchmarks/range_error.py.
_PRIOR_POWER_RATIO = 0.15
# Of the peak's power. Derived: the rounding of the single-precision echoes, with room to spare.
_INTERPOLATION_RIDGE = 1e-9
# Gauss-Newton steps from the best pair of the grid, and the longest of them.
# Chosen; checked by tests/verdicts/test_peak_fit.py.
_REFINEMENTS = 3
_LONGEST_STEP_CHIPS = 0.08


class PeakShifter:
    """Moves a satellite's expected peak, which is band-limited, by any delay."""

    def __init__(self, model: TapModel) -> None:
        # Half of the model's frequencies still span twice the taps and the longest delay.
        kept = slice(len(model.x) // 2 % 2, None, 2)
        self.x, self.pulse, self.waves = model.x[kept], model.pulse[kept], model.waves[kept]
        self._taps_chips = model.receiver.taps_chips
        self.derivative = -2j * np.pi * self.x

    def delay(self, delays_chips: np.ndarray) -> np.ndarray:
        return np.exp(np.multiply.outer(delays_chips, self.derivative))

    @cached_property
    def _echoes_to_spectrum(self) -> np.ndarray:
        """The echoes sample one peak at many lags, which gives its spectrum by least squares."""
        envelope = 1 / (1 + self.x**2)
        design = (envelope * self.delay(ECHO_DELAYS_CHIPS))[:, None] * self.waves.T
        design = design.reshape(-1, len(self.x))
        normal = hermitian(design) @ design
        normal += _INTERPOLATION_RIDGE * np.trace(normal).real * np.eye(len(normal))
        return (envelope[:, None] * np.linalg.solve(normal, hermitian(design))).astype(np.complex64)

    @cached_property
    def grid_factors(self) -> np.ndarray:
        """For the main ray's places, its slopes there, and the second ray's places."""
        main = self.delay(MAIN_PLACES_CHIPS)
        factors = [main, main * self.derivative, self.delay(SECOND_PLACES_CHIPS)]
        return np.concatenate(factors).astype(np.complex64)

    def of(self, row: np.void, whitener: np.ndarray) -> "ShiftedPeak":
        spectrum = self._echoes_to_spectrum @ row["echoes"].ravel().astype(np.complex64)
        lines = spectrum[:, None] * (self._quick_waves @ whitener.T.astype(np.complex64))
        top_chips = self._taps_chips[np.abs(row["expected"]).argmax()]
        centred = (spectrum * self.delay(-top_chips)).astype(np.complex64)
        return ShiftedPeak(self, centred, lines, whitener @ row["expected"] - lines.sum(axis=0))

    @cached_property
    def _quick_waves(self) -> np.ndarray:
        return self.waves.astype(np.complex64)


@dataclass(frozen=True)
class ShiftedPeak:
    shifter: PeakShifter
    spectrum: np.ndarray
    """Moved to within half a tap of zero delay: the code loop may lag behind a new ray."""
    lines: np.ndarray
    """(x, rank): factors @ lines is the whitened peak through those factors."""
    correction: np.ndarray
    """What the expected peak has beyond the smooth one."""


@dataclass(frozen=True)
class RayPairs:
    """Each array is (main places, second places). Amplitudes are over the measured peak's."""

    misfits: np.ndarray
    """The energy that is left, over the peak's."""
    log_likelihoods: np.ndarray
    main: np.ndarray
    second: np.ndarray
    second_variances: np.ndarray
    second_peaks: np.ndarray
    """(second places, rank), whitened."""


SEPARATIONS_CHIPS = SECOND_PLACES_CHIPS - MAIN_PLACES_CHIPS[:, None]
# Derived: each place stands for the delays half-way to its neighbours.
_MAIN_WIDTHS_CHIPS = np.gradient(MAIN_PLACES_CHIPS)[:, None]
_LOG_AREAS = np.log(_MAIN_WIDTHS_CHIPS * np.gradient(SECOND_PLACES_CHIPS))


def fit_ray_pairs(peak: ShiftedPeak, measured: np.ndarray, variance: float) -> RayPairs:
    """`variance` is that of each entry of `measured`. The main ray may move about its place."""
    count = len(MAIN_PLACES_CHIPS)
    templates = (peak.shifter.grid_factors @ peak.lines).astype(complex)
    mains, seconds = templates[:count] + peak.correction, templates[2 * count :]
    lengths = np.sqrt(energy(mains))[:, None]
    mains /= lengths
    slopes = without(templates[count : 2 * count], mains)
    freedom = energy(slopes)[:, None] * _MAIN_WIDTHS_CHIPS**2 / (2 * variance)
    moved = freedom / (1 + freedom)
    slopes = unit_vectors(slopes)

    along = (mains.conj() @ measured)[:, None]
    rest = measured - along * mains
    timing = inner(slopes, rest).real[:, None]
    overlaps, pulls = mains.conj() @ seconds.T, slopes.conj() @ seconds.T
    pull = np.abs(pulls) + 1e-30
    # A delay is real, so it hides only one phase of the second ray. Each phase is fitted alone.
    phases = pulls.conj() / pull
    matches = (rest @ seconds.conj().T) * phases.conj()
    hidden_match = matches.real - moved * timing * pull
    strength = energy(seconds) - np.abs(overlaps) ** 2 + variance / _PRIOR_POWER_RATIO
    hidden_strength = strength - moved * pull**2
    hidden, plain = hidden_match / hidden_strength, matches.imag / strength
    misfits = energy(rest)[:, None] - moved * timing**2
    misfits = misfits - hidden * hidden_match - plain * matches.imag
    spread = strength * hidden_strength * (1 + freedom) * (_PRIOR_POWER_RATIO / variance) ** 2
    second = (hidden + 1j * plain) * phases
    return RayPairs(
        misfits,
        _LOG_AREAS - misfits / variance - np.log(spread) / 2,
        (along - second * overlaps) / lengths,
        second,
        variance / 2 * (1 / strength + 1 / hidden_strength),
        seconds,
    )


def least_misfit(
    peak: ShiftedPeak, measured: np.ndarray, pairs: RayPairs, closest_chips: float
) -> float:
    """The energy, over the peak's, that the best two rays leave if they are this far apart."""
    misfits = np.where(np.abs(SEPARATIONS_CHIPS) >= closest_chips, pairs.misfits, np.inf)
    best = np.unravel_index(misfits.argmin(), misfits.shape)
    places = np.array([MAIN_PLACES_CHIPS[best[0]], SEPARATIONS_CHIPS[best]])
    amplitudes = np.array([pairs.main[best], pairs.second[best]])
    side, least = np.sign(places[1]), float(misfits[best])
    lines, derivative = peak.lines, peak.shifter.derivative
    for _ in range(_REFINEMENTS):
        factors = peak.shifter.delay(places.cumsum())
        rays = np.concatenate([factors, factors * derivative]).astype(np.complex64) @ lines
        rays[0] += peak.correction
        moves = amplitudes[:, None] * rays[2:]
        moves[0] += moves[1]
        design = np.concatenate([rays[:2], 1j * rays[:2], moves]).view(float)
        normal, matches = design @ design.T + 1e-9 * np.eye(6), design @ measured.view(float)
        steps = np.linalg.solve(normal, matches)[4:]
        steps = np.minimum(np.maximum(steps, -_LONGEST_STEP_CHIPS), _LONGEST_STEP_CHIPS)
        steps[1] = side * max(side * (places[1] + steps[1]), closest_chips) - places[1]
        # With the separation held to its limits, the rest has to be fitted again.
        rest = np.linalg.solve(normal[:5, :5], matches[:5] - steps[1] * normal[:5, 5])
        steps[0] = min(max(rest[4], -_LONGEST_STEP_CHIPS), _LONGEST_STEP_CHIPS)
        left = measured.view(float) - rest @ design[:5] - steps[1] * design[5]
        amplitudes, places = rest[:2] + 1j * rest[2:4], places + steps
        if np.abs(steps * amplitudes).max() * peak.shifter.x[-1] < 0.02:
            break
    return min(least, float(left @ left))
