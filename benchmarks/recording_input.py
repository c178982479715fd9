"""Processor time of recording_source, and peak memory against the length of a recording.

Run with tools/python. Files are written to the temporary folder: up to 1.3 GB at a time.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr
from gnuradio.gnss_integrity import open_recording, recording_source

RATE_HZ = 10_000_000
ANTENNAS = 4
SAMPLE_BYTES = {"ci8": 2, "ci16": 4, "cf32": 8, "ci2": 0.5}
SHORT_S, LONG_S = 0.4, 4.0


def play(sample_format: str, paths: list[str]) -> None:
    recording = open_recording(
        paths, format=sample_format, sample_rate_hz=RATE_HZ, channels=ANTENNAS // len(paths)
    )
    top, source = gr.top_block(), recording_source(recording)
    for port in range(ANTENNAS):
        top.connect((source, port), blocks.null_sink(gr.sizeof_gr_complex))
    start_s = time.process_time()
    top.run()
    if source.error:
        raise source.error
    load = (time.process_time() - start_s) * RATE_HZ / source.samples_delivered
    # Unlike ru_maxrss, this peak is not inherited from the parent process.
    peak_kib = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    print(json.dumps([load, int(peak_kib) / 1024]))


def measure(sample_format: str, way: str, duration_s: float) -> list[float]:
    file_count = ANTENNAS if way == "a file each" else 1
    tenth_bytes = int(RATE_HZ / 10 * SAMPLE_BYTES[sample_format] * ANTENNAS / file_count)
    tenth = np.random.default_rng(0).standard_normal(tenth_bytes // 4, np.float32).tobytes()
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/{index}.bin" for index in range(file_count)]
        for path in paths:
            with open(path, "wb") as file:
                file.writelines([tenth] * round(10 * duration_s))
        command = [sys.executable, __file__, sample_format]
        if way != "pipe":
            return json.loads(subprocess.check_output([*command, *paths]))
        with subprocess.Popen(["cat", *paths], stdout=subprocess.PIPE) as feeder:
            return json.loads(subprocess.check_output([*command, "-"], stdin=feeder.stdout))


def main() -> None:
    print(f"{ANTENNAS} antennas at {RATE_HZ / 1e6:g} Msps")
    print(f"format  stored as     % of a core  peak MiB, {SHORT_S:g} s  peak MiB, {LONG_S:g} s")
    cases = [(name, "interleaved") for name in SAMPLE_BYTES] + [
        ("ci16", "a file each"),
        ("ci16", "pipe"),
    ]
    for sample_format, way in cases:
        _, short_mib = measure(sample_format, way, SHORT_S)
        load, long_mib = measure(sample_format, way, LONG_S)
        print(f"{sample_format:8}{way:14}{100 * load:11.1f}{short_mib:17.1f}{long_mib:15.1f}")


if __name__ == "__main__":
    play(sys.argv[1], sys.argv[2:]) if sys.argv[1:] else main()
