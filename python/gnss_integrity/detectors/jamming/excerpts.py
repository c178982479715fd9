"""The kind of interference in some milliseconds of samples, and what it costs."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...receiver.description import Receiver
from .time_frequency import Resolutions, cell_powers, hann

# The constants here are chosen, and checked by tests/detectors/jamming/test_interference.py.
# A line stands this far over the lower bins of its band, in most excerpts.
_LINE_OVER_FLOOR = 5.0
_SWEEP_LINE_OVER_FLOOR = 10.0
_BAND_BINS = 32
# The strongest lines of a single code hold less than this share of its power.
_CODE_LINES_SHARE = 0.3
# A comb has this many lines of like power or more. A hard-limited tone's harmonics count as two.
_FEWEST_COMB_LINES = 5.0
# A periodic chirp is a comb too, but shows this much of its loss, or this loss, within a period.
_CHIRP_SHARE_OF_LOSS = 0.6
_CHIRP_LOSS_DB = 5.0
# Or its envelope is flatter than so many lines of random phase make it, and no quantiser did that.
_MANY_LINES = 15
_FLAT_KURTOSIS = 0.78
_MOST_COARSE_STEPS = 8
# Jammers sold for cars sweep 21,000 to 170,000 times a second.
_SLOWEST_SWEEP_HZ = 12e3
# A sweep that holds the band for this share of the time makes the interference a chirp.
_PERIODIC_SHARE = 0.01
# Samples this far apart count as independent, for the sake of their product.
_LARGEST_CORRELATION = 0.3
_LONGEST_LAG = 8
# Kurtosis within this factor of a Gaussian's is that of noise.
_GAUSSIAN_RATIO = 1.08
_FEWEST_GAUSSIAN_VALUES = 16
_LONGEST_PULSE_S = 20e-6
# A quantiser of 1 or 2 bits also suppresses the signal. By its steps, the loss in dB over that
# which the samples show, fitted to simulated jammers.
_SUPPRESSION = {1: 1.25, 2: 1.1, 3: 1.1}
# The power of a hard-limited sweep's product with its own past, complex and real; fitted too.
_PRODUCT_POWER = {False: 0.55, True: 0.85}
# Pulses drive an AGC down, until the noise has only one bit: their rise costs this much more.
_AGC_EXPONENT = 1.35
# Of the other's power: a weaker I or Q is dead, or the sample type is wrong.
_DEAD_COMPONENT_SHARE = 0.03
_LARGEST_CAPTURED_SHARE = 0.9


@dataclass(frozen=True)
class Estimate:
    """The factors by which C/N0 falls."""

    kind: str
    loss: float
    """In an ordinary receiver."""
    counted_loss: float
    """The same, but for a comb of spurs what is left once they are cut out."""


NO_INTERFERENCE = Estimate("noise", 1.0, 1.0)


@dataclass(frozen=True)
class _Lines:
    share: float
    """Of the power that the replica passes."""
    band_share: float
    """Of the replica's power, in the lines' bins."""
    count: float
    period_samples: float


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
        if not len(excerpts):
            return NO_INTERFERENCE
        excerpts = excerpts / np.abs(excerpts.view(np.float32)).max()
        samples = excerpts - excerpts.mean(axis=1, keepdims=True)
        components = np.var(samples.real), np.var(samples.imag)
        if not self._real and min(components) < _DEAD_COMPONENT_SHARE * max(components):
            return NO_INTERFERENCE
        baseband = samples * self._carrier
        powers = cell_powers(baseband, self._window)[:, 0]
        powers /= powers.mean(axis=1, keepdims=True)
        lines = self._lines(powers)
        # Signals with no noise beat, and are far from Gaussian at any resolution.
        if lines.share < _CODE_LINES_SHARE and self._resolutions.has_code_spectrum(powers):
            return NO_INTERFERENCE
        step, steps = _quantiser(excerpts.real)
        lengths = self._resolutions.lengths
        # Under one step, the powers of a few values are not those of noise; nor are those of
        # any window if most samples are zero. The rounding error is left in any case.
        has_zero = np.abs(samples.real).min() < step / 8
        few = lengths * (1 if self._real else 2) < _FEWEST_GAUSSIAN_VALUES
        least_floors = step**2 * np.where(few | has_zero, 1, 1 / 24) + 1e-12
        ratios = self._resolutions.power_over_floor(baseband, least_floors)
        suppression = _SUPPRESSION.get(steps, 1.0)
        captured = self._captured_loss(samples) if steps in _SUPPRESSION else 1.0
        loss = max(float(ratios.max()) ** suppression, captured)

        # Lines make up most of the interference.
        if lines.share > (1 - 1 / ratios.max()) / 2:
            if lines.count < _FEWEST_COMB_LINES:
                return Estimate("tone", loss, loss)
            swept = ratios[2 * lengths <= lines.period_samples].max(initial=1) ** suppression
            limit = min(loss**_CHIRP_SHARE_OF_LOSS, 10 ** (_CHIRP_LOSS_DB / 10))
            flat = lines.count > _MANY_LINES and steps > _MOST_COARSE_STEPS
            if max(swept, captured) > limit or (flat and self._kurtosis(samples) < _FLAT_KURTOSIS):
                return Estimate("chirp", loss, loss)
            left = loss * (1 - lines.share) / (1 - lines.band_share) ** 2
            return Estimate("tone", loss, float(np.clip(left, 1, loss)))
        return Estimate(self._kind(samples, lengths[ratios.argmax()], steps), loss, loss)

    def _kind(self, samples: np.ndarray, best_length: int, steps: int) -> str:
        if self._swept_share(samples) > _PERIODIC_SHARE:
            return "chirp"
        if steps in _SUPPRESSION:
            return "pulsed" if best_length < _LONGEST_PULSE_S * self._rate_hz else "tone"
        ratio = self._kurtosis(samples)
        if ratio > _GAUSSIAN_RATIO:
            return "pulsed"
        return "noise" if ratio > 1 / _GAUSSIAN_RATIO else "tone"

    def _kurtosis(self, samples: np.ndarray) -> float:
        """Over that of Gaussian noise."""
        power = np.abs(samples) ** 2
        kurtosis = np.mean(np.mean(power**2, axis=1) / power.mean(axis=1) ** 2)
        return float(kurtosis) / (3 if self._real else 2)

    def _lines(self, powers: np.ndarray) -> _Lines:
        """The narrow lines that last through the excerpts."""
        weights = self._resolutions.weights
        lasting = _lasting(powers)
        in_line = lasting > _LINE_OVER_FLOOR * _band_floor(lasting)
        if not in_line.any():
            return _Lines(0.0, 0.0, 0.0, 0.0)
        in_line |= np.roll(in_line, 1) | np.roll(in_line, -1)
        mean = powers.mean(axis=0)
        starts = np.flatnonzero(in_line & ~np.roll(in_line, 1))
        strengths = np.add.reduceat(mean * in_line, starts)
        count = strengths.sum() ** 2 / (strengths @ strengths)
        gaps = np.diff(starts[strengths > strengths.sum() / count / 10])
        return _Lines(
            float((mean * in_line) @ weights / (mean @ weights)),
            float(in_line @ weights),
            float(count / (2 if self._real else 1)),
            len(mean) / float(np.median(gaps)) if len(gaps) else 0.0,
        )

    def _captured_loss(self, samples: np.ndarray) -> float:
        """A chirp captures a coarse quantiser as it passes: that time holds noise and no signal."""
        share = self._swept_share(samples)
        envelope = np.abs(samples) ** 2
        spectra, in_line = self._sweep_lines(envelope)
        in_line[0] = True
        periodic = fft.ifft(spectra * in_line).real
        rise = np.mean(envelope.mean(axis=1) / np.maximum(np.median(periodic, axis=1), 1e-9))
        return float(max(rise, 1) ** _AGC_EXPONENT / (1 - min(share, _LARGEST_CAPTURED_SHARE)) ** 2)

    def _swept_share(self, samples: np.ndarray) -> float:
        """The share of time in which a sweep decides the samples' signs. It makes their product
        x[n] conj(x[n - lag]) periodic, even if its own phase does not repeat."""
        signs = np.sign(samples.view(np.float32)).view(np.complex64)
        # At a real IF of a quarter of the rate, odd lags hold nothing of the band's centre.
        stride = 2 if self._real else 1
        for lag in range(stride, _LONGEST_LAG + 1, stride):
            products = signs * np.roll(signs, lag, axis=1).conj() * (stride / 2)
            if abs(products.mean()) < _LARGEST_CORRELATION:
                break
        spectra, in_line = self._sweep_lines(products)
        power = np.mean(np.abs(spectra[:, in_line]) ** 2, axis=0).sum() / len(in_line) ** 2
        return float(power) / _PRODUCT_POWER[self._real]

    def _sweep_lines(self, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        spectra = fft.fft(series)
        powers = _lasting(spectra.real**2 + spectra.imag**2)
        quick = np.abs(fft.fftfreq(len(powers), 1 / self._rate_hz)) > _SLOWEST_SWEEP_HZ
        return spectra, quick & (powers > _SWEEP_LINE_OVER_FLOOR * _band_floor(powers))


def _whole(excerpts: np.ndarray, run: int = 64) -> np.ndarray:
    """Which excerpts are finite, and hold no stretch that a driver filled in."""
    runs = excerpts[:, : excerpts.shape[1] // run * run].reshape(len(excerpts), -1, run)
    return np.isfinite(excerpts).all(axis=1) & (runs != runs[..., :1]).any(axis=2).all(axis=1)


def _quantiser(values: np.ndarray) -> tuple[float, int]:
    """Its step, and how many steps the values span."""
    differences = np.abs(np.diff(values[-1]))
    if not differences.any():
        return 0.0, 0
    step = float(differences[differences > 0].min())
    return step, round(float(np.ptp(values, axis=1).max()) / step)


def _lasting(powers: np.ndarray) -> np.ndarray:
    """The level that each bin reaches in most excerpts."""
    return np.sort(powers, axis=0)[(len(powers) - 1) // 2]


def _band_floor(powers: np.ndarray) -> np.ndarray:
    """For each bin, the median of its band."""
    bands = np.resize(powers, (-(-len(powers) // _BAND_BINS), _BAND_BINS))
    return np.repeat(np.sort(bands)[:, _BAND_BINS // 2], _BAND_BINS)[: len(powers)]
