"""Each thing a scene can hold, measured in its samples."""

import numpy as np
import pytest
from gnuradio.gnss_integrity import scene_from_dict, scene_samples
from scipy import stats
from scipy.signal import welch
from support.scene_measures import (
    L1_WAVELENGTH_M,
    RATE_HZ,
    STILL,
    assert_alike,
    gains,
    power,
    quiet,
)


def test_noise_is_white_gaussian_and_independent_between_antennas():
    noise = scene_samples({"duration_s": 0.25, "array": {"antennas": 3}}).astype(complex)
    count = noise.shape[1]
    assert abs(np.cov(noise) / 0.01 - np.eye(3)).max() < 4 / np.sqrt(count)
    assert abs(np.mean(noise**2)) / 0.01 < 4 / np.sqrt(count)
    values = noise.view(float).ravel() / np.sqrt(0.005)
    assert stats.kstest(values[:500_000], "norm").pvalue > 0.01
    assert np.sum(abs(values) > 4) == pytest.approx(2 * stats.norm.sf(4) * len(values), rel=0.2)
    lags = np.fft.ifft(abs(np.fft.fft(noise[0])) ** 2)
    assert abs(lags[1:]).max() / lags[0].real < 4.5 / np.sqrt(count)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"front_end": {"bandwidth_hz": 2.5e6, "filter": "butterworth"}},
        {"if_hz": 1e6, "front_end": {"real": True}},
        {"if_hz": -3e6, "front_end": {"real": True, "bandwidth_hz": 1.5e6}},
    ],
    ids=str,
)
def test_cn0_is_as_asked(keys):
    keys = {"duration_s": 0.2, **keys}
    noise = scene_samples(keys)[0]
    signal = scene_samples({**keys, "noise": False, "prns": [5], "cn0_dbhz": 50})[0]
    frequency_hz, densities = welch([signal, noise], RATE_HZ, nperseg=400, return_onesided=False)
    offset_hz = (frequency_hz - keys.get("if_hz", 0) + 2e6) % RATE_HZ - 2e6
    # Well inside every band, where the filter takes nothing from the signal.
    near = (abs(offset_hz) < 4e5) & (abs(offset_hz) > 2e4)
    expected = 1e5 / 1.023e6 * np.mean(np.sinc(offset_hz[near] / 1.023e6) ** 2)
    assert densities[0, near].mean() / densities[1, near].mean() == pytest.approx(
        expected, rel=0.05
    )
    assert power(noise) == pytest.approx(0.01, rel=0.01)


def test_the_filter_shapes_the_noise():
    front_end = {"filter": "butterworth", "order": 3, "bandwidth_hz": 1e6}
    noise = scene_samples({"duration_s": 0.2, "if_hz": 5e5, "front_end": front_end})[0]
    density = welch(noise, nperseg=128, return_onesided=False, detrend=False)[1]
    at_corners_and_octave = density[[0, 32, 48]] / density[16]
    assert at_corners_and_octave == pytest.approx([1 / 2, 1 / 2, 1 / 65], rel=0.08)


def test_an_antenna_nearer_the_source_leads():
    east = {**STILL, "azimuth_deg": 90, "elevation_deg": 60}
    positions_m = np.array([[0, 0, 0], [0.5, 0, 0], [0, 0.5, 0], [0, 0, 0.5]]) * L1_WAVELENGTH_M
    samples = quiet(east, array={"positions_m": positions_m})
    expected = np.exp(1j * np.pi * np.array([0, 0.5, 0, np.sqrt(3) / 2]))
    assert_alike(samples, expected[:, None] * samples[0])


@pytest.mark.parametrize(
    ("satellite", "keys"),
    [
        ({}, {"turns": [{"start_s": 0.05, "stop_s": 0.175, "rate_deg_s": 720}]}),
        ({"azimuth_rate_deg_s": -450}, {}),
    ],
)
def test_turning_clockwise_brings_the_forward_antenna_towards_the_east(satellite, keys):
    east = {**STILL, "azimuth_deg": 90, "elevation_deg": 0, **satellite}
    array = {"positions_m": [[0, 0, 0], [0, L1_WAVELENGTH_M / 4, 0]]}
    centre, forward = quiet(east, duration_s=0.2, array=array, **keys)
    assert np.angle(gains(forward, centre)[[0, -1]], deg=True) == pytest.approx([0, 90], abs=0.5)


