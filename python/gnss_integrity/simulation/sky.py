"""What the antennas receive: rays, jammers and thermal noise of unit power, a chunk at a time."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ..compiled import synthesis
from ..io.stored.scene import Scene
from ..io.stored.scene_draws import random_stream
from ..io.stored.scene_tables import Jammer, Source
from .motion import has_fixed_signature, signature
from .rays import Ray, period_signs, rays_of
from .waveform import PeriodTable, period_table

TILE_SAMPLES: int = synthesis.TILE_SAMPLES


class RaySpan(NamedTuple):
    """The fields of `ray` in lib/dsp/synthesis.h."""

    table: PeriodTable
    signs: np.ndarray
    periods: np.ndarray
    cycles: np.ndarray
    weights: np.ndarray
    first_sample: int
    end_sample: int


def _noise_state(seed: int, purpose: str, index: int) -> np.ndarray:
    random = random_stream(seed, purpose, index)
    return random.integers(1, 2**32, synthesis.NOISE_STATE_WORDS, dtype=np.uint32)


class Sky:
    def __init__(self, scene: Scene, *, first_sample: int, white_power: float) -> None:
        """Noise has the power `white_power` for each unit of noise density times sample rate."""
        self._scene = scene
        self._next_sample = first_sample
        self._white_power = white_power
        self._rays = rays_of(scene)
        self._thermal = [_noise_state(scene.seed, "noise", n) for n in range(scene.antenna_count)]
        self._jamming = [_noise_state(scene.seed, "jamming", n) for n in range(len(scene.jammers))]
        # A clock offset shifts the whole spectrum, which must still fit the sampled band.
        band_hz = scene.sampled_band_hz - 2 * abs(scene.clock_shift_hz)
        self._table = cache(
            partial(
                period_table, scene.signal, sample_rate_hz=scene.sample_rate_hz, band_hz=band_hz
            )
        )
        self._signs = cache(partial(period_signs, scene))
        self._first_signature = cache(partial(signature, scene, time_s=np.zeros(1)))

    def fill(self, samples: np.ndarray) -> None:
        """Overwrite (antennas, whole tiles) with the next samples."""
        scene, count = self._scene, samples.shape[1]
        if scene.noise:
            for state, row in zip(self._thermal, samples, strict=True):
                synthesis.fill_gaussian(state, self._white_power, row)
        else:
            samples.fill(0)

        edges_s = (self._next_sample + np.arange(0, count + 1, TILE_SAMPLES)) / scene.sample_rate_hz
        spans = []
        for ray in self._rays:
            if active := self._active(ray, count):
                spans.append(self._span(ray, edges_s, active))
        synthesis.add_rays(spans, samples)
        for jammer, state in zip(scene.jammers, self._jamming, strict=True):
            if active := self._active(jammer, count):
                self._add_jammer(jammer, state, edges_s, active, samples)
        self._next_sample += count

    def _active(self, timed: Ray | Jammer, count: int) -> range:
        """The samples of this chunk in which it is on. What starts at zero was always on."""
        first, end = (
            round(min(max(time_s * self._scene.sample_rate_hz - self._next_sample, 0), count))
            for time_s in (timed.start_s or -np.inf, timed.stop_s)
        )
        return range(first, end)

    def _signature(self, source: Source, time_s: np.ndarray) -> np.ndarray:
        if has_fixed_signature(self._scene, source):
            return self._first_signature(source)
        return signature(self._scene, source, time_s)

    def _span(self, ray: Ray, edges_s: np.ndarray, active: range) -> RaySpan:
        scene, prn = self._scene, ray.satellite.prn
        middles_s = (edges_s[:-1] + edges_s[1:]) / 2
        amplitude = np.sqrt(10 ** (ray.cn0_dbhz(middles_s) / 10) / scene.sample_rate_hz)
        weights = np.empty((len(middles_s), scene.antenna_count), np.complex64)
        weights[:] = amplitude[..., None] * self._signature(ray.source, middles_s)
        table, signs = self._table(prn, ray.threat), self._signs(prn)
        periods, cycles = ray.phases(scene, edges_s)
        return RaySpan(table, signs, periods, cycles, weights, active.start, active.stop)

    def _add_jammer(
        self,
        jammer: Jammer,
        state: np.ndarray,
        edges_s: np.ndarray,
        active: range,
        samples: np.ndarray,
    ) -> None:
        scene, power = self._scene, 10 ** (jammer.level_db / 10)
        wave = np.empty((len(edges_s) - 1, TILE_SAMPLES), np.complex64)
        if jammer.kind == "noise":
            synthesis.fill_gaussian(state, power * self._white_power, wave)
        else:
            amplitude = np.sqrt(power * scene.bandwidth_hz / scene.sample_rate_hz)
            turn_s = 2j * np.pi * (scene.if_hz + jammer.offset_hz)
            in_tile = amplitude * np.exp(turn_s * np.arange(TILE_SAMPLES) / scene.sample_rate_hz)
            np.outer(np.exp(turn_s * edges_s[:-1]), in_tile, out=wave)
        wave.ravel()[: active.start] = wave.ravel()[active.stop :] = 0
        weights = self._signature(jammer, (edges_s[:-1] + edges_s[1:]) / 2).astype(np.complex64)
        for row, weight in zip(samples, weights.T, strict=True):
            row += (wave * weight[:, None]).ravel()
