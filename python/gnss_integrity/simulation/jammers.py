"""The waveform of each kind of jammer, as far as it lies in the sampled band."""

import math

import numpy as np
from scipy import fft

from ..compiled import synthesis
from ..io.stored.scene import Scene
from ..io.stored.scene_draws import random_stream
from .band import alias_free_band

TILE_SAMPLES: int = synthesis.TILE_SAMPLES

# ICAO Annex 10: Gaussian pulses, this wide at half amplitude and this far apart.
_DME_WIDTH_S = 3.5e-6
_DME_SPACING_S = 12e-6
# Hops and pulse times repeat after this many.
_DRAWS = 1 << 16
# Reading the nearest entry of a period with this many entries a line errs by less than -54 dB.
_ENTRIES_PER_LINE = 512
_MOST_ENTRY_BITS = 21


def noise_state(seed: int, purpose: str, index: int) -> np.ndarray:
    random = random_stream(seed, purpose, index)
    return random.integers(1, 2**32, synthesis.NOISE_STATE_WORDS, dtype=np.uint32)


def _fixed_point(cycles: np.ndarray) -> np.ndarray:
    """The fraction of a cycle in 32 bits, so that sums wrap by themselves."""
    return (cycles % 1 * 2**32).astype(np.int64).astype(np.uint32)


