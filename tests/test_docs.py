"""What the manual shows must work. tests/grc runs the code of blocks.md."""

import ast
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import gnss_integrity
from gnuradio.gnss_integrity.cli.main import COMMANDS, main, parse_arguments
from gnuradio.gnss_integrity.verdicts import input_warnings
from gnuradio.gnss_integrity.verdicts.events import make_event
from support import stand_ins
from support.flowgraphs import of_kind
from support.live_runs import free_port, read_log, wait_for

ROOT = Path(__file__).resolve().parents[1]
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
COMMAND_LINE = re.compile(r"(?:^|[$|] )(?:gnss-integrity|tools/run) ([^|\n]*)", re.MULTILINE)
SKY = {"duration_s": 0.2, "prns": [2, 5, 12, 19]}
NAMES = {"G02", "G05", "G12", "G19"}


def blocks_of(page, language):
    return [code for kind, code in FENCED.findall(PAGES[page].read_text()) if kind == language]


def only_block(page, language):
    (code,) = blocks_of(page, language)
    return code


def prose(path):
    return FENCED.sub("", path.read_text())


def run_python(page):
    """Returns the variables that the page's code leaves."""
    variables = {}
    exec(only_block(page, "python"), variables)
    return variables


def printed_events(capfd):
    lines = capfd.readouterr().out.splitlines()
    return [ast.literal_eval(line) for line in lines if line.startswith("{")]


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def capture():
    """Writes capture.bin, and gives the words that monitor it."""
    samples = gnss_integrity.scene_samples(SKY)
    (4000 * samples.view(np.float32)).astype("<i2").tofile("capture.bin")
    return ["monitor", "capture.bin", "--format=ci16", "--rate=4M"]


@pytest.mark.parametrize(
    ("language", "tested"),
    [
        ("python", "README blocks geometry hardware outputs recordings reports"),
        ("toml", "command-line scenes"),
    ],
)
def test_no_page_has_code_that_no_test_runs(language, tested):
    assert {PAGES[page].stem for page in PAGES if blocks_of(page, language)} == {*tested.split()}


def test_the_readme_script(capture, capfd):
    summary = run_python("README.md")["summary"]
    assert (summary["verdict"], summary["satellites"].keys()) == ("clean", NAMES)
    assert printed_events(capfd)[-1] == summary


def test_reading_a_recording(capture):
    assert run_python("recordings.md")["samples"].shape == (1, 40_000)


def test_reading_saved_correlators(capture):
    assert main([*capture, "--save-correlators=frames.npy"]) == 0
    variables = run_python("reports.md")
    assert variables["taps_chips"][variables["peak"].argmax()] == 0


def test_steering_vectors():
    variables = run_python("geometry.md")
    assert variables["azimuth"] == pytest.approx([150.4, 23.5])
    assert abs(variables["steering"]) == pytest.approx(np.ones((2, 3)))


def test_the_radio_script_on_a_stand_in(monkeypatch, capfd):
    noise = np.random.default_rng(0).normal(0, 0.1, (2, 400_000)).view(complex)
    radios = stand_ins.install(monkeypatch.setattr, pieces=[noise])
    run_python("hardware.md")
    assert [radio.address for radio in radios] == ["type=b200,master_clock_rate=16000000"]
    (summary,) = of_kind(printed_events(capfd), "summary")
    assert summary["time_s"] == 0.05


def test_the_subscriber_hears_a_publisher():
    port, event = free_port(), make_event("lost", 1.5, "G07")
    code, count = re.subn(
        r"127\.0\.0\.1:\d+", f"127.0.0.1:{port}", only_block("outputs.md", "python")
    )
    assert count == 1
    publisher, heard = gnss_integrity.zmq_publisher(port), Path("heard")
    with heard.open("w") as output:
        subscriber = subprocess.Popen([sys.executable, "-u", "-c", code], stdout=output)

    def done():
        # What is sent before the subscriber has joined is lost.
        publisher.take(event)
        return subscriber.poll() is not None or "\n" in heard.read_text()

    try:
        wait_for(done)
    finally:
        subscriber.kill()
        subscriber.wait()
        publisher.close()
    assert ast.literal_eval(heard.read_text().splitlines()[0]) == event


