"""Lays the dashboard out, and redraws it on a timer."""

import time

import numpy as np
from PyQt5.QtCore import QSize, QTimer
from PyQt5.QtGui import QShowEvent
from PyQt5.QtWidgets import (
    QApplication,
    QCheckBox,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QVBoxLayout,
    QWidget,
)

from ..conditioning.interval import tracked
from ..receiver.channel_table import ChannelTable
from ..receiver.description import Receiver
from .alarm_log import AlarmLog
from .banner import Banner
from .canvas import Canvas
from .history import History
from .peak_plot import PeakPlot
from .satellite_table import SatelliteTable
from .sky_plot import SkyPlot
from .states import overall_state
from .theme import THEMES, Theme
from .trace_plot import TracePlot

_SHORTEST_PERIOD_S = 0.2
_LONGEST_PERIOD_S = 2.0
# Drawing shares the interpreter with the Python blocks, so a slow screen gets fewer redraws.
_SHARE_OF_TIME = 0.05
# In lines of text, for the rows that come with the first satellites.
_ROOM_TO_GROW = QSize(8, 12)


class _Panel(QFrame):
    def __init__(self, title: str, content: QWidget, switch: QCheckBox | None = None) -> None:
        super().__init__(objectName="panel")
        self.title = QLabel(title, objectName="title")
        heading = QHBoxLayout()
        heading.addWidget(self.title, 1)
        if switch:
            heading.addWidget(switch)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(8, 6, 8, 6)
        layout.addLayout(heading)
        layout.addWidget(content, 1)


class DashboardWindow(QFrame):
    def __init__(self, receiver: Receiver, history: History, theme: str) -> None:
        super().__init__(objectName="dashboard")
        self._table, self._history = ChannelTable(receiver), history
        self._theme_name = theme
        self._theme: Theme | None = None
        self.selected_channel = 0
        self.banner = Banner(receiver)
        self.table = SatelliteTable(self._table)
        self.peak = PeakPlot(receiver.taps_chips)
        self.traces = TracePlot(history.span_s)
        self.sky = SkyPlot(self._table)
        self._sky_panel = _Panel("Sky", self.sky)
        self.log = AlarmLog(history)
        self.follow = QCheckBox("Follow alarms", checked=True)
        self.routine = QCheckBox("All events")
        self._peak_panel = _Panel("Correlation peak", self.peak)
        self._trace_panel = _Panel("Statistics", self.traces)
        self._lay_out()
        self._sky_panel.setVisible(receiver.sky is not None)
        self.table.picked.connect(self._pick)
        self.routine.toggled.connect(self.log.include_routine)
        self._timer = QTimer(self, timeout=self._tick)
        self._timer.start(0)

    def _lay_out(self) -> None:
        plots = QHBoxLayout()
        plots.addWidget(self._peak_panel, 4)
        plots.addWidget(self._sky_panel, 3)
        grid = QGridLayout(self)
        grid.addWidget(self.banner, 0, 0, 1, 2)
        grid.addWidget(_Panel("Satellites", self.table, self.follow), 1, 0)
        grid.addLayout(plots, 1, 1)
        grid.addWidget(_Panel("Log", self.log, self.routine), 2, 0)
        grid.addWidget(self._trace_panel, 2, 1)
        for index in 0, 1:
            grid.setRowStretch(index + 1, 1)
            grid.setColumnStretch(index, 1)

    def showEvent(self, event: QShowEvent) -> None:
        # Companion's window opens far too small, and scrolls instead of growing.
        if not event.spontaneous():
            wanted = (self.minimumSizeHint() + _ROOM_TO_GROW * self.banner.line).boundedTo(
                self.screen().availableSize()
            )
            self.window().resize(self.window().size().expandedTo(wanted))

    def _tick(self) -> None:
        started_s = time.thread_time()
        if self.isVisible() and not self.window().isMinimized():
            self.refresh()
            self.repaint()
        period_s = (time.thread_time() - started_s) / _SHARE_OF_TIME
        self._timer.start(round(1e3 * np.clip(period_s, _SHORTEST_PERIOD_S, _LONGEST_PERIOD_S)))

    def _pick(self, channel: int) -> None:
        self.follow.setChecked(False)
        self.selected_channel = channel
        self.refresh()
        self.update()

    def refresh(self) -> None:
        """Bring every panel up to the history's present."""
        self._apply_theme()
        status = self.banner.status = self._history.latest
        self.banner.level, self.banner.headline = overall_state(self._history, self._table)
        self.log.refresh()
        if status is None:
            return
        satellites = tracked(status)
        satellites = satellites[satellites["channel"].argsort()]
        channel = self.selected_channel = self.table.selected_channel = self._worth_showing(
            satellites
        )
        detectors, judged_shares = self._history.detectors, self._history.judged_shares()
        self.table.show_satellites(satellites, detectors, judged_shares)
        self.peak.satellite = next(iter(satellites[satellites["channel"] == channel]), None)
        self.peak.taps_chips = self._table.taps_chips(channel or 1)
        self.traces.show_traces(self._history.traces(channel), detectors)
        name = self._table.name(channel) if channel else "Sky"
        self._peak_panel.title.setText(
            f"{name} correlation peak" if channel else "Correlation peak"
        )
        self._trace_panel.title.setText(f"{name} statistics, as a share of the dashed threshold")
        self.sky.satellites, self.sky.selected_channel = satellites, channel
        self.sky.judged_shares = judged_shares
        self.sky.spoofer_direction_deg = self._history.spoofer_direction_deg
        if np.isfinite(satellites["azimuth_elevation_deg"]).any():
            self._sky_panel.show()

    def _worth_showing(self, satellites: np.ndarray) -> int:
        """The choice stays put for as long as no other satellite has a better claim."""
        if not self.follow.isChecked():
            return self.selected_channel
        alarmed = satellites[(satellites["cause"] != b"") & satellites["alarm"].any(axis=1)]
        channels = (alarmed if len(alarmed) else satellites)["channel"].tolist()
        return (
            self.selected_channel
            if self.selected_channel in channels or not channels
            else channels[0]
        )

    def _apply_theme(self) -> None:
        name = self._theme_name
        if name == "auto":
            around = (self.parentWidget() or QApplication).palette()
            name = "dark" if around.window().color().lightnessF() < 0.5 else "light"
        if THEMES[name] is not self._theme:
            self._theme = THEMES[name]
            self.setStyleSheet(self._theme.style_sheet())
            for canvas in self.findChildren(Canvas):
                canvas.theme = self._theme
