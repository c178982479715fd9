import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio.gnss_integrity import receiver_for
from gnuradio.gnss_integrity.io.stored.correlator_file import SavedCorrelators

# 0.2 s at 2.5 Msps: G03, G09 and G22 at 47 dB-Hz and -2000, 500 and 3000 Hz. Never rewrite it.
VERSION_1 = Path(__file__).with_name("correlators_v1.npy")


def without(events, code):
    return [event for event in events if event.get("code") != code]


def test_a_replay_gives_the_same_events(events_of, echo_recording):
    original = events_of("monitor", echo_recording, "--save-correlators", "a.npy")
    replayed = events_of("monitor", "a.npy", "--save-correlators", "b.npy")
    assert original[-1]["causes"] == ["multipath"]
    for needs_samples in ("array_glrt", "interference"):
        original[-1]["detectors"].remove(needs_samples)
    assert len(replayed) == len(original) + 1
    assert without(replayed, "no_snapshot_test") == original
    assert Path("a.npy").read_bytes() == Path("b.npy").read_bytes()
    assert events_of("monitor", "a.npy", "--detectors", "power")[-1]["verdict"] == "clean"

    frames = np.load("a.npy", mmap_mode="r")
    receiver = json.loads(frames.dtype.fields["header"][2])["receiver"]
    assert (receiver["antennas"], receiver["sample_rate_hz"]) == (2, 2.5e6)
    assert frames["header"]["time_s"][:60] == pytest.approx(np.arange(60) * 0.02)
    taps, used = abs(frames["taps"][10]), frames["slots"]["prn"][10] > 0
    assert taps.shape == (16, 20, 2, len(receiver["taps_chips"]))
    assert receiver["taps_chips"][taps[used].sum(axis=(0, 1, 2)).argmax()] == 0
    assert not taps[~used].any()


def test_the_geometry_is_saved_with_the_frames(events_of, echo_recording):
    geometry = ["--channel-phases", "0,40", "--attitude", "10,0,0"]
    events_of("monitor", echo_recording, "--duration", 0.02, *geometry, "--save-correlators", "a")
    receiver = receiver_for(SavedCorrelators("a"))
    assert np.angle(receiver.channel_gains, deg=True) == pytest.approx([0, 40])
    assert receiver.attitude_deg.tolist() == [10, 0, 0]
    assert np.ptp(receiver.antenna_positions_m[:, 0]) == pytest.approx(0.0951, abs=1e-4)


def test_version_1_still_replays(events_of):
    summary = events_of("monitor", VERSION_1)[-1]
    assert (summary["verdict"], summary["time_s"]) == ("clean", 0.2)
    doppler_hz = {name: it["doppler_hz"] for name, it in summary["satellites"].items()}
    assert doppler_hz == pytest.approx({"G03": -2000, "G09": 500, "G22": 3000}, abs=10)


def test_a_killed_run_leaves_a_readable_file(events_of, echo_recording, tmp_path):
    program = [sys.executable, Path(__file__).parents[3] / "build/gnss-integrity", "monitor", "-"]
    flags = ["--format", "ci8", "--rate", "2.5M", "--channels", "2", "--save-correlators", "a.npy"]
    saved = tmp_path / "a.npy"
    with subprocess.Popen([*program, *flags], stdin=subprocess.PIPE) as process:
        try:
            process.stdin.write(echo_recording.with_suffix(".sigmf-data").read_bytes()[:6_000_000])
            process.stdin.flush()
            # Not the file's size, which grows before the header counts the frames.
            while process.poll() is None and np.load(saved, mmap_mode="r").nbytes < 1_000_000:
                time.sleep(0.05)
        finally:
            process.kill()
    assert process.returncode == -signal.SIGKILL
    count = len(np.load(saved, mmap_mode="r"))
    summary = events_of("monitor", saved)[-1]
    assert summary["time_s"] == pytest.approx(count * 0.02)
    assert len(summary["satellites"]) == 5


def test_a_cut_file_replays_with_a_warning(events_of, tmp_path):
    content = VERSION_1.read_bytes()
    (tmp_path / "a").write_bytes(content[: len(content) * 3 // 4])
    events = events_of("monitor", "a", "--rate", "4M")
    said = " ".join(event["message"] for event in events if event.get("code") == "input")
    assert "cut short" in said
    assert "ignoring --rate" in said
    assert len(events[-1]["satellites"]) == 3


@pytest.mark.parametrize(
    ("change", "flags", "cause"),
    [
        (lambda it: it.replace(b'"version": 1', b'"version": 3'), [], "has version 3"),
        (lambda it: it[:300], [], "damaged"),
        (lambda it: it[:3000], [], "holds no frames"),
        (lambda it: it.replace(b'"slots": 4', b'"slots": 5'), [], "other taps or slots"),
        (lambda it: it[:-9000] + b"\xff" * 9000, [], "damaged at frame"),
        (bytes, ["--start", "0.1"], "alone and whole"),
        (bytes, ["--detectors", "array_glrt"], "needs samples"),
        (bytes, ["--capture", "b"], "samples"),
        (bytes, ["--annotations", "b"], "needs a recording"),
    ],
)
def test_what_cannot_be_replayed_is_refused(cli, tmp_path, change, flags, cause):
    (tmp_path / "a.npy").write_bytes(change(VERSION_1.read_bytes()))
    status, _, errors = cli("monitor", "a.npy", *flags)
    assert status == 2
    assert cause in errors