class JammerWave:
    """One jammer at its first level, beside thermal noise of unit power."""

    def __init__(self, scene: Scene, index: int, white_power: float) -> None:
        self._scene, self.jammer = scene, scene.jammers[index]
        self._rate_hz = scene.sample_rate_hz
        power = 10 ** (self.jammer.level_db / 10)
        self._noise_power = power * white_power
        self._amplitude = np.sqrt(power * scene.bandwidth_hz / scene.sample_rate_hz)
        self._state = noise_state(scene.seed, "jamming", index)
        self._draws = random_stream(scene.seed, "jammer wave", index).random(_DRAWS)
        if self.jammer.kind == "chirp":
            self._tabulate(*self._chirp_lines())
        elif self.jammer.kind == "comb":
            self._tabulate(*self._comb_lines())

    def _chirp_lines(self) -> tuple[float, np.ndarray, np.ndarray]:
        """The Fourier series of a sawtooth sweep, from one period sampled fast enough for it."""
        span_hz, period_s = self.jammer.span_hz, self.jammer.period_s
        count = fft.next_fast_len(math.ceil(4 * (span_hz + self._rate_hz) * period_s) + 64)
        share = np.arange(count) / count - 0.5
        sweep = np.exp(1j * np.pi * span_hz * period_s * share**2)
        harmonics = np.rint(fft.fftfreq(count) * count).astype(int)
        return 1 / period_s, harmonics, fft.fft(sweep) / count

    def _comb_lines(self) -> tuple[float, np.ndarray, np.ndarray]:
        count = self.jammer.lines
        amplitudes = np.exp(2j * np.pi * self._draws[:count]) / math.sqrt(count)
        return self.jammer.spacing_hz, np.arange(count) - count // 2, amplitudes

    def _tabulate(self, spacing_hz: float, harmonics: np.ndarray, amplitudes: np.ndarray) -> None:
        gains = self._band_gain(spacing_hz * harmonics)
        kept = gains > 1e-6
        reach = 2 * abs(harmonics[kept]).max(initial=1)
        self._spacing_hz = spacing_hz
        self._entry_bits = min(math.ceil(math.log2(_ENTRIES_PER_LINE * reach)), _MOST_ENTRY_BITS)
        spectrum = np.zeros(1 << self._entry_bits, np.complex64)
        spectrum[harmonics[kept]] = (amplitudes * gains)[kept]
        self._period = fft.ifft(spectrum, norm="forward")

    def _band_gain(self, from_centre_hz: np.ndarray) -> np.ndarray:
        return alias_free_band(self.jammer.offset_hz + from_centre_hz, self._scene.sampled_band_hz)

    def _periodic(self, tiles_s: np.ndarray) -> np.ndarray:
        in_tile = _fixed_point(self._spacing_hz / self._rate_hz * np.arange(TILE_SAMPLES))
        entries = np.add.outer(_fixed_point(self._spacing_hz * tiles_s), in_tile)
        entries >>= 32 - self._entry_bits
        return self._period.take(entries.ravel())

    def _slots(self, period_s: float, first: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The periods that touch these samples, and the sample at which each begins."""
        early, late = np.array([first, first + count]) / self._rate_hz - self.jammer.start_s
        slots = np.arange(math.floor(early / period_s) - 1, math.floor(late / period_s) + 2)
        return slots, (self.jammer.start_s + slots * period_s) * self._rate_hz - first

    def _hops(self, first: int, count: int) -> np.ndarray:
        slots, begins = self._slots(self.jammer.period_s, first, count)
        hops_hz = self.jammer.span_hz * (self._draws[slots % _DRAWS] - 0.5)
        lengths = np.diff(np.rint(begins).clip(0, count).astype(int), append=count)
        steps = hops_hz / self._rate_hz
        cycles = np.repeat(_fixed_point(steps), lengths) * np.arange(count, dtype=np.uint32)
        cycles += np.repeat(_fixed_point(-steps * begins), lengths)
        phase = cycles.astype(np.float32) * np.float32(2 * np.pi / 2**32)
        wave = np.empty(count, np.complex64)
        wave.real, wave.imag = np.cos(phase), np.sin(phase)
        return wave * np.repeat(self._band_gain(hops_hz).astype(np.float32), lengths)

    def _pulse_pairs(self, first: int, count: int) -> np.ndarray:
        """One pair at a random time in each period."""
        period_s, width = self.jammer.period_s, _DME_WIDTH_S * self._rate_hz
        slots, begins = self._slots(period_s, first, count)
        room_s = period_s - _DME_SPACING_S - 4 * _DME_WIDTH_S
        pairs = begins + 2 * width + self._draws[slots % _DRAWS] * room_s * self._rate_hz
        peaks = np.concatenate([pairs, pairs + _DME_SPACING_S * self._rate_hz])[:, None]
        reach = math.ceil(2 * width)
        near = np.rint(peaks).astype(int) + np.arange(-reach, reach + 1)
        heights, inside = 0.5 ** (2 * (near - peaks) / width) ** 2, (near >= 0) & (near < count)
        return np.bincount(near[inside], heights[inside], count).astype(np.float32)

    def _bursts(self, first: int, count: int) -> np.ndarray:
        _, begins = self._slots(self.jammer.on_s + self.jammer.off_s, first, count)
        edges = np.add.outer(begins, [0, self.jammer.on_s * self._rate_hz]).ravel()
        lengths = np.diff(np.rint(edges).clip(0, count).astype(int), append=count)
        return np.repeat(np.resize([True, False], len(edges)), lengths)

    def samples(self, first: int, count: int) -> np.ndarray:
        """Whole tiles from sample `first` on: (tiles, samples)."""
        jammer = self.jammer
        tiles_s = (first + np.arange(0, count, TILE_SAMPLES)) / self._rate_hz
        wave = np.empty((len(tiles_s), TILE_SAMPLES), np.complex64)
        if jammer.kind == "noise":
            synthesis.fill_gaussian(self._state, self._noise_power, wave)
        else:
            turn_s = 2j * np.pi * (self._scene.if_hz + jammer.offset_hz)
            in_tile = self._amplitude * np.exp(turn_s * np.arange(TILE_SAMPLES) / self._rate_hz)
            np.outer(np.exp(turn_s * tiles_s), in_tile, out=wave)
        flat = wave.ravel()
        if jammer.kind in ("chirp", "comb"):
            flat *= self._periodic(tiles_s)
        elif jammer.kind == "hopping":
            flat *= self._hops(first, count)
        elif jammer.kind == "dme":
            flat *= self._pulse_pairs(first, count)
        if jammer.on_s:
            flat *= self._bursts(first, count)
        return wave
