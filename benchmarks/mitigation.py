"""What the mitigator leaves of the satellites, what gnss-sdr makes of that, and how fast it is.

losses: each satellite's C/N0 against one antenna with no attacker, over random geometries.
receiver: gnss-sdr, which must be installed, on a spoofed array: raw, from a file and from a pipe.
speed: `mitigate` and `monitor` on four antennas at 10 Msps, under a jammer and a spoofer.
"""

import argparse
import json
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio.gnss_integrity.navigation.geodesy import Site, site_at
from mitigation_scenes import (
    ROWS,
    attacked_sky,
    cleaned,
    cn0_dbhz,
    lone_signals,
    losses_db,
    prompts,
)
from random_scenes import error_m
from speed import RUN
from trials import print_table, run_all, study_parser

RECIPE = Path(__file__).resolve().parents[1] / "examples" / "gnss-sdr.conf"
_LOSS_S = 0.2
_LOST_DB = 10
_SITE = Site(48.1, 11.6, 550)
_FALSE_SITE = site_at(_SITE.position_m + 5000 * _SITE.axes[1])
_RECEIVER_SCENE = f"""
seed = {{seed}}
duration_s = 50
site = {list(_SITE)}
start_utc = "2025-06-01T08:17:03.4Z"
array = {{{{ antennas = 4, phase_spread_deg = 180, gain_spread_db = 1.5, delay_spread_ns = 5 }}}}
front_end = {{{{ bits = 8 }}}}
spoofers = [{{{{ level_db = 6, site = {list(_FALSE_SITE)} }}}}]
"""
_SPEED_SCENE = """
sample_rate_hz = 10e6
duration_s = {duration_s}
prns = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
array = {{ antennas = 4, phase_spread_deg = 180, delay_spread_ns = 5 }}
front_end = {{ level_dbfs = -55 }}
jammers = [{{ level_db = 40, start_s = 1 }}]
spoofers = [{{ level_db = 6, start_s = 2 }}]
"""


def one_sky(item: tuple[str, int, float]) -> tuple[np.ndarray, float]:
    """The satellites' losses, and the C/N0 of the strongest signal that is left of a spoofer."""
    row, seed, rate_hz = item
    keys, left_dbhz = attacked_sky(row, seed, _LOSS_S, rate_hz), np.nan
    stream, _ = cleaned(keys)
    if "spoofers" in keys:
        left_dbhz = cn0_dbhz(prompts(stream, lone_signals(keys, spoofed=True), rate_hz)).max()
    return losses_db(keys, stream), left_dbhz


def losses(arguments: argparse.Namespace) -> None:
    rows, seeds = [], range(arguments.first_seed, arguments.first_seed + arguments.skies)
    for row in arguments.rows:
        found = run_all(one_sky, [(row, seed, arguments.rate) for seed in seeds], arguments)
        losses_db, left_dbhz = (np.array(column) for column in zip(*found, strict=True))
        figures = np.median(losses_db), np.median(losses_db, axis=1).max()
        left = "" if np.isnan(left_dbhz).all() else f"{left_dbhz.max():.0f}"
        lost = f"{np.mean(losses_db > _LOST_DB):.0%}"
        rows.append([row, ROWS[row][0], *(f"{it:.1f}" for it in figures), lost, left])
    headings = "Median loss (dB)", "In the worst sky", f"Lose over {_LOST_DB} dB", "Spoofer (dB-Hz)"
    print_table(["Row", "Antennas", *headings], rows)


def _run(folder: Path, *command: object) -> str:
    options = {"cwd": folder, "check": True, "stdin": subprocess.DEVNULL}
    return subprocess.run([*map(str, command)], capture_output=True, text=True, **options).stdout


def _errors_text(printed: str) -> str:
    places = re.findall(r"Lat = (\S+) \[deg\], Long = (\S+) \[deg\], Height = (\S+)", printed)
    errors_m = [error_m(Site(*map(float, place)), _SITE) for place in places]
    return f"{len(places)}: {np.median(errors_m):.1f}, {max(errors_m):.1f}" if places else "none"


