import json
import os
import pty
import subprocess

import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.cli.main import parse_arguments
from support.flowgraphs import named, of_kind, warning_codes

RAW = ["--format", "cf32", "--rate", "4M"]


def parsed(text):
    return [json.loads(line) for line in text.splitlines()]


@pytest.fixture(scope="module")
def echo_file(tmp_path_factory):
    echo = {"prn": 12, "delay_chips": 0.3, "phase_deg": 90}
    scene = gi.scene_from_dict({"duration_s": 0.35, "prns": [2, 5, 7, 12], "echoes": [echo]})
    path = tmp_path_factory.mktemp("echo") / "echo.bin"
    gi.scene_samples(scene).tofile(path)
    return path


def test_the_demo_is_clean_then_multipath_then_spoofing(command):
    result = command("demo")
    assert result.returncode == 0, result.stderr
    events = parsed(result.stdout)
    times_s = named(events)
    assert events[-1]["causes"] == ["multipath", "spoofing"]
    assert [key for key in times_s if key[1] == "multipath"] == [("G12", "multipath")]
    assert 2 < times_s["G12", "multipath"] < 2.5
    assert 5.5 < times_s[None, "spoofing"] < 6.5


def test_events_have_the_promised_keys(command, echo_file):
    events = parsed(command("monitor", echo_file, *RAW, "--events", "-").stdout)
    promised = {
        "acquired": {"satellite", "doppler_hz", "code_phase_chips", "cn0_dbhz"},
        "alarm": {"satellite", "detector", "statistic", "threshold"},
        "verdict": {"satellite", "state", "cause"},
        "summary": {"verdict", "satellites"},
    }
    for kind, keys in promised.items():
        assert of_kind(events, kind)[0].keys() >= {"schema", "event", "time_s", *keys}
    assert {event["schema"] for event in events} == {1}
    assert events[-1]["time_s"] == 0.35
    assert events[-1]["satellites"]["G12"].keys() >= {"doppler_hz", "cn0_dbhz", "causes"}


def test_an_alarm_changes_the_exit_status_only_on_request(command, echo_file):
    result = command("monitor", echo_file, *RAW)
    assert result.returncode == 0
    assert "G12 ALARM: distortion" in result.stdout
    assert result.stdout.splitlines()[-1].startswith("Verdict: alarm")
    assert command("monitor", echo_file, *RAW, "--fail-on-alarm").returncode == 3


def test_a_terminal_shows_progress_and_the_satellites(command, echo_file):
    reading, terminal = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
    streams = {"capture_output": False, "stdout": terminal, "stderr": subprocess.PIPE}
    assert command("monitor", echo_file, *RAW, **streams, env=environment).returncode == 0
    os.set_blocking(reading, False)
    screen = os.read(reading, 1 << 16).decode(errors="replace")
    assert "Monitoring" in screen
    assert "C/N0 dB-Hz" in screen


@pytest.mark.parametrize("samples", [400_000, 100])
def test_pure_noise_is_unmonitored(command, tmp_path, samples):
    np.random.default_rng(0).normal(size=2 * samples).astype(np.float32).tofile(tmp_path / "noise")
    result = command("monitor", "noise", *RAW, "--events", "-", "--fail-on-alarm")
    events = parsed(result.stdout)
    assert result.returncode == 3
    assert (events[-1]["verdict"], events[-1]["satellites"]) == ("unmonitored", {})
    assert "no_satellites" in warning_codes(events)
    assert "complex samples at 4 Msps" in events[-2]["message"]
    assert not any("try" in event.get("message", "") for event in events)


@pytest.mark.parametrize("wrong", ["cu8", "ci16"])
def test_a_wrong_format_is_named_although_something_is_tracked(command, real_data, wrong):
    (path,) = (real_data / "recordings" / "pocketsdr-l1-4m").glob("*.bin")
    result = command("monitor", path, "--format", wrong, "--rate=4M", "--duration=0.1")
    assert "try --format ci8" in result.stdout


