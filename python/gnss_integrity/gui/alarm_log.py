"""The latest events as sentences, newest last."""

from PyQt5.QtGui import QFont
from PyQt5.QtWidgets import QPlainTextEdit

from ..io.outputs.event_text import event_sentence
from ..verdicts.events import Event
from .history import LOG_LINES, History

_LONGEST_LINE = 500


class AlarmLog(QPlainTextEdit):
    def __init__(self, history: History) -> None:
        super().__init__()
        self._history = history
        self._routine = False
        self._shown = 0
        self.setReadOnly(True)
        self.setMaximumBlockCount(LOG_LINES)
        self.setFont(QFont("monospace", self.font().pointSize()))
        self.setMinimumHeight(5 * self.fontMetrics().height())

    def include_routine(self, routine: bool) -> None:
        self._routine, self._shown = routine, 0
        self.clear()
        self.refresh()

    def refresh(self) -> None:
        if fresh := self._history.events(after=self._shown, routine=self._routine):
            self._shown = fresh[-1][0]
            self.appendPlainText("\n".join(_line(event) for _, event in fresh))


def _line(event: Event) -> str:
    # Any block may send to the dashboard, and its events may lack what ours have.
    try:
        when = event.get("utc") or f"{event['time_s']:7.1f} s"
        return f"{when}  {event_sentence(event)}"[:_LONGEST_LINE]
    except (KeyError, TypeError, ValueError, AttributeError):
        return str(event)[:_LONGEST_LINE]
