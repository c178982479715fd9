"""The calibrate command, its file, and what a monitor gains from it."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import gnss_integrity
from gnuradio.gnss_integrity import Receiver, load_calibration, sqm2b, sqm_ratio
from gnuradio.gnss_integrity.calibration import metric_spread as spread
from gnuradio.gnss_integrity.calibration.calibrator import Calibrator
from gnuradio.gnss_integrity.cli.main import main
from gnuradio.gnss_integrity.detectors.sqm.live_designs import sqm2b_design
from gnuradio.gnss_integrity.io.stored.calibration_file import calibration_text
from support.flowgraphs import alarmed_prns, of_kind

RAW = ["--format", "cf32", "--rate"]
WIDE = {
    "sample_rate_hz": 10e6,
    "prns": [2, 5, 7, 8, 12, 19, 24, 30],
    "cn0_dbhz": [41, 41, 41, 41, 48, 48, 48, 48],
    "front_end": {"filter": "butterworth", "bandwidth_hz": 8e6},
}
DIRECTIONS = {2: (10, 70), 5: (80, 40), 7: (150, 25), 12: (220, 50), 19: (290, 35), 24: (340, 3)}
SQUARE = [[0, 0, 0], [0.095, 0, 0], [0, 0.095, 0], [0.095, 0.095, 0]]
PHASES_DEG, GAINS_DB = [0, 50, -120, 170], [0, 1.5, -1, 0.5]
ARRAY = {
    "satellites": [
        {"prn": prn, "azimuth_deg": azimuth, "elevation_deg": elevation}
        for prn, (azimuth, elevation) in DIRECTIONS.items()
    ],
    "array": {"positions_m": SQUARE, "phases_deg": PHASES_DEG, "gains_db": GAINS_DB},
}


def record(path, keys, duration_s):
    gnss_integrity.scene_samples(keys | {"duration_s": duration_s}).T.tofile(path)
    return path


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command in this process; gives its status and all that it printed."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main(list(map(str, words))), "".join(capsys.readouterr()))


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    path = record(tmp_path_factory.mktemp("wide") / "clean.bin", WIDE, 1.0)
    output = path.with_name("wide.json")
    assert main(["calibrate", str(path), *RAW, "10M", "--bandwidth", "8M", "-o", str(output)]) == 0
    path.unlink()
    return load_calibration(output)


def test_a_clean_scene_scatters_as_modelled(wide):
    assert sorted(wide.peaks) == WIDE["prns"]
    weak, strong = wide.spread.bins
    assert weak.lowest < 41 < 44 < strong.lowest
    for one in (weak, strong):
        assert one.noise_scale * one.tail_inflation < 1.3
        assert one.floor_variance < 1e-4
        statistics, series = (np.array(one.sqm2b_thresholds[p]) for p in ("statistics", "series"))
        assert (statistics < 1.2 * series).all()
    # Seven decibels are a factor of 2.2 in noise amplitude.
    ratios = np.divide(weak.sqm2b_thresholds["series"], strong.sqm2b_thresholds["series"])
    assert np.median(ratios) == pytest.approx(2.2, rel=0.3)


def test_a_calibration_shows_a_lone_satellite_that_was_always_faulty(wide, conditioned, decided):
    fault = {"prn": 12, "model": "TM-B", "ringing_mhz": 4, "damping_mneper_s": 2.8}
    scene = WIDE | {"seed": 9, "duration_s": 0.4, "prns": [12], "cn0_dbhz": 48}
    receiver, intervals = conditioned(scene | {"evil_waveforms": [fault]})
    assert not alarmed_prns(decided(sqm_ratio(receiver), intervals)[-1])
    receiver, intervals = conditioned(scene | {"evil_waveforms": [fault]}, calibration=wide)
    forms = [sqm2b(receiver, procedure=name) for name in ("statistics", "series")]
    for block in (sqm_ratio(receiver), *forms):
        assert alarmed_prns(decided(block, intervals)[-1]) == {12}


def test_another_clean_sky_is_quiet_with_it(wide, monitored):
    scene = WIDE | {"seed": 4, "duration_s": 1.0, "prns": [1, 7, 8, 22, 31]}
    events = monitored(
        scene | {"cn0_dbhz": [36, 52, 52, 45, 41]},
        receiver_options={"calibration": wide},
        detectors=["sam", "shape_residual", "sqm_ratio", "sqm2b"],
        options={"sqm2b": {"procedure": "statistics"}},
    )
    assert of_kind(events, "alarm") == []


def assert_channels(gains):
    assert np.angle(gains, deg=True) == pytest.approx(PHASES_DEG, abs=3)
    assert 20 * np.log10(np.abs(gains)) == pytest.approx(GAINS_DB, abs=0.3)


def test_channels_from_the_sky_by_elevation_and_set_aside_when_stale(run, tmp_path):
    Path("antennas.csv").write_text("\n".join(",".join(map(str, row)) for row in SQUARE))
    rows = [f"G{prn:02d},{az},{el}" for prn, (az, el) in DIRECTIONS.items()]
    Path("sky.csv").write_text("\n".join(["satellite,azimuth,elevation", *rows]))
    Path("site.toml").write_text(
        'format = "cf32"\nrate = "4M"\nchannels = 4\nantennas = "antennas.csv"\n'
        'navigation = "sky.csv"\ncalibration = "site.json"\n'
    )
    # An echo below the mask neither refuses the recording nor goes into the file.
    record("a.bin", ARRAY | {"echoes": [{"prn": 24, "delay_chips": 0.4}]}, 0.7)
    options = ["--config", "site.toml", "--bins", "elevation"]
    status, printed = run("calibrate", "a.bin", *options, "-o", "site.json")
    assert (status, "from 5 satellites" in printed) == (0, True), printed
    calibration = load_calibration("site.json")
    assert_channels(calibration.channel_gains)
    assert sorted(calibration.peaks) == [2, 5, 7, 12, 19]
    assert (calibration.spread.binned_by, calibration.spread.bins[0].lowest) == (
        "elevation_deg",
        15,
    )

    restarted = ARRAY | {"array": ARRAY["array"] | {"phases_deg": [0, 140, -120, -10]}}
    for keys, stale in ((ARRAY | {"seed": 5}, False), (restarted, True)):
        record("a.bin", keys, 0.45)
        run("monitor", "a.bin", "--config", "site.toml", "--events", "a.jsonl", "--overwrite")
        events = list(map(json.loads, Path("a.jsonl").read_text().splitlines()))
        assert any(event.get("code") == "calibration_set_aside" for event in events) == stale
        assert events[-1]["verdict"] == "clean"


def test_channels_from_a_noise_source_through_a_splitter(run):
    jammer = {"level_db": 15, "elevation_deg": 90}
    record("a.bin", {"array": ARRAY["array"], "jammers": [jammer]}, 0.05)
    status, printed = run(
        "calibrate", "a.bin", *RAW, "4M", "--channels", 4, "--splitter", "-o", "c"
    )
    assert (status, "common source" in printed) == (0, True), printed
    assert_channels(load_calibration("c").channel_gains)


def test_a_real_splitter_recording_needs_its_flag(run, real_data):
    path = real_data / "recordings" / "ion-ifen-2ch" / "SX3_AltBOC_DualRF.smfx"
    status, printed = run("calibrate", path, "-o", "c.json")
    assert (status, "give --splitter" in printed) == (2, True)
    phases_deg = []
    for signal in ("gps-l1ca", "galileo-e1c"):
        assert run("calibrate", path, "--signal", signal, "--splitter", "-o", "c.json")[0] == 0
        phases_deg.append(np.angle(load_calibration("c.json").channel_gains[1], deg=True))
    assert phases_deg[0] == pytest.approx(phases_deg[1], abs=5)


@pytest.mark.parametrize(("signal", "rate_hz"), [("galileo-e1c", 4e6), ("gps-l5q", 12e6)])
def test_the_pilot_signals_can_be_calibrated(run, signal, rate_hz):
    satellites = [{"prn": prn, "doppler_hz": 111 * prn - 500} for prn in range(1, 9)]
    keys = {"signal": signal, "sample_rate_hz": rate_hz, "satellites": satellites}
    Path("near.toml").write_text(f'signal = "{signal}"\n[receiver]\ndoppler_span_hz = 600')
    flags = [record("a.bin", keys, 0.5), *RAW, rate_hz, "--config", "near.toml"]
    assert run("calibrate", *flags, "-o", "c.json")[0] == 0
    assert load_calibration("c.json").spread.bins[0].sqm2b_thresholds.keys() == {
        "statistics",
        "series",
    }
    assert run("monitor", *flags, "--calibration", "c.json", "--fail-on-alarm")[0] == 0


SKY = {"prns": [2, 5, 7, 12]}


@pytest.mark.parametrize(
    ("keys", "duration_s", "flags", "named"),
    [
        (SKY | {"echoes": [{"prn": 7, "delay_chips": 0.5}]}, 0.4, [], "distortion on G07"),
        (SKY, 0.1, [], "too short"),
        ({}, 0.21, [], "no satellite was found"),
        (SKY, 0.01, ["--splitter"], "two or more channels"),
        (SKY, 0.01, ["--bins", "elevation"], "give --navigation"),
        (SKY, 0.01, ["--elevation-mask", 10], "give --navigation"),
        (SKY, 0.01, ["--series-multiples", "12,10"], "two rising numbers"),
        (SKY, 0.01, ["--averaging", 9], "from 0.1 to 3"),
        (SKY, 0.01, ["--sqm2b-preset", "rims"], "did you mean"),
        (SKY, 0.01, ["-o", "a.bin"], "will not be overwritten"),
        (SKY, 0.01, ["-o", "absent/c.json"], "cannot write"),
    ],
)
def test_a_refusal_says_why_and_loses_nothing(run, tmp_path, keys, duration_s, flags, named):
    record("a.bin", keys, duration_s)
    Path("c.json").write_text("earlier")
    status, printed = run("calibrate", "a.bin", *RAW, "4M", "-o", "c.json", *flags)
    assert (status, named in printed) == (2, True), printed
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.bin", "c.json"]
    assert Path("c.json").read_text() == "earlier"


def drawn_spread(monkeypatch, *, scale=1.0, floor=0.0, wild_share=0.0, **options):
    """From records of Gaussian metrics with a known scatter."""
    monkeypatch.setattr(spread, "_hazardous_shifts", lambda *_: np.empty((0, 4)))
    receiver, rng = Receiver(10e6), np.random.default_rng(0)
    design = sqm2b_design(receiver, averaging_s=0.1, false_alarm_probability=3.162e-4)
    records = np.zeros(
        3000, Calibrator(receiver, design, mask_deg=None, splitter=False).records.dtype
    )
    records["prn"], records["cn0_dbhz"], records["variances"] = np.arange(3000) % 30, 45, 1e-4
    gains = np.where(rng.random((3000, 1)) < wild_share, 3, 1)
    records["shifts"] = 0.01 * scale * gains * rng.standard_normal((3000, 8))
    records["shifts"] += np.sqrt(floor) * rng.standard_normal((30, 8))[records["prn"]]
    records["sqm2b"] = 0.01 * gains * rng.standard_normal((3000, 4))
    learned, notes = spread.learn_spread(records, receiver, design, spread.SpreadOptions(**options))
    return learned.bins[0], notes


def test_noise_and_floor_are_told_apart(monkeypatch):
    found, _ = drawn_spread(monkeypatch, scale=1.5, floor=2e-4, inflate_tails=False)
    assert found.noise_scale == pytest.approx(1.5, rel=0.03)
    assert found.floor_variance == pytest.approx(2e-4, rel=0.2)
    # Equal multiples are 3.947 at the paper's false-alarm probability.
    assert found.sqm2b_thresholds["statistics"] == pytest.approx([0.0395] * 4, rel=0.06)
    assert found.sqm2b_thresholds["series"] == pytest.approx([0.1] * 4, rel=0.05)


def test_heavy_tails_inflate_the_thresholds_or_defeat_the_search(monkeypatch):
    assert drawn_spread(monkeypatch)[0].tail_inflation < 1.1
    found, _ = drawn_spread(monkeypatch, wild_share=0.01)
    assert found.tail_inflation > 1.5
    assert min(found.sqm2b_thresholds["statistics"]) > 0.05
    found, (note,) = drawn_spread(
        monkeypatch, wild_share=0.01, inflate_tails=False, series_multiples=(3, 4)
    )
    assert (list(found.sqm2b_thresholds), "series procedure failed" in note) == (
        ["statistics"],
        True,
    )


def test_the_learned_scatter_raises_the_limits(wide, conditioned, decided, tmp_path):
    content = json.loads(calibration_text(wide))
    fault = {"prn": 12, "model": "TM-A1", "lag_chips": 0.12}
    _, intervals = conditioned(WIDE | {"duration_s": 0.4, "evil_waveforms": [fault]})
    alarms = []
    for change in ({}, {"tail_inflation": 5}, {"tail_inflation": 1, "floor_variance": 0.01}):
        content["spread"]["bins"][1] |= change
        (tmp_path / "c.json").write_text(json.dumps(content))
        receiver = Receiver(
            10e6, bandwidth_hz=8e6, calibration=load_calibration(tmp_path / "c.json")
        )
        alarms.append(alarmed_prns(decided(sqm_ratio(receiver), intervals)[-1]))
    assert alarms == [{12}, set(), set()]
