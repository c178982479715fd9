"""The block that removes jammers and spoofers."""

from collections import deque
from collections.abc import Callable

import numpy as np

from ...cleaning.cleaner import Cleaner
from ...compiled import native
from ...mitigation.removals import Treatment
from ...receiver.description import Receiver
from ...verdicts.events import Event
from ..runtime.blas_threads import use_one_blas_thread
from ..runtime.python_block import WORK_DONE, PythonBlock
from ..runtime.time_tags import GapFinder

_SAMPLE = np.dtype(np.complex64)
_BUFFERED_STEPS = 4


class mitigator(PythonBlock):
    """One complex input an antenna, and one complex output at the same rate and IF.

    Output sample n stands for the same instant as input sample n, and leaves at most `latency_s`
    later. The first input's tags keep their places. Events go to the `events` port and to
    `on_event`. Set `live` for a radio, so that the stream never waits for a search.
    """

    def __init__(
        self,
        receiver: Receiver,
        *,
        live: bool = False,
        on_event: Callable[[Event], None] | None = None,
    ) -> None:
        self.cleaner = Cleaner(receiver, live=live, on_event=self._send, on_step=self._begin_step)
        super().__init__("mitigator", [_SAMPLE] * receiver.antennas, [_SAMPLE], needed_outputs=1)
        use_one_blas_thread()
        self._rate_hz, self._on_event = receiver.sample_rate_hz, on_event
        self.latency_s = self.cleaner.latency_samples / self._rate_hz
        self.step_listeners: list[Callable[[float, Treatment], None]] = []
        """Each is told when every step began, and what was done to it."""
        self._gap_finder = GapFinder(self._rate_hz)
        self._gaps: deque[tuple[int, float]] = deque()
        self._lost_s = 0.0
        self._unsent = np.zeros(0, _SAMPLE)
        self._ended = False
        # The scheduler makes the buffers before this block large enough for it, too.
        self.set_output_multiple(self.cleaner.step_samples)
        self.set_min_output_buffer(0, _BUFFERED_STEPS * self.cleaner.step_samples)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """A step at a time, since a call for each packet of a radio would take half a core."""
        if self._ended or len(self._unsent):
            return [0] * ninputs
        wanted = min(self.cleaner.wanted_samples, self.cleaner.step_samples)
        left = native.items_left(self.to_basic_block())
        return [wanted if left is None else min(wanted, left)] * ninputs

    def process(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> tuple[int, int]:
        consumed = 0
        if not len(self._unsent):
            if self._ended:
                return 0, WORK_DONE
            consumed = self._take(inputs)
        produced = min(len(outputs[0]), len(self._unsent))
        outputs[0][:produced], self._unsent = self._unsent[:produced], self._unsent[produced:]
        return consumed, produced

    def _take(self, inputs: list[np.ndarray]) -> int:
        count = min(self.cleaner.wanted_samples, *map(len, inputs))
        tags = self.get_tags_in_window(0, 0, count)
        self._gaps += self._gap_finder.gaps(tags)
        for tag in tags:
            self.add_item_tag(0, tag.offset, tag.key, tag.value, tag.srcid)
        self._unsent = self.cleaner.add([stream[:count] for stream in inputs])
        if count == native.items_left(self.to_basic_block()):
            self._unsent = np.concatenate([self._unsent, self.cleaner.finish()])
            self._ended = True
        return count

    def _begin_step(self, treatment: Treatment) -> None:
        """Like the monitor's, the time includes what was lost in gaps."""
        sample = self.cleaner.cleaned_samples
        while self._gaps and self._gaps[0][0] <= sample:
            self._lost_s += self._gaps.popleft()[1]
        self.time_s = sample / self._rate_hz + self._lost_s
        for listener in self.step_listeners:
            listener(self.time_s, treatment)

    def _send(self, event: Event) -> None:
        event = event | {"time_s": round(self.time_s, 6)}
        self.publish(event)
        if self._on_event:
            self._on_event(event)

    def stop(self) -> bool:
        self.cleaner.cancel_search()
        return super().stop()
