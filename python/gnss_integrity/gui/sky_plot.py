"""Where the satellites stand, seen from above with north up."""

import math

import numpy as np
from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QPainter

from ..receiver.channel_table import ChannelTable
from .canvas import CENTRE, Canvas, pen
from .states import Level, satellite_state
from .theme import draw_marker, draw_text

_LABEL_SIDES = ((0, 1.05), (0, -1.05), (1.05, 0), (-1.05, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))


class SkyPlot(Canvas):
    def __init__(self, table: ChannelTable) -> None:
        super().__init__()
        self.satellites: np.ndarray | tuple = ()
        self.selected_channel = 0
        self.judged_shares = np.zeros(table.count + 1)
        self.spoofer_direction_deg: tuple[float, float] | None = None
        self._table = table
        self.setMinimumSize(12 * self.line, 12 * self.line)

    def position(self, azimuth_deg: float, elevation_deg: float) -> QPointF:
        """The zenith is in the middle; what lies below the horizon is drawn on it."""
        radius = self._horizon_radius() * min(1 - elevation_deg / 90, 1)
        return self._towards(azimuth_deg, radius)

    def _horizon_radius(self) -> float:
        return min(self.width(), self.height()) / 2 - 1.2 * self.line

    def _towards(self, azimuth_deg: float, radius: float) -> QPointF:
        angle = math.radians(azimuth_deg)
        return QRectF(self.rect()).center() + QPointF(math.sin(angle), -math.cos(angle)) * radius

    def draw(self, painter: QPainter) -> None:
        theme, size = self.theme, 0.27 * self.line
        self._draw_grid(painter)
        labels = []
        if self.spoofer_direction_deg:
            at = self.position(*self.spoofer_direction_deg)
            painter.setPen(pen(theme.alarm, 2.5))
            for arm in QPointF(size, size), QPointF(size, -size):
                painter.drawLine(at - 1.3 * arm, at + 1.3 * arm)
            labels.append((at, "spoofer", theme.alarm))
        levels = [satellite_state(it, self.judged_shares)[0] for it in self.satellites]
        # A satellite's bands share a place, which shows the worst of them.
        for index in np.argsort([-list(Level).index(it) for it in levels], kind="stable"):
            satellite = self.satellites[index]
            if not np.isfinite(satellite["azimuth_elevation_deg"]).all():
                continue
            at = self.position(*satellite["azimuth_elevation_deg"])
            if satellite["channel"] == self.selected_channel:
                painter.setPen(pen(theme.trace, 1.5))
                painter.drawEllipse(at, 1.8 * size, 1.8 * size)
            name = self._table.satellite(satellite["channel"])
            if all(name != label[1] for label in labels):
                draw_marker(painter, theme, levels[index], at, size)
                labels.append((at, name, theme.text))
        self._draw_labels(painter, labels, 1.5 * size)

    def _draw_labels(
        self, painter: QPainter, labels: list[tuple[QPointF, str, str]], gap: float
    ) -> None:
        """Each goes on the first side of its marker where it covers nothing else."""
        font = painter.font()
        font.setPixelSize(round(0.7 * self.line))
        painter.setFont(font)
        taken = [_box(at, gap, gap) for at, _, _ in labels]
        for at, text, colour in labels:
            across, down = painter.fontMetrics().horizontalAdvance(text) / 2, 0.35 * self.line
            sides = [
                _box(at + QPointF(east * (gap + across), south * (gap + down)), across, down)
                for east, south in _LABEL_SIDES
            ]
            free = (side for side in sides if not any(map(side.intersects, taken)))
            taken.append(next(free, sides[0]))
            draw_text(painter, taken[-1].center(), text, colour, CENTRE)

    def _draw_grid(self, painter: QPainter) -> None:
        zenith, horizon = self.position(0, 90), self._horizon_radius()
        painter.setPen(pen(self.theme.grid))
        painter.setBrush(Qt.NoBrush)
        for elevation_deg in 0, 30, 60:
            radius = horizon * (1 - elevation_deg / 90)
            painter.drawEllipse(zenith, radius, radius)
        for quarter, letter in enumerate("NESW"):
            painter.setPen(pen(self.theme.grid))
            painter.drawLine(zenith, self._towards(90 * quarter, horizon))
            at = self._towards(90 * quarter, horizon + 0.6 * self.line)
            draw_text(painter, at, letter, self.theme.muted, CENTRE)


def _box(centre: QPointF, half_width: float, half_height: float) -> QRectF:
    corner = QPointF(half_width, half_height)
    return QRectF(centre - corner, centre + corner)
