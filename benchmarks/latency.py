"""How long after the deciding samples an alarm leaves, with the samples fed in real time.

Run it on an idle machine.
"""

import argparse
import math
import time
from typing import Any, NamedTuple

import numpy as np
from trials import print_table, uninformed_receiver

from gnuradio import gnss_integrity as gi  # isort: skip
from gnuradio import gr  # isort: skip
from gnuradio.gnss_integrity.theory.receiver_description import INTERVAL_S  # isort: skip

_PACKET_S = 0.005
_FAULTS = {
    "echo": ("echoes", {"prn": 5, "delay_chips": 0.3}),
    "jammer": ("jammers", {"level_db": 10}),
    "spoofer": ("spoofers", {"level_db": 3}),
    "spoofer 2 kHz off": ("spoofers", {"level_db": 3, "doppler_offset_hz": 2000}),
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
# Their first search takes some ten seconds.
_LONG_CODE_CASES = [Case(signal, 12e6, 1, 16, 19) for signal in ("gps-l5q", "galileo-e1c")]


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


def latencies_s(keys: dict[str, Any]) -> list[float]:
    scene = gi.scene_from_dict(keys)
    source = PacedSource(gi.scene_samples(scene), scene.sample_rate_hz)
    delays_s = []

    def listen(event: dict[str, Any]) -> None:
        if event["event"] == "alarm":
            delays_s.append(time.perf_counter() - source.start_s - deciding_time_s(event))

    gi.run(source, gi.integrity_monitor(uninformed_receiver(scene), live=True, on_event=listen))
    return delays_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5, help="of each case")
    parser.add_argument("--long-codes", action="store_true", help="L5 and Galileo, not L1 C/A")
    arguments = parser.parse_args()
    rows = []
    for case in _LONG_CODE_CASES if arguments.long_codes else _CASES:
        for fault in _FAULTS:
            scenes = (case.scene(fault, seed) for seed in range(arguments.runs))
            delays_s = np.concatenate([latencies_s(keys) for keys in scenes])
            figures = np.percentile(1000 * delays_s, [50, 100]).round() if len(delays_s) else []
            rows.append(
                [
                    case.signal,
                    case.rate_hz / 1e6,
                    case.antennas,
                    fault,
                    len(delays_s),
                    *map(int, figures),
                ]
            )
    print_table(["Signal", "Msps", "Antennas", "Fault", "Alarms", "Median ms", "Longest ms"], rows)


if __name__ == "__main__":
    main()
