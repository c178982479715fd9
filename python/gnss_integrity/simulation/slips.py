"""Samples that go missing or come twice between the radio and the recording."""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from ..io.stored.scene import Scene

_CHUNK_SAMPLES = 1 << 17


class Slips:
    """Recorded sample n of an antenna is the radio's sample n + offset."""

    def __init__(self, scene: Scene) -> None:
        starts = [round(slip.start_s * scene.sample_rate_hz) for slip in scene.slips]
        self._starts = np.unique([0, *starts])
        self._ends = np.append(self._starts[1:], np.iinfo(np.int64).max // 2)
        self._offsets = np.zeros((len(self._starts), scene.antenna_count), np.int64)
        for start, slip in zip(starts, scene.slips, strict=True):
            antennas = list(slip.antennas) or slice(None)
            self._offsets[np.searchsorted(self._starts, start) :, antennas] += slip.samples

    def recorded_sample(self, radio_sample: float) -> float:
        """Where the first antenna's recording first reaches this sample of the radio."""
        reached = np.maximum(radio_sample - self._offsets[:, 0], self._starts)
        return float(reached[reached < self._ends].min(initial=np.inf))

    def _earliest_needed(self, recorded: int) -> int:
        needed = np.maximum(self._starts, recorded) + self._offsets.min(axis=1)
        return int(needed[self._ends > recorded].min())

    def chunks(
        self, radio_from: Callable[[int], Iterator[np.ndarray]], recorded: int
    ) -> Iterator[np.ndarray]:
        """The recording from sample `recorded` on, given the radio's chunks from any sample on."""
        made = self._earliest_needed(recorded)
        radio = radio_from(made)
        held: deque[tuple[int, np.ndarray]] = deque()
        while True:
            stretch = np.searchsorted(self._starts, recorded, side="right") - 1
            count = min(_CHUNK_SAMPLES, int(self._ends[stretch]) - recorded)
            firsts, earliest = recorded + self._offsets[stretch], self._earliest_needed(recorded)
            while made < firsts.max() + count:
                held.append((made, next(radio)))
                made += held[-1][1].shape[1]
                while held and held[0][0] + held[0][1].shape[1] <= earliest:
                    held.popleft()
            samples = np.empty((len(firsts), count), np.complex64)
            for antenna, first in enumerate(firsts):
                parts = [
                    chunk[antenna, max(first - start, 0) : max(first + count - start, 0)]
                    for start, chunk in held
                ]
                np.concatenate(parts, out=samples[antenna])
            yield samples
            recorded += count
