import json

import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from support.flowgraphs import array_source, assert_quiet, events_of, named, of_kind, warning_codes

FLAGS = {
    "pocketsdr-l1-4m": ["--format", "ci8", "--rate", "4M", "--conjugate"],
    "ion-bladerf": ["--format", "ci16", "--rate", "5e6"],
    "pocketsdr-l1-12m": ["--format", "ri8", "--rate", "12M", "--if", "3M"],
}
TART = {
    "format": "ru1",
    "sample_rate_hz": 16.368e6,
    "if_hz": 4.092e6,
    "channels": 24,
    "layout": "consecutive",
}


def truth_of(real_data, name):
    folder = real_data / "recordings" / name
    stream = json.loads((folder / "truth.json").read_text())["streams"][0]
    return folder / stream["file"], {f"G{row['prn']:02d}": row for row in stream["found"]["L1CA"]}


def recording_events(path, **options):
    recording = gi.open_recording(path, **options)
    return events_of(gi.recording_source(recording), gi.receiver_for(recording))


@pytest.mark.parametrize("name", FLAGS)
def test_every_listed_satellite_is_tracked_with_no_cross_peak_and_no_alarm(
    real_data, command, name
):
    path, truth = truth_of(real_data, name)
    result = command("monitor", path, *FLAGS[name], "--events", "-", "--fail-on-alarm")
    # The one interval of that recording holds a gap.
    status, verdict = (3, "unmonitored") if name == "pocketsdr-l1-12m" else (0, "clean")
    assert result.returncode == status, result.stderr
    events = [json.loads(line) for line in result.stdout.splitlines()]
    assert_quiet(events, verdict)
    acquired = {event["satellite"]: event for event in of_kind(events, "acquired")}
    for satellite, listed in truth.items():
        assert acquired[satellite]["time_s"] == 0
        assert acquired[satellite]["code_phase_chips"] == pytest.approx(
            listed["code_phase_chips"], abs=0.25
        )
        for found in (acquired[satellite], events[-1]["satellites"][satellite]):
            assert found["doppler_hz"] == pytest.approx(listed["doppler_hz"], abs=50)
            assert found["cn0_dbhz"] == pytest.approx(listed["cn0_dbhz"], abs=3)
    # The lists stop at 36 dB-Hz. A real satellite below that holds its level, as no false one does.
    for satellite in acquired.keys() - truth.keys():
        assert 32 < events[-1]["satellites"][satellite]["cn0_dbhz"] < 37


@pytest.fixture(scope="module")
def pocketsdr(real_data):
    path, truth = truth_of(real_data, "pocketsdr-l1-4m")
    return np.fromfile(path, np.int8).astype(np.float32).view(np.complex64).conj(), truth


def real_echo(samples, listed, delay_chips):
    """The satellite, later: rebuilt period by period from a plain correlation of the samples."""
    doppler_hz, code = listed["doppler_hz"], gi.Receiver(4e6).signal.code(listed["prn"])
    time_s = np.arange(len(samples)) / 4e6
    chips = listed["code_phase_chips"] + time_s * 1.023e6 * (1 + doppler_hz / 1575.42e6)
    carrier = np.exp(2j * np.pi * doppler_hz * time_s)
    period = (chips // 1023).astype(int)
    despread = samples * carrier.conj() * code[chips.astype(int) % 1023]
    prompts = (np.bincount(period, despread.real) + 1j * np.bincount(period, despread.imag)) / 4000
    squares = np.convolve(prompts**2, np.ones(41) / 41, "same")
    smooth = np.sqrt(np.abs(squares)) * np.exp(0.5j * np.unwrap(np.angle(squares)))
    amplitudes = smooth * np.sign((prompts * smooth.conj()).real)
    late = chips - delay_chips
    unfiltered = amplitudes[(late // 1023).astype(int)] * code[late.astype(int) % 1023] * carrier
    passband = np.abs(np.fft.fftfreq(len(samples), 1 / 4e6)) < 1.25e6
    return np.fft.ifft(np.fft.fft(unfiltered) * passband)


@pytest.mark.parametrize("phase_deg", [0, 90, 180])
@pytest.mark.parametrize("satellite", ["G26", "G29", "G31"])
def test_an_echo_added_to_real_samples_alarms_on_that_satellite_alone(
    pocketsdr, satellite, phase_deg
):
    samples, truth = pocketsdr
    echo = 0.5 * np.exp(1j * np.radians(phase_deg)) * real_echo(samples, truth[satellite], 0.3)
    events = events_of(array_source(samples + echo), gi.Receiver(4e6))
    assert list(named(events)) == [(satellite, "distortion")]


def test_ten_milliseconds_give_results_and_say_that_they_are_too_few(pocketsdr):
    events = events_of(array_source(pocketsdr[0][:40_000]), gi.Receiver(4e6))
    assert {"G16", "G26", "G29", "G31", "G32"} <= set(events[-1]["satellites"])
    assert "too_short" in warning_codes(events)


def test_an_inverted_spectrum_is_pointed_out(pocketsdr):
    upright, inverted = (
        events_of(array_source(it), gi.Receiver(4e6)) for it in (pocketsdr[0], pocketsdr[0].conj())
    )
    assert "inverted_spectrum" in warning_codes(inverted) - warning_codes(upright)
    assert_quiet(inverted)


@pytest.mark.parametrize("seed", range(4))
def test_four_antennas_of_a_real_array_see_no_spoofer(real_data, seed):
    antennas = np.random.default_rng(seed).choice(24, 4, replace=False).tolist()
    events = recording_events(truth_of(real_data, "tart-mg-24ant")[0], **TART, select=antennas)
    assert len(events[-1]["satellites"]) >= 8
    assert_quiet(events)


def test_one_antenna_through_a_splitter_looks_like_a_spoofer(real_data):
    events = recording_events(real_data / "recordings" / "ion-ifen-2ch" / "SX3_AltBOC_DualRF.smfx")
    assert events[-1]["causes"] == ["spoofing"]
    assert len(named(events)) > 10
