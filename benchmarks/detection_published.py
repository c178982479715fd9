"""Each published method beside the default, at thresholds that give the same false alarms.

antenna, array: the sequential tests on one antenna and on four, fed by the bank's frames. Each
starts from zero on a window of 2 s, without its cap on increments. snapshot: the spoofing test.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from detection_trials import (
    DEADLINE_S,
    RATE_HZ,
    dealt,
    detection_parser,
    random_sky,
    run_kept,
    score,
    sky_with_echoes,
)
from gnuradio import blocks, gnss_integrity, gr
from gnuradio.gnss_integrity.acquisition.spoofing_search import search_snapshot
from gnuradio.gnss_integrity.blocks.detectors.cusum import cusum_config
from gnuradio.gnss_integrity.blocks.detectors.sequential import DEFAULT_FALSE_ALARM_HOURS
from gnuradio.gnss_integrity.blocks.processing.conditioner import conditioner
from gnuradio.gnss_integrity.blocks.runtime.runner import run_flowgraph
from gnuradio.gnss_integrity.blocks.runtime.stream_items import interval_item
from gnuradio.gnss_integrity.compiled import native
from gnuradio.gnss_integrity.conditioning.interval import Status, tracked
from gnuradio.gnss_integrity.detectors.common.sequential_test import CusumPlan, SequentialTest
from gnuradio.gnss_integrity.detectors.common.tolerance import Tolerance
from gnuradio.gnss_integrity.detectors.multipath import direction_change, sam, sphericity
from gnuradio.gnss_integrity.detectors.multipath.rank_one import RankOneTest
from gnuradio.gnss_integrity.detectors.multipath.shape_residual import ShapeResidualTest
from gnuradio.gnss_integrity.detectors.spoofing.snapshot_test import SnapshotTest
from gnuradio.gnss_integrity.native_config import native_config
from gnuradio.gnss_integrity.receiver.description import INTERVAL_S, Receiver
from random_scenes import ONSET_S, SceneKeys
from trials import print_table, uninformed_receiver

TESTS: dict[int, dict[str, Callable[..., SequentialTest]]] = {
    1: {
        "published sam": sam.PublishedSamTest,
        "sam": sam.SamTest,
        "shape_residual": ShapeResidualTest,
    },
    4: {
        "published sphericity": sphericity.PublishedSphericityTest,
        "sphericity": sphericity.SphericityTest,
        "rank_one": RankOneTest,
        "published direction_change": direction_change.PublishedDirectionChangeTest,
        "published_vector": partial(direction_change.PublishedDirectionChangeTest, vector=True),
        "direction_change": direction_change.DirectionChangeTest,
    },
}
_STRONG = {"level_db": -6, "delay_chips": 0.5}
_ANY_RECEIVER: dict[str, dict[str, Any]] = {
    "Design echo": {},
    "At 37 dB-Hz": {"cn0_dbhz": 37},
    "Fading at 50 Hz": {"doppler_offset_hz": 50},
    "Strong": _STRONG,
}
ECHOES: dict[int, dict[str, dict[str, Any]]] = {
    1: _ANY_RECEIVER
    | {
        "In phase": {"phase_deg": 0},
        "In quadrature": {"phase_deg": 90},
        "Strong, in phase": _STRONG | {"phase_deg": 0},
        "Strong, fading at 200 Hz": _STRONG | {"doppler_offset_hz": 200},
    },
    4: _ANY_RECEIVER
    | {
        "At 0.05 chip": {"delay_chips": 0.05},
        "Strong, from the satellite's direction": _STRONG | {"own_direction": True},
        "Strong, from the first sample": _STRONG | {"start_s": 0},
    },
}
# Level (dB), PRNs spoofed (None: all), every satellite's C/N0 (None: as drawn), phase errors (°).
SPOOFERS: dict[str, tuple[float, int | None, float | None, float]] = {
    "All PRNs, +6 dB": (6, None, None, 0),
    "All PRNs, +1 dB": (1, None, None, 0),
    "All PRNs, -3 dB": (-3, None, None, 0),
    "Five PRNs, +6 dB": (6, 5, None, 0),
    "Three PRNs, +6 dB": (6, 3, None, 0),
    "All PRNs, +3 dB on a sky of 40 dB-Hz": (3, None, 40, 0),
    "All PRNs, +6 dB, channel phases unknown": (6, None, None, 180),
}
WINDOW_INTERVALS = round(DEADLINE_S / INTERVAL_S)
_CLEAN_WINDOWS = 3
_NEVER_REACHED = 1e30
_SNAPSHOT_S = 0.05

Traces = dict[str, np.ndarray]
"""Each test's largest statistic in each interval of one window."""


