"""What the dashboard remembers. The flowgraph writes it and the window reads copies of it."""

import threading
import time
from collections import deque
from dataclasses import dataclass

import numpy as np

from ..conditioning.interval import Flag, Status, tracked
from ..receiver.channel_table import ChannelTable
from ..receiver.description import INTERVAL_S, Receiver
from ..verdicts.events import Event

LOG_LINES = 1000
# A satellite is shown as clean if it was judged for enough of these last intervals.
_RECENT_INTERVALS = 30
_ROUTINE_EVENTS = ("acquired", "lost", "alarm", "clear")


@dataclass(frozen=True)
class Traces:
    """One satellite's past, oldest first. Columns follow the status item's `detectors`."""

    time_s: np.ndarray
    cn0_dbhz: np.ndarray
    share_of_threshold: np.ndarray
    alarm: np.ndarray


def share_of_threshold(readings: np.ndarray | np.void) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return readings["statistic"] / readings["threshold"]


def _with_causes(status: np.void, later: np.void) -> np.void:
    merged = status.copy()
    merged["sky"]["cause"] = later["sky"]["cause"]
    satellites = tracked(merged)
    for satellite in tracked(later):
        for name in "cause", "range_error_m":
            satellites[name][satellites["channel"] == satellite["channel"]] = satellite[name]
    return merged


class History:
    """Rings of a fixed size. The lock is held only to copy, so a stuck window blocks nothing."""

    def __init__(self, receiver: Receiver, span_s: float, most_detectors: int) -> None:
        self.span_s = span_s
        # A row for each channel, after row 0 for the sky as a whole.
        shape = (round(span_s / INTERVAL_S), ChannelTable(receiver).count + 1)
        self._time_s = np.zeros(shape[0])
        self._cn0_dbhz = np.zeros(shape, np.float32)
        self._share = np.zeros((*shape, most_detectors), np.float32)
        self._alarm = np.zeros((*shape, most_detectors), bool)
        self._judged: deque[np.ndarray] = deque(maxlen=_RECENT_INTERVALS)
        self._lock = threading.Lock()
        # Routine events have their own ring, so that they never push an alarm out of the log.
        self._notable: deque[tuple[int, Event]] = deque(maxlen=LOG_LINES)
        self._routine: deque[tuple[int, Event]] = deque(maxlen=LOG_LINES)
        self._arrival_s = time.monotonic()
        self.latest: np.void | None = None
        self.detectors: list[str] = []
        self.status_count = 0
        self.event_count = 0
        self.ended = False
        self.fault = ""
        self.spoofer_direction_deg: tuple[float, float] | None = None

    def add_status(self, status: np.void, detectors: list[str]) -> None:
        satellites, sky = tracked(status), status["sky"]
        channels = satellites["channel"]
        closing = status["flags"] & Flag.LAST and not (satellites["status"] == Status.VALID).any()
        if closing and self.latest is not None:
            # Too short to judge: the last picture stays, with any cause that is named only now.
            self.latest = _with_causes(self.latest, status)
            return
        with self._lock:
            at = self.status_count % len(self._time_s)
            self._time_s[at] = status["time_s"]
            self._cn0_dbhz[at], self._share[at], self._alarm[at] = np.nan, np.nan, False
            self._cn0_dbhz[at, channels] = satellites["cn0_dbhz"]
            for rows, readings in (channels, satellites), (0, sky):
                self._share[at, rows] = share_of_threshold(readings)
                self._alarm[at, rows] = readings["alarm"]
            self._judged.append(self._judged_channels(status))
            self.detectors = detectors
            self.latest = status.copy()
            self.status_count += 1
            self._arrival_s = time.monotonic()

    def _judged_channels(self, status: np.void) -> np.ndarray:
        satellites, judged = tracked(status), np.zeros(self._cn0_dbhz.shape[1], bool)
        if status["sky_judged"]:
            judged[satellites["channel"]] = satellites["status"] == Status.VALID
        if self.latest is None or not self.latest["coverage"]:
            # Start-up does not count.
            self._judged.clear()
        return judged

    def judged_shares(self) -> np.ndarray:
        """For each channel, the judged share of the last seconds; 0 unless it is judged now."""
        with self._lock:
            return np.mean(list(self._judged), axis=0) * self._judged[-1]

    def add_event(self, event: Event) -> None:
        kind = event["event"]
        with self._lock:
            self.event_count += 1
            ring = self._routine if kind in _ROUTINE_EVENTS else self._notable
            ring.append((self.event_count, event))
        if kind == "fault":
            self.fault = str(event.get("message"))
        if kind == "verdict" and event.get("cause") == "spoofing":
            azimuth_deg, elevation_deg = event.get("azimuth_deg"), event.get("elevation_deg")
            if isinstance(azimuth_deg, int | float) and isinstance(elevation_deg, int | float):
                self.spoofer_direction_deg = azimuth_deg, elevation_deg
            elif event.get("satellite") is None:
                self.spoofer_direction_deg = None

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self._arrival_s

    def traces(self, channel: int) -> Traces:
        """Where a detector judges the whole sky too, the higher of its readings is shown."""
        with self._lock:
            size = len(self._time_s)
            order = np.arange(max(self.status_count - size, 0), self.status_count) % size
            own, sky = self._share[order, channel], self._share[order, 0]
            return Traces(
                self._time_s[order],
                self._cn0_dbhz[order, channel],
                np.fmax(own, sky),
                self._alarm[order, channel] | self._alarm[order, 0],
            )

    def events(self, *, after: int = 0, routine: bool = False) -> list[tuple[int, Event]]:
        """Numbered events in order, from number `after` + 1."""
        with self._lock:
            numbered = [*self._notable, *(self._routine if routine else ())]
        return sorted((pair for pair in numbered if pair[0] > after), key=lambda pair: pair[0])
