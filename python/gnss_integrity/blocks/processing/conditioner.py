"""Frames in, conditioned intervals out."""

from collections.abc import Callable

import numpy as np

from ...compiled import native
from ...conditioning.conditioner import Conditioner
from ...conditioning.interval import Flag
from ...conditioning.sky_average import SkyAverage
from ...navigation.navigator import Navigator
from ...receiver.description import FRAMES_PER_INTERVAL, Receiver
from ..runtime.blas_threads import use_one_blas_thread
from ..runtime.compute_lock import COMPUTE_LOCK
from ..runtime.python_block import PythonBlock, intervals_before_wrap
from ..runtime.stream_items import frame_dtype, interval_item

# Working off a backlog in batches keeps the caches warm, here and in each detector.
_LARGEST_BATCH = 10


class conditioner(PythonBlock):
    """Measures the noise and the expected peak once, for all detectors, every 100 ms. It also
    reads the navigation messages, and adds the ranges of each second."""

    def __init__(self, receiver: Receiver) -> None:
        super().__init__("conditioner", [frame_dtype(receiver)], [interval_item(receiver)])
        self.compute_lock = COMPUTE_LOCK.held_last
        use_one_blas_thread()
        self._navigator = Navigator(receiver, native.viterbi)
        self._conditioner = Conditioner(receiver, self._navigator)
        self._wanted_frames = 1
        self.listeners: list[Callable[[np.void], None]] = []
        """Each is shown every interval, in this block's thread."""

    @property
    def learned_peaks(self) -> SkyAverage:
        return self._conditioner.front_end.memory

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [self._wanted_frames]

    def process(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> tuple[int, int]:
        frames, consumed = inputs[0], 0
        ended = frames["header"]["flags"][-1] & Flag.LAST
        ready = (
            -(-len(frames) // FRAMES_PER_INTERVAL) if ended else len(frames) // FRAMES_PER_INTERVAL
        )
        # The next frame may be the last, so ask for only one more.
        self._wanted_frames = 1 if ready else len(frames) + 1
        room = min(
            intervals_before_wrap(self.nitems_read(0) // FRAMES_PER_INTERVAL, size)
            for size in (FRAMES_PER_INTERVAL * frames.itemsize, outputs[0].itemsize)
        )
        items = outputs[0][: min(ready, room, _LARGEST_BATCH)]
        for interval, epoch in zip(items["interval"], items["epoch"], strict=True):
            own = frames[consumed : consumed + FRAMES_PER_INTERVAL]
            self.time_s = own["header"]["time_s"][0]
            self._conditioner.condition(own, interval)
            self._navigator.update(own, interval, epoch)
            for listener in self.listeners:
                listener(interval)
            consumed += len(own)
        return consumed, len(items)
