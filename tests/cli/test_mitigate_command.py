"""`mitigate` and `monitor --mitigate`."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.cli.session import Session, run_session
from gnuradio.gnss_integrity.cli.settings.run import OutputSettings, RunSettings
from gnuradio.gnss_integrity.io.recordings.sigmf.writer import SigmfWriter
from gnuradio.gnss_integrity.navigation.geodesy import Site, site_at
from gnuradio.gnss_integrity.receiver.array_geometry import line_array
from gnuradio.gnss_integrity.report.mitigation import pattern_db
from random_scenes import error_m, known_navigation
from support import stand_ins
from support.epochs import SITE, START_UTC
from support.flowgraphs import named, of_kind
from support.live_runs import read_log

RATE_HZ = 2.048e6
JAMMED = {
    "sample_rate_hz": RATE_HZ,
    "duration_s": 0.3,
    "prns": [2, 5, 7, 12],
    "array": {"antennas": 2},
    "jammers": [{"level_db": 35, "start_s": 0.12}],
}


@pytest.fixture(scope="module")
def jammed(tmp_path_factory):
    """With a gap of half a second."""
    scene, path = gi.scene_from_dict(JAMMED), tmp_path_factory.mktemp("jammed") / "sky"
    described = {"antenna_positions_m": scene.antenna_positions_m, "start_utc": START_UTC}
    with SigmfWriter(
        path, sample_type="cf32", sample_rate_hz=RATE_HZ, antenna_count=2, **described
    ) as writer:
        before, after = np.split(gi.scene_samples(scene), [100_000], axis=1)
        writer.write(before)
        writer.mark_gap(0.5)
        writer.write(after)
    return path


def test_the_recording_the_pipe_and_the_report(jammed, events_of, command):
    events = events_of("mitigate", jammed, "-o", "clean", "--report", "run.html")
    raw, clean = gi.open_recording(jammed), gi.open_recording("clean")
    assert clean.antenna_count == 1 and clean.gaps
    for name in "sample_count", "sample_rate_hz", "if_hz", "start_utc", "gaps":
        assert getattr(clean, name) == getattr(raw, name)
    (annotation,) = json.loads(Path("clean.sigmf-meta").read_text())["annotations"]
    assert annotation["core:sample_start"] == pytest.approx(0.12 * RATE_HZ, abs=0.04 * RATE_HZ)
    assert annotation["gnss_integrity:depth_db"] == pytest.approx(35, abs=3)
    assert [it["removed"] for it in of_kind(events, "mitigation")] == ["jammers"]
    assert re.search("nulling jamming.*The pattern is", Path("run.html").read_text(), re.DOTALL)

    piped = command("mitigate", jammed, "-o", "-", "--events", "log", text=False)
    assert piped.stdout == Path("clean.sigmf-data").read_bytes()
    assert b"nulling jamming" in piped.stderr
    assert read_log(Path("log")) == events


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], "-o"),
        (["-o", "."], "folder"),
        (["-o", "taken"], "--overwrite"),
        (["-o", "INPUT", "--overwrite"], "an input of this run"),
        (["-o", "absent/clean"], "cannot write"),
        (["-o", "-", "--events", "-"], "standard output"),
        (["-o", "clean", "--annotations", "clean.sigmf-meta"], "cannot both write"),
    ],
)
def test_a_wrong_output_is_refused(jammed, cli, flags, words):
    Path("taken.sigmf-data").write_text("mine")
    status, _, errors = cli("mitigate", jammed, *(jammed if it == "INPUT" else it for it in flags))
    assert status == 2 and words in errors
    assert [(it.name, it.read_text()) for it in Path().iterdir()] == [("taken.sigmf-data", "mine")]


def test_a_radio(events_of, monkeypatch):
    samples = gi.scene_samples(JAMMED)
    stand_ins.install(monkeypatch.setattr, pieces=[samples])
    events = events_of("mitigate", "--device=type=b200", "--channels=2", "--rate=2.048M", "-o=out")
    assert of_kind(events, "mitigation", removed="jammers")
    stream = np.fromfile("out.sigmf-data", np.complex64)
    assert len(stream) == samples.shape[1]
    assert stream[-100_000:].var() == pytest.approx(samples[0, :100_000].var(), rel=0.1)


def test_under_a_jammer_and_a_spoofer_the_fix_is_true_and_trusted(tmp_path):
    keys = {
        "sample_rate_hz": RATE_HZ,
        "duration_s": 4.2,
        "site": list(SITE),
        "start_utc": START_UTC.replace(second=5, microsecond=300_000),
        "array": {"antennas": 4, "phase_spread_deg": 180},
        "jammers": [{"level_db": 40}],
        "spoofers": [{"level_db": 6, "site": list(site_at(SITE.position_m + 5e3 * SITE.axes[1]))}],
    }
    scene = gi.scene_from_dict(keys)
    receiver = gi.receiver_for(scene, doppler_span_hz=5500, navigation=known_navigation(keys))
    outputs = OutputSettings(events=str(tmp_path / "log"), nmea=str(tmp_path / "nmea"))
    monitor = gi.integrity_monitor(receiver, detectors=["power", "array_glrt"])
    settings = RunSettings(mitigate=True, outputs=outputs)
    run_session(Session(settings, gi.scene_source(scene), monitor, scene, "scene"))
    events = read_log(tmp_path / "log")
    assert max(named(events)[None, cause] for cause in ("jamming", "spoofing")) < 2
    position = events[-1]["position"]
    assert position["trusted"]
    assert error_m(Site(*(position[name] for name in Site._fields)), SITE) < 30
    assert re.findall(r"RMC,[\d.]*,(.)", (tmp_path / "nmea").read_text())[-1] == "A"


def test_the_pattern_has_its_null_where_the_weights_put_it():
    wavelength_m = 0.190293673
    positions_m = line_array(2, wavelength_m / 2)
    receiver = gi.Receiver(4e6, antenna_positions_m=positions_m, channel_gains=[1, -1])
    # From 30 degrees east of north the second antenna leads by a quarter of a cycle.
    gains_db = pattern_db(receiver, np.array([1, -1j]), np.array([30, -30]), np.zeros(2))
    assert gains_db[0] < -60 and gains_db[1] == pytest.approx(3, abs=0.1)