def _piped(folder: Path, receiver: list[str]) -> str:
    (folder / "pipe.conf").write_text(RECIPE.read_text().replace("=File_", "=Fifo_"))
    with (folder / "printed").open("w") as printed:
        command = [*receiver, "--config_file=pipe.conf"]
        reader = subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=printed)
        try:
            command = [str(RUN), "mitigate", "sky", "-o", "-"]
            options = {"stdout": reader.stdin, "stderr": subprocess.DEVNULL}
            subprocess.run(command, cwd=folder, check=True, **options)
            time.sleep(1)
        finally:
            # It waits for another writer for ever.
            reader.kill()
            reader.wait()
    return (folder / "printed").read_text()


def receiver_of(item: tuple[int, bool]) -> list[object]:
    seed, by_pipe = item
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "scene.toml").write_text(_RECEIVER_SCENE.format(seed=seed))
        _run(folder, RUN, "simulate", "scene.toml", "-o", "sky")
        summary = json.loads(
            _run(folder, RUN, "mitigate", "sky", "-o", "clean", "--events", "-").splitlines()[-1]
        )
        ours = summary["position"]
        trust = "trusted" if ours["trusted"] else "not trusted"
        wrong_m = error_m(Site(*(ours[name] for name in Site._fields)), _SITE)

        stored = np.memmap(folder / "sky.sigmf-data", np.int8, "r").reshape(-1, 4, 2)
        with (folder / "raw").open("wb") as raw:
            for first in range(0, len(stored), 1 << 22):
                (stored[first : first + (1 << 22), 0] / np.float32(128)).tofile(raw)
        receiver = ["gnss-sdr", f"--log_dir={folder}", "--keyboard=false"]
        printed = [
            _run(folder, *receiver, f"--config_file={RECIPE}", f"--signal_source={samples}")
            for samples in ("raw", "clean.sigmf-data")
        ]
        printed.append(_piped(folder, receiver) if by_pipe else "")
    cells = [_errors_text(it) if it else "" for it in printed]
    return [seed, *cells, f"{wrong_m:.1f}, {trust}", ", ".join(summary["causes"])]


def receiver(arguments: argparse.Namespace) -> None:
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.skies)
    print("gnss-sdr's fixes: their number, and their median and largest error in metres")
    print_table(
        ["Seed", "One raw antenna", "Cleaned, by file", "By pipe", "Our last fix", "Our causes"],
        run_all(receiver_of, [(seed, seed == seeds[0]) for seed in seeds], arguments),
    )


def _cost(folder: Path, *words: str) -> tuple[float, float, float]:
    """Wall and CPU seconds, and the most memory in MB."""
    start_s, quiet = time.perf_counter(), subprocess.DEVNULL
    process = subprocess.Popen([RUN, *words], cwd=folder, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, words
    return time.perf_counter() - start_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3


def speed(arguments: argparse.Namespace) -> None:
    rows, duration_s = [], arguments.duration
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "scene.toml").write_text(_SPEED_SCENE.format(duration_s=duration_s))
        _run(folder, RUN, "simulate", "scene.toml", "-o", "sky", "--format", "ci16")
        for command in "monitor sky", "mitigate sky -o -":
            for span_s in duration_s / 4, duration_s:
                wall_s, cpu_s, size_mb = _cost(folder, *command.split(), f"--duration={span_s}")
                figures = f"{span_s / wall_s:.2f}", f"{cpu_s / span_s:.2f}", f"{size_mb:.0f}"
                rows.append([f"`{command.split()[0]}`", f"{span_s:g}", *figures])
    headings = "Times real time", "Cores at real time", "Memory (MB)"
    print_table(["Command", "Length (s)", *headings], rows)


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("study", choices=["losses", "receiver", "speed"])
    parser.add_argument("--skies", type=int, default=20, help="for each row")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS), help="of `losses`")
    parser.add_argument("--rate", type=float, default=4e6, help="of `losses`, in Hz")
    parser.add_argument("--duration", type=float, default=20, help="of `speed`, in seconds")
    arguments = parser.parse_args()
    {"losses": losses, "receiver": receiver, "speed": speed}[arguments.study](arguments)


if __name__ == "__main__":
    main()
