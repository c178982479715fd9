"""The noise and the jumps of the receiver's oscillator.

The noise is a sum of sinusoids, so that it is known at any time without running up to it.
"""

import numpy as np

from ..io.stored.scene import Scene
from ..io.stored.scene_draws import random_stream
from .motion import elapsed_s

# From slower than the longest outage of interest to faster than any tracking loop, six an octave.
_BAND_EDGES_HZ = np.geomspace(1e-4, 1e3, 141)
# Slower lines start with no frequency error, so that a satellite starts at its `doppler_hz`.
_SLOW_HZ = 0.1


class Clock:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        random = random_stream(scene.seed, "clock")
        self._frequency_hz = random.uniform(_BAND_EDGES_HZ[:-1], _BAND_EDGES_HZ[1:])
        self._phase = random.uniform(0, 2 * np.pi, len(self._frequency_hz))
        # The one-sided density of fractional frequency is h0 + h-1 / f + h-2 / f^2.
        density = np.polyval(scene.front_end.clock_noise[::-1], 1 / self._frequency_hz)
        self._swing = np.sqrt(2 * density * np.diff(_BAND_EDGES_HZ))

    def _noise_s(self, time_s: np.ndarray) -> np.ndarray:
        rate, slow = 2 * np.pi * self._frequency_hz, self._frequency_hz < _SLOW_HZ
        waves = np.sin(np.outer(time_s, rate) + self._phase) - np.sin(self._phase)
        first_frequency = np.sum(self._swing * np.cos(self._phase), where=slow)
        return np.einsum("tl,l->t", waves, self._swing / rate) - first_frequency * time_s

    def error_s(self, time_s: np.ndarray) -> np.ndarray:
        """How far it is ahead, beyond its steady offset and drift."""
        error_s = self._noise_s(time_s) if self._swing.any() else np.zeros(len(time_s))
        for change in self._scene.front_end_changes:
            error_s += 1e-6 * change.clock_step_ppm * elapsed_s(change, time_s)
        return error_s
