"""Compares a radio's stream with the wall clock, which nothing else looks at."""

import threading
import time
from collections import deque
from collections.abc import Callable

import numpy as np

from ...conditioning.interval import Flag
from ...receiver.description import INTERVAL_S
from ...verdicts.events import Event, make_warning

SILENCE_S = 10.0
_WINDOW_S = 60.0
_MOST_GAPS = 2
# More than the buffers between the radio and this block can hold back.
_MOST_LAG_S = 1.5
_REMINDER_S = 600.0
FIRST_SATELLITE_S = 10.0
POWER_HINT = (
    "no satellite has been found since the start: an active antenna needs power from a bias tee "
    "(--bias-tee on a Soapy radio that has one); also check the antenna port, "
    "the gain and the view of the sky"
)


class Pace:
    """Says when samples keep getting lost, whether or not the radio marks its overflows."""

    def __init__(self) -> None:
        self._intervals = 0
        self._lags: deque[tuple[float, float]] = deque()
        self._gaps_s: deque[float] = deque(maxlen=_MOST_GAPS + 1)
        self._warned_s = -np.inf

    def complaint(self, wall_s: float, has_gap: bool) -> str | None:
        """Call it for each interval, with the time of its arrival."""
        self._intervals += 1
        lag_s = wall_s - self._intervals * INTERVAL_S
        # Kept in rising order, so that the first is the least lag of the window.
        while self._lags and self._lags[-1][1] >= lag_s:
            self._lags.pop()
        self._lags.append((wall_s, lag_s))
        while self._lags[0][0] < wall_s - _WINDOW_S:
            self._lags.popleft()
        if has_gap:
            self._gaps_s.append(wall_s)

        since_s, least_lag_s = self._lags[0]
        if wall_s - self._warned_s < _REMINDER_S:
            return None
        if len(self._gaps_s) > _MOST_GAPS and wall_s - self._gaps_s[0] < _WINDOW_S:
            finding = f"samples were lost {len(self._gaps_s)} times within a minute"
        elif lag_s - least_lag_s > _MOST_LAG_S:
            finding = f"it fell {lag_s - least_lag_s:.1f} s behind in {wall_s - since_s:.0f} s"
        else:
            return None
        self._warned_s = wall_s
        return (
            f"the computer or its link to the radio cannot keep up: {finding}; "
            "lower the sample rate, the antennas or the slots, or free a core"
        )


class Watchdog:
    """Warns about the intervals that arrive, and calls `fail` from its thread if none does."""

    def __init__(self, fail: Callable[[Exception], None]) -> None:
        self._fail = fail
        self._hint_due = True

    def start(self) -> None:
        self._pace, self._heard_s, self._stopped = Pace(), time.monotonic(), threading.Event()
        threading.Thread(target=self._await_silence, args=[self._stopped], daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def update(self, interval: np.void) -> list[Event]:
        self._heard_s = time.monotonic()
        time_s, warnings = float(interval["time_s"]), []
        has_gap = bool(interval["flags"] & (Flag.GAP | Flag.VANISHED))
        if complaint := self._pace.complaint(self._heard_s, has_gap):
            warnings.append(make_warning(time_s, "cannot_keep_up", complaint))
        self._hint_due &= not interval["count"]
        if self._hint_due and time_s >= FIRST_SATELLITE_S:
            self._hint_due = False
            warnings.append(make_warning(time_s, "diagnosis", POWER_HINT))
        return warnings

    def _await_silence(self, stopped: threading.Event) -> None:
        while not stopped.wait(SILENCE_S / 20):
            if time.monotonic() - self._heard_s > SILENCE_S:
                self._fail(TimeoutError(f"no samples have come through for {SILENCE_S:g} s"))
                return
