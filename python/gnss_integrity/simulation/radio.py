"""From the antennas to the samples: filter, channel errors, gain control and quantiser."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft

from ..compiled import synthesis
from ..io.stored.scene import Scene
from ..io.stored.scene_draws import random_stream
from .band import TAIL_CYCLES, alias_free_band, passband
from .jammers import TILE_SAMPLES

_UNQUANTISED_LEVEL_DBFS = -20.0
# The step, in standard deviations, at which a uniform quantiser distorts Gaussian noise least.
_BEST_STEP = {1: 1.596, 2: 0.9957, 4: 0.3352, 8: 0.0308}
_AGC_TIME_S = 0.01
_SHORTEST_CHUNK_TILES = 112


def _output_power(scene: Scene) -> float:
    """Of the thermal noise at fixed gain, or of everything under gain control."""
    radio = scene.front_end
    if radio.level_dbfs is not None:
        return 10 ** (radio.level_dbfs / 10)
    if not radio.bits:
        return 10 ** (_UNQUANTISED_LEVEL_DBFS / 10)
    return (1 if radio.real else 2) * (2 ** (1 - radio.bits) / _BEST_STEP[radio.bits]) ** 2


def _amplify(samples: np.ndarray, gain: np.complex64) -> None:
    samples *= gain


def needed_taps(scene: Scene) -> int:
    """A power of two that holds the response, or zero if the channels have only gains."""
    if scene.filter is None and not any(scene.array.delays_ns):
        return 0
    tail_s = TAIL_CYCLES / scene.bandwidth_hz + 1e-9 * max(map(abs, scene.array.delays_ns))
    return 1 << math.ceil(math.log2(2 * tail_s * scene.sample_rate_hz))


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


def coupling_matrix(scene: Scene) -> np.ndarray:
    """What each antenna (row) picks up of each. It is reciprocal, and falls with distance."""
    positions_m, count = scene.antenna_positions_m, scene.antenna_count
    pairs = np.triu_indices(count, 1)
    distances_m = np.linalg.norm(positions_m[pairs[0]] - positions_m[pairs[1]], axis=1).clip(1e-6)
    cycles = random_stream(scene.seed, "coupling").random(len(distances_m))
    nearness = distances_m.min(initial=np.inf) / distances_m
    matrix = np.eye(count, dtype=np.complex64)
    matrix[pairs] = matrix.T[pairs] = scene.array.coupling * nearness * np.exp(2j * np.pi * cycles)
    return matrix


class Channels:
    """Each antenna's filter, delay, gain and phase.

    The output lags the input by half of `tap_count`, and that many first samples are not valid.
    """

    def __init__(self, scene: Scene, tap_count: int) -> None:
        array = scene.array
        self._real = scene.front_end.real
        # Taking the real part halves the power, and folds an unfiltered band onto itself.
        kept = 0.5 if self._real else 1.0
        gains = 10 ** (np.array(array.gains_db) / 20) * np.exp(1j * np.radians(array.phases_deg))
        gains *= np.sqrt(_output_power(scene) / kept)

        self.tap_count = tap_count
        self.chunk_samples = _SHORTEST_CHUNK_TILES * TILE_SAMPLES
        self._stages: list[Callable[[np.ndarray], object]]
        if self.tap_count:
            self.white_power = 1.0
            taps = _filter_taps(scene, self.tap_count)
            taps *= gains[:, None] / np.linalg.norm(taps[0])
            filters = [synthesis.OverlapSaveFilter(row.tolist()) for row in taps]
            self._stages = [each.apply for each in filters]
            self.chunk_samples = math.lcm(self.chunk_samples, filters[0].step)
        else:
            self.white_power = kept
            gains = (gains / np.sqrt(kept)).astype(np.complex64)
            self._stages = [partial(_amplify, gain=gain) for gain in gains]

    def apply(self, samples: np.ndarray) -> None:
        """Work in place on (antennas, chunk_samples)."""
        for stage, row in zip(self._stages, samples, strict=True):
            stage(row)
        if self._real:
            samples.imag.fill(0)


class GainControl:
    """Hold each antenna's power, averaged over the recent past, at the output level."""

    def __init__(self, scene: Scene) -> None:
        self._target = _output_power(scene)
        self._window = max(1, round(_AGC_TIME_S * scene.sample_rate_hz / TILE_SAMPLES))
        self._recent = np.empty((scene.antenna_count, 0))

    def apply(self, samples: np.ndarray) -> None:
        tiles = samples.view(np.float32).reshape(len(samples), -1, 2 * TILE_SAMPLES)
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
    # np.clip is several times slower.
    np.maximum(np.minimum(values, half - 1, out=values), -half, out=values)
    if bits == 8:
        np.rint(values, out=values)
    else:
        np.floor(values, out=values)
        values += 0.5
    values *= 1 / half
