"""Page synchronisation for Galileo I/NAV."""

import numpy as np

from ..ephemeris import E1_HEALTH_BITS
from . import inav
from .fields import Values, utc_parameters
from .inav import PAGE_SYMBOLS, PART_SYMBOLS
from .reader import ERASED_BELOW, MessageReader

_SYNC_SIGNS = 1 - 2 * inav.SYNC_PATTERN
# Of a page's twenty synchronisation symbols, one may be wrong.
_LEAST_SYNC_MATCH = 18
# The code bears the loss of more, but a page with fewer erasures should have passed.
_MOST_ERASED_SHARE = 0.3
# A satellite that sends it has no data, and is not to be used.
_DUMMY_WORD = 63


class InavReader(MessageReader):
    SYMBOL_MS = 4
    MOST_FAILURES = 2
    PROOF_SYMBOLS = PAGE_SYMBOLS

    def __init__(self, near_s: float, viterbi: inav.Viterbi) -> None:
        super().__init__(near_s)
        self._viterbi = viterbi
        self._symbols = np.zeros(0)
        """Those up to the next, from the first at which a page may still begin."""

    def forget_time(self) -> None:
        super().forget_time()
        self._page_phase: int | None = None

    def add(self, first_symbol: int, symbols: np.ndarray) -> None:
        missing = first_symbol - self._next_symbol
        before = [self._symbols, np.zeros(missing)] if 0 <= missing < PAGE_SYMBOLS else []
        self._symbols = np.concatenate([*before, symbols])
        self._next_symbol = first_symbol + len(symbols)
        while len(self._symbols) >= PAGE_SYMBOLS:
            first = self._next_symbol - len(self._symbols)
            if self._page_phase is None:
                skipped = self._symbols_before_sync()
            else:
                skipped = (self._page_phase - first) % PAGE_SYMBOLS
            if not skipped:
                self._take_page(first, self._symbols[:PAGE_SYMBOLS])
            self._symbols = self._symbols[skipped or 1 :]

    def _symbols_before_sync(self) -> int:
        matches = np.correlate(np.sign(self._symbols), _SYNC_SIGNS)
        starts = len(self._symbols) - PAGE_SYMBOLS + 1
        found = np.abs(matches[:starts] + matches[PART_SYMBOLS:][:starts]) >= _LEAST_SYNC_MATCH
        return int(found.argmax()) if found.any() else starts

    def _take_page(self, first: int, symbols: np.ndarray) -> None:
        parts = symbols.reshape(2, PART_SYMBOLS)
        # Each part by its own pattern, so that a slip of half a cycle costs one page at most.
        signs = np.where(parts[:, : len(_SYNC_SIGNS)] @ _SYNC_SIGNS < 0, -1, 1)
        even, odd = (inav.decoded_part(it, self._viterbi) for it in parts * signs[:, None])
        values = inav.page_values(even, odd)
        if values is None:
            if self._page_phase is not None:
                erased = np.mean(np.abs(symbols) <= ERASED_BELOW) > _MOST_ERASED_SHARE
                self._failed(first + PAGE_SYMBOLS, erased=bool(erased))
            return
        self._page_phase, self.inverted = first % PAGE_SYMBOLS, bool(signs[1] < 0)
        self._passed(first, first + PAGE_SYMBOLS)
        self._take_word(first, values)

    def _take_word(self, first: int, values: Values) -> None:
        if "time_of_week_s" in values:
            self._read_time(first, values["time_of_week_s"])
        if "week" in values:
            self._read_date(first, inav.sent_s(values))
        if "leap_s" in values:
            self.utc = utc_parameters(values, self.date_s or self._near_s)
        if "e1_status" in values:
            self.ionosphere = inav.ionosphere(values)
            self.healthy = not inav.health(values) & E1_HEALTH_BITS
        if values.get("type") == _DUMMY_WORD:
            self.healthy = False
        if values.get("type") in inav.EPHEMERIS_WORDS:
            self._parts = inav.with_word(self._parts, values)
            if (ephemeris := inav.ephemeris(self._parts)) is not None:
                self.ephemeris = ephemeris
