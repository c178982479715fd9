"""Hands one stream of samples, and the gaps in it, to two functions."""

from collections.abc import Callable

import numpy as np

from ..runtime.python_block import PythonBlock
from ..runtime.time_tags import GapFinder


class StreamSink(PythonBlock):
    """`mark_gap` gets the seconds that are missing before the next samples."""

    def __init__(
        self, rate_hz: float, write: Callable[[np.ndarray], None], mark_gap: Callable[[float], None]
    ) -> None:
        super().__init__("stream_sink", [np.dtype(np.complex64)], [])
        self._write, self._mark_gap, self._gap_finder = write, mark_gap, GapFinder(rate_hz)

    def process(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> tuple[int, int]:
        samples, first, done = inputs[0], self.nitems_read(0), 0
        for sample, lost_s in self._gap_finder.gaps(self.get_tags_in_window(0, 0, len(samples))):
            self._write(samples[done : sample - first])
            self._mark_gap(lost_s)
            done = sample - first
        self._write(samples[done:])
        return len(samples), 0
