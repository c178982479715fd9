"""Peak memory of `monitor` against the length of a recording, and the report of a whole day.

Run with tools/python. It writes 400 MB to the temporary folder.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COMMAND = [sys.executable, ROOT / "build" / "gnss-integrity"]
LENGTHS_S = (2, 20)
SCENE = """
prns = [2, 5, 7, 8, 12, 15, 19, 24]
array = { antennas = 2 }
front_end = { bits = 8 }
echoes = [{ prn = 12, start_s = 1, delay_chips = 0.3 }]
"""
OUTPUTS = {
    "events": ["--events", "log.jsonl"],
    "all files": ["--report", "a.html", "--annotations", "a", "--save-correlators", "a.npy"],
}


def peak_mib(arguments: list[str], folder: str) -> float:
    process = subprocess.Popen([*COMMAND, *arguments], cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments[0]} failed")
    return usage.ru_maxrss / 1024


def monitor_memory() -> None:
    print(f"{'length s':>8}", *(f"{name + ', MiB':>16}" for name in OUTPUTS))
    for length_s in LENGTHS_S:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "scene.toml").write_text(f"duration_s = {length_s}{SCENE}")
            peak_mib(["simulate", "scene.toml", "-o", "in"], folder)
            peaks = [peak_mib(["monitor", "in", *flags], folder) for flags in OUTPUTS.values()]
        print(f"{length_s:8}", *(f"{peak:16.1f}" for peak in peaks))


def days_report() -> None:
    # Imported late, because a child's peak memory starts from its parent's.
    sys.path.append(str(ROOT / "tests"))
    from gnuradio.gnss_integrity import Receiver
    from gnuradio.gnss_integrity.report.history import History
    from gnuradio.gnss_integrity.report.run import run_page
    from support.synthetic_run import troubled_day

    history = History(Receiver(20e6, antennas=8, slots=32))
    summary = troubled_day(history, step_s=0.1)
    start_s = time.process_time()
    page = run_page(history, summary, title="a troubled day", du_db=12, settings={}).encode()
    print(f"A day's report: {len(page) / 1e6:.2f} MB, in {time.process_time() - start_s:.1f} s")


if __name__ == "__main__":
    monitor_memory()
    days_report()
