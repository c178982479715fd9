import json
import os
import pty
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from gnuradio.gnss_integrity import InputError
from gnuradio.gnss_integrity.cli.main import main
from gnuradio.gnss_integrity.detectors.sqm.designs import PRESETS
from gnuradio.gnss_integrity.io.stored.design_file import design_from_keys, load_design

EXAMPLE = Path(__file__).parents[2] / "examples" / "designs" / "live_20msps.toml"

SMALL_DESIGN = """
preset = "esa-l5"
name = "<script>alert(1)</script>"
tap_deviations = [0.02, 0.02, 0.02, 0.02]
max_error_m = 0.5
[threat_space]
lags_chips = {first = 0.2, last = 0.6, step = 0.2}
tm_b_ringing_mhz = [1, 12]
tm_c_ringing_mhz = [1, 12]
dampings_mneper_s = [0.8, 8.8]
[user_space]
bandwidths_hz = ["12M", "24M"]
spacings_chips = [0.2, 1.2]
[[protected_regions]]
name = "like the $reference^$ <b>"
bandwidth_hz = 24e6
spacing_chips = 0.5
[[protected_regions]]
name = "far from it"
bandwidth_hz = [12e6, 14e6]
spacing_chips = [1.0, 1.2]
[[threats]]
model = "TM-A1"
lag_chips = 0.6
"""


