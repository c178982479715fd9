"""Keeps the raw samples from around each alarm."""

import sys
import time
from collections.abc import Callable

import numpy as np
import pmt

from ...errors import InputError
from ...io.outputs.capture_folder import METADATA_BYTES, CaptureFolder
from ...io.outputs.capture_writer import CaptureWriter, stored_bytes, stored_type
from ...io.outputs.sample_history import SampleHistory
from ...io.text.decoding import FilePath
from ...limits import check_range
from ...receiver.description import Receiver
from ...verdicts.events import Event
from ..runtime.python_block import WORK_DONE
from .event_sink import EventSink

# How far the samples here may be ahead of the verdict on them.
_LEAD_S = 0.6
# A radio delivers packet by packet, and a call into Python for each would take half a core.
_SHORTEST_CALL_S = 0.004
_LONGEST_CALL_S = 0.05
_PAUSE_S = 0.005
_MOST_HISTORY_BYTES = 16e9


class alarm_capture(EventSink):
    """Saves its inputs as SigMF in `folder`, around each verdict of alarm on `events`.

    Nothing is ever deleted: at `quota_gb`, captures stop with a warning. Set `live` for a radio,
    so that a slow disk cuts a capture short and does not hold up the stream.
    """

    def __init__(
        self,
        receiver: Receiver,
        folder: FilePath,
        *,
        before_s: float = 1.0,
        after_s: float = 1.0,
        quota_gb: float = 10.0,
        live: bool = False,
    ) -> None:
        check_range("the seconds to capture before an alarm", before_s, 0, 600)
        check_range("the seconds to capture after an alarm", after_s, 0.01, 3600)
        check_range("the capture quota in GB", quota_gb, 0, 1e6)
        self._rate_hz, self._live = receiver.sample_rate_hz, live
        self._before, self._after = self._samples(before_s), self._samples(after_s)
        capacity = self._samples(before_s + _LEAD_S + 3 * _LONGEST_CALL_S)
        sample_type = stored_type(receiver, live)
        capture_bytes = stored_bytes(receiver, sample_type, self._before + self._after)
        _check_sizes(8 * receiver.antennas * capacity, capture_bytes, quota_gb)
        self.on_warning: Callable[[Event], None] = self._report_warning
        self._history = SampleHistory(receiver.antennas, capacity, self._rate_hz)
        self._writer = CaptureWriter(
            receiver,
            sample_type,
            self._history,
            CaptureFolder(folder, quota_gb * 1e9),
            lambda event: self.on_warning(event),
            self.fail,
        )
        super().__init__("alarm_capture", [np.complex64] * receiver.antennas)
        self.set_output_multiple(self._samples(_SHORTEST_CALL_S))

    def _samples(self, span_s: float) -> int:
        return round(span_s * self._rate_hz)

    def take(self, event: Event) -> None:
        if event["event"] == "verdict" and event["state"] == "alarm":
            self._writer.request(event, self._before, self._after)

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        try:
            if not self._keep(input_items):
                time.sleep(_PAUSE_S)
        except Exception as error:
            self.fail(error)
        return WORK_DONE if self.error else 0

    def _keep(self, streams: list[np.ndarray]) -> bool:
        """Returns False if a replay must wait for the verdict or for the disk."""
        history, writer = self._history, self._writer
        count = min(*map(len, streams), self._samples(_LONGEST_CALL_S))
        judged_s = min((sender.time_s for sender in self._judges), default=None)
        self.drain()
        with writer.changed:
            lead = 0 if judged_s is None else history.end - history.sample_at(judged_s)
            if not self._live and (lead > self._samples(_LEAD_S) or writer.would_lose(count)):
                return False
            first = self.nitems_read(0)
            tags = self.get_tags_in_window(0, 0, count, pmt.intern("rx_time"))
            for tag in sorted(tags, key=lambda tag: tag.offset):
                history.stamp(history.end + tag.offset - first, *pmt.to_python(tag.value))
            history.append(streams, count)
            writer.changed.notify_all()
        self.consume_each(count)
        return True

    def _report_warning(self, event: Event) -> None:
        # Those from the start: a verdict may have finished before its last capture is saved.
        verdicts = [sender for sender in self._judges if hasattr(sender, "event_builder")]
        if verdicts:
            verdicts[0].send(event)
        else:
            print(f"gnss_integrity: {event['message']}", file=sys.stderr)

    def start(self) -> bool:
        self._judges = self.senders()
        self._writer.set_input_ended(False)
        return super().start()

    def finish(self) -> None:
        self._writer.set_input_ended(True)


def _check_sizes(history_bytes: int, capture_bytes: int, quota_gb: float) -> None:
    if history_bytes > _MOST_HISTORY_BYTES:
        raise InputError(
            f"keeping that much from before an alarm takes {history_bytes / 1e9:.0f} GB of memory, "
            f"and the limit is {_MOST_HISTORY_BYTES / 1e9:.0f}"
        )
    capture_gb = (capture_bytes + METADATA_BYTES) / 1e9
    if capture_gb > quota_gb:
        raise InputError(f"one capture takes {capture_gb:.3g} GB, over the quota of {quota_gb:g}")
