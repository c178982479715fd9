"""A simulated sky as a GNU Radio source."""

from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from ...errors import InputError
from ...io.stored.scene_file import SceneLike, as_scene
from ...simulation.synthesizer import scene_chunks
from ..runtime.python_block import WORK_DONE, SampleSource
from .two_bands import TwoBandSource

# A call into Python is expensive, so each should move many samples.
_BUFFER_SAMPLES = 1 << 17


class scene_source(SampleSource):
    """Play a scene, given as a `Scene`, a mapping or the path of a TOML file.

    There is one complex output an antenna. The block ends with the scene, and is not throttled.
    `antennas`, if given, is the number of outputs that the flowgraph expects. A failure ends
    the streams and is kept in `error`. A scene with a place tags its first sample with its time.
    The antennas of a second band follow, at their own rate.
    """

    def __new__(cls, scene: SceneLike, *, antennas: int | None = None) -> Any:
        whole = as_scene(scene)
        if whole.second_band:
            if antennas not in (None, whole.output_count):
                raise InputError(
                    f"the scene has {whole.output_count} outputs, but the block {antennas}"
                )
            return TwoBandSource(cls(replace(whole, second_band=None)), cls(whole.second_band))
        return super().__new__(cls)

    def __init__(self, scene: SceneLike, *, antennas: int | None = None) -> None:
        self.scene = as_scene(scene)
        if antennas not in (None, self.scene.antenna_count):
            raise InputError(
                f"the scene has {self.scene.antenna_count} antennas, but the block {antennas}"
            )
        super().__init__("scene_source", self.scene.antenna_count)
        # The form that sets every port at once logs to standard output.
        for port in range(self.scene.antenna_count):
            self.set_min_output_buffer(port, _BUFFER_SAMPLES)
        self.error: Exception | None = None
        self._chunks = scene_chunks(self.scene)
        self._unsent = next(self._chunks)

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if not self._unsent.size:
            # An exception that left work() would end only this thread, and hang the flowgraph.
            try:
                self._unsent = next(self._chunks, self._unsent)
            except Exception as error:
                self.error = error
        if self.scene.start_utc and not self.nitems_written(0):
            self._tag_start(self.scene.start_utc)
        count = min(len(output_items[0]), self._unsent.shape[1])
        for output, samples in zip(output_items, self._unsent, strict=True):
            output[:count] = samples[:count]
        self._unsent = self._unsent[:, count:]
        return count or WORK_DONE

    def _tag_start(self, start: datetime) -> None:
        seconds = int(start.replace(microsecond=0).timestamp())
        for port in range(self.scene.antenna_count):
            self.tag_time(port, 0, seconds, start.microsecond / 1e6)
