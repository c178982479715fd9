"""What a report needs of a run, in memory that does not grow with the run's length."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from ..conditioning.interval import Status
from ..navigation.geodesy import Site
from ..receiver.channel_table import ChannelTable
from ..receiver.description import INTERVAL_S, Receiver
from ..verdicts.causes import CAUSES
from ..verdicts.events import Event
from .alarm_log import AlarmLog

# Fewer than a plot has pixels, so that drawing hides no bin.
MOST_BINS = 1024
MOST_PEAKS = 48
MOST_ALARMS = 300
MOST_NOTES = 100
SKY_ROW = 0
"""Every other row of a table is the channel of that number."""
JUDGED, UNJUDGED, FIRST_CAUSE = range(3)
"""States in rising precedence; the state of `CAUSES[n]` is `FIRST_CAUSE + n`."""

_MOST_REPEATED_PEAKS = MOST_PEAKS // 2
_EMPTY_S = INTERVAL_S / 100


class Peak(NamedTuple):
    time_s: float
    channel: int
    cause: str
    measured: np.ndarray
    expected: np.ndarray


class Highest:
    """The highest value in each bin of time; NaN where there was none."""

    def __init__(self, *shape: int) -> None:
        self.high = np.full((MOST_BINS, *shape), np.nan, np.float32)
        self._tables: list[tuple[np.ndarray, Any]] = [(self.high, np.fmax)]

    def add(self, bins: np.ndarray, starts: np.ndarray, values: np.ndarray) -> None:
        """`values[starts[n] : starts[n + 1]]` fall into `bins[n]`."""
        for table, extreme in self._tables:
            table[bins] = extreme(table[bins], extreme.reduceat(values, starts))

    def merge_pairs(self) -> None:
        for table, extreme in self._tables:
            table[: MOST_BINS // 2] = extreme(table[::2], table[1::2])
            table[MOST_BINS // 2 :] = np.nan


class Extremes(Highest):
    """The lowest too."""

    def __init__(self, *shape: int) -> None:
        super().__init__(*shape)
        self.low = self.high.copy()
        self._tables.append((self.low, np.fmin))


class History:
    """Give `add` the monitor's status items, and `listen` its events.

    Whenever the bins run out they double in width, keeping their extremes: an alarm of one
    interval still shows in a day.
    """

    def __init__(self, receiver: Receiver) -> None:
        self.receiver = receiver
        self.bin_s = INTERVAL_S
        self.time_s = 0.0
        self.detectors: list[str] = []
        self.channels = ChannelTable(receiver)
        self._rows = self.channels.count + 1
        self.state = Highest(self._rows)
        self.range_error_m = Highest(self._rows)
        self.cn0_dbhz = Extremes(self._rows)
        self.power_db = Extremes(receiver.input_count)
        self.fix_m = Extremes(4)
        """East, north and up of the site or else the first fix, and the protection level."""
        self.fix_untrusted = Highest()
        self._origin = Site(*receiver.site) if receiver.site and len(receiver.site) == 3 else None
        self.origin_name = "the site" if self._origin else "the first fix"
        self.no_fix_reason = ""
        self.threshold_share = Highest(self._rows, 0)
        """Each detector's statistic over its threshold."""
        self.peaks: list[Peak] = []
        self.peak_count = 0
        self._pictured = np.zeros(self._rows, "S16")
        self.alarms = AlarmLog(MOST_ALARMS)
        self.notes: dict[tuple[str, str], Event] = {}
        """The first of each distinct warning, gap and fault."""
        self.note_counts: Counter[tuple[str, str]] = Counter()
        self.unlisted_notes = 0

    @property
    def bin_count(self) -> int:
        return int(self.bin_of(np.array(self.time_s))) + 1

    def listen(self, event: Event) -> None:
        self.alarms.listen(event)
        if (kind := event["event"]) in ("warning", "gap", "fault"):
            self._note(event.get("code", kind), event)

    def _note(self, code: str, event: Event) -> None:
        key = code, event["message"]
        # A warning that repeats with changing figures must not crowd out a new kind.
        if len(self.notes) < MOST_NOTES or all(code != known for known, _ in self.notes):
            self.notes.setdefault(key, event)
        if key in self.notes:
            self.note_counts[key] += 1
        else:
            self.unlisted_notes += 1

    def add(self, items: np.ndarray) -> None:
        if not self.detectors:
            self.detectors = [name.decode() for name in items["detectors"][0] if name]
            self.threshold_share = Highest(self._rows, len(self.detectors))
        item_index, slot = np.nonzero(
            np.arange(items["satellites"].shape[1]) < items["count"][:, None]
        )
        satellites = items["satellites"][item_index, slot]
        judged = satellites["status"] == Status.VALID
        spans_s = np.diff(items["time_s"], prepend=self.time_s).clip(0, INTERVAL_S)
        sky_judged = items["sky_judged"]
        self.time_s = float(items["time_s"][-1])

        def by_row(own: np.ndarray, sky: np.ndarray | float) -> np.ndarray:
            table = np.full((len(items), self._rows, *own.shape[1:]), np.nan, np.float32)
            table[item_index, satellites["channel"]], table[:, SKY_ROW] = own, sky
            return table

        sky, power, positions = items["sky"], items["power"], items["position"]
        self.no_fix_reason = positions["reason"][-1].decode()
        own_states = _states(satellites["cause"], judged & sky_judged[item_index])
        states = by_row(own_states, _states(sky["cause"], sky_judged))
        # An input that ends with an interval is followed by an empty one.
        states[(spans_s < _EMPTY_S)[:, None] & (states == UNJUDGED)] = np.nan
        cn0_dbhz = np.where(judged, satellites["cn0_dbhz"], np.nan)
        self._add_to_bins(
            items["time_s"],
            {
                self.state: states,
                self.range_error_m: by_row(satellites["range_error_m"], np.nan),
                self.cn0_dbhz: by_row(cn0_dbhz, np.nan),
                self.power_db: 10 * np.log10(np.where(power > 0, power, np.nan)),
                self.fix_m: self._fixes_m(positions),
                self.fix_untrusted: np.where(positions["current"], ~positions["trusted"], np.nan),
                self.threshold_share: by_row(self._shares(satellites), self._shares(sky)),
            },
        )
        self._keep_peaks(items["time_s"][item_index], satellites, judged)

    def _fixes_m(self, positions: np.ndarray) -> np.ndarray:
        table = np.full((len(positions), 4), np.nan)
        for index in np.flatnonzero(positions["current"]):
            site = Site(*positions[list(Site._fields)][index].item())
            origin = self._origin = self._origin or site
            table[index, :3] = origin.axes @ (site.position_m - origin.position_m)
            table[index, 3] = positions["protection_m"][index]
        return table

    def bin_of(self, end_s: np.ndarray) -> np.ndarray:
        """Of intervals that end at these times, which rounding may put just past a bin's edge."""
        return (np.maximum(end_s - _EMPTY_S, 0) / self.bin_s).astype(int)

    def _add_to_bins(self, end_s: np.ndarray, values: dict[Highest, np.ndarray]) -> None:
        while self.bin_count > MOST_BINS:
            self.bin_s *= 2
            for table in values:
                table.merge_pairs()
        bins, starts = np.unique(self.bin_of(end_s), return_index=True)
        for table, own in values.items():
            table.add(bins, starts, own)

    def _shares(self, readings: np.ndarray) -> np.ndarray:
        statistic, threshold = (
            readings[name][:, : len(self.detectors)] for name in ("statistic", "threshold")
        )
        return statistic / np.where(threshold > 0, threshold, np.nan)

    def _keep_peaks(self, time_s: np.ndarray, satellites: np.ndarray, judged: np.ndarray) -> None:
        """The first judged interval of each alarm. Jamming is the sky's, and leaves peaks alone."""
        causes = np.where(satellites["cause"] == b"jamming", b"", satellites["cause"])
        channels = satellites["channel"]
        involved = np.isin(channels, [*channels[causes != b""], *np.flatnonzero(self._pictured)])
        for index in np.flatnonzero(involved & (judged | (causes == b""))):
            channel, cause = int(channels[index]), causes[index].decode()
            if cause and causes[index] != self._pictured[channel]:
                self.peak_count += 1
                repeated = any(
                    (peak.channel, peak.cause) == (channel, cause) for peak in self.peaks
                )
                if len(self.peaks) < (_MOST_REPEATED_PEAKS if repeated else MOST_PEAKS):
                    taps = len(self.channels.taps_chips(channel))
                    shapes = (
                        satellites[name][index, :taps].copy() for name in ("measured", "expected")
                    )
                    self.peaks.append(Peak(float(time_s[index]), channel, cause, *shapes))
            self._pictured[channel] = causes[index]


def _states(causes: np.ndarray, judged: np.ndarray) -> np.ndarray:
    """The sky's `causes` may hold several names, of which the worst counts."""
    states = np.where(judged, JUDGED, UNJUDGED)
    for index in np.flatnonzero(causes):
        states[index] = FIRST_CAUSE + max(map(CAUSES.index, causes[index].decode().split(",")))
    return states
