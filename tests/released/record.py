"""Write the files of a release, at its commit. README.md says how."""

import gzip
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
import tomllib
from gnuradio.gnss_integrity.cli.main import main
from released import runs
from released.interface import ROOT, describe

_LINE = 110


def as_json(value, indent=""):
    """One line for whatever fits on one, and for every list of numbers."""
    text, inner = json.dumps(value), indent + " "
    if len(text) <= _LINE or not isinstance(value, dict | list):
        return text
    if isinstance(value, dict):
        lines = [f"{json.dumps(key)}: {as_json(each, inner)}" for key, each in value.items()]
    elif isinstance(value[0], str):
        lines = map(json.dumps, value)
    else:
        return text
    return text[0] + ",".join(f"\n{inner}{line}" for line in lines) + f"\n{indent}{text[-1]}"


def write_files():
    """Returns the paths of those that are to be kept."""
    for line in (
        "simulate scenes/clean.toml -o clean",
        "calibrate clean.sigmf-meta --splitter -o calibration.json",
        "simulate scenes/small.toml -o small",
        "monitor small.sigmf-meta --config small.toml --save-correlators correlators.npy",
        "monitor correlators.npy --events correlators_events.jsonl",
        "assess design_ratio.toml --jobs 1 -o results_ratio.json",
        "assess design_sqm2b.toml --jobs 1 -o results_sqm2b.json",
    ):
        assert main(line.split()) == 0, line
    for path in Path().glob("results_*.json"):
        Path(f"{path}.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
    assert runs.monitor_eventful_scene() == 3
    os.rename("today.jsonl", "events.jsonl")
    with pytest.MonkeyPatch.context() as patch:
        assert runs.monitor_station(patch)[0] == 0
    os.rename("today.jsonl", "station_events.jsonl")
    Path("fault_events.jsonl").write_text("".join(f"{json.dumps(e)}\n" for e in runs.failing_run()))
    scenes = sorted(Path("scenes").glob("*.toml"))
    excerpts = {path.name: runs.scene_excerpt(path).round(6).tolist() for path in scenes}
    Path("scene_samples.json").write_text(as_json(excerpts) + "\n")
    patterns = ("calibration.json", "correlators.npy", "*.gz", "*.jsonl", "scene_*.json")
    return [path for pattern in patterns for path in Path().glob(pattern)]


def interface(release):
    described = describe(runs.read_json(release / "imports.json"))
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*.*")]
    manual = "".join(path.read_text() for path in [*pages, *ROOT.glob("grc/**/*.yml")])
    # Blocks have many members that only serve each other. Users were told of these.
    told = set(re.findall(r"[\w)}]\.(\w+)", manual)) | set(re.findall(r"`(\w+)\(", manual))
    told |= set(re.findall(r"`(\w+)` attribute", manual))
    described["blocks"] = {
        block: {name: it for name, it in members.items() if name in told or name.startswith("set_")}
        for block, members in described["blocks"].items()
    }
    configurations = [tomllib.loads(Path(f"{n}.toml").read_text()) for n in ("monitor", "station")]
    table = manual.partition("| Warning `code` |")[2].partition("\n\n")[0]
    codes = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)))
    events = [event for path in Path().glob("*.jsonl") for event in runs.read_log(path)]
    return described | {
        "configuration keys": sorted(set().union(*configurations)),
        "event keys": runs.event_keys(events),
        "warning codes": sorted(codes),
    }


def record(release):
    if (release / "interface.json").exists():
        sys.exit(f"{release.name} is recorded already, and a release is never recorded again")
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(release / "files", scratch, dirs_exist_ok=True)
        os.chdir(scratch)
        written, described = write_files(), interface(release)
        for path in written:
            shutil.copy(path, release / "files")
    (release / "generated").mkdir(exist_ok=True)
    flowgraphs = sorted(release.glob("examples/*.grc"))
    grcc = [sys.executable, shutil.which("grcc"), "-o", release / "generated", *flowgraphs]
    subprocess.run(grcc, check=True, cwd=release)
    (release / "interface.json").write_text(as_json(described) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