def test_the_configuration_file(capture):
    Path("c.toml").write_text(only_block("command-line.md", "toml"))
    assert main(["monitor", "capture.bin", "--config=c.toml", "--rate=4M", "--events=log"]) == 0
    assert read_log(Path("log"))[-1]["satellites"].keys() == NAMES


def test_the_scene_file_even_as_notepad_saves_it():
    text = only_block("scenes.md", "toml")
    Path("scene.toml").write_text(text.replace("\n", "\r\n"), encoding="utf-16")
    assert gnss_integrity.load_scene("scene.toml").echoes[0].delay_chips == 0.3


def test_every_command_line_parses():
    lines = [
        line
        for path in PAGES.values()
        for _, code in FENCED.findall(path.read_text())
        for line in COMMAND_LINE.findall(code.replace("\\\n", " "))
    ]
    commands = {parse_arguments(shlex.split(line, comments=True)).command for line in lines}
    assert commands >= COMMANDS.keys() - {"doctor"}


def test_the_manual_names_every_flag(capsys):
    for name in COMMANDS:
        with pytest.raises(SystemExit):
            parse_arguments([name, "--help"])
    flags = set(re.findall(r"^  (--[a-z0-9-]+)", capsys.readouterr().out, re.MULTILINE))
    manual = "".join(path.read_text() for path in PAGES.values())
    assert "--rate" in flags
    assert flags - set(re.findall(r"--[a-z0-9-]+", manual)) == set()


def test_every_path_of_the_project_that_is_named_exists():
    pattern = r"(?<![\w/.])(?:benchmarks|examples|tests|tools)/[\w./-]*\w"
    named = {name for path in PAGES.values() for name in re.findall(pattern, path.read_text())}
    assert "tools/run" in named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_every_source_file_that_the_architecture_page_names_exists():
    named = re.findall(r"`(\w+/[\w/]+\.(?:py|cc|h))`", PAGES["architecture.md"].read_text())
    roots = (ROOT, ROOT / "python" / "gnss_integrity")
    assert len(named) > 10
    assert [name for name in named if not any((root / name).exists() for root in roots)] == []


def anchors(path):
    headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_and_images_lead_somewhere(page):
    path, dangling = PAGES[page], []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(path)):
        name, _, anchor = link.partition("#")
        target = path.parent / name if name else path
        if not target.exists() or (anchor and anchor not in anchors(target)):
            dangling.append(link)
    assert dangling == []


def test_the_readme_links_to_every_page():
    linked = set(re.findall(r"\(docs/([\w-]+\.md)", PAGES["README.md"].read_text()))
    assert PAGES.keys() - linked == {"README.md"}


def test_the_table_of_warnings_has_the_codes_of_the_source():
    source = "".join(path.read_text() for path in ROOT.glob("python/**/*.py"))
    # Besides the direct calls, InputWarnings and PowerMonitor each keep a table of their codes.
    patterns = (
        r'\b(?:Notice\(|_?warn\(|make_warning\([^,()]+,)\s*"(\w+)"',
        r'\b[A-Z]+_CODE = "(\w+)"',
        r'severities\b.*?[\[(]"(\w+)",',
    )
    codes = {code for pattern in patterns for code in re.findall(pattern, source)}
    table = PAGES["command-line.md"].read_text().partition("| Warning `code` |")[2]
    first_column = " ".join(re.findall(r"^\| (`.*?) \|", table, re.MULTILINE))
    assert set(re.findall(r"`(\w+)`", first_column)) == codes | input_warnings._MESSAGES.keys()
