"""How levels change with time: ramps, obstructions and shadowing. All are in decibels."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ..io.stored.scene import Scene
from ..io.stored.scene_draws import random_stream
from ..io.stored.scene_tables import Echo, Jammer, Satellite, Spoofer

Decibels = float | np.ndarray

# Chosen: trees and poles pass within seconds.
_SHADOWING_HZ = (0.05, 0.5)
_SHADOWING_LINES = 4


def ramp_share(time_s: np.ndarray, start_s: float, ramp_s: float) -> np.ndarray:
    """From 0 at `start_s` to 1 after `ramp_s`."""
    return np.clip((time_s - start_s) / max(ramp_s, 1e-9), 0, 1)


def _change_db(
    before_db: float, changes: Iterable[tuple[float, float, float]], time_s: np.ndarray
) -> Decibels:
    total_db: Decibels = 0.0
    for start_s, ramp_s, after_db in changes:
        total_db = total_db + ramp_share(time_s, start_s, ramp_s) * (after_db - before_db)
        before_db = after_db
    return total_db


def cn0_change_db(satellite: Satellite, time_s: np.ndarray) -> Decibels:
    changes = ((each.start_s, each.ramp_s, each.cn0_dbhz) for each in satellite.cn0_changes)
    return _change_db(satellite.cn0_dbhz, changes, time_s)


def level_change_db(source: Echo | Spoofer | Jammer, time_s: np.ndarray) -> Decibels:
    changes = ((each.start_s, each.ramp_s, each.level_db) for each in source.level_changes)
    return _change_db(source.level_db, changes, time_s)


def obstruction_loss_db(scene: Scene, time_s: np.ndarray) -> Decibels:
    loss_db: Decibels = 0.0
    for each in scene.obstructions:
        entered = ramp_share(time_s, each.start_s or -np.inf, each.ramp_s)
        loss_db = loss_db + each.loss_db * (entered - ramp_share(time_s, each.stop_s, each.ramp_s))
    return loss_db


@lru_cache(maxsize=256)
def _shadowing_lines(seed: int, system: str, prn: int) -> tuple[np.ndarray, np.ndarray]:
    random = random_stream(seed, f"shadowing {system}", prn)
    return random.uniform(*_SHADOWING_HZ, _SHADOWING_LINES), random.random(_SHADOWING_LINES)


def shadowing_db(scene: Scene, satellite: Satellite, time_s: np.ndarray) -> Decibels:
    """Nearly Gaussian, with a standard deviation of half the scene's `shadowing_db`."""
    if not scene.surroundings.shadowing_db:
        return 0.0
    system = getattr(satellite, "system", "")
    frequency_hz, cycles = _shadowing_lines(scene.seed, system, satellite.prn)
    waves = np.sin(2 * np.pi * (np.outer(frequency_hz, time_s) + cycles[:, None]))
    return scene.surroundings.shadowing_db / np.sqrt(2 * _SHADOWING_LINES) * waves.sum(axis=0)
