"""One satellite's C/N0, and each statistic against its threshold, over time."""

import numpy as np
from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QPainter

from .canvas import BELOW, LEFT, RIGHT, Axes, Canvas, pen, runs
from .history import Traces
from .states import Level
from .theme import draw_marker, draw_text, tint

_SHORTEST_SPAN_S = 10.0
_TICK_STEPS_S = (1, 2, 5, 10, 20, 30, 60, 120, 300)
_MOST_TICKS = 7
_SHARE_RANGE = (0.0, 2.0)
_LEAST_CN0_SPAN_DB = 10.0
# In lines of text. Rows are lower where there are many, so that the window fits a laptop's screen.
_ROW_LINES = (1.0, 1.6)
_ALL_ROWS_LINES = 15.0


class TracePlot(Canvas):
    def __init__(self, span_s: float) -> None:
        super().__init__()
        self._span_s = span_s
        self._traces: Traces | None = None
        self._detectors: list[str] = []
        self.setMinimumSize(26 * self.line, 10 * self.line)

    def show_traces(self, traces: Traces, detectors: list[str]) -> None:
        self._traces, self._detectors = traces, detectors
        rows = len(detectors) + 1
        row_lines = np.clip(_ALL_ROWS_LINES / rows, *_ROW_LINES)
        self.setMinimumHeight(round((row_lines * rows + 2) * self.line))

    def draw(self, painter: QPainter) -> None:
        traces = self._traces
        if traces is None:
            return
        now_s = traces.time_s[-1]
        span_s = min(self._span_s, max(now_s - traces.time_s[0], _SHORTEST_SPAN_S))
        line, theme = self.line, self.theme
        names_width = max(map(self.fontMetrics().horizontalAdvance, ["C/N0", *self._detectors]))
        area = QRectF(self.rect()).adjusted(names_width + line, 2, -5.6 * line, -1.3 * line)
        whole = Axes(area, (now_s - span_s, now_s), (0, 1))
        height = area.height() / (len(self._detectors) + 1)
        boxes = [
            QRectF(area.left(), area.top() + row * height, area.width(), 0.82 * height)
            for row in range(len(self._detectors) + 1)
        ]
        for box in boxes:
            painter.fillRect(box, tint(theme.grid, 0.25))
        step_s = next(step for step in _TICK_STEPS_S if span_s / step < _MOST_TICKS)
        for tick_s in range(0, int(span_s) + 1, step_s):
            whole.draw_upright(painter, now_s - tick_s, pen(theme.grid, 0.6))
            label = f"-{tick_s} s" if tick_s else "now"
            draw_text(painter, whole.point(now_s - tick_s, 0), label, theme.muted, BELOW)

        self._draw_cn0(painter, boxes[0], whole.x_range, traces)
        for column, box in enumerate(boxes[1:]):
            self._draw_statistic(painter, Axes(box, whole.x_range, _SHARE_RANGE), traces, column)

    def _draw_cn0(self, painter: QPainter, box: QRectF, span: tuple, traces: Traces) -> None:
        cn0_dbhz = traces.cn0_dbhz
        known = cn0_dbhz[np.isfinite(cn0_dbhz)]
        if known.size:
            margin_db = max(_LEAST_CN0_SPAN_DB - np.ptp(known), 2) / 2
            axes = Axes(box, span, (known.min() - margin_db, known.max() + margin_db))
            thinned = _thinned(traces.time_s, cn0_dbhz, box.width(), np.fmin)
            axes.draw_curve(painter, *thinned, pen(self.theme.text))
        reading = f"{cn0_dbhz[-1]:.1f} dB-Hz" if np.isfinite(cn0_dbhz[-1]) else "none"
        self._draw_labels(painter, box, "C/N0", reading, alarm=False)

    def _draw_statistic(self, painter: QPainter, axes: Axes, traces: Traces, column: int) -> None:
        shares, alarms = traces.share_of_threshold[:, column], traces.alarm[:, column]
        theme, box = self.theme, axes.box
        times_s, marks = _thinned(traces.time_s, alarms, box.width(), np.logical_or)
        for start, stop in runs(marks):
            first, last = axes.point(times_s[start], np.inf), axes.point(times_s[stop - 1], -np.inf)
            painter.fillRect(QRectF(first, last + QPointF(1, 0)), tint(theme.alarm, 0.22))
        axes.draw_level(painter, 1, pen(theme.alarm, 1, Qt.DashLine))
        thinned = _thinned(traces.time_s, shares, box.width(), np.fmax)
        axes.draw_curve(painter, *thinned, pen(theme.trace))
        self._draw_labels(
            painter, box, self._detectors[column], percent(shares[-1]), alarm=alarms[-1]
        )

    def _draw_labels(
        self, painter: QPainter, box: QRectF, name: str, reading: str, *, alarm: bool
    ) -> None:
        middle = box.center().y()
        colour = self.theme.alarm if alarm else self.theme.text
        draw_text(painter, QPointF(4, middle), name, colour, LEFT)
        draw_text(painter, QPointF(self.width() - 4, middle), reading, colour, RIGHT)
        if alarm:
            at = QPointF(box.right() + 0.8 * self.line, middle)
            draw_marker(painter, self.theme, Level.ALARM, at, 0.25 * self.line)


def percent(share: float) -> str:
    if np.isnan(share):
        return "none"
    return ">999 %" if share >= 10 else f"{100 * max(share, 0):.0f} %"


def _thinned(
    time_s: np.ndarray, values: np.ndarray, pixels: float, worst: np.ufunc
) -> tuple[np.ndarray, np.ndarray]:
    """About a point a pixel. Each is the worst of its stretch, so that no brief alarm is lost."""
    starts = np.arange(0, len(values), max(len(values) // max(int(pixels), 1), 1))
    return time_s[starts], worst.reduceat(values, starts)  # type: ignore[attr-defined]
