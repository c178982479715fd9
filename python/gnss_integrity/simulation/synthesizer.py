"""A scene's samples, with no flowgraph."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..errors import InputError
from ..io.stored.scene import Scene
from ..io.stored.scene_file import SceneLike, as_scene
from ..io.stored.scene_tables import MAX_TIME_S
from ..limits import check_range
from .front_end import FrontEnd
from .slips import Slips

_MOST_SAMPLES_IN_MEMORY = 2**29


def _first_sample(scene: Scene, start_s: float) -> int:
    check_range("start_s", start_s, 0, scene.duration_s or MAX_TIME_S)
    return round(start_s * scene.sample_rate_hz)


def _endless_chunks(scene: Scene, first_sample: int) -> Iterator[np.ndarray]:
    if scene.slips:
        return Slips(scene).chunks(partial(FrontEnd, scene), first_sample)
    return FrontEnd(scene, first_sample)


def scene_chunks(scene: SceneLike, *, start_s: float = 0.0) -> Iterator[np.ndarray]:
    """Yield complex64 arrays (antennas, samples) from `start_s` until the scene ends.

    The signals are those of a run from zero; the noise starts afresh.
    """
    scene = as_scene(scene)
    position = _first_sample(scene, start_s)
    end = scene.sample_count
    for chunk in _endless_chunks(scene, position):
        if end is not None and position + chunk.shape[1] >= end:
            yield chunk[:, : end - position]
            return
        yield chunk
        position += chunk.shape[1]


def scene_samples(scene: SceneLike, *, start_s: float = 0.0) -> np.ndarray:
    """All of `scene_chunks` as one array (antennas, samples)."""
    scene = as_scene(scene)
    if scene.sample_count is None:
        raise InputError("an endless scene does not fit in an array: give it a duration_s")
    count = scene.sample_count - _first_sample(scene, start_s)
    if count * scene.antenna_count > _MOST_SAMPLES_IN_MEMORY:
        raise InputError("this scene's samples exceed 4 GiB: shorten it, or use scene_chunks")
    samples, filled = np.empty((scene.antenna_count, count), np.complex64), 0
    for chunk in scene_chunks(scene, start_s=start_s):
        samples[:, filled : filled + chunk.shape[1]] = chunk
        filled += chunk.shape[1]
    return samples
