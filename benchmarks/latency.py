"""How long after the deciding samples an alarm leaves, with the samples fed in real time.

Run it on an idle machine.
"""

import argparse
import math
import os
import time
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio import gnss_integrity as gi
from gnuradio import gr
from gnuradio.gnss_integrity.receiver.description import INTERVAL_S
from trials import print_table, uninformed_receiver

_PACKET_S = 0.005
_FAULTS = {
    "echo": ("echoes", {"prn": 5, "delay_chips": 0.3}),
    "jammer": ("jammers", {"level_db": 10}),
    "spoofer": ("spoofers", {"level_db": 3}),
    "spoofer 2 kHz off": ("spoofers", {"level_db": 6, "doppler_offset_hz": 2000}),
}


class Case(NamedTuple):
    signal: str
    rate_hz: float
    antennas: int
    onset_s: float = 2
    duration_s: float = 3

    def scene(self, fault: str, seed: int) -> dict[str, Any]:
        table, keys = _FAULTS[fault]
        return {
            "seed": seed,
            "signal": self.signal,
            "duration_s": self.duration_s,
            "sample_rate_hz": self.rate_hz,
            "prns": list(range(1, 13)),
            "array": {"antennas": self.antennas},
            table: [{"start_s": self.onset_s, **keys}],
        }


_CASES = [Case("gps-l1ca", *size) for size in ((4e6, 1), (4e6, 4), (10e6, 4), (25e6, 2))]
# Their first searches take several seconds.
_LONG_CODE_CASES = [
    Case(*kind, onset_s=9, duration_s=12)
    for kind in (("gps-l5q", 20e6, 1), ("galileo-e1c", 6e6, 1), ("galileo-e1c", 6e6, 4))
]


class PacedSource(gr.sync_block):
    """Hands each sample over when a radio would have."""

    def __init__(self, samples: np.ndarray, rate_hz: float) -> None:
        super().__init__("paced_source", None, [np.complex64] * len(samples))
        self._samples, self._rate_hz = samples, rate_hz
        self.start_s = 0.0
        for port in range(len(samples)):
            self.set_min_output_buffer(port, 1 << 20)

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        self.start_s = self.start_s or time.perf_counter()
        first = self.nitems_written(0)
        due = max(
            (time.perf_counter() - self.start_s) * self._rate_hz - first, _PACKET_S * self._rate_hz
        )
        packet = self._samples[:, first : first + min(len(output_items[0]), int(due))]
        time.sleep(
            max(self.start_s + (first + packet.shape[1]) / self._rate_hz - time.perf_counter(), 0)
        )
        for output, row in zip(output_items, packet, strict=True):
            output[: len(row)] = row
        return packet.shape[1] or -1


def deciding_time_s(alarm: dict[str, Any]) -> float:
    """That of the last sample in an alarm. A snapshot ends with the interval of its onset."""
    if alarm["detector"] in ("array_glrt", "second_peak"):
        return math.ceil(alarm["onset_s"] / INTERVAL_S) * INTERVAL_S
    return alarm["time_s"]


def stolen_s() -> float:
    """Processor time that a virtual machine's host has withheld, summed over the cores."""
    return int(Path("/proc/stat").read_text().split(maxsplit=9)[8]) / os.sysconf("SC_CLK_TCK")


def latencies_s(keys: dict[str, Any]) -> tuple[list[float], float]:
    """Of each alarm, and the time stolen during the run."""
    scene = gi.scene_from_dict(keys)
    source = PacedSource(gi.scene_samples(scene), scene.sample_rate_hz)
    delays_s = []

    def listen(event: dict[str, Any]) -> None:
        if event["event"] == "alarm":
            delays_s.append(time.perf_counter() - source.start_s - deciding_time_s(event))

    monitor = gi.integrity_monitor(uninformed_receiver(scene), live=True, on_event=listen)
    before_s = stolen_s()
    gi.run(source, monitor)
    return delays_s, stolen_s() - before_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5, help="of each case")
    parser.add_argument("--long-codes", action="store_true", help="L5 and Galileo, not L1 C/A")
    arguments = parser.parse_args()
    rows = []
    for case, fault in product(_LONG_CODE_CASES if arguments.long_codes else _CASES, _FAULTS):
        runs = [latencies_s(case.scene(fault, seed)) for seed in range(arguments.runs)]
        delays_s = [delay_s for own, _ in runs for delay_s in own]
        rows.append([case.signal, case.rate_hz / 1e6, case.antennas, fault, len(delays_s)])
        if delays_s:
            _, worst_stolen_s = max(runs, key=lambda run: max(run[0], default=0))
            figures_s = np.median(delays_s), max(delays_s), worst_stolen_s
            rows[-1] += [round(1000 * figure_s) for figure_s in figures_s]
    figures = ["Median ms", "Longest ms", "Stolen in that run ms"]
    print_table(["Signal", "Msps", "Antennas", "Fault", "Alarms", *figures], rows)


if __name__ == "__main__":
    main()