def make_tests(receiver: Receiver) -> dict[str, SequentialTest]:
    return {
        name: make(receiver, DEFAULT_FALSE_ALARM_HOURS, Tolerance())
        for name, make in TESTS[receiver.antennas].items()
    }


def window_trace(plan: CusumPlan, values: np.ndarray, tolerances: np.ndarray) -> np.ndarray:
    config = cusum_config(plan.form, threshold=_NEVER_REACHED, width=plan.width, window=plan.window)
    statistics = native.restarting_statistic(config, values, np.repeat(tolerances, plan.steps))
    return statistics.reshape(-1, plan.steps).max(axis=1)


def traces_of(keys: SceneKeys) -> dict[tuple[int, int], Traces]:
    """By PRN and window, for each satellite that was tracked."""
    scene, flowgraph = gnss_integrity.scene_from_dict(keys), gr.top_block()
    source, receiver = gnss_integrity.scene_source(scene), uninformed_receiver(scene)
    tests = make_tests(receiver)
    seen: dict[tuple[int, int, str], dict[int, tuple[np.ndarray, float]]] = defaultdict(dict)

    def note(interval: np.void) -> None:
        rows = tracked(interval)
        valid = rows["status"] == Status.VALID
        window, place = divmod(
            round((interval["time_s"] - ONSET_S) / INTERVAL_S) - 1, WINDOW_INTERVALS
        )
        for name, test in tests.items() if valid.any() else ():
            # Also before the first window, since some tests learn.
            evidence = test.evidence(interval)
            values = evidence.values.reshape(len(rows), -1)
            tolerances = np.broadcast_to(evidence.tolerance, len(rows))
            for row in np.flatnonzero(valid & evidence.usable & (window >= 0)):
                seen[int(rows["prn"][row]), window, name][place] = values[row], tolerances[row]

    bank, conditioning = gnss_integrity.correlator_bank(receiver), conditioner(receiver)
    conditioning.listeners.append(note)
    for antenna in range(receiver.antennas):
        flowgraph.connect((source, antenna), (bank, antenna))
    flowgraph.connect(bank, conditioning, blocks.null_sink(interval_item(receiver).itemsize))
    run_flowgraph(flowgraph, [source, conditioning])

    traces: dict[tuple[int, int], Traces] = defaultdict(partial(silent_traces, receiver.antennas))
    for (prn, window, name), updates in seen.items():
        values, tolerances = map(np.array, zip(*updates.values(), strict=True))
        trace = window_trace(tests[name].plan, values, tolerances)
        traces[prn, window][name][list(updates)] = trace
    return dict(traces)


def silent_traces(antennas: int) -> Traces:
    return {name: np.zeros(WINDOW_INTERVALS) for name in TESTS[antennas]}


def clean_trial(item: tuple[int, int]) -> list[Traces]:
    seed, antennas = item
    keys = random_sky(seed, antennas, ONSET_S + _CLEAN_WINDOWS * DEADLINE_S)
    return list(traces_of(keys).values())


def faulty_trial(item: tuple[int, int, list[str]]) -> tuple[list[Traces], list[Traces]]:
    """The traces of the satellites with an echo, and of the others."""
    antennas, seed, cases = item
    changes = [{"start_s": ONSET_S} | ECHOES[antennas][case] for case in cases]
    keys = sky_with_echoes(seed, antennas, changes)
    traces = traces_of(keys)
    hit = [traces.pop((echo["prn"], 0), silent_traces(antennas)) for echo in keys["echoes"]]
    return hit, list(traces.values())


def matched_thresholds(clean: list[Traces], share: float) -> dict[str, float]:
    """What this share of the clean windows exceeds. Fewer do if nearly all stay at zero."""
    return {
        name: sorted(traces[name].max() for traces in clean)[-1 - round(share * len(clean))]
        for name in clean[0]
    }


def print_comparison(
    clean: list[Traces], cases: dict[str, list[Traces]], share: float, *, timed: bool
) -> None:
    thresholds = matched_thresholds(clean, share)

    def cell(windows: list[Traces], name: str, timed: bool) -> str:
        beyond = np.array([traces[name] for traces in windows]) > thresholds[name]
        delays_s = np.where(beyond.any(axis=1), (beyond.argmax(axis=1) + 1) * INTERVAL_S, np.inf)
        return score(delays_s.tolist(), timed=timed)

    rows = [["Threshold", *(f"{threshold:.3g}" for threshold in thresholds.values())]]
    for case, windows in ({"Clean skies": clean} | cases).items():
        rows.append([case, *(cell(windows, name, timed) for name in thresholds)])
    print_table(["", *thresholds], rows)


