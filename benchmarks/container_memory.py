"""Time and peak memory of reading each container, at a usual size and at ten times that."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from sample_containers import WRITERS, noise

_READER = """
import json, re, sys, time
from gnuradio.gnss_integrity import compiled, open_recording
start_s = time.process_time()
recording = open_recording(sys.argv[1], **json.loads(sys.argv[2]))
count = sum(it.size for it in recording.chunks(1 << 17))
peak_kib = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(count / (time.process_time() - start_s) / 1e6, int(peak_kib) / 1024)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1_000_000)
    parser.add_argument("names", nargs="*", default=list(WRITERS))
    arguments = parser.parse_args()
    print("| Container | Msps on one core | Peak MiB | Peak MiB, ten times as long |")
    for name in arguments.names:
        write, options = WRITERS[name]
        peaks_mib = []
        for count in (arguments.samples, 10 * arguments.samples):
            with tempfile.TemporaryDirectory() as folder:
                write(path := Path(folder, "samples"), noise(count))
                command = [sys.executable, "-c", _READER, str(path), json.dumps(options)]
                msps, peak_mib = map(float, subprocess.check_output(command).split())
                peaks_mib.append(peak_mib)
        print(f"| {name} | {msps:.0f} | {peaks_mib[0]:.0f} | {peaks_mib[1]:.0f} |", flush=True)


if __name__ == "__main__":
    main()
