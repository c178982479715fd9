"""The command line is parsed once, into settings that Python can build too."""

import json
import re
import subprocess
import sys
from dataclasses import FrozenInstanceError, replace
from pathlib import Path

import pytest
from gnuradio.gnss_integrity import InputError
from gnuradio.gnss_integrity.cli.commands import monitor
from gnuradio.gnss_integrity.cli.main import parse_arguments
from gnuradio.gnss_integrity.cli.settings.flags import given_flags
from gnuradio.gnss_integrity.cli.settings.monitor import DetectionSettings, MonitorSettings
from gnuradio.gnss_integrity.cli.settings.recording import RecordingSettings
from gnuradio.gnss_integrity.cli.settings.run import OutputSettings, RunSettings

PACKAGE = Path(__file__).resolve().parents[2] / "python" / "gnss_integrity"


def parsed(*words):
    return RunSettings.read(vars(parse_arguments(["monitor", *words])))


def test_only_the_parser_sees_the_namespace():
    pattern = re.compile(r"\b(argparse|parse_arguments)\b")
    users = [path for path in PACKAGE.rglob("*.py") if pattern.search(path.read_text())]
    assert users == [PACKAGE / "cli" / "main.py"]


def test_a_command_imports_no_other():
    code = (
        "import sys; from gnuradio.gnss_integrity.cli.main import parse_arguments;"
        "parse_arguments(['doctor']); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert [name.rpartition(".")[2] for name in modules if ".cli.commands." in name] == ["doctor"]
    assert not {"numpy", "gnuradio.gr"} & set(modules)


def test_flags_become_frozen_values_with_units():
    settings = parsed("a.bin", "--rate", "4M", "--start", "200ms", "--detectors", "sam,power")
    assert settings == RunSettings(
        recordings=("a.bin",),
        recording=RecordingSettings(sample_rate_hz=4e6, start_s=0.2),
        monitor=MonitorSettings(detection=DetectionSettings(detectors=("sam", "power"))),
    )
    with pytest.raises(FrozenInstanceError):
        settings.recording.start_s = 0
    with pytest.raises(InputError, match="--rate: 'fast' is not a frequency"):
        parsed("--rate", "fast")


def test_a_flag_is_quoted_as_typed_until_it_is_replaced():
    typed = parsed("--rate", "4M").recording
    assert list(given_flags(typed).values()) == ["4M"]
    assert list(given_flags(replace(typed, sample_rate_hz=5e6)).values()) == ["5000000.0"]


def test_settings_built_by_hand_run_as_the_flags_do(events_of, echo_recording, tmp_path):
    log = tmp_path / "events.jsonl"
    settings = RunSettings(
        recordings=(str(echo_recording),),
        recording=RecordingSettings(duration_s=0.9),
        monitor=MonitorSettings(detection=DetectionSettings(du_db=10.0)),
        outputs=OutputSettings(events=str(log), fail_on_alarm=True),
    )
    assert monitor.run(settings) == 3
    events = [json.loads(line) for line in log.read_text().splitlines()]
    assert events == events_of("monitor", echo_recording, "--duration", "900ms", "--du-db", 10)