def test_acceleration_changes_the_doppler_and_the_speed_is_kept():
    overhead = {**STILL, "elevation_deg": 90}
    push = {"start_s": 1, "stop_s": 3, "up_m_s2": 5, "east_m_s2": 9}
    speed_hz, closer_m = 10 / L1_WAVELENGTH_M, 10 + 10 * (4 - 3)
    behind_cycles = closer_m / L1_WAVELENGTH_M - 4 * speed_hz
    cruising = {
        **overhead,
        "doppler_hz": speed_hz,
        "phase_deg": 360 * (behind_cycles % 1),
        "code_phase_chips": 100 + behind_cycles / 1540,
    }
    keys = {"noise": False, "duration_s": 4.01}
    pushed = scene_samples({**keys, "satellites": overhead, "accelerations": push}, start_s=4)
    assert_alike(pushed, scene_samples({**keys, "satellites": cruising}, start_s=4))


def test_a_satellite_rises_fades_and_sets():
    changes = [{"start_s": 0.01, "cn0_dbhz": 35}, {"start_s": 0.02, "cn0_dbhz": 55, "ramp_s": 0.02}]
    changing = {**STILL, "start_s": 0.002, "stop_s": 0.05, "cn0_changes": changes}
    samples, steady = quiet(changing, duration_s=0.06)[0], quiet(duration_s=0.06)[0]
    assert np.flatnonzero(samples)[[0, -1]].tolist() == [8000, 199_999]
    level_db = 20 * np.log10(abs(gains(samples, steady)[[5, 15, 30, 45]]))
    assert level_db == pytest.approx([0, -10, 0.5, 10], abs=0.05)


def test_an_echo_is_a_late_weak_fading_copy():
    echo = {"prn": 5, "start_s": 0.004, "stop_s": 0.009, "delay_chips": 0.3, "level_db": -6}
    samples = quiet(echoes=[{**echo, "phase_deg": 90, "doppler_offset_hz": 50}]) - quiet()
    time_s = np.arange(40_000) / RATE_HZ
    fading = 10 ** (-6 / 20) * 1j * np.exp(2j * np.pi * 50 * (time_s - 0.004))
    fading *= (time_s >= 0.004) & (time_s < 0.009)
    assert_alike(samples, fading * quiet({**STILL, "code_phase_chips": 99.7}))


def test_a_spoofer_sends_present_and_absent_prns_from_one_direction():
    sky = {"noise": False, "duration_s": 0.01, "prns": [1, 2, 3], "array": {"antennas": 4}}
    spoofed = scene_samples({**sky, "spoofers": [{"prns": [1, 2, 9], "level_db": 6}]})
    authentic = scene_samples(sky)
    added = spoofed - authentic
    assert power(added) == pytest.approx(10**0.6 * power(authentic), rel=0.1)
    strengths = np.linalg.svd(added, compute_uv=False)
    assert strengths[1] < 1e-5 * strengths[0]


@pytest.mark.parametrize(("drag_carrier", "doppler_hz"), [(True, -308), (False, 0)])
def test_a_drag_off_delays_the_code_and_may_take_the_carrier_along(drag_carrier, doppler_hz):
    spoofer = {"level_db": 0, "delay_chips": 0.1, "phase_deg": 0, "drag_chips_s": 0.2}
    spoofer |= {"drag_start_s": 1, "drag_carrier": drag_carrier}
    keys = {"noise": False, "duration_s": 3.002}
    alone = {**keys, "satellites": {**STILL, "stop_s": 1}, "spoofers": spoofer}
    late = scene_samples({**keys, "satellites": {**STILL, "code_phase_chips": 99.5}}, start_s=3)
    carrier = np.exp(2j * np.pi * doppler_hz * np.arange(8000) / RATE_HZ)
    assert_alike(scene_samples(alone, start_s=3), late * carrier)


