"""The Qt dashboard as a sink for a monitor's status stream and events."""

from typing import Any

import numpy as np

from ...errors import InputError, unknown_name
from ...gui.history import History
from ...limits import check_range
from ...receiver.description import Receiver
from ...verdicts.events import Event
from ..runtime.status_item import detector_columns, detector_names, status_dtype
from .event_sink import EventSink


class dashboard(EventSink):
    """Shows the last `history_s` of the status stream, and the messages on `events`.

    The block only copies each item into a ring; `widget()` draws from there on Qt's own timer.
    `theme` is "light", "dark" or "auto", which follows the window around it.
    """

    def __init__(self, receiver: Receiver, *, history_s: float = 60.0, theme: str = "auto") -> None:
        # Qt loads only for those who make a dashboard.
        from ...gui.theme import THEMES

        check_range("history_s", history_s, 5, 600)
        if theme not in ("auto", *THEMES):
            raise unknown_name("theme", theme, ("auto", *THEMES))
        self._item = status_dtype(receiver)
        super().__init__("dashboard", [(np.uint8, (self._item.itemsize,))])
        self._receiver, self._theme = receiver, theme
        self._history = History(receiver, history_s, detector_columns(receiver))
        self._widget: Any = None

    def widget(self) -> Any:
        """The QWidget, to show or to put in a layout. Call this from Qt's thread."""
        from PyQt5.QtWidgets import QApplication

        from ...gui.window import DashboardWindow

        if QApplication.instance() is None:
            raise InputError("make a QApplication before the dashboard's widget")
        if self._widget is None:
            self._widget = DashboardWindow(self._receiver, self._history, self._theme)
        return self._widget

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        # A display that fails says so, and leaves the monitor running.
        try:
            for status in input_items[0].view(self._item)[:, 0]:
                self._history.add_status(status, detector_names(status))
        except Exception as error:
            self._history.fault = f"the dashboard cannot read its input: {error}"
        self.consume_each(len(input_items[0]))
        return 0

    def take(self, event: Event) -> None:
        self._history.add_event(event)

    def start(self) -> bool:
        self._history.ended = False
        return super().start()

    def finish(self) -> None:
        self._history.ended = True
