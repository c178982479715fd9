"""A release's flowgraphs work, both compiled anew and as that release compiled them.

Those for a USRP are compiled and imported, and never built.
"""

import ast
import json
import os
import runpy
import shutil
import subprocess
import sys

import pytest
from gnuradio import gnss_integrity as gi
from released import runs

# Builds each window and runs it until a satellite is acquired.
RUN_WINDOWS = """
import runpy, sys, time
from pathlib import Path
from PyQt5.QtWidgets import QApplication

application, kept = QApplication([]), []
for script in map(Path, sys.argv[1:]):
    flowgraph = runpy.run_path(str(script))[script.stem]()
    kept.append(flowgraph)
    events, deadline = [], time.monotonic() + 60
    if hasattr(flowgraph, "verdict"):
        flowgraph.verdict.listeners.append(events.append)
    else:
        flowgraph.monitor.add_listener(events.append)
    flowgraph.start()
    while time.monotonic() < deadline and not any(it["event"] == "acquired" for it in events):
        application.processEvents()
        time.sleep(0.02)
    flowgraph.stop()
    flowgraph.wait()
    kinds = {event["event"] for event in events}
    if "acquired" in kinds and "fault" not in kinds:
        print("tracked", script.stem)
"""
WINDOWS = ["evil_waveform_monitor", "simulated_antenna", "simulated_array_attack"]


def python(*arguments, folder):
    home = dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_RUNTIME_DIR"), str(folder))
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env=os.environ | home | {"QT_QPA_PLATFORM": "offscreen"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.splitlines()


@pytest.fixture(scope="module")
def compiled_anew(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("compiled")
    python(shutil.which("grcc"), "-o", folder, *release.glob("examples/*.grc"), folder=folder)
    return folder


@pytest.fixture(params=["as released", "compiled anew"])
def scripts(request, release):
    if request.param == "as released":
        return release / "generated"
    return request.getfixturevalue("compiled_anew")


def test_every_flowgraph_has_a_script_that_imports(release, scripts):
    names = [path.stem for path in release.glob("examples/*.grc")]
    assert len(names) >= 8
    for name in names:
        assert callable(runpy.run_path(str(scripts / f"{name}.py"))[name])


def test_the_windows_open_and_track(compiled_anew, tmp_path):
    lines = python(
        "-c", RUN_WINDOWS, *(compiled_anew / f"{it}.py" for it in WINDOWS), folder=tmp_path
    )
    assert [line.split()[1] for line in lines if line.startswith("tracked")] == WINDOWS


def test_file_replay(scripts, files):
    gi.scene_samples("scenes/small.toml").tofile("sky.bin")
    flags = ["--path", "sky.bin", "--sample-format", "cf32", "--rate-hz", "2.046M"]
    summary = json.loads(python(scripts / "file_replay.py", *flags, folder=files)[-1])
    assert (summary["causes"], sorted(summary["satellites"])) == (["jamming"], ["G05", "G12"])


def test_the_station_logs_and_captures_the_spoofer(release, tmp_path):
    zmq, metrics = runs.loopback_addresses(2)
    flags = ["--zmq-address", zmq, "--metrics-address", metrics]
    python(release / "generated" / "headless_station.py", *flags, folder=tmp_path)
    assert "spoofing" in runs.read_log(tmp_path / "events.jsonl")[-1]["causes"]
    assert gi.open_recording(next(tmp_path.glob("captures/*.sigmf-meta"))).antenna_count == 2


def test_the_headless_script(release, capsys):
    runpy.run_path(str(release / "examples" / "headless.py"))
    verdict, *_, summary = capsys.readouterr().out.splitlines()
    assert (ast.literal_eval(verdict)["satellite"], summary) == ("G12", "alarm")
