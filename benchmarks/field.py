"""Whether the verdict holds in the field: random draws of ordinary life, attacks and faults.

Each row of the table is a function in field_rows/. `--show` prints the scene and the events of
each draw, as in `--rows tunnel --first-seed 7 --draws 1 --show`.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from field_rows import ATTACKS, ORDINARY, PLACES, ROWS, SIGNALS, drawn
from field_rows.judge import Draw, Event, Files, Result, judged
from gnuradio import gnss_integrity
from gnuradio.gnss_integrity.assessment.executor import map_unordered
from gnuradio.gnss_integrity.io.stored.scene import Scene
from gnuradio.gnss_integrity.signals.catalog import DEFAULT_SIGNAL
from random_scenes import SceneKeys
from trials import monitored, print_table, study_parser

GROUPS = {"ordinary": ORDINARY, "attacks": ATTACKS, "places": PLACES, "signals": SIGNALS}
_COMMAND = "import sys; from gnuradio.gnss_integrity.cli.main import main; sys.exit(main())"
_INTEGERS = {"ci8": "i1", "cu8": "u1", "ci16": "<i2", "cu16": "<u2"}


def write_run(scene: Scene, start_s: float, files: Files, paths: list[Path]) -> None:
    """One run of the radio, cut into consecutive parts of equal length."""
    limits = np.iinfo(_INTEGERS[files.written_as])
    scene = replace(scene, duration_s=start_s + files.length_s * len(paths))
    pieces = []
    for chunk in gnss_integrity.scene_chunks(scene, start_s=start_s):
        values = np.ascontiguousarray(chunk.T).view(np.float32)
        counts = np.floor((values + 1) * 2 ** (limits.bits - 1)) + limits.min
        pieces.append(counts.clip(limits.min, limits.max).astype(limits.dtype))
    rows = np.concatenate(pieces)
    count = int(files.length_s * scene.sample_rate_hz) - 2
    for index, path in enumerate(paths):
        rows[index * count : (index + 1) * count].tofile(path)


def through_the_command(keys: SceneKeys, files: Files) -> list[Event]:
    scene, paths = gnss_integrity.scene_from_dict(keys), []
    with tempfile.TemporaryDirectory() as folder:
        for run, start_s in enumerate(files.starts_s):
            parts = [Path(folder, f"{run}_{part}.iq") for part in range(files.parts)]
            # The same satellites, with other noise and bits.
            write_run(replace(scene, seed=scene.seed + run), start_s, files, parts)
            paths += parts
        log = Path(folder, "events.jsonl")
        flags = [f"--format={files.read_as}", f"--rate={keys['sample_rate_hz']}", f"--events={log}"]
        flags.append(f"--channels={keys['array']['antennas']}")
        command = [sys.executable, "-c", _COMMAND, "monitor", *paths, *flags]
        ended = subprocess.run(command, capture_output=True, text=True)
        if ended.returncode:
            raise RuntimeError(ended.stderr.strip())
        return [json.loads(line) for line in log.read_text().splitlines()]


def events_of(draw: Draw) -> list[Event]:
    if draw.files:
        return through_the_command(draw.keys, draw.files)
    ending = {"until": draw.answers[0].matches} if draw.ends_at_answer else {}
    return monitored(draw.keys, draw.settings, known=draw.known, **ending)[0]


def trial(item: tuple[str, int], show: bool, every_signal: bool) -> tuple[Result, float]:
    """The result, and the CPU seconds that it took."""
    start_s = sum(os.times()[:4])
    draw = drawn(*item)
    if every_signal and draw.keys.get("signal", DEFAULT_SIGNAL) == DEFAULT_SIGNAL:
        draw = replace(draw, keys=draw.keys | {"signal": "all"})
    events = events_of(draw)
    if show:
        print(f"{item}: onset at {draw.onset_s:.3f} s", draw.files or "")
        print(*map(json.dumps, [draw.keys, *events]), sep="\n", flush=True)
    return judged(draw, events), sum(os.times()[:4]) - start_s


def table_row(name: str, results: list[Result]) -> list[str]:
    delays_s = [result.delay_s for result in results if result.delay_s is not None]
    delays = [f"{pick(delays_s):.2f}" if delays_s else "" for pick in (statistics.median, max)]
    right = sum(not result.complaints for result in results)
    return [f"`{name}`", str(ROWS[name].__doc__), f"{right} of {len(results)}", *delays]


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("--rows", nargs="+", choices=[*GROUPS, *ROWS], default=list(GROUPS))
    parser.add_argument("--draws", type=int, default=20, help="of each row")
    parser.add_argument("--signal", choices=["all"], help="in the rows of GPS alone too")
    parser.add_argument("--show", action="store_true", help="print scene keys and events")
    arguments = parser.parse_args()
    names = list(dict.fromkeys(name for row in arguments.rows for name in GROUPS.get(row, [row])))
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.draws)

    results: dict[str, list[Result]] = defaultdict(list)
    cpu_s = 0.0
    for outcome in map_unordered(
        partial(trial, show=arguments.show, every_signal=arguments.signal == "all"),
        [(name, seed) for seed in seeds for name in names],
        jobs=arguments.jobs,
        scheduler=arguments.scheduler,
    ):
        name, seed = outcome.item
        result, spent_s = (
            (Result([f"failed: {outcome.error}"]), 0) if outcome.error else outcome.value
        )
        results[name].append(result)
        cpu_s += spent_s
        if result.complaints:
            keys = drawn(name, seed).keys
            radio = f"{keys['array']['antennas']} x {keys['sample_rate_hz'] / 1e6:g} Msps"
            print(f"{name}, seed {seed}, {radio}: {'; '.join(result.complaints)}", flush=True)

    print()
    print_table(
        ["Row", "Situation and answer", "Right", "Median delay (s)", "Longest (s)"],
        (table_row(name, results[name]) for name in names),
    )
    accused = [result.accused for name in names if name in ORDINARY for result in results[name]]
    print("Ordinary draws called an attack or a satellite's fault:", end=" ")
    print(f"{sum(accused)} of {len(accused)}")
    print(f"CPU time: {cpu_s:.0f} s")


if __name__ == "__main__":
    main()
