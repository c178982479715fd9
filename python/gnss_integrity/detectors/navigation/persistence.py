"""How the checks of one epoch become alarms."""

from ..common.decision import Reading

# A step is spread over the averages of two epochs. Chosen; checked by benchmarks/position.py.
CONFIRMING_EPOCHS = 2
_CLEARING_EPOCHS = 3
# Derived: it keeps a time that is years off within what the plots can show.
_LARGEST_RATIO = 1e3


class Persistence:
    """An alarm that rises and clears once the statistic has stayed there. It holds between."""

    def __init__(self, threshold: float = 1.0, epochs: int = CONFIRMING_EPOCHS) -> None:
        self.reading = Reading(False, 0.0, threshold, 0.0)
        self._epochs = epochs
        self._contrary_epochs = 0

    @property
    def exceeded(self) -> bool:
        return self.reading.alarm or self.reading.statistic >= self.reading.threshold

    @property
    def clearing(self) -> bool:
        return self.reading.alarm and self._contrary_epochs > 0

    def update(self, statistic: float, time_s: float) -> bool:
        """Returns whether the alarm has just risen."""
        alarm, _, threshold, onset_s = self.reading
        self._contrary_epochs = (self._contrary_epochs + 1) * ((statistic >= threshold) != alarm)
        if self._contrary_epochs == 1 and not alarm:
            onset_s = time_s
        changed = self._contrary_epochs >= (_CLEARING_EPOCHS if alarm else self._epochs)
        if changed:
            alarm, self._contrary_epochs = not alarm, 0
        statistic = min(float(statistic), _LARGEST_RATIO * threshold)
        self.reading = Reading(alarm, statistic, threshold, onset_s)
        return changed and alarm
