"""The stages of the radio in their order, and the changes that a scene makes to them."""

import math
from collections.abc import Iterator

import numpy as np

from ..compiled import synthesis
from ..io.stored.scene import Scene
from ..io.stored.scene_receiver import FrontEndChange
from .jammers import TILE_SAMPLES, noise_state
from .radio import Channels, GainControl, coupling_matrix, needed_taps, quantise
from .sky import Sky, samples_within


class FrontEnd:
    """A scene's samples from `first_sample` on, without end and with none lost."""

    def __init__(self, scene: Scene, first_sample: int) -> None:
        self._scene = scene
        refiltered = {
            change: scene.with_filter_of(change)
            for change in scene.front_end_changes
            if change.changes_filter
        }
        tap_count = max(map(needed_taps, [scene, *refiltered.values()]))
        self._channels = Channels(scene, tap_count)
        self._refiltered = {key: Channels(each, tap_count) for key, each in refiltered.items()}
        self._coupling = coupling_matrix(scene)
        self._gain_control = GainControl(scene)
        self._own_noise = noise_state(scene.seed, "unplugged", 0)
        self._unsettled = TILE_SAMPLES * math.ceil(tap_count / TILE_SAMPLES)
        self._next_sample = first_sample - self._unsettled
        self._lag = tap_count // 2
        self._sky = Sky(
            scene,
            first_sample=self._next_sample + self._lag,
            white_power=self._channels.white_power,
        )

    def _places(
        self, change: FrontEndChange, first_sample: int, count: int
    ) -> Iterator[tuple[int, slice]]:
        """Each antenna that it affects in these samples, and where."""
        if span := samples_within(change, self._scene.sample_rate_hz, first_sample, count):
            for antenna in set(change.antennas or range(self._scene.antenna_count)):
                yield antenna, slice(span.start, span.stop)

    def _from_antennas(self) -> np.ndarray:
        scene, count = self._scene, self._channels.chunk_samples
        samples = np.empty((scene.antenna_count, count), np.complex64)
        self._sky.fill(samples)
        if scene.array.coupling and scene.antenna_count > 1:
            synthesis.mix(self._coupling, samples)
        for change in (change for change in scene.front_end_changes if change.unplugged):
            for antenna, span in self._places(change, self._next_sample + self._lag, count):
                noise = np.empty(count, np.complex64)
                power = self._channels.white_power * scene.noise
                synthesis.fill_gaussian(self._own_noise, power, noise)
                samples[antenna, span] = noise[span]
        return samples

    def _filter(self, samples: np.ndarray) -> None:
        count, outputs = samples.shape[1], {}
        for change, channels in self._refiltered.items():
            # From a chunk early, so that the filter has settled when its time comes.
            if any(self._places(change, self._next_sample, 2 * count)):
                outputs[change] = samples.copy()
                channels.apply(outputs[change])
        self._channels.apply(samples)
        for change, output in outputs.items():
            for place in self._places(change, self._next_sample, count):
                samples[place] = output[place]

    def __iter__(self) -> "FrontEnd":
        return self

    def __next__(self) -> np.ndarray:
        radio, changes = self._scene.front_end, self._scene.front_end_changes
        samples = self._from_antennas()
        self._filter(samples)
        samples = np.ascontiguousarray(samples[:, self._unsettled :])
        first, count = self._next_sample + self._unsettled, samples.shape[1]
        self._next_sample, self._unsettled = first + count, 0

        for change in changes:
            for place in self._places(change, first, count):
                samples[place] *= 10 ** (change.gain_db / 20)
                if change.swap_iq:
                    samples[place] = 1j * samples[place].conj()
        if radio.agc:
            self._gain_control.apply(samples)
        if radio.bits:
            quantise(samples, radio.bits, real=radio.real)
        return samples
