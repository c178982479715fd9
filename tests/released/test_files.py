"""Files of a release open whole, and give the values that they gave."""

import gzip
import json
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.cli.main import main
from released import runs
from released.interface import broken

pytestmark = pytest.mark.usefixtures("files")


def verdicts(events):
    """When each (satellite, cause) was first named."""
    alarms = [it for it in events if it["event"] == "verdict" and it["state"] == "alarm"]
    return {(it["satellite"], it["cause"]): it["time_s"] for it in reversed(alarms)}


def assert_same_story(released, today):
    """The same findings and no key less. Statistics and wording are free to change."""
    assert broken(runs.event_keys(released), runs.event_keys(today)) == []
    assert {event["schema"] for event in today} == {event["schema"] for event in released}
    assert verdicts(today) == pytest.approx(verdicts(released), abs=0.35)
    before, now = released[-1], today[-1]
    assert (now["verdict"], now["causes"]) == (before["verdict"], before["causes"])
    assert now["time_s"] == pytest.approx(before["time_s"])
    assert now["satellites"].keys() == before["satellites"].keys()
    for name, satellite in before["satellites"].items():
        assert now["satellites"][name]["cn0_dbhz"] == pytest.approx(satellite["cn0_dbhz"], abs=1.5)


def test_scenes_keep_their_samples():
    excerpts = runs.read_json("scene_samples.json")
    assert excerpts.keys() == {path.name for path in Path("scenes").iterdir()}
    for name, stored in excerpts.items():
        released, today = np.array(stored), runs.scene_excerpt(f"scenes/{name}")
        assert today.shape == released.shape, name
        # Processors round differently, which may also tip a sample over a quantiser's step.
        differing = np.sum(abs(today - released) > 1e-3 * released.std())
        assert differing <= (2 if gi.load_scene(f"scenes/{name}").front_end.bits else 0), name


def test_the_configuration_gives_the_same_events_and_appends_them_to_the_old_log():
    old_log = Path("events.jsonl").read_text()
    Path("today.jsonl").write_text(old_log)
    assert runs.monitor_eventful_scene() == 3
    assert Path("today.jsonl").read_text().startswith(old_log)
    released = runs.read_log("events.jsonl")
    assert_same_story(released, runs.read_log("today.jsonl")[len(released) :])
    assert np.load("today.npy")["taps"].shape[1:] == (8, 20, 2, 11)
    assert "G12" in Path("today.html").read_text()
    assert runs.read_json("today.sigmf-meta")["annotations"]


def test_the_station_configuration_sets_the_radio_and_uses_the_calibration(monkeypatch):
    status, (radio,) = runs.monitor_station(monkeypatch)
    assert (status, radio.keys["type"]) == (0, "b200")
    assert radio.called("set_gain") == [(50, 0), (50, 1)]
    released, today = runs.read_log("station_events.jsonl"), runs.read_log("today.jsonl")
    # What a live run acquires before its samples end depends on the load.
    keys, certain = runs.event_keys(released), ("summary", "warning threat_coverage")
    assert broken({kind: keys[kind] for kind in certain}, runs.event_keys(today)) == []
    assert today[-1]["utc"] == released[-1]["utc"]


def test_a_fault_keeps_its_keys():
    released = runs.event_keys(runs.read_log("fault_events.jsonl"))
    assert set(released["fault"]) <= set(runs.event_keys(runs.failing_run())["fault"])


def test_the_calibration_opens_whole():
    stored, calibration = (
        runs.read_json("calibration.json"),
        gi.load_calibration("calibration.json"),
    )
    assert sorted(calibration.peaks) == [2, 5, 12, 19]
    for peak in stored["peaks"]:
        assert calibration.peaks[peak["prn"]].taps == pytest.approx(
            np.array(peak["taps"]) @ [1, 1j]
        )
        assert calibration.peaks[peak["prn"]].energy == peak["energy"]
    spread = stored["spread"]
    for written, read in zip(spread.pop("bins"), calibration.spread.bins, strict=True):
        thresholds = {name: list(limits) for name, limits in read.sqm2b_thresholds.items()}
        assert thresholds == written.pop("sqm2b_thresholds")
        assert {key: getattr(read, key) for key in written} == written
    assert {key: getattr(calibration.spread, key) for key in spread} == spread


def test_the_calibration_still_fits_its_receiver():
    scene = gi.load_scene("scenes/clean.toml")
    calibration = gi.load_calibration("calibration.json")
    receiver = gi.receiver_for(scene, calibration=calibration, antenna_positions_m=None)
    true_gain = 10 ** (-1 / 20) * np.exp(1j * np.radians(40))
    assert receiver.channel_gains == pytest.approx([1, true_gain], abs=0.05)
    summary = gi.run(gi.scene_source(scene), gi.integrity_monitor(receiver))
    assert (summary["verdict"], len(summary["satellites"])) == ("clean", 4)


def test_saved_correlators_replay():
    assert main(["monitor", "correlators.npy", "--events=today.jsonl"]) == 0
    released = runs.read_log("correlators_events.jsonl")
    assert verdicts(released)
    assert_same_story(released, runs.read_log("today.jsonl"))


def differences(old, new, path=""):
    """Where `new` lacks a value of `old`. Keys may be added, and numbers may round otherwise."""
    if isinstance(old, dict) and isinstance(new, dict):
        pairs = [(key, old[key], new.get(key, "missing")) for key in old]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        pairs = list(zip(range(len(old)), old, new, strict=True))
    else:
        wanted = pytest.approx(old, rel=0.02, abs=1e-3) if isinstance(old, float) else old
        return [] if new == wanted else [f"{path} was {old!r:.80}, and is {new!r:.80}"]
    return [line for key, was, now in pairs for line in differences(was, now, f"{path}/{key}")]


@pytest.mark.parametrize("test", ["ratio", "sqm2b"])
def test_a_design_gives_its_results(test, capfd):
    assert main(["assess", f"design_{test}.toml", "--jobs=1", "-o", "-"]) == 0
    released = json.loads(gzip.decompress(Path(f"results_{test}.json.gz").read_bytes()))
    assert released["models"] and released["maps"]
    assert differences(released, json.loads(capfd.readouterr().out)) == []


def test_no_stored_file_names_a_folder_of_the_machine_that_wrote_it(release):
    stored = [path for path in release.rglob("*") if path.is_file() and path.suffix != ".pyc"]
    assert [it.name for it in stored if re.search(rb"/(tmp|home|root)/", it.read_bytes())] == []
