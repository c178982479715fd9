import json

import numpy as np
import pytest
from gnuradio.gnss_integrity import load_scene
from gnuradio.gnss_integrity.io.recordings.sample_types import SAMPLE_TYPES
from gnuradio.gnss_integrity.io.recordings.sigmf.writer import SigmfWriter
from gnuradio.gnss_integrity.signals.catalog import signal_named
from gnuradio.gnss_integrity.signals.code_doppler import CodeDrift

POCKET = "pocketsdr-l1-4m/L1_20211202_084700_4MHz_IQ.bin"
POCKET_FLAGS = ["--format", "ci8", "--rate", "4M"]
POCKET_PRNS = {"G16", "G18", "G26", "G29", "G31", "G32"}
TART_FLAGS = "--format ru1 --rate 16.368M --if 4.092M --channels 24 --layout consecutive"
REAL = [
    ("ion-bladerf/20170911_1118Z.sdrx", "", "L1CA"),
    ("ion-bladerf/20170911_1118Z.sdrx", "--signal galileo-e1c --duration 0.04", "E1B"),
    ("ion-estec-l1l5/estec.xml", "", "L1CA"),
    ("ion-estec-l1l5/estec.xml", "--signal gps-l5q --duration 0.01", "L5Q"),
    ("ion-ifen-2ch/SX3_AltBOC_DualRF.smfx", "", "L1CA"),
    (POCKET, "--format ci8 --rate 4M --conjugate", "L1CA"),
    ("pocketsdr-l1-12m/L1_20211125_004000_12MHz_I.bin", "--format ri8 --rate 12M --if 3M", "L1CA"),
    ("tart-mg-24ant/ant24_1bit.bin", TART_FLAGS, "L1CA"),
]
# The listed Doppler is 500 Hz from the one that gives 3 dB more, an alias of squaring 1 ms sums.
MISLISTED = ("ion-estec-l1l5/estec.xml", "G31")


def warnings(events):
    return {event["code"]: event for event in events if event["event"] == "warning"}


def names(events):
    return set(events[-1]["satellites"])


@pytest.mark.parametrize(("name", "flags", "band"), REAL)
def test_real_recordings_give_the_satellites_of_an_independent_search(
    events_of, real_data, name, flags, band
):
    path = real_data / "recordings" / name
    streams = json.loads((path.parent / "truth.json").read_text())["streams"]
    events = events_of("scan", path, *flags.split())
    found = {event["satellite"]: event for event in events if event["event"] == "acquired"}
    listed = set()
    for antenna, truth in enumerate(it["found"][band] for it in streams if band in it["found"]):
        for satellite in truth:
            label = f"{'E' if band == 'E1B' else 'G'}{satellite['prn']:02d}"
            listed.add(label)
            event = found[label]
            assert event["code_phase_chips"] == pytest.approx(
                satellite["code_phase_chips"], abs=0.25
            )
            if (name, label) != MISLISTED:
                assert event["doppler_hz"] == pytest.approx(satellite["doppler_hz"], abs=50)
                cn0_dbhz = event["antenna_cn0_dbhz"][antenna]
                assert cn0_dbhz == pytest.approx(satellite["cn0_dbhz"], abs=3)
    # The lists are complete from 36 dB-Hz, give or take 3 dB.
    assert all((found[label]["antenna_cn0_dbhz"][0] or 0) < 39 for label in found.keys() - listed)
    assert names(events) == found.keys()
    assert not warnings(events).keys() & {"inverted_spectrum", "diagnosis", "clock_offset"}


def test_an_inverted_spectrum_is_told_and_cross_peaks_are_dropped(events_of, real_data):
    path = real_data / "recordings" / POCKET
    events = events_of("scan", path, *POCKET_FLAGS)
    assert "add --conjugate" in warnings(events)["inverted_spectrum"]["message"]
    # The first search also has peaks at 7008 and 10004 Hz, which no orbit gives.
    assert all(abs(it["doppler_hz"]) < 5000 for it in events[-1]["satellites"].values())
    assert events_of("scan", path, *POCKET_FLAGS, "--conjugate")[-1]["spectrum"] == "upright"


