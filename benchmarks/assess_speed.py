"""How long the threat-space studies take. Run with `tools/python benchmarks/assess_speed.py`."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

COMMAND = [sys.executable, Path(__file__).resolve().parents[1] / "build" / "gnss-integrity"]


def command_seconds(*arguments: str) -> float:
    """Processor time, workers included."""
    before = os.times()
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [*COMMAND, "assess", *arguments], cwd=folder, check=True, capture_output=True
        )
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


def main() -> None:
    for preset in ("sousa-bpsk1", "rims-c", "esa-l5"):
        alone, swept = (command_seconds("--preset", preset, *more) for more in (["--no-sweep"], []))
        print(f"assess --preset {preset}: {alone:.1f} s, with the sweep {swept:.1f} s")


if __name__ == "__main__":
    main()
