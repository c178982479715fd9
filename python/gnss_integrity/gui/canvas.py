"""A base for the dashboard's drawings, and axes to draw on."""

from dataclasses import dataclass

import numpy as np
from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt5.QtWidgets import QWidget

from .theme import THEMES

LEFT = int(Qt.AlignLeft | Qt.AlignVCenter)
RIGHT = int(Qt.AlignRight | Qt.AlignVCenter)
CENTRE = int(Qt.AlignCenter)
BELOW = int(Qt.AlignHCenter | Qt.AlignTop)


class Canvas(QWidget):
    """Subclasses implement `draw`, and measure in lines of text so that any font size fits."""

    theme = THEMES["light"]

    @property
    def line(self) -> int:
        return self.fontMetrics().height()

    def draw(self, painter: QPainter) -> None:
        raise NotImplementedError

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.Antialiasing)
            self.draw(painter)


@dataclass(frozen=True)
class Axes:
    box: QRectF
    x_range: tuple[float, float]
    y_range: tuple[float, float]

    def pixels(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Points beyond the ranges lie on the edge."""
        across = np.interp(x, self.x_range, (self.box.left(), self.box.right()))
        down = np.interp(y, self.y_range, (self.box.bottom(), self.box.top()))
        return np.column_stack([across, down])

    def point(self, x: float, y: float) -> QPointF:
        return QPointF(*self.pixels(np.array([x]), np.array([y]))[0])

    def draw_curve(self, painter: QPainter, x: np.ndarray, y: np.ndarray, pen: QPen) -> None:
        """NaN leaves a gap."""
        painter.setPen(pen)
        pixels = self.pixels(x, y)
        for start, stop in runs(~np.isnan(y)):
            painter.drawPolyline(_polygon(pixels[start:stop]))

    def draw_level(self, painter: QPainter, y: float, pen: QPen) -> None:
        painter.setPen(pen)
        painter.drawLine(*(self.point(x, y) for x in self.x_range))

    def draw_upright(self, painter: QPainter, x: float, pen: QPen) -> None:
        painter.setPen(pen)
        painter.drawLine(*(self.point(x, y) for y in self.y_range))


def pen(colour: str, width: float = 1.0, style: Qt.PenStyle = Qt.SolidLine) -> QPen:
    return QPen(QColor(colour), width, style)


def runs(mask: np.ndarray) -> list[list[int]]:
    """Start and stop of each stretch of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()


def _polygon(pixels: np.ndarray) -> QPolygonF:
    # Filled in one copy: a Python loop over points would keep the flowgraph's blocks waiting.
    polygon = QPolygonF(len(pixels))
    memory = polygon.data()
    memory.setsize(pixels.nbytes)
    np.frombuffer(memory)[:] = pixels.ravel()
    return polygon