def test_an_evil_waveform_strikes_one_satellite_for_its_time():
    fault = {"prn": 5, "model": "TM-A1", "lag_chips": 0.1, "start_s": 0.003, "stop_s": 0.006}
    change = (quiet(prns=[1, 2], evil_waveforms=[fault]) - quiet(prns=[1, 2]))[0]
    assert_alike(change, quiet(evil_waveforms=[fault])[0] - quiet()[0])
    assert np.flatnonzero(abs(change) > 1e-6)[[0, -1]] == pytest.approx([12_000, 23_999], abs=3)


@pytest.mark.parametrize("kind", ["noise", "tone"])
@pytest.mark.parametrize(
    "keys",
    [{}, {"front_end": {"bandwidth_hz": 2e6}}, {"if_hz": 1e6, "front_end": {"real": True}}],
    ids=str,
)
def test_a_jammer_has_its_level_over_the_noise_for_its_time(kind, keys):
    jammer = {"kind": kind, "level_db": 10, "start_s": 0.02, "stop_s": 0.04}
    samples = scene_samples({"duration_s": 0.06, "jammers": [jammer], **keys})[0]
    assert power(samples.reshape(3, -1)) == pytest.approx([0.01, 0.11, 0.01], rel=0.02)


def test_a_tone_keeps_its_phase_and_direction():
    tone = {"kind": "tone", "level_db": 20, "offset_hz": -12345.6, "elevation_deg": 90}
    array = {"positions_m": [[0, 0, 0], [0, 0, L1_WAVELENGTH_M / 4]]}
    samples = quiet(None, duration_s=0.1, if_hz=2e5, jammers=[tone], array=array)
    wave = np.exp(2j * np.pi * (2e5 - 12345.6) * np.arange(400_000) / RATE_HZ)
    assert_alike(samples, np.outer([1, 1j], wave))


# The loss of signal-to-noise ratio that the best uniform quantiser causes.
@pytest.mark.parametrize(("bits", "loss_db"), [(1, 1.96), (2, 0.55), (4, 0.05), (8, 0.0)])
def test_quantisers_lose_what_theory_says(bits, loss_db):
    coarse = scene_samples({"duration_s": 0.1, "front_end": {"bits": bits}})[0]
    fine = scene_samples({"duration_s": 0.1})[0]
    assert -20 * np.log10(abs(np.corrcoef(coarse, fine)[0, 1])) == pytest.approx(loss_db, abs=0.02)
    levels = np.unique(coarse.view(np.float32))
    assert len(levels) == 2**bits and abs(levels).max() <= 1


@pytest.mark.parametrize(("agc", "jammed_db"), [(True, 0), (False, 10.41)])
def test_gain_control_hides_a_rise_in_power(agc, jammed_db):
    front_end = {"bits": 8, "agc": agc, "level_dbfs": -25}
    jammer = {"level_db": 10, "start_s": 0.04}
    samples = scene_samples({"duration_s": 0.08, "front_end": front_end, "jammers": jammer})[0]
    level_db = 10 * np.log10(power(samples.reshape(4, -1))[[0, 3]])
    assert level_db == pytest.approx([-25, -25 + jammed_db], abs=0.1)


def test_data_bits_change_only_at_their_edges():
    satellite = {**STILL, "code_phase_chips": 0, "first_epoch": 3}
    keys = {"duration_s": 0.5}
    signs = gains(quiet(satellite, **keys)[0], quiet(satellite, data_bits=False, **keys)[0]).real
    flips = np.flatnonzero(np.diff(np.sign(signs))) + 1
    assert len(flips) > 5 and set((flips + 3) % 20) == {0}


def test_a_new_source_changes_no_other_draw():
    sky = {"seed": 4, "duration_s": 0.01, "prns": [3, 9], "array": {"phase_spread_deg": 180}}
    more = {**sky, "prns": [1, 3, 9], "jammers": [{"level_db": 0, "start_s": 1}]}
    assert scene_from_dict(more).satellites[1:] == scene_from_dict(sky).satellites
    newcomer = scene_samples({**sky, "prns": [1], "noise": False})
    assert scene_samples(more) == pytest.approx(scene_samples(sky) + newcomer, abs=1e-6)
    assert power(scene_samples({**sky, "seed": 5}) - scene_samples(sky)) > 0.015
