"""numpy lets go of the GIL in every operation. Blocks that only compute finish sooner in turn."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Turns:
    def __init__(self) -> None:
        self._running = threading.Lock()
        self._queue_changed = threading.Condition()
        self._queued = 0

    @contextmanager
    def next_free(self) -> Iterator[None]:
        with self.holding_back(), self._running:
            yield

    @contextmanager
    def holding_back(self) -> Iterator[None]:
        """Keeps the next interval waiting."""
        self._count(1)
        try:
            yield
        finally:
            self._count(-1)

    @contextmanager
    def after_the_others(self) -> Iterator[None]:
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


COMPUTING = Turns()
