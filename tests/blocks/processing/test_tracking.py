import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from support.flowgraphs import array_source, frames_of


@pytest.fixture
def track():
    def run(receiver_options=None, **keys):
        scene = gi.scene_from_dict(keys)
        receiver = gi.receiver_for(scene, **receiver_options or {})
        return scene, frames_of(gi.scene_source(scene), receiver)

    return run


def statuses(frames, prn):
    frame, slot = np.nonzero(frames["slots"]["prn"] == prn)
    return frames["header"]["time_s"][frame], frames["slots"][frame, slot]


def tracked_prns(frames):
    return set(frames["slots"]["prn"].ravel().tolist()) - {0}


@pytest.mark.parametrize("seed", range(3))
def test_acquires_at_36_dbhz_from_the_first_sample(track, seed):
    prns = list(range(1 + seed, 25, 3))
    scene, frames = track(duration_s=0.3, seed=seed, prns=prns, cn0_dbhz=36)
    assert tracked_prns(frames) == set(prns)
    for prn in prns:
        times_s, status = statuses(frames, prn)
        truth = scene.satellite(prn)
        assert times_s[0] == 0
        assert status["code_phase_chips"][0] == pytest.approx(truth.code_phase_chips, abs=0.15)
        assert status["doppler_hz"][-1] == pytest.approx(truth.doppler_hz, abs=5)
        assert status["cn0_dbhz"][-1] == pytest.approx(36, abs=1.5)


def test_holds_lock_at_30_dbhz_in_a_car(track):
    fade = [{"start_s": 0.5, "cn0_dbhz": 30, "ramp_s": 0.5}]
    _, frames = track(
        duration_s=6,
        satellites=[
            {
                "prn": prn,
                "cn0_changes": fade,
                "azimuth_deg": 90,
                "elevation_deg": 15,
                "doppler_hz": 700.0 * prn,
            }
            for prn in (1, 2, 3, 4)
        ],
        accelerations=[
            {"start_s": 2, "stop_s": 4, "east_m_s2": 5},
            {"start_s": 4, "stop_s": 5, "east_m_s2": -8},
        ],
    )
    gained_hz = (5 * 2 - 8) * np.cos(np.radians(15)) / 0.1903
    for prn in (1, 2, 3, 4):
        times_s, status = statuses(frames, prn)
        assert len(times_s) == len(frames)
        assert len(set(status["track"])) == 1
        assert status["doppler_hz"][-1] == pytest.approx(700 * prn + gained_hz, abs=5)
        assert np.median(status["phase_lock"][times_s > 2]) > 0.7
        assert np.median(status["cn0_dbhz"][times_s > 2]) == pytest.approx(30, abs=1)


def test_a_strong_satellite_leaves_no_cross_peak_and_hides_no_weak_one(track):
    _, frames = track(
        duration_s=5,
        satellites=[
            {"prn": 9, "cn0_dbhz": 58, "doppler_hz": 1250},
            {"prn": 21, "cn0_dbhz": 39, "doppler_hz": -750},
        ],
    )
    assert tracked_prns(frames) == {9, 21}


@pytest.mark.parametrize("seed", range(3))
def test_a_strong_spoofer_leaves_no_cross_peak_and_hides_no_rising_satellite(track, seed):
    _, frames = track(
        duration_s=5.5,
        seed=seed,
        prns=[3, 9, 14, 22],
        cn0_dbhz=51,
        satellites=[{"prn": 27, "cn0_dbhz": 40, "start_s": 0.3}],
        spoofers=[{"prns": [3, 9, 14, 22], "level_db": 7, "start_s": 0.3}],
    )
    assert tracked_prns(frames) == {3, 9, 14, 22, 27}


def test_tones_and_noise_give_no_satellite(track):
    tones = [{"kind": "tone", "offset_hz": hz, "level_db": -12} for hz in (-512e3, 301e3, 588e3)]
    _, frames = track(duration_s=1, jammers=tones)
    assert len(frames) == 51
    assert tracked_prns(frames) == set()


