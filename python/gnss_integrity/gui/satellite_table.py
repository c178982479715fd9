"""A row for each tracked satellite. The selected one is shown in the plots."""

import numpy as np
from PyQt5.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter

from ..io.outputs.event_text import bound_text
from ..receiver.channel_table import ChannelTable
from .canvas import LEFT, RIGHT, Canvas, pen
from .history import share_of_threshold
from .states import Level, satellite_state
from .theme import draw_marker, draw_text, tint
from .trace_plot import percent

_BAR_RANGE_DBHZ = (25.0, 55.0)
_LEAST_SHARE_SHOWN = 0.1
_ROW_LINES, _CROWDED_ROW_LINES = 1.3, 0.95
_MOST_ROOMY_ROWS = 16
# Heading, position as a share of the width, and alignment.
_COLUMNS = (
    ("Sat", 0.01, LEFT),
    ("State", 0.125, LEFT),
    ("Error up to", 0.395, RIGHT),
    ("C/N0 (dB-Hz)", 0.565, RIGHT),
    ("Doppler (Hz)", 0.715, RIGHT),
    ("Top statistic", 0.735, LEFT),
    ("", 0.995, RIGHT),
)


class SatelliteTable(Canvas):
    picked = pyqtSignal(int)

    def __init__(self, table: ChannelTable) -> None:
        super().__init__()
        self.satellites: np.ndarray | tuple = ()
        self.selected_channel = 0
        self._detectors: list[str] = []
        self._judged_shares = np.zeros(table.count + 1)
        self._table = table
        self.setFocusPolicy(Qt.StrongFocus)
        self.setMinimumWidth(38 * self.line)

    def show_satellites(
        self, satellites: np.ndarray, detectors: list[str], judged_shares: np.ndarray
    ) -> None:
        self._judged_shares = judged_shares
        self.satellites, self._detectors = satellites, detectors
        self.setMinimumHeight(round(self.row_box(len(satellites)).top()))

    def row_box(self, row: int) -> QRectF:
        """Row -1 holds the headings."""
        crowded = len(self.satellites) > _MOST_ROOMY_ROWS
        height = (_CROWDED_ROW_LINES if crowded else _ROW_LINES) * self.line
        return QRectF(0, (row + 1) * height, self.width(), height)

    def cells(self, satellite: np.void) -> list[str]:
        shares = np.nan_to_num(share_of_threshold(satellite), nan=-np.inf)
        top = int(shares.argmax())
        shown = shares[top] >= _LEAST_SHARE_SHOWN
        return [
            self._table.name(satellite["channel"]),
            satellite_state(satellite, self._judged_shares)[1],
            bound_text(float(satellite["range_error_m"])) if satellite["range_error_m"] > 0 else "",
            f"{satellite['cn0_dbhz']:.1f}",
            f"{satellite['doppler_hz']:+.0f}",
            self._detectors[top] if shown else "",
            percent(shares[top]) if shown else "",
        ]

    def draw(self, painter: QPainter) -> None:
        theme, box = self.theme, self.row_box(-1)
        self._draw_cells(
            painter, box, [column[0] for column in _COLUMNS], [theme.muted] * len(_COLUMNS)
        )
        painter.setPen(pen(theme.grid))
        painter.drawLine(box.bottomLeft(), box.bottomRight())
        for row, satellite in enumerate(self.satellites):
            box, level = self.row_box(row), satellite_state(satellite, self._judged_shares)[0]
            if satellite["channel"] == self.selected_channel:
                painter.fillRect(box, QColor(theme.selection))
                painter.fillRect(QRectF(0, box.top(), 2, box.height()), QColor(theme.trace))
            at = QPointF(0.106 * box.width(), box.center().y())
            draw_marker(painter, theme, level, at, 0.25 * self.line)
            filled = np.interp(np.nan_to_num(satellite["cn0_dbhz"]), _BAR_RANGE_DBHZ, (0, 1))
            bar = QRectF(0.42 * box.width(), at.y() - 3, 0.085 * box.width(), 6)
            painter.fillRect(bar, tint(theme.grid, 0.7))
            bar.setWidth(filled * bar.width())
            painter.fillRect(bar, QColor(theme.trace))
            colour = theme.text if level is Level.CLEAN else theme.colour(level)
            colours = [colour, colour, colour, theme.text, theme.text, theme.muted, theme.text]
            self._draw_cells(painter, box, self.cells(satellite), colours)

    def _draw_cells(
        self, painter: QPainter, box: QRectF, cells: list[str], colours: list[str]
    ) -> None:
        for text, colour, (_, share, align) in zip(cells, colours, _COLUMNS, strict=True):
            draw_text(painter, QPointF(share * box.width(), box.center().y()), text, colour, align)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pick(int(event.y() // self.row_box(0).height()) - 1)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        channels = [satellite["channel"] for satellite in self.satellites]
        step = {Qt.Key_Up: -1, Qt.Key_Down: 1}.get(event.key())
        if step is None:
            super().keyPressEvent(event)
        else:
            self._pick(
                channels.index(self.selected_channel) + step
                if self.selected_channel in channels
                else 0
            )

    def _pick(self, row: int) -> None:
        if 0 <= row < len(self.satellites):
            self.picked.emit(int(self.satellites[row]["channel"]))
