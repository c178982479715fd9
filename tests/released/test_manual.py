"""The Python of a release's manual runs, and the modules that it names still import."""

import ast
import runpy
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.cli.main import main
from released import runs

IMPORT_EVERY_WAY = """
import importlib, json, sys

for path, names in json.load(open(sys.argv[1])).items():
    full = f"gnuradio.gnss_integrity.{path}"
    parent, _, last = full.rpartition(".")
    ways = [
        f"from {parent} import {last} as module",
        f"import {full}; module = {full}",
        f"import {full} as module",
        f"module = importlib.import_module('{full}')",
    ]
    for way in ways[:: int(sys.argv[2])]:
        exec(way)
        for name in names:
            exec(f"from {full} import {name} as value")
            assert getattr(module, name) is value, (way, name)
    print(path)
"""


@pytest.fixture
def page(release, files):
    """Runs a page's code, and returns the variables that it leaves."""
    return lambda name: runpy.run_path(str(release / "manual" / f"{name}.py"))


@pytest.fixture
def capture(files):
    samples = gi.scene_samples({"duration_s": 0.2, "prns": [2, 5, 12, 19]})
    (4000 * samples.view(np.float32)).astype("<i2").tofile("capture.bin")


def test_every_page_has_its_test(release):
    assert [
        it.stem for it in release.glob("manual/*.py") if f"test_{it.stem}" not in globals()
    ] == []


def test_readme(page, capture):
    summary = page("readme")["summary"]
    assert (summary["verdict"], len(summary["satellites"])) == ("clean", 4)


def test_blocks(page):
    assert page("blocks")["events"][-1]["verdict"] == "alarm"


def test_geometry(page):
    variables = page("geometry")
    assert variables["azimuth"] == pytest.approx([150.4, 23.5])
    azimuth, elevation = np.radians([150.4 - 30, 62.3])
    ahead_m = 0.095 * np.cos(elevation) * np.array([0, np.sin(azimuth), np.cos(azimuth)])
    assert variables["steering"][0] == pytest.approx(np.exp(2j * np.pi * ahead_m / 0.1903))


def test_hardware(page, monkeypatch, capsys):
    noise = np.random.default_rng(0).normal(0, 0.1, (2, 400_000)).view(complex)
    radios = runs.stand_in_radios(monkeypatch, [noise])
    page("hardware")
    assert [radio.keys["type"] for radio in radios] == ["b200"]
    assert ast.literal_eval(capsys.readouterr().out.splitlines()[-1])["time_s"] == 0.05


def test_outputs(release, files):
    (address,), heard = runs.loopback_addresses(1), Path("heard")
    code = (release / "manual" / "outputs.py").read_text()
    assert "127.0.0.1:5556" in code
    code = code.replace("127.0.0.1:5556", address)
    event = runs.read_log("events.jsonl")[0]
    # What is sent before the subscriber has joined is lost, so the event is repeated.
    strobe, publisher = blocks.message_strobe(pmt.to_pmt(event), 50), gi.zmq_publisher(address)
    flowgraph = gr.top_block()
    flowgraph.msg_connect(strobe, "strobe", publisher, "events")
    with heard.open("w") as output:
        subscriber = subprocess.Popen([sys.executable, "-u", "-c", code], stdout=output)
    try:
        flowgraph.start()
        deadline = time.monotonic() + 50
        while "\n" not in heard.read_text() and time.monotonic() < deadline:
            time.sleep(0.05)
    finally:
        flowgraph.stop()
        flowgraph.wait()
        subscriber.kill()
        subscriber.wait()
    assert ast.literal_eval(heard.read_text().splitlines()[0]) == event


def test_recordings(page, capture):
    assert page("recordings")["samples"].shape == (1, 40_000)


def test_reports(page):
    """On a file that today's product writes."""
    assert main(["simulate", "scenes/small.toml", "-o", "small"]) == 0
    assert main(["monitor", "small.sigmf-meta", "--save-correlators=frames.npy"]) == 0
    variables = page("reports")
    assert variables["taps_chips"][variables["peak"].argmax()] == 0


@pytest.mark.parametrize("order", [1, -1])
def test_the_named_modules_import_in_every_way(release, order):
    """In a new interpreter, where no earlier import can have prepared the way."""
    listed = release / "imports.json"
    command = [sys.executable, "-c", IMPORT_EVERY_WAY, listed, str(order)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.stdout.split() == list(runs.read_json(listed)), done.stderr
