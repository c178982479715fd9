"""The plots of a run's report. Each method returns the `src` of an image."""

from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..io.outputs.event_text import bound_text
from ..verdicts.causes import CAUSES
from .alarm_log import alarm_channel
from .history import FIRST_CAUSE, SKY_ROW, Extremes, History
from .plots import BLUE, GREEN, GREY, ORANGE, RED, data_uri, page_figure

_CAUSE_COLOURS = {
    "distortion": ORANGE,
    "evil_waveform": "#cc79a7",
    "multipath": BLUE,
    "range_fault": "#6a3d9a",
    "spoofing": RED,
    "jamming": "#222222",
}
_STATE_COLOURS = ("#b9e2d3", GREY, *(_CAUSE_COLOURS[cause] for cause in CAUSES))
_STATE_NAMES = ("no alarm", "not judged", *(cause.replace("_", " ") for cause in CAUSES))
_QUIET_COLOUR = "#b0b6bc"
_TIME_UNITS = ((3 * 3600, 3600, "h"), (600, 60, "min"), (0, 1, "s"))
_PEAK_COLUMNS = 4
_STATISTIC_INCHES = 1.3
_ALL_STATISTICS_INCHES = 11.0


class RunPlots:
    """`rows` are the rows of the history's tables to show, with their names."""

    def __init__(self, history: History, rows: dict[int, str]) -> None:
        self._history = history
        self._rows = rows
        self._bins = history.bin_count
        self._unit_s, self._unit = next(
            unit for least_s, *unit in _TIME_UNITS if history.time_s >= least_s
        )
        edges_s = np.minimum(np.arange(self._bins + 1) * history.bin_s, history.time_s)
        self._edges = edges_s / self._unit_s
        pairs = matplotlib.colormaps["tab20"].colors
        palette = [colour for colour in pairs[::2] + pairs[1::2] if len(set(colour)) > 1]
        self._colours = {row: palette[n % len(palette)] for n, row in enumerate(rows)}
        self._colours[SKY_ROW] = "black"
        self.has_range_errors = bool(np.isfinite(history.range_error_m.high).any())
        self.has_statistics = bool(np.isfinite(history.threshold_share.high).any())

    def timeline(self) -> str:
        history, rows = self._history, list(self._rows)
        states = history.state.high[: self._bins, rows].T.copy()
        # A spoofed satellite need not be tracked, and then only its events tell of it.
        table = history.channels
        lanes_of: dict[tuple[str | None, str], int] = {
            (table.satellite(row), table.signal(row)): n for n, row in enumerate(rows) if row
        }
        for alarm in history.alarms.intervals(history.time_s):
            if (lane := lanes_of.get(alarm_channel(alarm, table))) is not None:
                first, last = history.bin_of(np.array([alarm.start_s, alarm.end_s]))
                span = states[lane, first : last + 1]
                span[np.isnan(span)] = FIRST_CAUSE + CAUSES.index(alarm.cause)
        with page_figure(1.0 + 0.22 * len(rows)) as figure:
            axes = figure.subplots()
            colours = ListedColormap(_STATE_COLOURS)
            lanes = np.arange(len(rows) + 1) - 0.5
            axes.pcolormesh(self._edges, lanes, states, cmap=colours, vmin=0, vmax=colours.N)
            axes.hlines(lanes, 0, self._edges[-1], color="white", linewidth=3)
            axes.set_yticks(range(len(rows)), list(self._rows.values()))
            axes.set_ylim(lanes[-1], lanes[0])
            axes.tick_params(axis="y", length=0)
            self._label_time(axes)
            shown = np.unique(states[np.isfinite(states)]).astype(int)
            keys = [Patch(color=_STATE_COLOURS[n], label=_STATE_NAMES[n]) for n in shown]
            keys.append(Patch(facecolor="white", edgecolor=_QUIET_COLOUR, label="not tracked"))
            _legend_above(axes, keys)
            return data_uri(figure)

    def levels(self) -> str:
        history = self._history
        with page_figure(4.6) as figure:
            cn0, power = figure.subplots(2, sharex=True, height_ratios=[2.6, 1])
            for row, name in self._rows.items():
                if row != SKY_ROW:
                    self._band(cn0, history.cn0_dbhz, row, name, self._colours[row])
            bands = [band[0] for band in history.receiver.bands]
            inputs = [(it.signal.band, antenna) for it in bands for antenna in range(it.antennas)]
            for port, (band, antenna) in enumerate(inputs):
                name = f"{band} " * (len(bands) > 1) + f"antenna {antenna}"
                self._band(power, history.power_db, port, name, f"C{port}")
            cn0.set_ylabel("C/N0 (dB-Hz)")
            power.set_ylabel("Input power (dB)")
            for axes in (cn0, power):
                low, high = axes.get_ylim()
                margin = max(3 - (high - low), 0) / 2
                axes.set_ylim(low - margin, high + margin)
                axes.grid(color="#eef0f2")
                _legend_above(axes, axes.get_legend_handles_labels()[0])
            if not cn0.lines:
                cn0.set_ylim(30, 50)
                _say(cn0, "no satellite was judged")
            self._label_time(power)
            return data_uri(figure)

    def range_errors(self) -> str:
        errors_m = self._history.range_error_m.high[: self._bins]
        with page_figure(2.4) as figure:
            axes = figure.subplots()
            for row, name in self._rows.items():
                if np.isfinite(errors_m[:, row]).any():
                    self._steps(axes, errors_m[:, row], color=self._colours[row], label=name)
            axes.set_yscale("log")
            decades = np.log10([np.nanmin(errors_m) / 1.2, np.nanmax(errors_m) * 1.2])
            axes.set_ylim(10 ** np.floor(decades[0]), 10 ** np.ceil(decades[1]))
            axes.yaxis.set_major_formatter(lambda error_m, _: bound_text(error_m))
            axes.yaxis.set_minor_formatter("")
            axes.set_ylabel("Range error up to")
            axes.grid(color="#eef0f2")
            _legend_above(axes, axes.get_legend_handles_labels()[0])
            self._label_time(axes)
            return data_uri(figure)

    def fixes(self) -> str:
        history = self._history
        untrusted = history.fix_untrusted.high[: self._bins] == 1
        with page_figure(2.8) as figure:
            axes = figure.subplots()
            for column, name in enumerate(("east", "north", "up")):
                self._band(axes, history.fix_m, column, name, f"C{column}")
            for sign, label in (1, "protection level"), (-1, None):
                bound_m = sign * history.fix_m.high[: self._bins, 3]
                self._steps(
                    axes, bound_m, color="black", linestyle="--", linewidth=0.8, label=label
                )
            # Linear up to 10 m, and logarithmic beyond.
            axes.set_yscale("symlog", linthresh=10)
            largest_m = max(np.abs(axes.get_ylim()).max(), 11)
            decades_m = 10.0 ** np.arange(1, np.log10(largest_m) + 1)
            axes.set_ylim(-decades_m[-1], decades_m[-1])
            axes.set_yticks([*-decades_m, 0, *decades_m])
            axes.yaxis.set_major_formatter(lambda metres, _: f"{metres:,.0f}")
            shade = {"color": RED, "alpha": 0.12, "linewidth": 0, "step": "post"}
            heights = np.append(untrusted, False).astype(float)
            axes.fill_between(self._edges, heights, transform=axes.get_xaxis_transform(), **shade)
            axes.set_ylabel("Metres")
            axes.grid(color="#eef0f2")
            _legend_above(axes, axes.get_legend_handles_labels()[0])
            self._label_time(axes)
            return data_uri(figure)

    def sky(self, directions_deg: dict[str, tuple[float, float]], alarmed: set[str]) -> str:
        """Azimuth and elevation by name. What is below the horizon is drawn on it."""
        with page_figure(3.8) as figure:
            axes = figure.add_subplot(
                projection="polar", theta_offset=np.pi / 2, theta_direction=-1
            )
            for name, (azimuth_deg, elevation_deg) in directions_deg.items():
                place = np.radians(azimuth_deg), 90 - max(elevation_deg, 0)
                axes.plot(*place, "o", color=RED if name in alarmed else GREEN, clip_on=False)
                axes.annotate(name, place, xytext=(5, 3), textcoords="offset points")
            axes.set_rlim(0, 90)
            axes.set_rgrids([30, 60], ["60°", "30°"], color=_QUIET_COLOUR)
            axes.set_thetagrids(range(0, 360, 90), "NESW")
            return data_uri(figure)

    def statistics(self) -> str:
        history = self._history
        shares = history.threshold_share.high[: self._bins]
        coloured: set[int] = set()
        height_inches = min(_STATISTIC_INCHES * len(history.detectors), _ALL_STATISTICS_INCHES)
        with page_figure(0.8 + height_inches) as figure:
            panels = figure.subplots(len(history.detectors), sharex=True, squeeze=False)[:, 0]
            for column, (detector, axes) in enumerate(zip(history.detectors, panels, strict=True)):
                for row in self._rows:
                    values = np.maximum(shares[:, row, column], 0)
                    if np.isnan(values).all():
                        continue
                    loud = bool((values >= 1).any())
                    coloured |= {row} if loud else set()
                    colour = self._colours[row] if loud else _QUIET_COLOUR
                    self._steps(
                        axes, values, color=colour, zorder=2 + loud, linewidth=0.8 + 0.4 * loud
                    )
                _threshold_axis(axes, detector, shares[:, :, column])
            keys = [
                Line2D([], [], color="black", linestyle="--", linewidth=0.8, label="threshold"),
                Line2D([], [], color=_QUIET_COLOUR, label="stayed below it"),
                *(
                    Line2D([], [], color=self._colours[row], label=self._rows[row])
                    for row in sorted(coloured)
                ),
            ]
            _legend_above(panels[0], keys)
            self._label_time(panels[-1])
            return data_uri(figure)

    def peaks(self) -> str:
        peaks = sorted(self._history.peaks, key=lambda peak: (peak.time_s, peak.channel))
        lines = -(-len(peaks) // _PEAK_COLUMNS)
        with page_figure(0.5 + 1.9 * lines) as figure:
            panels = _peak_panels(figure, lines, len(peaks))
            for axes, peak in zip(panels, peaks, strict=True):
                taps_chips = self._history.channels.taps_chips(peak.channel)
                scale = peak.expected[np.argmax(abs(peak.expected))] or 1
                measured, expected = peak.measured / scale, peak.expected / scale
                axes.axhline(0, color=GREY, linewidth=0.8)
                axes.plot(taps_chips, expected.real, color="#565f68", linewidth=1, label="expected")
                axes.plot(taps_chips, measured.real, ".", color=BLUE, label="measured")
                difference = measured - expected
                axes.plot(taps_chips, difference.real, color=RED, label="difference, in phase")
                axes.plot(taps_chips, difference.imag, color=ORANGE, label="in quadrature")
                cause = peak.cause.replace("_", " ")
                axes.set_title(
                    f"{self._rows[peak.channel]} at {peak.time_s:.1f} s: {cause}", size=9
                )
            for axes in panels[-_PEAK_COLUMNS:]:
                axes.set_xlabel("Tap offset (chips)")
            figure.legend(*panels[0].get_legend_handles_labels(), loc="upper left", ncols=4)
            return data_uri(figure)

    def _steps(self, axes: Axes, values: np.ndarray, **style: object) -> None:
        axes.plot(np.repeat(self._edges, 2)[1:-1], np.repeat(values, 2), **style)

    def _band(self, axes: Axes, table: Extremes, column: int, name: str, colour: object) -> None:
        low, high = table.low[: self._bins, column], table.high[: self._bins, column]
        if np.isnan(low).all():
            return
        self._steps(axes, low, color=colour, linewidth=1, label=name)
        if (high > low).any():
            edges = np.repeat(self._edges, 2)[1:-1]
            style = {"color": colour, "alpha": 0.3, "linewidth": 0}
            axes.fill_between(edges, np.repeat(low, 2), np.repeat(high, 2), **style)

    def _label_time(self, axes: Axes) -> None:
        axes.set_xlim(0, self._edges[-1])
        axes.set_xlabel(f"Time from the first sample ({self._unit})")


def _legend_above(axes: Axes, keys: Sequence[object]) -> None:
    if keys:
        options = {"borderaxespad": 0.2, "columnspacing": 1.2, "handlelength": 1.4}
        axes.legend(handles=keys, loc="lower left", bbox_to_anchor=(0, 1), ncols=10, **options)


def _threshold_axis(axes: Axes, detector: str, shares: np.ndarray) -> None:
    """Linear up to the threshold, and logarithmic above it."""
    top = float(np.max(shares, where=np.isfinite(shares), initial=0))
    axes.set_yscale("symlog", linthresh=1, linscale=1.5)
    axes.set_ylim(-0.05, max(2 * top, 2))
    decades = 10.0 ** np.arange(np.log10(max(2 * top, 2)))
    ticks = [0, *decades[:: -(-len(decades) // 3)]]
    axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.axhline(1, color="black", linestyle="--", linewidth=0.8, zorder=4)
    axes.set_ylabel(detector, rotation=0, ha="right", va="center")
    if np.isnan(shares).all():
        _say(axes, "no reading")


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.35, text, transform=axes.transAxes, ha="center", color="#565f68")


def _peak_panels(figure: Figure, lines: int, count: int) -> list[Axes]:
    """Placed by hand: the layout engine takes seconds for dozens of panels."""
    figure.set_layout_engine("none")
    height = figure.get_figheight()
    grid = figure.add_gridspec(
        lines, _PEAK_COLUMNS, left=0.05, right=0.99, top=1 - 0.55 / height, bottom=0.45 / height,
        hspace=0.55, wspace=0.22,
    )  # fmt: skip
    return [figure.add_subplot(grid[index]) for index in range(count)]