def print_own_alarms(clean: list[Traces], thresholds: dict[str, float]) -> None:
    for name, threshold in thresholds.items():
        alarms = sum(traces[name].max() >= threshold for traces in clean)
        print(f"{name} at its own threshold, {threshold:.3g}: {alarms} of {len(clean)} clean")


def sequential(antennas: int, arguments: argparse.Namespace) -> None:
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.skies)
    skies = run_kept(clean_trial, [(seed, antennas) for seed in seeds], arguments)
    scenes = dealt(list(ECHOES[antennas]), arguments.trials, seeds.stop)
    results = run_kept(faulty_trial, [(antennas, *scene) for scene in scenes], arguments)
    cases: dict[str, list[Traces]] = defaultdict(list)
    for (_, names), (hit, others) in zip(scenes, results, strict=True):
        cases["No echo, in the skies below"] += others
        for name, traces in zip(names, hit, strict=True):
            cases[name].append(traces)
    clean = [traces for sky in skies for traces in sky]
    print_comparison(clean, cases, arguments.false_alarm_share, timed=True)
    tests = make_tests(Receiver(RATE_HZ, antennas=antennas))
    print_own_alarms(clean, {name: test.plan.threshold for name, test in tests.items()})


@cache
def snapshot_tests() -> tuple[Any, dict[str, SnapshotTest]]:
    """Only the published test is told where the antennas are."""
    scene = gnss_integrity.scene_from_dict(random_sky(0, 4))
    placed = gnss_integrity.receiver_for(scene, bandwidth_hz=None)
    unplaced = uninformed_receiver(scene)
    return native_config(unplaced), {
        "published array_glrt": SnapshotTest(placed, DEFAULT_FALSE_ALARM_HOURS, published=True),
        "array_glrt": SnapshotTest(unplaced, DEFAULT_FALSE_ALARM_HOURS),
    }


def snapshot_trial(item: tuple[int, str | None]) -> Traces:
    seed, case = item
    keys = random_sky(seed, 4, _SNAPSHOT_S)
    keys["array"]["phase_spread_deg"] = 0
    if case:
        level_db, count, cn0_dbhz, keys["array"]["phase_spread_deg"] = SPOOFERS[case]
        for satellite in keys["satellites"]:
            satellite["cn0_dbhz"] = cn0_dbhz or satellite["cn0_dbhz"]
        prns = np.random.default_rng(seed).permutation([it["prn"] for it in keys["satellites"]])
        keys["spoofers"] = [{"level_db": level_db, "prns": prns[:count].tolist()}]
    config, watches = snapshot_tests()
    snapshot = native.take_snapshot(config, gnss_integrity.scene_samples(keys))
    _, peaks = search_snapshot(config, snapshot)
    traces = {}
    for name, watch in watches.items():
        watch.add(peaks, _SNAPSHOT_S)
        readings = watch.decision(_SNAPSHOT_S).readings.values()
        traces[name] = np.array([max(it.statistic / it.threshold for it in readings)])
    return traces


def snapshot(arguments: argparse.Namespace) -> None:
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.skies)
    items: list[tuple[int, str | None]] = [(seed, None) for seed in seeds]
    items += [(seeds.stop + trial, case) for case in SPOOFERS for trial in range(arguments.trials)]
    cases: dict[Any, list[Traces]] = defaultdict(list)
    for (_, case), traces in zip(items, run_kept(snapshot_trial, items, arguments), strict=True):
        cases[case].append(traces)
    clean = cases.pop(None)
    print_comparison(clean, cases, arguments.false_alarm_share, timed=False)
    print_own_alarms(clean, dict.fromkeys(clean[0], 1.0))


def main() -> None:
    studies: dict[str, Callable[[argparse.Namespace], None]] = {
        "antenna": partial(sequential, 1),
        "array": partial(sequential, 4),
        "snapshot": snapshot,
    }
    parser = detection_parser(__doc__, studies)
    parser.add_argument("--skies", type=int, default=16, help="clean ones, to set the thresholds")
    parser.add_argument("--trials", type=int, default=12, help="for each fault")
    parser.add_argument(
        "--false-alarm-share", type=float, default=0.02, help="of clean windows or snapshots"
    )
    arguments = parser.parse_args()
    studies[arguments.study](arguments)


if __name__ == "__main__":
    main()
