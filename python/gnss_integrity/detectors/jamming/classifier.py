"""The kind of interference in some milliseconds of samples, and what it costs."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...receiver.description import Receiver
from .spectral_lines import Lines, find_lines
from .sweeps import Sweeps
from .time_frequency import Resolutions, hann

# The strongest lines of a single code hold less than this share of its power. An I or Q with
# less than this share of the other's is dead, or the sample type is wrong.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_CODE_LINES_SHARE = 0.3
_DEAD_COMPONENT_SHARE = 0.03
# A comb has this many lines of like power; a hard-limited tone's harmonics count as two. With many
# lines of random phase, a comb's envelope is that of noise.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_FEWEST_COMB_LINES = 5.0
_MANY_LINES = 15.0
_VERY_MANY_LINES = 60.0
# A periodic chirp is a comb too, but shows this much of its loss in dB, or this loss, within a
# period. A clock's harmonics may be in phase, and pass for a comb up to the same loss.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_CHIRP_SHARE = 0.6
_CHIRP_LOSS_RATIO = 10**0.45
# The shares of time in which a sweep shows at all, and in which few random lines cannot mimic it.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_PERIODIC_SHARE = 0.01
_CLEARLY_SMOOTH_SHARE = 0.6
# Kurtosis over a Gaussian's: that of noise lies within the first, and of a comb within the second.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_NOISE_KURTOSIS_RATIO = 1.08
_COMB_KURTOSIS_RATIO = 1.5
# Behind a coarse quantiser, what shows only in windows this short is a pulse. It takes this many
# coarse values to make a Gaussian sum.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_LONGEST_PULSE_S = 20e-6
_FEWEST_GAUSSIAN_VALUES = 16
# A quantiser of 1 or 2 bits also suppresses the signal: by the steps that it spans, the loss in dB
# over that which the samples show. Pulses also drive an AGC down, until the noise has one bit.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_SUPPRESSION_RATIOS = {1: 1.25, 2: 1.1, 3: 1.1}
_AGC_SUPPRESSION_RATIO = 1.35
_LARGEST_CAPTURED_SHARE = 0.9


@dataclass(frozen=True)
class Estimate:
    """The factors by which C/N0 falls."""

    kind: str
    loss: float
    """In an ordinary receiver."""
    counted_loss: float
    """The same, but for a comb of spurs what is left once they are cut out."""


# Chosen; checked by tests/detectors/jamming/test_interference.py.
NO_INTERFERENCE = Estimate("noise", 1.0, 1.0)


@dataclass(frozen=True)
class _Findings:
    lengths: np.ndarray
    losses: np.ndarray
    """As windows of each length show it."""
    lines: Lines
    kurtosis: float
    """Over that of Gaussian noise."""
    steps: int
    """That the samples span."""
    periodic_share: float
    smooth_share: float
    periodic_rise: float

    @property
    def coarse(self) -> bool:
        return self.steps in _SUPPRESSION_RATIOS

    def captured_loss(self, share: float) -> float:
        """A sweep captures a coarse quantiser as it passes: that time has noise and no signal."""
        if not self.coarse:
            return 1.0
        kept = 1 - min(share, _LARGEST_CAPTURED_SHARE)
        return float(self.periodic_rise**_AGC_SUPPRESSION_RATIO / kept**2)

    def lines_are_a_chirp(self) -> bool:
        loss, lines = self.losses.max(), self.lines
        in_period = self.losses[2 * self.lengths <= lines.period_samples].max(initial=1)
        in_period = max(in_period, self.captured_loss(self.smooth_share))
        uneven = in_period > min(loss**_CHIRP_SHARE, _CHIRP_LOSS_RATIO)
        # One bit flattens both kinds of envelope.
        pulsing = lines.kurtosis > _COMB_KURTOSIS_RATIO ** (0.5 if self.steps == 1 else 1)
        if self.coarse:
            return bool(uneven or pulsing)
        if lines.count > _MANY_LINES and lines.kurtosis < 1 / _COMB_KURTOSIS_RATIO:
            return True
        sweeping = lines.count > _VERY_MANY_LINES or self.smooth_share > _CLEARLY_SMOOTH_SHARE
        no_clock = loss > _CHIRP_LOSS_RATIO or self.smooth_share > 0
        return bool(uneven and (pulsing or sweeping) and no_clock)


class ExcerptAnalyser:
    def __init__(self, receiver: Receiver, excerpt_samples: int) -> None:
        self._real = receiver.real_samples
        self._rate_hz = receiver.sample_rate_hz
        self._resolutions = Resolutions(receiver, excerpt_samples)
        self._window = hann(excerpt_samples)
        cycles = receiver.if_hz / self._rate_hz * np.arange(excerpt_samples)
        self._carrier = np.exp(-2j * np.pi * cycles).astype(np.complex64)

    def estimate(self, excerpts: np.ndarray) -> Estimate:
        """From (excerpts, samples) of one antenna."""
        excerpts = excerpts[_whole(excerpts)]
        found = self._examine(excerpts) if len(excerpts) else None
        if found is None:
            return NO_INTERFERENCE
        lines, shown = found.lines, float(found.losses.max())
        mostly_lines = lines.share > (1 - 1 / shown) / 2
        if mostly_lines and lines.count < _FEWEST_COMB_LINES:
            return Estimate("tone", shown, shown)
        if mostly_lines and not found.lines_are_a_chirp():
            left = shown * (1 - lines.share) / (1 - lines.band_share) ** 2
            return Estimate("tone", shown, float(np.clip(left, 1, shown)))
        loss = max(shown, found.captured_loss(max(found.periodic_share, found.smooth_share)))
        return Estimate("chirp" if mostly_lines else self._kind(found), loss, loss)

    def _examine(self, excerpts: np.ndarray) -> _Findings | None:
        excerpts = excerpts / np.abs(excerpts.view(np.float32)).max()
        samples = excerpts - excerpts.mean(axis=1, keepdims=True)
        components = np.var(samples.real), np.var(samples.imag)
        if not self._real and min(components) < _DEAD_COMPONENT_SHARE * max(components):
            return None
        baseband = samples * self._carrier
        spectra = fft.fft(baseband * self._window)
        lines = find_lines(spectra, self._resolutions.weights, mirrored=self._real)
        # Signals with no noise beat, and are far from Gaussian at any resolution.
        if lines.share < _CODE_LINES_SHARE and self._resolutions.has_code_spectrum(spectra):
            return None

        step, steps = _quantiser(excerpts.real)
        lengths = self._resolutions.lengths
        # Under one step, the powers of a few values are not those of noise; nor are those of
        # any window if most samples are zero. The rounding error is left in any case.
        few = lengths * (1 if self._real else 2) < _FEWEST_GAUSSIAN_VALUES
        has_zero = np.abs(samples.real).min() < step / 8
        least_floors = step**2 * np.where(few | has_zero, 1, 1 / 24) + 1e-12
        ratios = self._resolutions.power_over_floor(baseband, least_floors)
        power = np.abs(samples) ** 2
        kurtosis = np.mean(np.mean(power**2, axis=1) / power.mean(axis=1) ** 2)
        sweeps = Sweeps(samples, self._rate_hz, real=self._real)
        return _Findings(
            lengths,
            ratios ** _SUPPRESSION_RATIOS.get(steps, 1.0),
            lines,
            float(kurtosis) / (3 if self._real else 2),
            steps,
            sweeps.periodic_share(),
            sweeps.smooth_share(),
            sweeps.periodic_rise() if steps in _SUPPRESSION_RATIOS and steps > 1 else 1.0,
        )

    def _kind(self, found: _Findings) -> str:
        if found.periodic_share > _PERIODIC_SHARE:
            return "chirp"
        if found.coarse:
            in_long = found.losses[found.lengths > _LONGEST_PULSE_S * self._rate_hz].max()
            in_any = max(found.losses.max(), found.captured_loss(found.smooth_share))
            return "tone" if in_long > in_any**_CHIRP_SHARE else "pulsed"
        if found.kurtosis > _NOISE_KURTOSIS_RATIO:
            return "pulsed"
        return "noise" if found.kurtosis > 1 / _NOISE_KURTOSIS_RATIO else "tone"


def _whole(excerpts: np.ndarray, run: int = 64) -> np.ndarray:
    """Which excerpts are finite, and hold no stretch that a driver filled in."""
    if not len(excerpts):
        return np.zeros(0, bool)
    runs = excerpts[:, : excerpts.shape[1] // run * run].reshape(len(excerpts), -1, run)
    return np.isfinite(excerpts).all(axis=1) & (runs != runs[..., :1]).any(axis=2).all(axis=1)


def _quantiser(values: np.ndarray) -> tuple[float, int]:
    """Its step, and how many steps the values span."""
    differences = np.abs(np.diff(values[-1]))
    if not differences.any():
        return 0.0, 0
    step = float(differences[differences > 0].min())
    return step, round(float(np.ptp(values, axis=1).max()) / step)