def test_a_file_named_twice_gets_a_warning(echo_file):
    recording = gi.open_recording([echo_file, echo_file], format="cf32", sample_rate_hz=4e6)
    assert "named twice" in recording.warnings[0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.bin", *RAW], "missing.bin"),
        (["empty.bin", *RAW], "empty"),
        (["ECHO", "--format", "cf33", "--rate", "4M"], "cf33"),
        (["ECHO", "--format", "cf32", "--rate", "4"], "4M"),
        (["ECHO", *RAW, "--false-alarm-hours", "often"], "--false-alarm-hours: 'often'"),
        (["ECHO", *RAW, "--false-alarm-hours", "0"], "false_alarm_hours"),
        (["ECHO", *RAW, "--detectors", "sam,rank_one"], "two or more antennas"),
        (["ECHO", *RAW, "--signal", "gps-l5q"], "bandwidth"),
        (["ECHO", *RAW, "--antennas", "two.csv"], "has 2 rows"),
        (["ECHO", *RAW, "--config", "typo.toml"], "did you mean 'false_alarm_hours'"),
        (["ECHO", *RAW, "--config", "word.toml"], "taps a side"),
        (["ECHO", *RAW, "--time", "noon"], "--time"),
        (["ECHO", *RAW, "--channel-gains", "1e9"], "--channel-gains"),
        (["ECHO", *RAW, "--events", "two.csv"], "not an event log"),
        (["ECHO", *RAW, "--events", "ECHO", "--overwrite"], "input"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_exits_2_and_names_the_cause(command, tmp_path, echo_file, arguments, cause):
    (tmp_path / "empty.bin").touch()
    (tmp_path / "two.csv").write_text("0,0,0\n0.1,0,0\n")
    (tmp_path / "typo.toml").write_text("false_alarm_hour = 10\n")
    (tmp_path / "word.toml").write_text('detector.sam.taps_a_side = "two"\n')
    result = command("monitor", *(echo_file if word == "ECHO" else word for word in arguments))
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr
    assert len(result.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    ("word", "flag", "content"),
    [
        ("monitor", "--navigation", "G07,10,20\n"),
        ("monitor", "--config", "du_db = 9\n"),
        ("scan", "--config", "du_db = 9\n"),
    ],
)
def test_a_file_of_settings_is_never_overwritten(command, tmp_path, echo_file, word, flag, content):
    (tmp_path / "mine").write_text(content)
    result = command(word, echo_file, *RAW, flag, "mine", "--events", "mine", "--overwrite")
    assert (result.returncode, (tmp_path / "mine").read_text()) == (2, content)
    assert "is an input" in result.stderr


def test_a_command_without_a_recording_takes_negative_lists():
    assert parse_arguments(["demo", "--attitude", "-10,0,0"]).attitude == "-10,0,0"


def test_the_monitors_configuration_serves_calibrate(command, tmp_path, echo_file):
    (tmp_path / "a.toml").write_text('format = "cf32"\nrate = "4M"\nevents = "log.jsonl"\n')
    result = command("calibrate", echo_file, "--config", "a.toml", "-o", "site.json")
    assert "the recording is not clean" in result.stderr


def test_a_version_1_configuration_fills_in_flags_and_yields_to_them(command, tmp_path, echo_file):
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "station.toml").write_text(
        'version = 1\nformat = "cf32"\nrate = "8M"\ndetectors = ["sam"]\nevents = "log.jsonl"\n'
        "fail-on-alarm = true\n[receiver]\nslots = 8\n[detector.sam]\ntaps_a_side = 3\n"
    )
    result = command("monitor", echo_file, "--config", "site/station.toml", "--rate", "4M")
    assert result.returncode == 3, result.stderr
    events = parsed((tmp_path / "site" / "log.jsonl").read_text())
    assert {event["detector"] for event in of_kind(events, "alarm")} == {"sam"}


@pytest.mark.parametrize("words", [["monitor"], ["monitor", "--events=-"], ["scan"]], ids=" ".join)
def test_a_closed_output_pipe_is_no_fault(command, echo_file, words):
    reading, writing = os.pipe()
    os.close(reading)
    streams = {"capture_output": False, "stdout": writing, "stderr": subprocess.PIPE}
    result = command(*words, echo_file, *RAW, "--duration=20ms", **streams)
    os.close(writing)
    assert (result.returncode, result.stderr) == (141, "")
