"""How often and how soon the default monitor alarms, from the samples through the whole flowgraph.

target: the design echo on one antenna, in twelve phases. echoes: one property varied at a time.
spoofers: against their power and the number of antennas.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from detection_curves import Curves, plot_curves, print_curves
from detection_trials import (
    DEADLINE_S,
    dealt,
    detection_parser,
    first_delay_s,
    random_sky,
    run_kept,
    score,
    sky_with_echoes,
)
from random_scenes import ONSET_S, SceneKeys
from trials import monitored, print_table

# Title, the key that varies, its values, and what else departs from the design point.
SWEEPS: tuple[tuple[str, str, tuple[float, ...], dict[str, float]], ...] = (
    ("Level (dB)", "level_db", (-21, -18, -15, -12, -6), {}),
    ("Delay (chips)", "delay_chips", (0.05, 0.1, 0.5, 1.0, 1.5), {}),
    ("C/N0 (dB-Hz)", "cn0_dbhz", (33, 37, 41, 50), {}),
    ("Fading rate (Hz)", "doppler_offset_hz", (1, 10, 50, 200), {}),
    (
        "dB at 50 dB-Hz, 0.8 chip",
        "level_db",
        (-30, -27, -24, -21, -18, -15),
        {"cn0_dbhz": 50, "delay_chips": 0.8},
    ),
)
SPOOFER_LEVELS_DB = (-10, -5, 0, 6)
_KHZ_GAP_LIMITS_HZ = (5, 10, 20, 50, 500)


@dataclass(frozen=True)
class EchoOutcome:
    seed: int
    change: dict[str, Any]
    prn: int
    alarm_delay_s: float
    verdict_delay_s: float
    khz_gap_hz: float
    """To the satellite whose Doppler is nearest to a whole number of kHz away."""
    neighbour_dbhz: float
    front_end: str


def array_name(antennas: int) -> str:
    return f"{antennas} antenna{'s' * (antennas > 1)}"


def front_end_name(keys: SceneKeys) -> str:
    front_end = keys["front_end"]
    if "filter" not in front_end:
        return f"no filter, {front_end['bits']} bits"
    band = f"{front_end['bandwidth_hz'] / 1e6:g} MHz"
    return f"{front_end['filter']} {band}, {front_end['bits']} bits"


def echo_trial(item: tuple[int, int, list[dict[str, Any]]]) -> tuple[list[EchoOutcome], list[str]]:
    """What became of each echo, and the alarms that no echo accounts for."""
    antennas, seed, changes = item
    keys = sky_with_echoes(seed, antennas, changes)
    events = monitored(keys, {})[0]
    outcomes, starts_s = [], {}
    for change, echo in zip(changes, keys["echoes"], strict=True):
        name, others = f"G{echo['prn']:02}", {it["prn"]: it for it in keys["satellites"]}
        starts_s[name] = echo["start_s"]
        doppler_hz = others.pop(echo["prn"])["doppler_hz"]
        nearest = min(
            (abs((it["doppler_hz"] - doppler_hz + 500) % 1000 - 500), it["cn0_dbhz"])
            for it in others.values()
        )
        alarm_s = first_delay_s(events, echo["start_s"], event="alarm", satellite=name)
        verdict_s = first_delay_s(events, echo["start_s"], state="alarm", satellite=name)
        outcomes.append(
            EchoOutcome(
                seed, change, echo["prn"], alarm_s, verdict_s, *nearest, front_end_name(keys)
            )
        )
    unwanted = [
        f"seed {seed}, {antennas} antennas: {event}"
        for event in events
        if event["event"] == "alarm" and event["time_s"] <= starts_s.get(event["satellite"], np.inf)
    ]
    return outcomes, unwanted


def echo_outcomes(
    antennas: int, changes: list[dict[str, Any]], arguments: argparse.Namespace
) -> list[EchoOutcome]:
    each = arguments.trials if antennas == 1 else -(-arguments.trials // 2)
    scenes = dealt(changes, each, arguments.first_seed)
    results = run_kept(echo_trial, [(antennas, *scene) for scene in scenes], arguments)
    unwanted = [stray for _, found in results for stray in found]
    print(f"{antennas} antennas, {len(scenes)} skies: {len(unwanted)} alarms without an echo")
    print(*unwanted, sep="\n")
    return [outcome for outcomes, _ in results for outcome in outcomes]


def print_groups(
    title: str, outcomes: list[EchoOutcome], group_of: Callable[[EchoOutcome], Any]
) -> None:
    groups = defaultdict(list)
    for outcome in outcomes:
        groups[group_of(outcome)].append(outcome.alarm_delay_s)
    print_table([title, "Caught"], ([name, score(groups[name])] for name in sorted(groups)))


def target(arguments: argparse.Namespace) -> None:
    changes = [{"phase_deg": phase} for phase in range(0, 360, 30)]
    for antennas in arguments.antennas or [1]:
        outcomes = echo_outcomes(antennas, changes, arguments)
        print("Alarm:", score([it.alarm_delay_s for it in outcomes]))
        print("Verdict:", score([it.verdict_delay_s for it in outcomes]), "\n")
        print_groups("Phase (°)", outcomes, lambda it: it.change["phase_deg"])
        print_groups("Front end", outcomes, lambda it: it.front_end)
        print_groups(
            "Hz from a whole kHz, up to",
            outcomes,
            lambda it: min(limit for limit in _KHZ_GAP_LIMITS_HZ if it.khz_gap_hz <= limit),
        )
        for it in outcomes:
            if it.alarm_delay_s > DEADLINE_S:
                print(
                    f"missed: seed {it.seed}, PRN {it.prn}, {it.change['phase_deg']}°, "
                    f"{it.front_end}, {it.khz_gap_hz:.0f} Hz from {it.neighbour_dbhz:.0f} dB-Hz"
                )


def echoes(arguments: argparse.Namespace) -> None:
    changes = [fixed | {key: value} for _, key, values, fixed in SWEEPS for value in values]
    # Shuffled, so that one sky does not hold three echoes of the same sweep every time.
    changes = np.random.default_rng(0).permutation(np.array(changes)).tolist()
    outcomes = {
        antennas: echo_outcomes(antennas, changes, arguments)
        for antennas in arguments.antennas or [1, 4]
    }
    curves = {
        title: {
            array_name(antennas): {
                value: [it.alarm_delay_s for it in found if it.change == fixed | {key: value}]
                for value in values
            }
            for antennas, found in outcomes.items()
        }
        for title, key, values, fixed in SWEEPS
    }
    print_curves(curves)
    if arguments.image:
        plot_curves(curves, arguments.image)


def spoofer_trial(item: tuple[int, int, bool, float]) -> tuple[float, float]:
    """The delays of the first verdict of any cause, and of the first that says spoofing."""
    seed, antennas, overlapping, level_db = item
    keys, rng = random_sky(seed, antennas), np.random.default_rng([seed, 3])
    start_s = ONSET_S + rng.uniform(0, 0.1)
    overlap = {"delay_chips": rng.uniform(0.3, 1.0)} if overlapping else {}
    keys["spoofers"] = [{"level_db": level_db, "start_s": start_s, **overlap}]
    events = monitored(keys, {})[0]
    return (
        first_delay_s(events, start_s, state="alarm"),
        first_delay_s(events, start_s, state="alarm", cause="spoofing"),
    )


def spoofers(arguments: argparse.Namespace) -> None:
    items = [
        (arguments.first_seed + trial, antennas, overlapping, level_db)
        for trial in range(arguments.trials)
        for antennas in arguments.antennas or [1, 2, 4]
        for overlapping in (False, True)
        for level_db in SPOOFER_LEVELS_DB
    ]
    curves: Curves = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for (_, antennas, overlapping, level_db), delays_s in zip(
        items, run_kept(spoofer_trial, items, arguments), strict=True
    ):
        for verdict, delay_s in zip(("any verdict", "spoofing"), delays_s, strict=True):
            title = f"{'Overlapping' if overlapping else 'Separate'} peaks (dB): {verdict}"
            curves[title][array_name(antennas)][level_db].append(delay_s)
    print_curves(curves)


def main() -> None:
    studies = {"target": target, "echoes": echoes, "spoofers": spoofers}
    parser = detection_parser(__doc__, studies)
    parser.add_argument(
        "--trials", type=int, default=12, help="for each value (echoes on an array: half as many)"
    )
    parser.add_argument("--antennas", type=int, nargs="+")
    parser.add_argument("--image", type=Path, help="echoes: write a plot")
    arguments = parser.parse_args()
    studies[arguments.study](arguments)


if __name__ == "__main__":
    main()
