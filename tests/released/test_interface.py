"""Today's interface holds all of each release's."""

import copy
import shutil
from contextlib import chdir
from pathlib import Path

import pytest
import tomllib
from released import runs
from released.interface import ROOT, broken, describe

PARTS = ["names", "subpackage names", "objects", "blocks", "items", "flags", "grc", "headers"]


@pytest.fixture(scope="module")
def released(release):
    return runs.read_json(release / "interface.json")


@pytest.fixture(scope="module")
def today(release, tmp_path_factory):
    folder = shutil.copytree(release / "files", tmp_path_factory.mktemp("interface") / "files")
    with chdir(folder):
        return describe(runs.read_json(release / "imports.json"))


@pytest.mark.parametrize("part", PARTS)
def test_nothing_is_gone_or_changed(released, today, part):
    assert released[part]
    assert broken(released[part], today[part], part) == []


def test_the_configurations_that_are_run_hold_every_key(released, files):
    def as_keys(names):
        return {name.split()[0].removeprefix("--").replace("-", "_") for name in names}

    used = [
        key
        for it in ("monitor", "station")
        for key in tomllib.loads(Path(f"{it}.toml").read_text())
    ]
    assert set(used) == set(released["configuration keys"])
    assert as_keys(released["flags"]["monitor"]) - as_keys(used) == {"_h", "help", "config"}


def test_the_logs_that_are_compared_hold_every_kind_of_event(released, files):
    events = [event for path in files.glob("*.jsonl") for event in runs.read_log(path)]
    assert runs.event_keys(events) == released["event keys"]
    kinds = "acquired lost alarm clear verdict gap warning fault summary"
    assert {event["event"] for event in events} >= set(kinds.split())


def test_every_warning_code_is_still_in_the_product(released):
    source = "".join(path.read_text() for path in ROOT.glob("python/**/*.py"))
    assert len(released["warning codes"]) >= 20
    assert [code for code in released["warning codes"] if f'"{code}"' not in source] == []


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("names/vanished", {"arguments": []}),
        ("names/Receiver/arguments", ["sample_rate_hz", "*", "slots=12"]),
        ("objects/Receiver/vanished", "attribute"),
        ("items/frame_dtype/header/time_s", "float32 ()"),
        ("flags/monitor", ["--verbose VALUE"]),
        ("grc/gnss_integrity_sqm2b/parameters/method/options", ["vanished"]),
        ("grc/gnss_integrity_sqm2b/outputs", ["message vanished"]),
        ("headers/gnuradio/gnss_integrity/frame.h", None),
    ],
)
def test_a_mutated_list_fails(released, today, place, value):
    mutated = parent = copy.deepcopy({part: released[part] for part in PARTS})
    *way, last = place.split("/", 1 if place.startswith("headers") else -1)
    for key in way:
        parent = parent[key]
    parent[last] = value or ["struct frame_header { float time_s }"]
    (line,) = broken(mutated, today)
    assert line.startswith(f"/{place}")


@pytest.mark.parametrize(
    ("now", "compatible"),
    [
        ("a b=1 * c=2", True),
        ("a=0 b=1 d=3 * e=4 c=2", True),
        ("a b=1 c=2", True),
        ("a d=3 b=1 * c=2", False),
        ("a * b=1 c=2", False),
        ("x b=1 * c=2", False),
        ("a b=5 * c=2", False),
        ("a b=1 * c", False),
        ("a b=1", False),
        ("a b=1 * c=2 d", False),
    ],
)
def test_which_changes_of_arguments_break_a_caller(now, compatible):
    before = {"arguments": ["a", "b=1", "*", "c=2"]}
    assert (broken(before, {"arguments": now.split()}) == []) == compatible
