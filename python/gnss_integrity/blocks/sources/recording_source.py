"""A recording as GNU Radio streams."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...io.recordings.opening import Recording
from ...io.recordings.recording import SampleReader
from ..runtime.python_block import WORK_DONE, SampleSource
from .two_bands import TwoBandSource

# A Python work() call costs as much as converting some 50 000 samples.
_BUFFER_SAMPLES = 1 << 20
# The longest that an idle pipe holds up the flowgraph's stop().
_PIPE_TIMEOUT_S = 0.05


class recording_source(SampleSource):
    """One complex output an antenna, ending with the recording.

    An `rx_time` tag, as from a USRP, follows each gap, and marks the first sample if there are
    gaps or the start time is known. A failure ends the streams and is kept in `error`.
    The antennas of a second band follow, at their own rate.
    """

    def __new__(cls, recording: Recording) -> Any:
        if recording.second_band:
            return TwoBandSource(
                cls(replace(recording, second_band=None)), cls(recording.second_band)
            )
        return super().__new__(cls)

    def __init__(self, recording: Recording) -> None:
        super().__init__("recording_source", recording.antenna_count)
        self.recording = recording
        self.error: Exception | None = None
        self._reader = SampleReader(recording)
        self._time_tags = deque(_time_tags(recording))
        # Port by port: the call for all ports writes a log line to standard output.
        for port in range(recording.antenna_count):
            self.set_min_output_buffer(port, _BUFFER_SAMPLES)
        self.set_min_noutput_items(_BUFFER_SAMPLES // 4)

    @property
    def samples_delivered(self) -> int:
        return self._reader.position

    def work(self, input_items: Sequence[np.ndarray], output_items: Sequence[np.ndarray]) -> int:
        # An exception that left work() would end only this thread, and hang the flowgraph.
        try:
            return self._deliver(output_items)
        except Exception as error:
            self.error = error
            return WORK_DONE

    def _deliver(self, outputs: Sequence[np.ndarray]) -> int:
        if self._reader.finished:
            return WORK_DONE
        first = self._reader.position
        count = self._reader.read_into(outputs, timeout_s=_PIPE_TIMEOUT_S)
        while self._time_tags and self._time_tags[0][0] < first + count:
            sample, seconds, fraction = self._time_tags.popleft()
            for port in range(len(outputs)):
                self.tag_time(port, self.nitems_written(port) + sample - first, seconds, fraction)
        return count if count or not self._reader.finished else WORK_DONE


def _time_tags(recording: Recording) -> list[tuple[int, int, float]]:
    """Sample index, whole seconds since 1970 (or since the start) and fraction of a second."""
    start = recording.start_utc
    if start is None and not recording.gaps:
        return []
    start_s = max(int(start.replace(microsecond=0).timestamp()), 0) if start else 0
    ahead_s = start.microsecond / 1e6 if start else 0.0
    tags = {}
    for sample, lost_s in [(0, 0.0), *recording.gaps]:
        ahead_s += lost_s
        seconds, fraction = divmod(ahead_s + sample / recording.sample_rate_hz, 1)
        tags[sample] = (sample, start_s + int(seconds), fraction)
    return list(tags.values())