def test_a_needless_conjugate_is_told(events_of, clean_recording):
    events = events_of("scan", clean_recording, "--conjugate")
    assert "leave out --conjugate" in warnings(events)["inverted_spectrum"]["message"]


@pytest.mark.parametrize("common_chips", [0, 3.7, 511.4])
@pytest.mark.parametrize("sense", [1, -1])
def test_code_drift_ignores_what_all_satellites_share(sense, common_chips):
    doppler_hz = np.array([-3080.0, 0.0, 1540.0, 3080.0, 7700.0])
    # At L1 a chip a second goes with 1540 Hz. The last one stands still, as a false one would.
    drift_chips = sense * np.array([-1.0, 0.0, 0.5, 1.0, 0.0]) + common_chips
    drift = CodeDrift(signal_named("gps-l1ca"), doppler_hz, drift_chips, 0.5)
    assert drift.spectrum_is_inverted() == (sense < 0)
    assert drift.follows_doppler().tolist() == [True, True, True, True, False]


def test_ten_milliseconds_on_a_pipe(command, real_data):
    head = (real_data / "recordings" / POCKET).read_bytes()[:80_000]
    result = command("scan", "-", *POCKET_FLAGS, input=head, text=False)
    assert result.returncode == 0
    lines = result.stdout.decode().splitlines()
    assert lines[0].startswith("A stream of complex samples at 4 Msps")
    assert {line[:3] for line in lines[2:-1]} == POCKET_PRNS
    assert "does not tell" in lines[-1]


@pytest.mark.parametrize("name", [name for name in SAMPLE_TYPES if SAMPLE_TYPES[name].is_complex])
def test_every_raw_type_gives_the_same_satellites(events_of, real_data, tmp_path, name):
    quarters = np.fromfile(real_data / "recordings" / POCKET, np.int8, 240_000) / 4
    level = 1 if SAMPLE_TYPES[name].is_packed else 0.25
    (tmp_path / "a").write_bytes(SAMPLE_TYPES[name].encode(level * quarters.view(complex)))
    found = events_of("scan", "a", "--format", name, "--rate", "4M")[-1]["satellites"]
    assert {name for name in found if found[name]["cn0_dbhz"] > 35.5} == POCKET_PRNS


@pytest.mark.parametrize(
    "name", [name for name in SAMPLE_TYPES if not SAMPLE_TYPES[name].is_complex]
)
def test_every_real_type_gives_the_same_satellites(events_of, real_data, tmp_path, name):
    from scipy.signal import resample

    samples = np.fromfile(real_data / "recordings" / POCKET, np.int8, 240_000).astype(float)
    real = (resample(samples.view(complex), 240_000) * 1j ** (np.arange(240_000) % 4)).real
    level = 0.5 if SAMPLE_TYPES[name].is_packed else 0.15
    (tmp_path / "a").write_bytes(SAMPLE_TYPES[name].encode(level * real / real.std()))
    found = events_of("scan", "a", "--format", name, "--rate", "8M", "--if", "2M")[-1]["satellites"]
    assert found.keys() >= POCKET_PRNS
    assert all(found[name]["cn0_dbhz"] < 36 for name in found.keys() - POCKET_PRNS)


def test_as_sigmf_it_gives_the_same_satellites_with_no_flags(events_of, real_data, tmp_path):
    path = real_data / "recordings" / POCKET
    samples = (np.fromfile(path, np.int8, 960_000) / 128).view(complex).conj()
    with SigmfWriter(tmp_path / "a", sample_type="ci16", sample_rate_hz=4e6) as writer:
        writer.write(samples[None])
    raw = [path, *POCKET_FLAGS, "--conjugate", "--duration", 0.12]
    assert events_of("monitor", "a.sigmf-meta") == events_of("monitor", *raw)


@pytest.mark.parametrize(
    ("name", "verdict"),
    [(REAL[0][0], "clean"), (REAL[2][0], None), (REAL[4][0], "alarm")],
)
def test_ion_recordings_are_monitored_from_their_metadata_alone(
    events_of, real_data, name, verdict
):
    summary = events_of("monitor", real_data / "recordings" / name)[-1]
    assert len(summary["satellites"]) >= 8
    assert summary["verdict"] in ([verdict] if verdict else ["clean", "alarm"])


