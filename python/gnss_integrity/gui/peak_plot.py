"""One satellite's correlation peak against the expected one."""

import numpy as np
from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter

from ..conditioning.interval import Status
from .canvas import BELOW, CENTRE, LEFT, RIGHT, Axes, Canvas, pen
from .theme import draw_text

_GRID_STEP = 0.5


class PeakPlot(Canvas):
    def __init__(self, taps_chips: np.ndarray) -> None:
        super().__init__()
        self.satellite: np.void | None = None
        self.taps_chips = taps_chips
        self.setMinimumSize(17 * self.line, 10 * self.line)

    def draw(self, painter: QPainter) -> None:
        satellite, theme = self.satellite, self.theme
        if satellite is None or satellite["status"] != Status.VALID:
            middle = QRectF(self.rect()).center()
            draw_text(painter, middle, "No peak is being judged", theme.muted, CENTRE)
            return
        height = np.abs(satellite["expected"]).max() or 1.0
        expected, measured = satellite["expected"].real / height, satellite["measured"] / height
        taps, line = self.taps_chips, self.line
        expected, measured = expected[: len(taps)], measured[: len(taps)]
        axes = Axes(
            QRectF(self.rect()).adjusted(2.2 * line, 1.6 * line, -line, -2.3 * line),
            (taps[0], taps[-1]),
            (min(expected.min(), 0) - 0.3, 1.2),
        )
        self._draw_grid(painter, axes)
        curves = {
            "expected": (expected, pen(theme.text, 1.2, Qt.DashLine)),
            "in phase": (measured.real, pen(theme.trace, 2)),
            "quadrature": (measured.imag, pen(theme.suspect, 1.6, Qt.DotLine)),
        }
        key = QPointF(0.4 * line, 0.6 * line)
        for name, (values, stroke) in curves.items():
            axes.draw_curve(painter, taps, values, stroke)
            painter.drawLine(key, key + QPointF(line, 0))
            draw_text(painter, key + QPointF(1.2 * line, 0), name, theme.muted, LEFT)
            key += QPointF(1.8 * line + self.fontMetrics().horizontalAdvance(name), 0)
        painter.setPen(Qt.NoPen)
        painter.setBrush(QColor(theme.trace))
        for across, down in axes.pixels(taps, np.nan_to_num(measured.real)):
            painter.drawEllipse(QPointF(across, down), 2.8, 2.8)

    def _draw_grid(self, painter: QPainter, axes: Axes) -> None:
        theme, box = self.theme, axes.box
        for delay in _grid_values(axes.x_range):
            axes.draw_upright(painter, delay, pen(theme.grid))
            at = axes.point(delay, axes.y_range[0]) + QPointF(0, 2)
            draw_text(painter, at, f"{delay:g}", theme.muted, BELOW)
        for level in _grid_values(axes.y_range):
            axes.draw_level(painter, level, pen(theme.grid))
            at = axes.point(axes.x_range[0], level) - QPointF(6, 0)
            draw_text(painter, at, f"{level:g}", theme.muted, RIGHT)
        at = QPointF(box.center().x(), box.bottom() + 1.1 * self.line)
        draw_text(painter, at, "delay (chips)", theme.muted, BELOW)


def _grid_values(span: tuple[float, float]) -> np.ndarray:
    return _GRID_STEP * np.arange(int(np.ceil(span[0] / _GRID_STEP)), span[1] // _GRID_STEP + 1)
