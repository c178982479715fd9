"""Runs computing blocks one at a time: numpy drops the GIL so often that they then end sooner."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class ComputeLock:
    def __init__(self) -> None:
        self._running = threading.Lock()
        self._queue_changed = threading.Condition()
        self._queued = 0

    @contextmanager
    def held(self) -> Iterator[None]:
        with self.reserved(), self._running:
            yield

    @contextmanager
    def reserved(self) -> Iterator[None]:
        """Keeps the next interval waiting."""
        self._count(1)
        try:
            yield
        finally:
            self._count(-1)

    @contextmanager
    def held_last(self) -> Iterator[None]:
        """For the block that starts an interval, so that the last one's alarms get out first."""
        with self._queue_changed:
            self._queue_changed.wait_for(lambda: not self._queued)
        with self._running:
            yield

    def _count(self, change: int) -> None:
        with self._queue_changed:
            self._queued += change
            if not self._queued:
                self._queue_changed.notify_all()


COMPUTE_LOCK = ComputeLock()
