"""What the detection studies share: skies with echoes, kept results and intervals."""

import argparse
import hashlib
import pickle
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from random_scenes import ONSET_S, SceneKeys, clean_sky
from trials import binomial_interval, run_all, study_parser

DEADLINE_S = 2.0
RATE_HZ = 4e6
ECHOES_A_SCENE = 3
_DESIGN_POINT = {"cn0_dbhz": 45.0, "level_db": -12.0, "delay_chips": 0.2}


def detection_parser(description: str | None, studies: Iterable[str]) -> argparse.ArgumentParser:
    parser = study_parser(description)
    parser.add_argument("study", choices=list(studies))
    parser.add_argument(
        "--keep", type=Path, help="folder of finished trials to reuse; empty it after a change"
    )
    return parser


def _kept(trial: Callable[[Any], Any], folder: Path, item: Any) -> Any:
    path = folder / hashlib.sha256(repr((trial.__name__, item)).encode()).hexdigest()
    if not path.exists():
        path.with_suffix(".part").write_bytes(pickle.dumps(trial(item)))
        path.with_suffix(".part").replace(path)
    return pickle.loads(path.read_bytes())


def run_kept(
    trial: Callable[[Any], Any], items: Iterable[Any], arguments: argparse.Namespace
) -> list[Any]:
    if arguments.keep is None:
        return run_all(trial, items, arguments)
    arguments.keep.mkdir(parents=True, exist_ok=True)
    return run_all(partial(_kept, trial, arguments.keep), items, arguments)


def random_sky(
    seed: int, antennas: int, duration_s: float = ONSET_S + DEADLINE_S, rate_hz: float = RATE_HZ
) -> SceneKeys:
    """As `clean_sky`, but Dopplers lie a whole number of kHz apart only by chance."""
    keys = clean_sky(seed, duration_s, antennas, rate_hz)
    rng = np.random.default_rng([seed, antennas, 1])
    for satellite in keys["satellites"]:
        satellite["doppler_hz"] = rng.uniform(-4000, 4000)
    return keys


def sky_with_echoes(seed: int, antennas: int, changes: Sequence[dict[str, Any]]) -> SceneKeys:
    """One echo for each of `changes`, which says how it departs from the design point.

    Beside an echo's own keys, a change may give its satellite's `cn0_dbhz`, or send the echo
    from the satellite's `own_direction`.
    """
    keys = random_sky(seed, antennas)
    rng = np.random.default_rng([seed, antennas, 2])
    shuffled = rng.permutation(keys["satellites"]).tolist()
    keys["echoes"] = []
    for victim, change in zip(shuffled, changes, strict=False):
        echo = {"prn": victim["prn"], "start_s": ONSET_S + rng.uniform(0, 0.1)}
        echo |= _DESIGN_POINT | change
        victim["cn0_dbhz"] = echo.pop("cn0_dbhz")
        if echo.pop("own_direction", False):
            direction = {"azimuth_deg": rng.uniform(0, 360), "elevation_deg": rng.uniform(10, 85)}
            victim |= direction
            echo |= direction
        keys["echoes"].append(echo)
    return keys


def dealt(changes: Sequence[Any], each: int, first_seed: int) -> list[tuple[int, list[Any]]]:
    """Seeds and their scenes' changes, in which every change comes up `each` times."""
    deck = list(changes) * each
    return [
        (first_seed + start // ECHOES_A_SCENE, deck[start : start + ECHOES_A_SCENE])
        for start in range(0, len(deck), ECHOES_A_SCENE)
    ]


def first_delay_s(events: list[dict[str, Any]], start_s: float, **wanted: Any) -> float:
    times_s = (event["time_s"] for event in events if wanted.items() <= event.items())
    return min((time_s - start_s for time_s in times_s if time_s > start_s), default=np.inf)


def caught(delays_s: Sequence[float]) -> list[float]:
    return [delay_s for delay_s in delays_s if delay_s <= DEADLINE_S]


def score(delays_s: Sequence[float], *, timed: bool = True) -> str:
    """Caught of tried, the interval of that share, and the median delay of those caught."""
    hits = caught(delays_s)
    low, high = binomial_interval(len(hits), len(delays_s))
    median = f", {np.median(hits):.2f} s" if hits and timed else ""
    return f"{len(hits)}/{len(delays_s)} ({100 * low:.0f} to {100 * high:.0f} %){median}"
