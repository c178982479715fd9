"""What captures cost at 4 x 10 Msps, and how soon a signal ends a run.

Run with `tools/python benchmarks/station.py`. It writes 320 MB to a temporary folder.
"""

import signal
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np
import pmt
from gnuradio import blocks, gnss_integrity, gr
from gnuradio.gnss_integrity.verdicts.events import make_event
from support.live_runs import read_log, sky, start_command, wait_for

RATE_HZ = 10e6
PACKET_SAMPLES = 2000
DURATION_S = 6


def capture_cost(folder: Path, alarm_s: float | None) -> tuple[float, int]:
    """Packets arrive in real time, as from a radio. Returns CPU seconds and the bytes saved."""
    flowgraph, receiver = gr.top_block(), gnss_integrity.Receiver(RATE_HZ, antennas=4, full_scale=1)
    capture = gnss_integrity.alarm_capture(receiver, folder, live=True)
    throttle = blocks.throttle(gr.sizeof_gr_complex, RATE_HZ)
    throttle.set_max_noutput_items(PACKET_SAMPLES)
    throttle.set_min_output_buffer(0, 1 << 21)
    head = blocks.head(gr.sizeof_gr_complex, int(DURATION_S * RATE_HZ))
    flowgraph.connect(blocks.null_source(gr.sizeof_gr_complex), head, throttle)
    for antenna in range(4):
        flowgraph.connect(throttle, (capture, antenna))
    started_s = time.process_time()
    flowgraph.start()
    if alarm_s:
        wait_for(lambda: capture.nitems_read(0) > (alarm_s + 0.15) * RATE_HZ)
        alarm = make_event("verdict", alarm_s, state="alarm", cause="jamming")
        capture.to_basic_block()._post(pmt.intern("events"), pmt.to_pmt(alarm))
    flowgraph.wait()
    saved_bytes = sum(path.stat().st_size for path in folder.glob("*-data"))
    return time.process_time() - started_s, saved_bytes


def stop_delay_s(folder: Path, arguments: list[str], **radio: object) -> float:
    log = folder / "events.jsonl"
    log.unlink(missing_ok=True)
    process = start_command(folder, "monitor", *arguments, "--events", log, **radio)
    wait_for(log.exists)
    time.sleep(2)
    sent_s = time.monotonic()
    process.send_signal(signal.SIGTERM)
    process.communicate()
    assert (process.returncode, read_log(log)[-1]["event"]) == (0, "summary")
    return time.monotonic() - sent_s


def main(folder: Path) -> None:
    idle_s, _ = capture_cost(folder, None)
    busy_s, saved_bytes = capture_cost(folder, 2.0)
    print(f"Keeping the history, with the source: {idle_s / DURATION_S:.0%} of a core")
    print(f"Saving {saved_bytes / 1e6:.0f} of 320 MB: {busy_s - idle_s:.1f} s of CPU time more")

    tracking = ["--device=", "--usrp=b210", "--rate=2.5M"]
    delay_s = stop_delay_s(folder, tracking, scene=sky(2), rate_hz=2.5e6)
    print(f"SIGTERM while tracking: {delay_s:.2f} s")
    np.random.default_rng(0).integers(-20, 20, 40_000_000, np.int8).tofile(folder / "noise")
    (folder / "wide.toml").write_text("[receiver]\ndoppler_span_hz = 200e3\n")
    for name in ("gps-l5q", "galileo-e1c"):
        searching = ["noise", "--format=ci8", "--rate=25M", "--channels=4", "--config=wide.toml"]
        delay_s = stop_delay_s(folder, [*searching, "--signal", name])
        print(f"SIGTERM within a search for {name}: {delay_s:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
