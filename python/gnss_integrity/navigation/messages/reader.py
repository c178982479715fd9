"""What is common to reading one satellite's message from its stream of symbols."""

import numpy as np

from ..gps_time import WEEK_MS, UtcParameters
from .fields import Values

# Symbols are near 1 or -1. Noise alone seldom gives a run that all exceed this.
ERASED_BELOW = 0.2


class MessageReader:
    """Lives as long as one arc, in which the symbols are counted without a break.

    The time is kept only while the message is found where that count expects it.
    """

    SYMBOL_MS: int
    MOST_FAILURES: int
    """So many words or pages in a row that fail their check lose the time."""
    PROOF_SYMBOLS: int
    """After a gap, so many must pass their check before the time is used again."""

    def __init__(self, near_s: float) -> None:
        """`near_s` is a GPS time within some years of the signal's."""
        self.ephemeris: np.void | None = None
        self.healthy = True
        self.ionosphere: tuple[float, ...] | None = None
        self.utc: UtcParameters | None = None
        self._near_s = near_s
        self._parts: dict[int, Values] = {}
        self._next_symbol = 0
        self.forget_time()

    def forget_time(self) -> None:
        self.first_symbol_ms: int | None = None
        """When symbol 0 was sent, as a time of week. It is None until that has been read."""
        self.date_s: float | None = None
        """The same as a GPS time, once the week has been read."""
        self.confirmed = False
        """The time has been read twice."""
        self.inverted: bool | None = None
        """Whether the carrier loop is half a cycle off, if that is known."""
        self._failures = 0
        self._unproven_from: int | None = None

    @property
    def timed(self) -> bool:
        return self.first_symbol_ms is not None and self._unproven_from is None

    def doubt_time(self) -> None:
        """Samples went missing, and their number may have been given wrongly."""
        self.inverted = None
        self._failures = 0
        if self.first_symbol_ms is not None:
            self._unproven_from = self._next_symbol

    def add(self, first_symbol: int, symbols: np.ndarray) -> None:
        """Consecutive symbols. Those left out since the last call count as erased."""
        raise NotImplementedError

    def _read_time(self, symbol: int, time_of_week_s: float) -> None:
        first_ms = (round(1000 * time_of_week_s) - self.SYMBOL_MS * symbol) % WEEK_MS
        self.confirmed = first_ms == self.first_symbol_ms
        if not self.confirmed:
            self.first_symbol_ms, self.date_s = first_ms, None

    def _read_date(self, symbol: int, sent_s: float) -> None:
        self.date_s = sent_s - symbol * self.SYMBOL_MS / 1000

    def _passed(self, first_symbol: int, end_symbol: int) -> None:
        self._failures = 0
        if self._unproven_from is not None:
            if first_symbol < self._unproven_from:
                self._unproven_from = end_symbol
            elif end_symbol - self._unproven_from >= self.PROOF_SYMBOLS:
                self._unproven_from = None

    def _failed(self, end_symbol: int, *, erased: bool) -> None:
        self.inverted = None
        unproven = self._unproven_from is not None
        if unproven:
            self._unproven_from = end_symbol
        self._failures += not erased
        if self._failures >= (1 if unproven else self.MOST_FAILURES):
            self.forget_time()
