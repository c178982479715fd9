"""Replays one input many times, in buffers of many sizes and under load, and compares the events.

Run with `tools/python benchmarks/determinism.py [--replays 100]`. It fails if any differ.
"""

import argparse
import hashlib
import multiprocessing
import os
import sys
import time
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np
from gnuradio import gnss_integrity
from gnuradio.gnss_integrity.verdicts.events import event_line
from support.flowgraphs import Player, events_of
from support.stand_ins import UTC_S

RATE_HZ = 2_000_000
SCENE = {
    "sample_rate_hz": RATE_HZ,
    "duration_s": 2.5,
    "prns": [3, 8, 14, 22],
    "array": {"antennas": 4, "phase_spread_deg": 180},
    "echoes": [{"prn": 8, "delay_chips": 0.5, "level_db": -3, "start_s": 0.2}],
    "spoofers": [{"start_s": 1.9, "level_db": 6}],
}


def pieces_with_gaps() -> list:
    """A tagged gap, which tracking coasts through, and an untagged one, which needs searches."""
    samples = gnss_integrity.scene_samples(SCENE)
    first, _, second, _, third = np.split(samples, [1_500_000, 1_507_777, 2_200_000, 2_201_234], 1)
    stamps = [{"rx_time": (int(UTC_S), sample / RATE_HZ)} for sample in (0, 1_507_777)]
    return [stamps[0], first, stamps[1], second, third]


def burn_in_bursts(seed: int) -> None:
    """An uneven load changes the order in which threads run more than a steady one."""
    random, parent = np.random.default_rng(seed), os.getppid()
    while os.getppid() == parent:
        until_s = time.monotonic() + random.uniform(0, 0.1)
        while time.monotonic() < until_s:
            pass
        time.sleep(random.uniform(0, 0.05))


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replays", type=int, default=100)
    parser.add_argument("--load", type=int, default=os.cpu_count(), help="competing processes")
    arguments = parser.parse_args()
    for seed in range(arguments.load):
        multiprocessing.Process(target=burn_in_bursts, args=[seed], daemon=True).start()
    pieces, logs = pieces_with_gaps(), Counter()
    sizes = np.geomspace(500, 1 << 17, arguments.replays).astype(int).tolist()
    for size in sizes:
        source = Player(4, pieces, most_samples=size)
        events = events_of(source, gnss_integrity.Receiver(RATE_HZ, antennas=4))
        logs[hashlib.sha256("".join(map(event_line, events)).encode()).hexdigest()[:12]] += 1
    print(f"Events of a replay: {dict(Counter(event['event'] for event in events))}")
    print(
        f"{len(sizes)} replays in pieces of {sizes[0]} to {sizes[-1]} samples, beside "
        f"{arguments.load} busy processes, gave {len(logs)} distinct log(s): {dict(logs)}"
    )
    return len(logs) > 1


if __name__ == "__main__":
    sys.exit(main())
