"""From the antennas to the samples: filter, channel errors, gain control and quantiser."""

import math

import numpy as np
from scipy import fft

from ..formats.scene import Scene
from .band import TAIL_CYCLES, alias_free_band, passband
from .sky import TILE_SAMPLES

_UNQUANTISED_LEVEL_DBFS = -20.0
# The step, in standard deviations, at which a uniform quantiser distorts Gaussian noise least.
_BEST_STEP = {1: 1.596, 2: 0.9957, 4: 0.3352, 8: 0.0308}
_AGC_TIME_S = 0.01
_OVERLAPS_PER_TRANSFORM = 8
_SHORTEST_CHUNK_TILES = 112


def _output_power(scene: Scene) -> float:
    """Of the thermal noise at fixed gain, or of everything under gain control."""
    radio = scene.front_end
    if radio.level_dbfs is not None:
        return 10 ** (radio.level_dbfs / 10)
    if not radio.bits:
        return 10 ** (_UNQUANTISED_LEVEL_DBFS / 10)
    return (1 if radio.real else 2) * (2 ** (1 - radio.bits) / _BEST_STEP[radio.bits]) ** 2


def _filter_taps(scene: Scene, length: int) -> np.ndarray:
    """Each antenna's response, at the IF and late by half its length."""
    frequency_hz = fft.fftfreq(length, 1 / scene.sample_rate_hz)
    response = alias_free_band(frequency_hz, scene.sampled_band_hz)
    if scene.filter and scene.filter.filter == "ideal":
        response = response * passband(frequency_hz, scene.filter.bandwidth_hz)
    elif scene.filter:
        response = response * scene.filter.response(frequency_hz)
    delays = np.exp(-2e-9j * np.pi * np.outer(scene.array.delays_ns, frequency_hz))
    taps = fft.fftshift(fft.ifft(response * delays), axes=-1)
    time_s = (np.arange(length) - length // 2) / scene.sample_rate_hz
    return taps * np.exp(2j * np.pi * scene.if_hz * time_s)


class Channels:
    """Each antenna's filter, delay, gain and phase, by overlap-save where a filter is needed.

    The output lags the input by half of `overlap`, and its first `overlap` samples are not valid.
    """

    def __init__(self, scene: Scene) -> None:
        array = scene.array
        gains = 10 ** (np.array(array.gains_db) / 20) * np.exp(1j * np.radians(array.phases_deg))
        self._real = scene.front_end.real
        self.overlap = 0
        # Taking the real part folds two halves of an unfiltered band onto each other.
        self.white_power = noise_gain = 0.5 if self._real else 1.0
        response = np.ones((scene.antenna_count, 1))
        if scene.filter or any(array.delays_ns):
            tail_s = TAIL_CYCLES / scene.bandwidth_hz + 1e-9 * np.abs(array.delays_ns).max()
            needed = max(2 * tail_s * scene.sample_rate_hz, TILE_SAMPLES)
            self.overlap = 1 << math.ceil(math.log2(needed))
            taps = _filter_taps(scene, self.overlap)
            response = fft.fft(taps, _OVERLAPS_PER_TRANSFORM * self.overlap)
            self.white_power, noise_gain = 1.0, np.sum(np.abs(taps[0]) ** 2)
        scale = np.sqrt(_output_power(scene) / noise_gain * (2 if self._real else 1))
        self._response = (scale * gains[:, None] * response).astype(np.complex64)
        self._history = np.zeros((scene.antenna_count, self.overlap), np.complex64)
        self._step = (_OVERLAPS_PER_TRANSFORM - 1) * self.overlap
        self.chunk_samples = max(self._step, _SHORTEST_CHUNK_TILES * TILE_SAMPLES)

    def apply(self, samples: np.ndarray) -> None:
        """Work in place on (antennas, chunk_samples)."""
        if self.overlap:
            for row, history, response in zip(samples, self._history, self._response, strict=True):
                self._filter(row.reshape(-1, self._step), history, response)
        else:
            for row, gain in zip(samples, self._response[:, 0], strict=True):
                row *= gain
        if self._real:
            samples.imag.fill(0)

    def _filter(self, steps: np.ndarray, history: np.ndarray, response: np.ndarray) -> None:
        overlap = self.overlap
        blocks = np.empty((len(steps), len(response)), np.complex64)
        blocks[0, :overlap] = history
        blocks[1:, :overlap] = steps[:-1, -overlap:]
        blocks[:, overlap:] = steps
        history[:] = steps[-1, -overlap:]
        spectra = fft.fft(blocks, overwrite_x=True)
        spectra *= response
        steps[:] = fft.ifft(spectra, overwrite_x=True)[:, overlap:]


class GainControl:
    """Hold each antenna's power, averaged over the recent past, at the output level."""

    def __init__(self, scene: Scene) -> None:
        self._target = _output_power(scene)
        self._window = max(1, round(_AGC_TIME_S * scene.sample_rate_hz / TILE_SAMPLES))
        self._recent = np.empty((scene.antenna_count, 0))

    def apply(self, samples: np.ndarray) -> None:
        for_tiles = (len(samples), -1, 2 * TILE_SAMPLES)
        tiles = samples.view(np.float32).reshape(for_tiles)
        powers = np.hstack([self._recent, np.einsum("atn,atn->at", tiles, tiles) / TILE_SAMPLES])
        ends = np.arange(self._recent.shape[1], powers.shape[1]) + 1
        starts = np.maximum(ends - self._window, 0)
        sums = np.pad(powers, ((0, 0), (1, 0))).cumsum(axis=1)
        means = (sums[:, ends] - sums[:, starts]) / (ends - starts)
        tiles *= np.sqrt(self._target / np.maximum(means, 1e-30)).astype(np.float32)[..., None]
        self._recent = powers[:, -self._window :]


def quantise(samples: np.ndarray, bits: int, *, real: bool) -> None:
    """In place, at a full scale of 1: multiples of 1/128 for 8 bits, else odd ones of 2**-bits."""
    values = samples.real if real else samples.view(np.float32)
    half = 2 ** (bits - 1)
    values *= half
    if bits == 8:
        np.clip(np.rint(values, out=values), -half, half - 1, out=values)
    else:
        np.clip(np.floor(values, out=values), -half, half - 1, out=values)
        values += 0.5
    values /= half
