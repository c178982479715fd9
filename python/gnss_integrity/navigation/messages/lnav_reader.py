"""Frame synchronisation for GPS LNAV."""

import numpy as np

from . import lnav
from .lnav import DATA_BITS, WORD_BITS, WORDS
from .reader import ERASED_BELOW, MessageReader

# A word's parity takes in the last two bits of the word before.
_CHECKED_BITS = WORD_BITS + 2
_HEAD_BITS = 2 * WORD_BITS + 2


class LnavReader(MessageReader):
    SYMBOL_MS = 20
    MOST_FAILURES = 4
    PROOF_SYMBOLS = 3 * WORD_BITS

    def __init__(self, near_s: float) -> None:
        super().__init__(near_s)
        self._bits = self._unbroken = 0
        self._health = 0.0
        self._words: dict[int, int] = {}
        """The data of the latest words, by the symbol that follows each."""

    def add(self, first_symbol: int, symbols: np.ndarray) -> None:
        if first_symbol != self._next_symbol:
            self._unbroken = 0
        for end, symbol in enumerate(symbols.tolist(), first_symbol + 1):
            self._bits = (self._bits << 1 | (symbol < 0)) & (1 << _HEAD_BITS) - 1
            self._unbroken = (self._unbroken + 1) * (abs(symbol) > ERASED_BELOW)
            # Words that are a bit out of step often pass their parity, so the search goes on
            # between them. It would be fooled at their ends, by data that look like a preamble.
            if self._word_ending(end) is None:
                self._seek_subframe(end)
            if (index := self._word_ending(end)) is not None:
                self._take_word(end, index)
        self._next_symbol = first_symbol + len(symbols)

    def _word_ending(self, end: int) -> int | None:
        """Its place in the subframe, if one ends before this symbol."""
        if self.first_symbol_ms is None:
            return None
        words, rest = divmod(self.first_symbol_ms // self.SYMBOL_MS + end, WORD_BITS)
        return None if rest else (words - 1) % WORDS

    def _seek_subframe(self, end: int) -> None:
        """Both the word before a subframe and its handover word end in zeros."""
        bits = self._bits ^ ((1 << _HEAD_BITS) - 1) * (self._bits & 1)
        if bits >> _HEAD_BITS - 10 != lnav.PREAMBLE or bits & 3 or self._unbroken < _HEAD_BITS:
            return
        handover = lnav.checked_word(bits)
        if handover is not None and lnav.checked_word(bits >> WORD_BITS) is not None:
            start_s = lnav.subframe_start_s(handover)
            if start_s is not None:
                self.forget_time()
                self._read_time(end - 2 * WORD_BITS, start_s)
                self._words = {}

    def _take_word(self, end: int, index: int) -> None:
        erased = self._unbroken < _CHECKED_BITS
        data = None if erased else lnav.checked_word(self._bits)
        if data is None:
            self._failed(end, erased=erased)
            return
        self._passed(end - WORD_BITS, end)
        if index == 1:
            start_s, first = lnav.subframe_start_s(data), not self._words
            if start_s is None:
                self.forget_time()
                return
            self._read_time(end - 2 * WORD_BITS, start_s)
            self.confirmed &= not first
            self._words = {}
        self._words[end] = data
        if index in (1, WORDS - 1):
            self.inverted = bool(self._bits & 1)
        # The first word holds nothing that is read, so a damaged preamble hides no subframe.
        ends = range(end - (WORDS - 2) * WORD_BITS, end + 1, WORD_BITS)
        if index == WORDS - 1:
            words, self._words = self._words, {end: data}
            if all(it in words for it in ends):
                subframe = sum(words[it] << DATA_BITS * (end - it) // WORD_BITS for it in ends)
                self._take_subframe(end - WORDS * WORD_BITS, subframe)

    def _take_subframe(self, first_symbol: int, subframe: int) -> None:
        values = lnav.subframe_values(subframe)
        number = int(values["number"])
        if "leap_s" in values:
            self.ionosphere, self.utc = lnav.ionosphere_and_utc(values, self.date_s or self._near_s)
        if number == 1:
            self._read_date(first_symbol, lnav.sent_s(values, self._near_s))
            self._health = values["health"]
        self.healthy = not (self._health or values["alert"])
        if number <= 3:
            self._parts[number] = values
            if (ephemeris := lnav.ephemeris(self._parts, self._near_s)) is not None:
                self.ephemeris = ephemeris
