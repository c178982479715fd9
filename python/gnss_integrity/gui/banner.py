"""The headline that can be read from across the room, over a line about the receiver."""

from datetime import datetime, timedelta, timezone

import numpy as np
from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QPainter

from ..io.outputs.event_text import place_text, share_text, trust_text
from ..receiver.description import Receiver
from ..signals.selection import signal_names
from .canvas import LEFT, RIGHT, Canvas, pen
from .states import Level
from .theme import draw_marker, draw_text, tint


class Banner(Canvas):
    def __init__(self, receiver: Receiver) -> None:
        super().__init__()
        self.level, self.headline = Level.UNKNOWN, ""
        self.status: np.void | None = None
        self._receiver = receiver
        self._has_fix = any(signal.message for signal in receiver.signals)
        self.setFixedHeight(round((4.8 if self._has_fix else 3.6) * self.line))

    def details(self) -> str:
        text = "; ".join(
            f"{signal_names(it.signal for it in band).replace(',', ', ')} at "
            f"{band[0].sample_rate_hz / 1e6:g} Msps"
            for band in self._receiver.bands
        )
        if self.status is None:
            return text
        full_scale = self._receiver.full_scale
        levels_db = 10 * np.log10(np.fmax(self.status["power"] / (full_scale or 1) ** 2, 1e-20))
        levels = ", ".join(
            f"{level_db:.1f}" if live else "DEAD"
            for level_db, live in zip(levels_db, self.status["live_antennas"], strict=True)
        )
        return f"{text}     antenna power ({'dBFS' if full_scale else 'dB'}): {levels}"

    def position_text(self) -> str:
        if self.status is None:
            return "No fix yet"
        position = self.status["position"]
        keys = {name: position[name] for name in position.dtype.names}
        keys["reason"] = keys["reason"].decode()
        if not keys["current"]:
            return f"No fix: {keys['reason']}"
        utc = datetime.fromtimestamp(round(keys["utc_s"]), timezone.utc)
        return f"{place_text(keys)}     {utc:%Y-%m-%d %H:%M:%S} UTC     {trust_text(keys)}"

    def draw(self, painter: QPainter) -> None:
        theme, line, colour = self.theme, self.line, self.theme.colour(self.level)
        painter.setPen(pen(colour, 1.5))
        painter.setBrush(tint(colour, 0.13))
        painter.drawRoundedRect(QRectF(self.rect()).adjusted(1, 1, -1, -1), 4, 4)
        draw_marker(painter, theme, self.level, QPointF(1.8 * line, 1.8 * line), 0.8 * line)
        draw_text(painter, QPointF(3.6 * line, 2.7 * line), self.details(), theme.text, LEFT)
        if self._has_fix:
            draw_text(
                painter, QPointF(3.6 * line, 3.9 * line), self.position_text(), theme.text, LEFT
            )
        if self.status is not None:
            elapsed = timedelta(seconds=int(self.status["time_s"]))
            at = QPointF(self.width() - line, 2.7 * line)
            judged = share_text(round(float(self.status["coverage"]), 2))
            draw_text(painter, at, f"{elapsed} of signal, {judged} judged", theme.text, RIGHT)
        font = painter.font()
        font.setBold(True)
        font.setPixelSize(round(1.2 * line))
        painter.setFont(font)
        text = painter.fontMetrics().elidedText(
            self.headline, Qt.ElideRight, self.width() - 5 * line
        )
        draw_text(painter, QPointF(3.6 * line, 1.25 * line), text, colour, LEFT)