def test_finds_a_rising_satellite_and_one_that_comes_back(track):
    blocked = [{"start_s": 1, "cn0_dbhz": 0}, {"start_s": 2, "cn0_dbhz": 44}]
    _, frames = track(
        duration_s=6,
        prns=[1, 2, 3],
        satellites=[{"prn": 20, "start_s": 0.5}, {"prn": 30, "cn0_changes": blocked}],
    )
    assert 0.5 < statuses(frames, 20)[0][0] < 5.5
    times_s, status = statuses(frames, 30)
    assert times_s[status["track"] == status["track"][0]].max() < 1.5
    assert 2 < times_s[status["track"] != status["track"][0]].min() < 2.8


def test_relative_phases_between_antennas_survive(track):
    phases_deg = [0, 40, -110, 175, 20]
    _, frames = track(
        duration_s=0.2,
        satellites=[{"prn": 5, "cn0_dbhz": 50, "elevation_deg": 90}],
        array={"antennas": 5, "phases_deg": phases_deg},
    )
    prompts = frames["taps"][:, 0, :, :, 5].reshape(-1, 5)
    errors = prompts.T @ prompts[:, 0].conj() * np.exp(-1j * np.radians(phases_deg))
    assert np.degrees(np.abs(np.angle(errors))).max() < 2


@pytest.mark.parametrize(
    "radio",
    [
        {"sample_rate_hz": 2e6},
        {"sample_rate_hz": 16.368e6, "if_hz": 4.092e6, "front_end": {"real": True, "bits": 2}},
        {"sample_rate_hz": 16.3676e6, "if_hz": -3.1e6},
        {"sample_rate_hz": 50e6},
    ],
    ids=str,
)
def test_any_rate_and_if_real_or_complex(track, radio):
    scene, frames = track(duration_s=0.1, prns=[3, 17], **radio)
    for prn in (3, 17):
        times_s, status = statuses(frames, prn)
        truth = scene.satellite(prn)
        chips = truth.code_phase_chips + times_s[4] * 1.023e6 * (1 + truth.doppler_hz / 1575.42e6)
        assert (status["code_phase_chips"][4] - chips + 1) % 1023 == pytest.approx(1, abs=0.05)
        assert status["cn0_dbhz"][4] == pytest.approx(44.5, abs=1.5)


def test_twenty_satellites_and_128_taps(track):
    options = {"slots": 20, "taps_chips": np.arange(-63, 65) / 50}
    _, frames = track(options, duration_s=0.06, prns=list(range(1, 21)))
    assert tracked_prns(frames) == set(range(1, 21))
    assert frames["taps"].shape[1:] == (20, 20, 1, 128)


@pytest.mark.parametrize("ppm", [-95, 5])
def test_the_search_widens_to_a_large_clock_error(track, ppm):
    scene, frames = track(
        duration_s=0.2, prns=[4, 9, 14, 23, 31], front_end={"clock_offset_ppm": ppm}
    )
    assert tracked_prns(frames) == {4, 9, 14, 23, 31}
    expected_hz = scene.satellite(9).doppler_hz - ppm * 1575.42
    assert statuses(frames, 9)[1]["doppler_hz"][-1] == pytest.approx(expected_hz, abs=20)


def test_the_measured_noise_is_the_prompts_own():
    rng = np.random.default_rng(0)
    scene = gi.scene_from_dict({"duration_s": 1, "prns": [1], "cn0_dbhz": 40, "data_bits": False})
    samples = gi.scene_samples(scene)[0]
    hiss = rng.normal(scale=0.02, size=(len(samples), 2)).view(complex)[:, 0]
    samples = samples + np.convolve(hiss, np.ones(8), "same")
    frames = frames_of(array_source(samples), gi.Receiver(4e6))[5:-1]
    quadrature = frames["taps"][:, 0, :, 0, 5].imag
    predicted = frames["header"]["prompt_noise"][:, 0, 0].real.mean()
    assert 2 * quadrature.var() == pytest.approx(predicted, rel=0.15)
