"""A base for blocks that take events, and miss none when the flowgraph ends."""

import atexit
import sys
import threading
import time
from collections.abc import Sequence
from typing import Any

import pmt
from gnuradio import gr

from ...verdicts.events import Event
from ..runtime.python_block import EVENTS_PORT, PythonBlock, mark_running, mark_stopped, senders_to

_POLL_S = 0.005
_LATE_POLL_S = 0.1
_FIRST_KEYS = ("schema", "event", "time_s", "satellite")


class EventSink(gr.basic_block):
    """Subclasses implement `take`. Its failure stays in `error` and ends the senders' flowgraph."""

    def __init__(self, name: str, inputs: Sequence[Any] | None = None) -> None:
        super().__init__(name, inputs, None)
        self.error: Exception | None = None
        self._events_port = pmt.intern(EVENTS_PORT)
        self.message_port_register_in(self._events_port)
        self.set_msg_handler(self._events_port, self.handle_message)
        self._draining = threading.RLock()
        self._idle = threading.Event()
        self._closed = False
        mark_running(self)
        atexit.register(self.close)

    def take(self, event: Event) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """Called after the last event of a run."""

    def release(self) -> None:
        """Called once, when no further run will follow."""

    def close(self) -> None:
        """Take what is still queued and free the file or port. The program's exit does it too."""
        with self._draining:
            if not self._closed:
                self.drain()
                self._closed = True
                self._idle.clear()
                atexit.unregister(self.close)
                mark_stopped(self)
                self.release()

    @property
    def backlog(self) -> int:
        return int(self.nmsgs(self._events_port))

    def senders(self) -> list[PythonBlock]:
        return senders_to(self)

    def handle_message(self, message: Any) -> None:
        try:
            if event := _as_event(message):
                self.take(event)
            else:
                print(f"gnss_integrity: {self.name()} ignores {message}"[:200], file=sys.stderr)
        except Exception as error:
            self.fail(error)

    def fail(self, error: Exception) -> None:
        if self.error is None:
            self.error = error
            senders = self.senders()
            for sender in senders:
                sender.pending_error = error
            if not senders:
                print(f"gnss_integrity: {self.name()}: {error}", file=sys.stderr)

    def drain(self) -> None:
        with self._draining:
            while not self._closed and self.backlog:
                self.handle_message(self.delete_head_nowait(self._events_port))

    def _drain_while_idle(self) -> None:
        """There is no telling when a sender written in C++ has finished."""
        while self._idle.is_set():
            with self._draining:
                if self._idle.is_set():
                    self.drain()
            time.sleep(_LATE_POLL_S)

    def start(self) -> bool:
        with self._draining:
            self._idle.clear()
        mark_running(self)
        return True

    def stop(self) -> bool:
        # The scheduler stops a sink as soon as one sender has finished, and stops all blocks at
        # once on request. Either way, others may have more to say.
        while self.senders():
            self.drain()
            time.sleep(_POLL_S)
        self.drain()
        try:
            self.finish()
        except Exception as error:
            self.fail(error)
        mark_stopped(self)
        self._idle.set()
        threading.Thread(target=self._drain_while_idle, daemon=True).start()
        return True


def _as_event(message: Any) -> Event | None:
    """Undo what PMT does to a dictionary: it reverses the keys, and makes an empty one None."""
    try:
        event = _from_pmt(message)
    except (ValueError, TypeError, RuntimeError):
        return None
    if not isinstance(event, dict) or "event" not in event:
        return None
    if event["event"] == "summary" and event.get("satellites") is None:
        event["satellites"] = {}
    return {key: event[key] for key in _FIRST_KEYS if key in event} | event


def _from_pmt(message: Any) -> Any:
    def restored(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: restored(value[key]) for key in reversed(value)}
        return value

    return restored(pmt.to_python(message))
