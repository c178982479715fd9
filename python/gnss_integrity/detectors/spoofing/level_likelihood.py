"""Do the changes in the satellites' levels look like a second signal on top of each?

An aligned spoofer r times as strong, at a phase p of its own on each satellite, multiplies the
amplitude by |1 + r exp(j p)|: most satellites rise by up to 1 + r, and a few fall deeply. Gains
and jammers move all alike, lifted cover lowers none, and shadowing moves them both ways by less.
"""

from enum import Enum
from functools import cache

import numpy as np
from scipy import special

# A deeper fall cannot be measured. Chosen; checked by tests/detectors/spoofing/test_takeover.py.
DEEPEST_DB, _HIGHEST_DB, _STEP_DB = -12.0, 24.0, 0.25
# The error of a measured change, and the share of satellites that do something else altogether.
# Chosen; checked by tests/detectors/spoofing/test_takeover.py.
_ERROR_DB = 0.6
_OUTLIER_SHARE = 0.002
# Over the true signal. From TEXBAT's 0.4 to 10 dB and echoes 4 dB down at most, widened.
_SPOOFER_LEVELS_DB = np.arange(-2, 20.1, 0.5)
_ECHO_LEVELS_DB = np.array([-14, -10, -7, -5])
# A change that all satellites share scatters by up to this share of itself, and shadowing has
# these means and deviations. Chosen; checked by tests/detectors/spoofing/test_takeover.py.
_COMMON_SCATTER_SHARES = (0, 0.2, 0.4)
_SHADOWING_DB = [(mean, deviation) for mean in (-2, 0, 1.5) for deviation in (2, 4)]
# Cover that is taken away gives each satellite back its own loss, of up to these.
# Chosen; checked by tests/detectors/spoofing/test_takeover.py.
_COVER_LOSSES_DB = (6, 8, 10, 13)
# A sky that rises by itself seldom ends with its median above this, give or take so much.
# Chosen; checked by benchmarks/field.py.
_OPEN_SKY_DBHZ, _OPEN_SKY_DEVIATION_DB = 47.0, 1.5

_GRID_DB = np.arange(DEEPEST_DB, _HIGHEST_DB + _STEP_DB, _STEP_DB)


class Motion(Enum):
    """What the levels are doing, and the log-odds that this gives a common change and shadowing.

    Chosen; checked by tests/detectors/spoofing/test_takeover.py.
    """

    RESTING = 0.0, -6.0
    MOVING = 0.0, 8.0
    BEATING = -8.0, 6.0


def takeover_log_ratio(changes_db: np.ndarray, median_dbhz: float, motion: Motion) -> float:
    """Against the likeliest innocent cause, for `changes_db` (satellites, antennas).

    An innocent change is the same on all antennas, so together they count as one.
    """
    bins = np.rint((changes_db.clip(DEEPEST_DB, _HIGHEST_DB) - DEEPEST_DB) / _STEP_DB).astype(int)
    spoofer, common, shadowing = (
        table[:, bins].sum(axis=1).mean(axis=1).max() for table in _log_tables()
    )
    innocent = np.max(np.add((common, shadowing), motion.value))
    too_strong_db = min(max(median_dbhz - _OPEN_SKY_DBHZ, 0), max(np.median(changes_db), 0))
    too_strong = (too_strong_db / _OPEN_SKY_DEVIATION_DB) ** 2 / 2
    return float(spoofer - innocent + too_strong)


@cache
def _log_tables() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cause's log-probabilities (its variants, _GRID_DB) of a measured change."""
    common = [
        _normal(mean, np.hypot(_ERROR_DB, share * mean))
        for mean in _GRID_DB[::2]
        for share in _COMMON_SCATTER_SHARES
    ]
    echoes = [_sum_of_two(level_db) for level_db in _ECHO_LEVELS_DB]
    uncovered = [
        _normal(np.linspace(0, most_db, 50), _ERROR_DB).mean(axis=0) for most_db in _COVER_LOSSES_DB
    ]
    tables = (
        [_sum_of_two(level_db) for level_db in _SPOOFER_LEVELS_DB],
        common + echoes + uncovered,
        [_normal(*it) for it in _SHADOWING_DB],
    )
    outliers = _OUTLIER_SHARE * _normal(-5.0, 8.0)
    first, second, third = (np.log((1 - _OUTLIER_SHARE) * np.array(it) + outliers) for it in tables)
    return first, second, third


def _normal(mean_db: np.ndarray | float, deviation_db: float) -> np.ndarray:
    """The end bins take in the tails."""
    edges = np.r_[-np.inf, _GRID_DB[1:] - _STEP_DB / 2, np.inf]
    return np.diff(special.ndtr(-np.subtract.outer(mean_db, edges) / deviation_db))


def _sum_of_two(level_db: float) -> np.ndarray:
    phases = np.pi * (np.arange(128) + 0.5) / 128
    changes_db = 20 * np.log10(np.abs(1 + 10 ** (level_db / 20) * np.exp(1j * phases)))
    return _normal(changes_db, _ERROR_DB).mean(axis=0)
