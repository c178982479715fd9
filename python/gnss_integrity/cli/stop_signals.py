"""SIGINT and SIGTERM as a request to finish the run."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class StopRequested(BaseException):
    """Like KeyboardInterrupt, it passes through handlers meant for errors."""


class StopSignals:
    """A context manager, within which a signal only sets `requested`."""

    def __init__(self) -> None:
        self.requested = False
        self._interrupting = False

    def __enter__(self) -> "StopSignals":
        self._previous = [signal.signal(number, self._handle) for number in _SIGNALS]
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in zip(_SIGNALS, self._previous, strict=True):
            signal.signal(number, handler)

    @contextmanager
    def interrupting(self) -> Iterator[None]:
        """For slow work that does not look at `requested`: a signal raises StopRequested."""
        self._interrupting = True
        try:
            if self.requested:
                raise StopRequested
            yield
        finally:
            self._interrupting = False

    def _handle(self, *_: object) -> None:
        self.requested = True
        if self._interrupting:
            raise StopRequested
