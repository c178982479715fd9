"""Colours for light and dark screens, and the marker whose shape also tells each level."""

from dataclasses import dataclass

from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPen, QPolygonF

from .states import Level


@dataclass(frozen=True)
class Theme:
    window: str
    panel: str
    grid: str
    text: str
    muted: str
    trace: str
    selection: str
    clean: str
    suspect: str
    alarm: str

    def colour(self, level: Level) -> str:
        return self.muted if level is Level.UNKNOWN else getattr(self, level.value)

    def style_sheet(self) -> str:
        return f"""
            QWidget {{ background: {self.panel}; color: {self.text}; border: none; }}
            QFrame#dashboard {{ background: {self.window}; }}
            QFrame#panel {{ border: 1px solid {self.grid}; border-radius: 4px; }}
            QLabel#title {{ font-weight: bold; }}
            QCheckBox {{ color: {self.muted}; }}
            QCheckBox::indicator:unchecked {{ border: 1px solid {self.muted}; }}
            QScrollBar:vertical {{ width: 8px; margin: 0; }}
            QScrollBar::handle {{ background: {self.grid}; border-radius: 4px; min-height: 20px; }}
            QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; }}
            QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
        """


THEMES = {
    "light": Theme(
        window="#eceff3",
        panel="#ffffff",
        grid="#d5dae1",
        text="#1b222b",
        muted="#566170",
        trace="#0b62b8",
        selection="#e3eefb",
        clean="#0b7050",
        suspect="#8a5a00",
        alarm="#bf2118",
    ),
    "dark": Theme(
        window="#11151a",
        panel="#1b2129",
        grid="#343e4b",
        text="#e4e9ef",
        muted="#9ba7b6",
        trace="#62b0ff",
        selection="#25364a",
        clean="#43cf9c",
        suspect="#f0b73f",
        alarm="#ff8278",
    ),
}

_CORNERS = {
    Level.ALARM: [(0, -1.1), (1.15, 0.9), (-1.15, 0.9)],
    Level.SUSPECT: [(0, -1.1), (1.1, 0), (0, 1.1), (-1.1, 0)],
}


def tint(colour: str, opacity: float) -> QColor:
    tinted = QColor(colour)
    tinted.setAlphaF(opacity)
    return tinted


def draw_marker(
    painter: QPainter, theme: Theme, level: Level, centre: QPointF, radius: float
) -> None:
    """A triangle for an alarm, a diamond for a suspect, a disc for clean and a ring otherwise."""
    colour = QColor(theme.colour(level))
    painter.save()
    painter.setPen(QPen(colour, 1.5))
    painter.setBrush(Qt.NoBrush if level is Level.UNKNOWN else colour)
    if level in _CORNERS:
        corners = [centre + QPointF(*corner) * radius for corner in _CORNERS[level]]
        painter.drawPolygon(QPolygonF(corners))
    else:
        painter.drawEllipse(centre, 0.85 * radius, 0.85 * radius)
    painter.restore()


def draw_text(painter: QPainter, at: QPointF, text: str, colour: str, align: int) -> None:
    """`align` says which side or corner of the text lies at `at`."""
    painter.setPen(QColor(colour))
    painter.drawText(QRectF(at, at), align | Qt.TextDontClip, text)
