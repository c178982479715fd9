"""Every example compiles, and those that need no radio run. The USRP ones must never be run."""

import ast
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import gnss_integrity
from support.live_runs import free_port

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
BLOCKS_PAGE = ROOT / "docs" / "blocks.md"
ECHO_SCENE = """
duration_s = 1.6
sample_rate_hz = 5e6
if_hz = 250e3
prns = [2, 5, 12, 19]
echoes = [{ prn = 12, start_s = 0.8, delay_chips = 0.3 }]
"""


@pytest.fixture(scope="module")
def python(home):
    def run(*arguments, status=0):
        folders = {"HOME": home, "XDG_CONFIG_HOME": home, "XDG_RUNTIME_DIR": home}
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=home,
            env=os.environ | folders,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == status, done.stdout + done.stderr
        assert status or "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture(scope="module")
def compiled(python, home, platform):
    python("/usr/bin/grcc", "-o", home, *EXAMPLES)
    return lambda name: home / f"{name}.py"


def alarms(lines):
    events = [json.loads(line) for line in lines.splitlines()]
    assert events[-1]["event"] == "summary"
    return {(each["satellite"], each["cause"]) for each in events if each.get("state") == "alarm"}


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_it_has_no_red_block_and_compiles(path, open_canvas, compiled):
    canvas = open_canvas(path)
    assert canvas.errors() == []
    assert not any(block.is_dummy_block for block in canvas.graph.blocks)
    code = ast.unparse(ast.parse(compiled(path.stem).read_text()))
    on_a_radio = path.stem.startswith("usrp")
    assert ("usrp_array_source(" in code) == ("live=True" in code) == on_a_radio
    assert path.name in BLOCKS_PAGE.read_text()


def test_the_station_compiles_with_its_radio(open_canvas, tmp_path):
    canvas = open_canvas(ROOT / "examples" / "headless_station.grc")
    canvas["source"].state, canvas["radio"].state = "disabled", "enabled"
    assert "usrp_array_source(" in ast.unparse(ast.parse(canvas.generate(tmp_path).read_text()))


@pytest.mark.parametrize(
    ("name", "headlines"),
    [
        ("simulated_antenna", ["ALARM: distortion on G12"]),
        ("simulated_array_attack", ["ALARM: multipath on G12", "ALARM: spoofing on 10 satellites"]),
    ],
)
def test_the_dashboard_tells_the_story(python, compiled, name, headlines):
    shown = python(Path(__file__).with_name("watch_window.py"), compiled(name), headlines[-1])
    # On a busy machine, a long search also brings "NO SAMPLES".
    assert [line for line in shown.stdout.splitlines() if line.startswith("ALARM")] == headlines


def test_the_evil_waveform_monitor_names_the_satellite(python, compiled):
    watcher = Path(__file__).with_name("watch_window.py")
    shown = python(watcher, compiled("evil_waveform_monitor"), "'event': 'verdict'")
    assert {satellite for satellite, _ in alarms(shown.stdout)} == {"G19"}


def test_file_replay(python, compiled, command, tmp_path):
    (tmp_path / "echo.toml").write_text(ECHO_SCENE)
    assert command("simulate", "echo.toml", "-o", "echo", "--format", "ci16").returncode == 0
    (tmp_path / "raw.bin").write_bytes((tmp_path / "echo.sigmf-data").read_bytes())
    raw = ["raw.bin", "--sample-format", "ci16", "--rate-hz", "5M", "--if-hz", "250k"]
    for name, *flags in ["echo.sigmf-meta"], raw:
        replayed = python(compiled("file_replay"), "--path", tmp_path / name, *flags)
        assert alarms(replayed.stdout) == {("G12", "distortion")}


def test_file_replay_wires_an_array(python, compiled, command, tmp_path):
    (tmp_path / "two.toml").write_text("duration_s = 0.2\nprns = [3, 9]\narray = { antennas = 2 }")
    assert command("simulate", "two.toml", "-o", "two").returncode == 0
    replayed = python(compiled("file_replay"), "--path", tmp_path / "two.sigmf-meta")
    assert json.loads(replayed.stdout.splitlines()[-1])["satellites"].keys() == {"G03", "G09"}


def test_file_replay_names_a_missing_file(python, compiled):
    assert "absent.bin" in python(compiled("file_replay"), "--path", "absent.bin", status=1).stderr


def test_the_station_logs_and_captures_the_spoofer(python, compiled, home):
    addresses = [f"--{server}-address=127.0.0.1:{free_port()}" for server in ("zmq", "metrics")]
    python(compiled("headless_station"), *addresses)
    assert (None, "spoofing") in alarms((home / "events.jsonl").read_text())
    captures = list((home / "captures").glob("*.sigmf-meta"))
    assert gnss_integrity.open_recording(captures[0]).antenna_count == 2


def test_the_trusted_position_is_withdrawn(python, compiled, home):
    shown = python(compiled("trusted_position"), "--nmea-destination=fix.nmea")
    assert (None, "spoofing") in alarms(shown.stdout)
    statuses = re.findall(r"GPRMC,[\d.]*,([AV])", (home / "fix.nmea").read_text())
    assert re.fullmatch("V+A+V+", "".join(statuses))
    assert (home / "simulated.obs").read_text().count("\n> ") > 20


def test_the_headless_script(python):
    script = ROOT / "examples" / "headless.py"
    verdict, summary = python(script).stdout.splitlines()
    assert (ast.literal_eval(verdict)["satellite"], summary) == ("G12", "alarm")
    assert len(script.read_text().splitlines()) <= 10


def test_the_code_of_the_blocks_page(python):
    snippets = re.findall(r"```python\n(.*?)```", BLOCKS_PAGE.read_text(), re.DOTALL)
    assert snippets and all("assert " in snippet for snippet in snippets)
    python("-c", "\n".join(snippets))


def test_the_blocks_page_has_every_block():
    for path in (ROOT / "grc").glob("*.block.yml"):
        name = path.name.removeprefix("gnss_integrity_").removesuffix(".block.yml")
        assert name == "receiver" or f"`{name}(" in BLOCKS_PAGE.read_text()
