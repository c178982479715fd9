"""How long the threat-space studies take. Run with `tools/python benchmarks/assess_speed.py`."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from gnuradio.gnss_integrity.detectors.sqm_coverage import visible_share

COMMAND = [sys.executable, Path(__file__).resolve().parents[1] / "build" / "gnss-integrity"]


def command_seconds(*arguments):
    """Processor time, workers included."""
    before = os.times()
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [*COMMAND, "assess", *arguments], cwd=folder, check=True, capture_output=True
        )
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


for preset in ("sousa-bpsk1", "rims-c", "esa-l5"):
    alone, swept = (command_seconds("--preset", preset, *more) for more in (["--no-sweep"], []))
    print(f"assess --preset {preset}: {alone:.1f} s, with the sweep {swept:.1f} s")

for msps in (2, 4, 10, 20, 25, 50):
    started = time.process_time()
    coverage = visible_share("gps-l1ca", bandwidth_hz=msps * 1e6, averaging_s=1, cn0_dbhz=45)
    milliseconds = 1000 * (time.process_time() - started)
    print(f"visible_share at {msps} Msps: {coverage.share:.0%} in {milliseconds:.0f} ms")
