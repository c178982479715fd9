"""Copies stretches of the sample history to disk, on a thread of its own."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from ...receiver.description import Receiver
from ...verdicts.events import Event, make_warning
from ..recordings.sample_types import SampleType, sample_type_named
from ..recordings.sigmf.writer import SigmfWriter
from .capture_folder import CaptureFolder
from .sample_history import SampleHistory

_CHUNK_SAMPLES = 1 << 15
_MOST_ANNOTATIONS = 100


@dataclass
class _Capture:
    position: int
    """The next sample to save."""
    end: int
    alarms: list[tuple[int, Event]]


def stored_type(receiver: Receiver, live: bool) -> SampleType:
    """A radio's samples had 16 bits at most, and as floats they could outrun the disk."""
    width = "i16" if live and receiver.full_scale == 1 else "f32"
    return sample_type_named(("r" if receiver.real_samples else "c") + width)


def stored_bytes(receiver: Receiver, sample_type: SampleType, samples: int) -> int:
    return samples * receiver.antennas * sample_type.sample_bits // 8


class CaptureWriter:
    """Hold `changed` to touch the history, and notify it after appending."""

    def __init__(
        self,
        receiver: Receiver,
        sample_type: SampleType,
        history: SampleHistory,
        folder: CaptureFolder,
        warn: Callable[[Event], None],
        fail: Callable[[Exception], None],
    ) -> None:
        self.changed = threading.Condition()
        self._receiver, self._history, self._folder = receiver, history, folder
        self._type = sample_type
        self._warn, self._fail = warn, fail
        self._captures: deque[_Capture] = deque()
        self._thread: threading.Thread | None = None
        self._input_ended = False
        self._had_room = True

    def request(self, alarm: Event, before: int, after: int) -> None:
        """An alarm within a capture under way is noted in that one."""
        with self.changed:
            sample = self._history.sample_at(alarm["time_s"])
            if self._captures and sample <= self._captures[-1].end:
                self._captures[-1].alarms.append((sample, alarm))
                return
            first = max(sample - before, self._history.first)
            self._captures.append(_Capture(first, sample + after, [(sample, alarm)]))
            if self._thread is None:
                self._thread = threading.Thread(target=self._save_all, daemon=True)
                self._thread.start()

    def would_lose(self, appended: int) -> bool:
        """Whether appending so many samples would overwrite some that are yet to be saved."""
        survivor = self._history.end + appended - self._history.capacity
        return any(it.position < min(survivor, it.end) for it in self._captures)

    def set_input_ended(self, ended: bool) -> None:
        """At the end, captures are cut short and saved before this returns."""
        with self.changed:
            self._input_ended, thread = ended, self._thread
            self.changed.notify_all()
        if ended and thread:
            thread.join()

    def _save_all(self) -> None:
        while True:
            try:
                self._save(self._captures[0])
            except Exception as error:
                self._fail(OSError(f"cannot save a capture in {self._folder.path}: {error}"))
            with self.changed:
                self._captures.popleft()
                if not self._captures:
                    self._thread = None
                    return

    def _save(self, capture: _Capture) -> None:
        receiver, alarm = self._receiver, capture.alarms[0][1]
        with self.changed:
            first = capture.position = max(capture.position, self._history.first)
            start_utc = self._history.utc_of(first)
        if not self._has_room(stored_bytes(receiver, self._type, capture.end - first), alarm):
            return
        if first < capture.end:
            with SigmfWriter(
                self._folder.new_stem(start_utc, alarm["cause"]),
                sample_type=self._type,
                sample_rate_hz=receiver.sample_rate_hz,
                signal=[family.signal for family in receiver.bands[0]],
                if_hz=receiver.if_hz,
                antenna_count=receiver.antennas,
                bandwidth_hz=receiver.bandwidth_hz,
                antenna_positions_m=receiver.antenna_positions_m,
                start_utc=start_utc,
                description=f"Samples around an alarm for {alarm['cause']}",
            ) as writer:
                self._copy(capture, writer)
                for sample, event in capture.alarms[:_MOST_ANNOTATIONS]:
                    at = max(min(sample - first, writer.sample_count - 1), 0)
                    subject = event.get("satellite") or "sky"
                    count = writer.sample_count - at
                    writer.annotate(at, count, event["cause"], comment=subject, event=event)
        if first >= capture.end or capture.position < min(capture.end, self._history.first):
            message = "the disk is slower than the radio, so a capture was cut short"
            self._warn(make_warning(alarm["time_s"], "capture_cut_short", message))

    def _has_room(self, sample_bytes: int, alarm: Event) -> bool:
        had_room, self._had_room = self._had_room, self._folder.has_room(sample_bytes)
        if had_room and not self._had_room:
            message = f"{self._folder.path} has reached its quota; move captures away to get more"
            self._warn(make_warning(alarm["time_s"], "capture_quota", message))
        return self._had_room

    def _copy(self, capture: _Capture, writer: SigmfWriter) -> None:
        history, marked_s = self._history, None
        while capture.position < capture.end:
            with self.changed:
                self.changed.wait_for(lambda: capture.position < history.end or self._input_ended)
                if not history.first <= capture.position < history.end:
                    return
                lost_s = history.lost_before_s(capture.position)
                end = min(capture.end, capture.position + _CHUNK_SAMPLES)
                samples = history.read(capture.position, end)
                capture.position += samples.shape[1]
            if marked_s is not None and lost_s > marked_s:
                writer.mark_gap(lost_s - marked_s)
            marked_s = lost_s
            writer.write(samples)
