"""Holds the output's level, and leaves a steady input as it is."""

import numpy as np

# With nothing to remove, the level may be this far off before it is held, and the held level
# drifts to the input's at this rate. Chosen; checked by tests/mitigation/test_weights.py.
_STEADY_DB = 3.0
_DRIFT_DB_S = 1.0


class Level:
    def __init__(self, step_s: float) -> None:
        self.excess_db = 0.0
        """By how much the last step had to be turned down."""
        self.usual_power = 0.0
        """Of the last step, before that."""
        self._drift_db = _DRIFT_DB_S * step_s
        self._held_db: float | None = None
        self._holding = False

    def gains(self, powers: np.ndarray, *, cleaned: bool) -> np.ndarray | None:
        """For the segments of one step, or None to leave them alone. A power of 0 is a gap."""
        if not powers.any():
            return None
        levels_db = 10 * np.log10(powers[powers > 0])
        usual_db = float(np.median(levels_db))
        self.usual_power = 10 ** (usual_db / 10)
        held_db = usual_db if self._held_db is None else self._held_db
        self.excess_db = usual_db - held_db
        if cleaned or abs(levels_db - held_db).max() > _STEADY_DB:
            self._holding = True
        elif abs(self.excess_db) <= self._drift_db:
            self._holding = False
        if not cleaned:
            held_db += float(np.clip(self.excess_db, -self._drift_db, self._drift_db))
        self._held_db = held_db
        if not self._holding:
            return None
        return np.sqrt(10 ** (held_db / 10) / np.where(powers > 0, powers, np.inf))