@pytest.mark.parametrize("antennas", [1, 9])
def test_noise_holds_no_satellite(events_of, tmp_path, antennas):
    np.random.default_rng(antennas).normal(0, 20, 200_000 * antennas).astype("i1").tofile("noise")
    events = events_of("scan", "noise", "--format", "ci8", "--rate", "2.5M", "--channels", antennas)
    assert [event["event"] for event in events] == ["warning", "summary"]
    assert events[0]["code"] == "no_satellites"
    assert (events[-1]["verdict"], events[-1]["satellites"]) == ("unmonitored", {})


def test_a_clock_far_off_is_measured(events_of, simulated):
    scene = "duration_s = 0.04\nprns = [3, 9, 14, 22]\nfront_end = { clock_offset_ppm = 60 }"
    events = events_of("scan", simulated(scene))
    assert names(events) == {"G03", "G09", "G14", "G22"}
    assert warnings(events)["clock_offset"]["offset_ppm"] == pytest.approx(-60, abs=2.6)


def test_a_bad_start_is_skipped(events_of, clean_recording, tmp_path):
    samples = np.fromfile(clean_recording.with_suffix(".sigmf-data"), np.int8)
    samples[:300_000] = np.random.default_rng(0).permutation(samples[:300_000])
    samples.tofile("a")
    events = events_of("scan", "a", "--format", "ci8", "--rate", "2.5M")
    assert (events[0]["time_s"], len(names(events))) == (0.16, 4)


def test_32_antennas_are_told_apart(events_of, simulated):
    path = simulated("duration_s = 0.02\nsample_rate_hz = 2.5e6\nprns = [4, 17]\ncn0_dbhz = 55")
    one = np.fromfile(path.with_suffix(".sigmf-data"), np.complex64)
    rng = np.random.default_rng(1)
    noise = rng.normal(0, one.std() / 2**0.5, (len(one), 64)).view(complex)
    samples = one[:, None] * np.exp(2j * np.pi * rng.random(32)) / 3 + noise
    samples[:, 5], samples[:, 20] = noise[:, 5], 0
    samples[:, 30] = samples[:, 30].real.clip(-0.05, 0.05) + 1j * samples[:, 30].imag.clip(
        -0.05, 0.05
    )
    (samples.view(float) * 2000).astype("<i2").tofile("a")
    events = events_of("scan", "a", "--format", "ci16", "--rate", "2.5M", "--channels", 32)
    assert names(events) == {"G04", "G17"}
    truth = load_scene(path.with_name("scene.toml")).satellite(4)
    assert events[0]["doppler_hz"] == pytest.approx(truth.doppler_hz, abs=20)
    healthy = np.delete(np.array(events[0]["antenna_cn0_dbhz"], float), [5, 20, 30])
    assert healthy == pytest.approx(44, abs=2)
    assert [event["antenna"] for event in events if "antenna" in event] == [5, 20]
    said = " ".join(event.get("message", "") for event in events)
    assert "Antenna 20 is silent" in said
    assert "Antenna 30 is clipping" in said


def test_another_sample_type_is_suggested(cli, real_data):
    path = real_data / "recordings/ion-bladerf/20170911_1118Z.dat"
    status, output, _ = cli("scan", path, "--format", "ci8", "--rate", "5M", "--duration", 0.04)
    assert status == 0
    assert "try --format ci16" in output


def test_the_monitors_configuration_serves_a_scan(cli, clean_recording, tmp_path):
    (tmp_path / "a.toml").write_text("duration = 0.02\ndu_db = 9\n[receiver]\nslots = '4'")
    assert cli("scan", clean_recording, "--config", "a.toml", "--events", "log")[0] == 0
    assert json.loads((tmp_path / "log").read_text().splitlines()[-1])["time_s"] == 0.02
    (tmp_path / "a.toml").write_text("duraton = 0.02")
    status, _, errors = cli("scan", clean_recording, "--config", "a.toml")
    assert status == 2
    assert "'duration'" in errors
