"""What `--signal all` costs against GPS and Galileo in turn, and how soon it has the sky live.

Run it on an idle machine.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.io.recordings.sigmf.writer import SigmfWriter
from latency import PacedSource
from trials import print_table

_COMMAND = "import sys; from gnuradio.gnss_integrity.cli.main import main; sys.exit(main())"
_LIVE_S = 10


def seconds_taken(path: Path, signal: str) -> list[str]:
    """By the clock, and of the processor."""
    start_s, used_s = time.perf_counter(), sum(os.times()[2:4])
    command = [sys.executable, "-c", _COMMAND, "monitor", str(path), "--signal", signal]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return [f"{time.perf_counter() - start_s:.1f}", f"{sum(os.times()[2:4]) - used_s:.1f}"]


def first_tracked_live(keys: dict[str, object], signal: str) -> list[list[object]]:
    """For each signal: its satellites, and when the first and the last of them was tracked."""
    scene = gi.scene_from_dict(keys | {"duration_s": _LIVE_S})
    source, events = PacedSource(gi.scene_samples(scene), scene.sample_rate_hz), []
    receiver = gi.receiver_for(scene, signal=signal)
    gi.run(source, gi.integrity_monitor(receiver, live=True, on_event=events.append))
    times_s: dict[str, list[float]] = {}
    for event in (it for it in events if it["event"] == "acquired"):
        times_s.setdefault(event["signal"], []).append(event["time_s"])
    return [[signal, name, len(it), min(it), max(it)] for name, it in times_s.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    keys = {"signal": "all", "environment": "roof", "seed": arguments.seed}
    with tempfile.TemporaryDirectory() as folder:
        with SigmfWriter(Path(folder, "roof"), sample_type="ci16", sample_rate_hz=4e6) as writer:
            for chunk in gi.scene_chunks(keys | {"duration_s": arguments.seconds}):
                writer.write(chunk)
        signals = ("gps-l1ca", "galileo-e1c", "all")
        rows = [[it, *seconds_taken(writer.meta_path, it)] for it in signals]
    print_table(["--signal", "Seconds", "Processor seconds"], rows)
    rows = [row for it in signals[1:] for row in first_tracked_live(keys, it)]
    print_table(["--signal", "Signal", "Satellites", "First (s)", "Last (s)"], rows)


if __name__ == "__main__":
    main()