@pytest.fixture
def assess(tmp_path, monkeypatch, capsys):
    """Run the command in this process; gives its status and what it printed."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: (main(["assess", *map(str, arguments)]), capsys.readouterr())


def read_until_closed(screen):
    shown = b""
    with open(screen, "rb", buffering=0) as file, suppress(OSError):
        while chunk := file.read(4096):
            shown += chunk
    return shown.decode()


def test_the_default_run_with_a_progress_bar(command, tmp_path):
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    options = {"capture_output": False, "stdout": terminal, "stderr": terminal, "env": environment}
    with ThreadPoolExecutor() as threads:
        shown = threads.submit(read_until_closed, screen)
        try:
            assert command("assess", **options).returncode == 0
        finally:
            os.close(terminal)
    assert "Sweeping" in shown.result()
    assert re.search(r"TM-B +126 +51.6%", shown.result())

    result = json.loads((tmp_path / "assessment.json").read_text())
    assert (result["schema"], result["design"]["name"]) == (1, "sousa-bpsk1")
    assert len({row["user"] for row in result["user_types"]}) == 5
    assert len(result["protected_regions"]) == 7
    for grid in result["maps"]:
        shape = len(grid["bandwidths_hz"]), len(grid["spacings_chips"])
        assert np.shape(grid["worst_missed_probability"]) == shape

    page = (tmp_path / "assessment.html").read_text()
    sources = re.findall(r'(?:src|href)="(.{22})', page)
    assert sources == ["data:image/png;base64,"] * 7
    for heading in ("BPSK(1)", "BPSK(10)", "BOC(1,1)", "CBOC pilot", "TM-A2", "Annex 10"):
        assert heading in page


def test_a_design_file_with_its_own_spaces(assess, tmp_path):
    (tmp_path / "small.toml").write_text(SMALL_DESIGN)
    status, printed = assess("--config", "small.toml", "--report", "out.html", "--jobs", 1)
    assert (status, printed.err) == (0, "")
    result = json.loads((tmp_path / "out.json").read_text())

    errors_m = {
        row["user"]: [model["largest_undetected_error_m"] for model in row["models"].values()]
        for row in result["user_types"]
    }
    assert errors_m["station without SQM"] == pytest.approx([7.87, 68.62, 77.64], abs=0.1)
    assert errors_m["independent"][1] == pytest.approx(69.55, abs=0.5)
    lags = result["models"]["TM-A1"]
    assert lags["detected"] == [False, True, True]
    assert errors_m["station with SQM"][0] == pytest.approx(lags["error_m"][0], abs=1e-3)
    assert errors_m["corrected"][0] < errors_m["protected"][0] < errors_m["independent"][0]

    same, far = result["protected_regions"]
    assert (same["hazardous_threats"], same["meets_requirement"]) == (0, True)
    assert far["hazardous_threats"] > 0
    assert result["single_threats"][0]["error_m"] == pytest.approx(7.87, abs=0.05)
    assert result["single_threats"][0]["detection_probability"] > 0.999

    page = (tmp_path / "out.html").read_text()
    assert "&lt;script&gt;" in page
    assert not re.search("<script|<b>", page)


def test_nothing_is_detectable_at_2_msps(assess, tmp_path):
    status, printed = assess("--rate", "2M", "--no-sweep", "-o", "-")
    result = json.loads(printed.out)
    assert [model["detectable_share"] for model in result["models"].values()] == [0, 0, 0]
    assert (status, result["maps"], list(tmp_path.iterdir())) == (0, None, [])


@pytest.mark.parametrize("preset", ["live", "rims-c"])
def test_the_page_says_when_the_errors_are_the_banks(assess, tmp_path, preset):
    assert assess("--preset", preset, "--no-sweep", "--report", "out.html")[0] == 0
    tracking = re.search("<th>Tracking</th>(.*?)</tr>", (tmp_path / "out.html").read_text(), re.S)
    assert ("correlator bank" in tracking[1]) == (preset == "live")


def test_a_weak_signal_is_warned_of_its_false_alarms(assess, tmp_path):
    (tmp_path / "weak.toml").write_text("cn0_dbhz = 30\naveraging_s = 0.02")
    assert "Warning: the false-alarm" in assess("weak.toml", "--no-sweep", "-o", "-")[1].err


def test_the_signal_picks_its_preset(assess):
    result = json.loads(assess("--signal", "galileo-e1c", "--no-sweep", "-o", "-")[1].out)
    assert result["design"]["name"] == "sousa-cboc"
    assert list(result["models"]) == ["TM-A1", "TM-A2", "TM-B", "TM-C"]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["--preset", "rimsc"], "did you mean 'rims-c'"),
        (["--signal", "glonass"], "unknown signal"),
        (["absent.toml"], "no such file"),
        (["mine.toml", "--config", "mine.toml"], "not both"),
        (["mine.toml", "-o", "mine.toml"], "will not be overwritten"),
        (["--report", "notes.html"], "notes.json exists and is not an assessment"),
        (["-o", "absent/out.json"], "cannot write"),
        (["-o", "same", "--report", "same"], "cannot both"),
        (["--rate", "4M", "--bandwidth", "8M"], "does not fit"),
        (["--jobs", "0"], "--jobs"),
    ],
)
def test_bad_arguments_lose_nothing(assess, tmp_path, arguments, named):
    files = {"mine.toml": "cn0_dbhz = 40", "notes.json": "[]"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    status, printed = assess(*arguments)
    assert status == 2
    assert named in printed.err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"cn0_db": 45}, "did you mean 'cn0_dbhz'"),
        ({"schema": 2}, "schema 1"),
        ({"bandwidth_hz": 24}, "bandwidth_hz must be from"),
        ({"averaging_s": float("nan")}, "averaging_s"),
        ({"tap_pairs": 2.5}, "whole number"),
        ({"prn": 40}, "PRNs 1 to 32"),
        ({"families": []}, "families"),
        ({"tap_deviations": [0.01] * 4}, "sqm2b"),
        ({"threats": [{"model": "TM-A2", "lag_chips": 0.1}]}, "does not apply to bpsk"),
        ({"threat_space": {"lags_chips": [3]}}, "lags_chips must be from"),
        ({"threat_space": {"lags_chips": {"first": 0, "last": 1, "step": 0}}}, "must go up"),
        ({"threat_space": {"lags_chips": {"first": 0, "last": 0.9, "step": 1e-3}}}, "number of"),
        ({"protected_regions": []}, "protected regions"),
        ({"protected_regions": [{"name": "a", "bandwidth_hz": 4e6}]}, "entry 1: give either"),
    ],
)
def test_bad_designs_name_the_cause(keys, named):
    with pytest.raises(InputError, match=named):
        design_from_keys(keys)


def test_the_example_reads_the_same_as_windows_saves_it(tmp_path):
    saved = tmp_path / EXAMPLE.name
    saved.write_text(EXAMPLE.read_text(), encoding="utf-16", newline="\r\n")
    design = load_design(saved)
    assert design == load_design(EXAMPLE)
    assert (design.bandwidth_hz, len(design.users.regions)) == (16e6, 2)


def test_a_preset_on_another_signal_keeps_its_delays():
    design = design_from_keys({"preset": "rims-c", "signal": "gps-l5q"})
    assert design.taps_chips == pytest.approx(10 * PRESETS["rims-c"].taps_chips)
    assert design.space == PRESETS["esa-l5"].space


def test_a_prn_brings_its_own_slope():
    slopes = [design_from_keys({"prn": prn}).adjacent_chips for prn in (1, 7, 8)]
    assert slopes == pytest.approx(np.array([-1, 63, -65]) / 1023)
