"""Several signals in one run. tests/benchmarks/test_field_rows.py has the attacks on them."""

import json

import pytest
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.cli.main import main
from support.flowgraphs import assert_quiet, events_of, of_kind, warning_codes

SIGNAL_OF_LIST = {"L1CA": ("G", "gps-l1ca"), "E1B": ("E", "galileo-e1c"), "L5Q": ("G", "gps-l5q")}
SCENE = """
duration_s = 0.6
signal = "all"
prns = [2, 5, 7, 12]
l5 = { sample_rate_hz = 12e6, delay_ns = 300 }
surroundings = { galileo_satellites = 3, sbas_satellites = 1, qzss_satellites = 1 }
"""
QUICK = "[receiver]\ndoppler_span_hz = 4100\n"


def test_both_real_bands_give_their_listed_satellites_and_agree(real_data):
    folder = real_data / "recordings" / "ion-estec-l1l5"
    recording = gi.open_recording(folder / "estec.xml", signal="all")
    events = events_of(gi.recording_source(recording), gi.receiver_for(recording))
    assert_quiet(events)
    assert not warning_codes(events) & {"band_offset", "one_constellation"}
    acquired = {(it["satellite"], it["signal"]): it for it in of_kind(events, "acquired")}
    compared = set()
    for stream in json.loads((folder / "truth.json").read_text())["streams"]:
        for kind in stream["found"].keys() & SIGNAL_OF_LIST.keys():
            letter, signal = SIGNAL_OF_LIST[kind]
            for listed in stream["found"][kind]:
                found = acquired[f"{letter}{listed['prn']:02d}", signal]
                assert found["doppler_hz"] == pytest.approx(listed["doppler_hz"], abs=50)
                compared.add(signal)
    assert len(compared) == 3
    # EGNOS, whose transponders give other peaks than GPS has.
    assert {"S20", "S23", "S36"} <= events[-1]["satellites"].keys()
    assert events[-1]["satellites"]["G25"]["signals"] == ["gps-l1ca", "gps-l5q"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One run on two bands, with the outputs that hold every signal."""
    folder = tmp_path_factory.mktemp("bands")
    (folder / "sky.toml").write_text(SCENE)
    (folder / "run.toml").write_text(QUICK)
    assert main(["simulate", str(folder / "sky.toml"), "-o", str(folder / "sky")]) == 0
    outputs = {"--events": "log", "--report": "page.html", "--save-correlators": "frames.npy"}
    flags = [it for flag, name in outputs.items() for it in (flag, str(folder / name))]
    assert main(["monitor", str(folder / "sky"), "--config", str(folder / "run.toml"), *flags]) == 0
    return folder


def logged(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_one_summary_and_one_report_have_every_signal(folder):
    events = logged(folder / "log")
    assert_quiet(events)
    signals = [it["signal"] for it in of_kind(events, "acquired")]
    assert {name: signals.count(name) for name in signals} == {
        "gps-l1ca": 4,
        "gps-l5q": 4,
        "galileo-e1c": 3,
        "sbas-l1": 1,
        "qzss-l1ca": 1,
    }
    page = (folder / "page.html").read_text()
    assert all(f"<td>{name}</td>" in page for name in events[-1]["satellites"])


def test_saved_correlators_replay_every_signal(folder):
    assert main(["monitor", str(folder / "frames.npy"), "--events", str(folder / "again")]) == 0
    assert logged(folder / "again")[-1]["satellites"] == logged(folder / "log")[-1]["satellites"]


def test_one_calibration_serves_all_signals_or_any(folder):
    path = folder / "calibration.json"
    flags = ["--config", str(folder / "run.toml"), "--duration", "0.3", "-o", str(path)]
    assert main(["calibrate", str(folder / "sky"), *flags]) == 0
    calibration = gi.load_calibration(path)
    receiver = gi.receiver_for(gi.open_recording(folder / "sky"), calibration=calibration)
    assert [len(family.calibration.peaks) for family in receiver.families] == [6, 3, 4]
    for signal in ("gps-l1ca", "galileo-e1c"):
        alone = gi.Receiver(4e6, signal=signal, calibration=calibration)
        assert alone.calibration.set_up.signal == signal
        assert gi.conditioner(alone).learned_peaks.trusted.any()
