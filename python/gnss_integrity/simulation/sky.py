"""What the antennas receive: rays, jammers and thermal noise of unit power, a chunk at a time."""

import math
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..compiled import synthesis
from ..io.stored.scene import Scene
from ..io.stored.scene_tables import TOTAL_LOSS_DB, Source, Spoofer, Timed
from .clock import Clock
from .jammers import TILE_SAMPLES, JammerWave, noise_state
from .levels import level_change_db
from .motion import has_fixed_signature, signature
from .rays import Ray, Timeline, period_signs, rays_of
from .waveform import PeriodTable, period_table, system_table

# Phases and weights are worked out this far ahead, since a call into numpy is expensive.
_PLANNED_CHUNKS = 8
_SPARE_PERIODS = 3


class RaySpan(NamedTuple):
    """The fields of `ray` in lib/dsp/synthesis.h."""

    table: PeriodTable
    signs: np.ndarray
    periods: np.ndarray
    cycles: np.ndarray
    weights: np.ndarray
    first_sample: int
    end_sample: int

    def part(self, skipped: int, count: int) -> "RaySpan":
        """The `count` samples that follow the first `skipped`; both are whole tiles."""
        first, end = skipped // TILE_SAMPLES, (skipped + count) // TILE_SAMPLES
        return RaySpan(
            self.table,
            self.signs,
            self.periods[first : end + 1],
            self.cycles[first : end + 1],
            self.weights[first:end],
            self.first_sample - skipped,
            self.end_sample - skipped,
        )


def samples_within(timed: Ray | Timed, rate_hz: float, first_sample: int, count: int) -> range:
    """Which of `count` samples from `first_sample` it covers. What starts at zero was always on."""
    first, end = (
        round(min(max(time_s * rate_hz - first_sample, 0), count))
        for time_s in (timed.start_s or -np.inf, timed.stop_s)
    )
    return range(first, end)


class _Arrivals:
    """The rays of one signal's scene."""

    def __init__(self, scene: Scene) -> None:
        self._scene, self._rays = scene, rays_of(scene)
        # A clock offset shifts the whole spectrum, which must still fit the sampled band.
        band_hz = scene.sampled_band_hz - 2 * abs(scene.clock_shift_hz)
        band: dict[str, Any] = {"sample_rate_hz": scene.sample_rate_hz, "band_hz": band_hz}
        self._table = cache(partial(period_table, scene.signal, **band))
        self._system_table = cache(partial(system_table, scene.signal, **band))
        self._signs = cache(partial(period_signs, scene))
        self._first_signature = cache(partial(signature, scene, time_s=np.zeros(1)))

    def spans(
        self, clock: Clock, edges_s: np.ndarray, first_sample: int, count: int
    ) -> list[RaySpan]:
        timeline = Timeline(self._scene, clock, edges_s)
        hidden = np.min(timeline.loss_db) >= TOTAL_LOSS_DB
        return [
            self._span(moved, timeline, active)
            for ray in self._rays
            if (active := samples_within(ray, self._scene.sample_rate_hz, first_sample, count))
            and (isinstance(ray.source, Spoofer) or not hidden)
            and (moved := ray.on_its_path(timeline))
        ]

    def signature(
        self, source: Source, time_s: np.ndarray, turned_deg: np.ndarray | None = None
    ) -> np.ndarray:
        if not self._scene.site and has_fixed_signature(self._scene, source):
            return self._first_signature(source)
        return signature(self._scene, source, time_s, turned_deg)

    def _span(self, ray: Ray, timeline: Timeline, active: range) -> RaySpan:
        scene, prn = self._scene, ray.satellite.prn
        weights = np.empty((len(timeline.middles_s), scene.antenna_count), np.complex64)
        steering = self.signature(ray.source, timeline.middles_s, timeline.turned_deg)
        weights[:] = ray.amplitude(scene, timeline)[..., None] * steering
        table = self._system_table(prn, ray.system) if ray.system else self._table(prn, ray.threat)
        periods, cycles = ray.phases(scene, timeline)
        if ray.sky and (ray.system or not scene.signal.secondary_code):
            # A message does not repeat, so the ray gets the periods that reach into this stretch.
            first = math.floor(periods.min()) - _SPARE_PERIODS
            periods -= first
            signs = ray.sky.data_signs(prn, first, math.ceil(periods.max()) + _SPARE_PERIODS)
        else:
            signs = self._signs(prn, ray.system)
        return RaySpan(table, signs, periods, cycles, weights, active.start, active.stop)


class Sky:
    def __init__(self, scene: Scene, *, first_sample: int, white_power: float) -> None:
        """Noise has the power `white_power` for each unit of noise density times sample rate."""
        self._scene = scene
        self._next_sample = first_sample
        self._white_power = white_power
        self._signals = [
            _Arrivals(it)
            for it in (scene, *scene.other_signals)
            if it is scene or it.prns or it.spoofers
        ]
        self._clock = Clock(scene)
        purpose = "noise of L5" if scene.is_further else "noise"
        self._thermal = [noise_state(scene.seed, purpose, n) for n in range(scene.antenna_count)]
        self._jammers = [JammerWave(scene, n, white_power) for n in range(len(scene.jammers))]
        self._spans: list[RaySpan] = []
        self._planned = range(0)

    def fill(self, samples: np.ndarray) -> None:
        """Overwrite (antennas, whole tiles) with the next samples."""
        scene, first, count = self._scene, self._next_sample, samples.shape[1]
        if scene.noise:
            for state, row in zip(self._thermal, samples, strict=True):
                synthesis.fill_gaussian(state, self._white_power, row)
        else:
            samples.fill(0)

        if first not in self._planned or first + count > self._planned.stop:
            self._plan(_PLANNED_CHUNKS * count)
        skipped = first - self._planned.start
        synthesis.add_rays([span.part(skipped, count) for span in self._spans], samples)
        for wave in self._jammers:
            if active := self._active(wave.jammer, count):
                self._add_jammer(wave, active, samples)
        self._next_sample += count

    def _active(self, timed: Ray | Timed, count: int) -> range:
        return samples_within(timed, self._scene.sample_rate_hz, self._next_sample, count)

    def _edges_s(self, count: int) -> np.ndarray:
        edges = self._next_sample + np.arange(0, count + 1, TILE_SAMPLES)
        return edges / self._scene.sample_rate_hz

    def _plan(self, count: int) -> None:
        first, edges_s = self._next_sample, self._edges_s(count)
        self._planned = range(first, first + count)
        self._spans = [
            span for it in self._signals for span in it.spans(self._clock, edges_s, first, count)
        ]

    def _add_jammer(self, wave: JammerWave, active: range, samples: np.ndarray) -> None:
        tiles = wave.samples(self._next_sample, samples.shape[1])
        tiles.ravel()[: active.start] = tiles.ravel()[active.stop :] = 0
        edges_s = self._edges_s(samples.shape[1])
        middles_s = (edges_s[:-1] + edges_s[1:]) / 2
        gain = np.power(10, level_change_db(wave.jammer, middles_s) / 20)[..., None]
        weights = (gain * self._signals[0].signature(wave.jammer, middles_s)).astype(np.complex64)
        for row, weight in zip(samples, weights.T, strict=True):
            row += (tiles * weight[:, None]).ravel()
