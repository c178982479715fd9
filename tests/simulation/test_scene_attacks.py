"""Attacks and faults, measured in the samples against closed forms."""

import numpy as np
import pytest
from gnuradio.gnss_integrity import scene_samples
from support.scene_measures import (
    L1_WAVELENGTH_M,
    RATE_HZ,
    STILL,
    assert_alike,
    gains,
    power,
    quiet,
)

CHIP_M = 293.052256
TIMES_S = (np.arange(100) + 0.5) / 1000
ALIGNED = {"delay_chips": 0, "phase_deg": 0}


def over_the_signal(**keys):
    """The complex amplitude in each of 100 ms, beside that of the authentic signal alone."""
    return gains(quiet(duration_s=0.1, **keys), quiet(duration_s=0.1))


def test_a_spoofers_level_and_phase_ramp():
    rise = {"start_s": 0.02, "ramp_s": 0.06, "level_db": 1}
    ramps = {"level_db": -11, "level_changes": rise, "phase_ramp_deg": -200, "phase_ramp_s": 0.05}
    level_db = np.interp(TIMES_S, [0.02, 0.08], [-11, 1])
    phase = np.radians(np.interp(TIMES_S, [0, 0.05], [0, -200]))
    expected = 1 + 10 ** (level_db / 20) * np.exp(1j * phase)
    assert over_the_signal(spoofers=ALIGNED | ramps) == pytest.approx(expected, abs=0.003)


def test_the_phase_aligned_spoofer_turns_the_sum_over_at_a_constant_level():
    law = {"phase_deg": 90, "phase_ramp_deg": 90, "phase_ramp_s": 0.08, "constant_sum": True}
    theta = np.radians(np.interp(TIMES_S, [0, 0.08], [90, 180]))
    assert over_the_signal(spoofers=ALIGNED | law) == pytest.approx(-np.exp(2j * theta), abs=0.003)


def test_a_spoofers_code_may_follow_its_frequency():
    spoofer = ALIGNED | {"level_db": 0, "doppler_offset_hz": 3000, "offset_moves_code": True}
    found = quiet(duration_s=0.1, spoofers=spoofer, obstructions={})
    assert_alike(found, quiet(STILL | {"doppler_hz": 3000}, duration_s=0.1))


def test_an_obstruction_ramps_and_takes_echoes_too():
    trees = {"start_s": 0.01, "stop_s": 0.06, "ramp_s": 0.02, "loss_db": 6}
    echo = {"prn": 5, "level_db": 0, **ALIGNED}
    loss_db = np.interp(TIMES_S, [0.01, 0.03, 0.06, 0.08], [0, 6, 6, 0])
    found = over_the_signal(obstructions=trees, echoes=echo)
    assert found == pytest.approx(2 * 10 ** (-loss_db / 20), abs=0.003)


def test_a_range_steps_on_its_sample_and_steps_back():
    found = quiet(range_faults={"prn": 5, "start_s": 0.003, "stop_s": 0.007, "step_m": 100})
    farther = {
        "code_phase_chips": 100 - 100 / CHIP_M,
        "phase_deg": -360 * (100 / L1_WAVELENGTH_M % 1),
    }
    expected = quiet()
    expected[:, 12_000:28_000] = quiet(STILL | farther)[:, 12_000:28_000]
    assert_alike(found, expected)


def test_the_code_leaves_the_carrier():
    def last_millisecond(satellite, **keys):
        scene = {"noise": False, "duration_s": 12.001, "satellites": satellite, **keys}
        return scene_samples(scene, start_s=12)

    found = last_millisecond(STILL, range_faults={"prn": 5, "start_s": 2, "divergence_m_s": 3})
    assert_alike(found, last_millisecond(STILL | {"code_phase_chips": 100 - 30 / CHIP_M}))


def jammer(duration_s=0.1, **keys):
    """Its samples, beside thermal noise of unit power."""
    return 10 * quiet(None, duration_s=duration_s, jammers={"level_db": 0, **keys})[0]


def test_a_chirp_is_the_part_of_a_wide_sweep_that_lies_in_the_band():
    found = jammer(kind="chirp", span_hz=40e6, period_s=20e-6, offset_hz=5e5)
    assert power(found) == pytest.approx(0.98 * RATE_HZ / 40e6, rel=0.02)
    # One period at 200 times the rate, cut to the band. Its edges are left out of the comparison.
    time_s = np.arange(16_000) / (200 * RATE_HZ)
    sweep = np.exp(1j * np.pi * (2e12 * (time_s - 10e-6) ** 2 + 2 * 5e5 * time_s))
    lines = np.arange(-38, 39)
    for period in (found[:80], found[-80:]):
        expected = np.fft.fft(sweep, norm="forward")[lines]
        assert_alike(np.fft.fft(period, norm="forward")[lines], expected)


def test_a_comb_has_equal_lines():
    found = jammer(kind="comb", lines=31, spacing_hz=48e3, offset_hz=7e3)
    spectrum = abs(np.fft.fft(found, norm="forward")) ** 2
    assert spectrum[700 + 4800 * np.arange(-15, 16)] == pytest.approx(1 / 31, rel=0.004)  # -54 dB
    assert spectrum.sum() == pytest.approx(1, rel=0.001)


def test_a_hopping_tone_dwells_and_covers_its_span():
    found = jammer(kind="hopping", span_hz=1e6, period_s=5e-4, offset_hz=2e5).reshape(200, -1)
    assert abs(abs(found) - 1).max() < 1e-4
    frequency_hz = np.angle(found[:, 1:] * found[:, :-1].conj()) * RATE_HZ / (2 * np.pi)
    # Phases of 32 bits err by up to 2e-4 rad over a chunk, which in one sample is 130 Hz.
    assert np.ptp(frequency_hz, axis=1).max() < 130
    assert np.percentile(frequency_hz[:, 0], [0, 50, 100]) == pytest.approx(
        [-3e5, 2e5, 7e5], abs=8e4
    )


def test_dme_is_pairs_of_gaussian_pulses():
    envelopes = abs(jammer(kind="dme", period_s=5e-4, offset_hz=1e5)).reshape(200, -1)
    time_us = np.arange(2000) / 4
    middles_us = envelopes @ time_us / envelopes.sum(axis=1)
    apart_us = time_us - middles_us[:, None]
    assert_alike(envelopes, sum(0.5 ** ((apart_us + side) / 1.75) ** 2 for side in (-6, 6)))
    assert middles_us.std() > 100


@pytest.mark.parametrize("kind", ["noise", "tone"])
def test_bursts_keep_their_times(kind):
    found = jammer(0.3, kind=kind, start_s=0.01, on_s=0.008, off_s=0.082)
    sample = np.arange(len(found)) - 40_000
    on = (sample >= 0) & (sample % 360_000 < 32_000)
    assert np.array_equal(found != 0, on)
    assert power(found[on]) == pytest.approx(1, rel=0.02)


def test_a_jammers_level_ramps():
    found = jammer(kind="tone", level_changes={"start_s": 0, "ramp_s": 0.1, "level_db": 10})
    assert 10 * np.log10(power(found.reshape(100, -1))) == pytest.approx(100 * TIMES_S, abs=0.01)


SKY = {"prns": [3, 9], "array": {"antennas": 2}, "duration_s": 0.1}


@pytest.mark.parametrize("samples", [1, -3, 150_000, -150_000])
@pytest.mark.parametrize("antennas", [[], [1]])
def test_samples_are_lost_or_repeated(samples, antennas):
    whole = scene_samples(SKY | {"duration_s": 0.15})
    slips = [{"start_s": 0.05, "samples": samples, "antennas": antennas}]
    expected, rows = whole[:, :400_000].copy(), antennas or [0, 1]
    expected[rows, 200_000:] = whole[rows, 200_000 + samples : 400_000 + samples]
    assert np.array_equal(scene_samples(SKY | {"slips": slips}), expected)


def test_a_channel_starts_late_and_slips_add_up_wherever_a_run_starts():
    sky = SKY | {"noise": False}
    whole = scene_samples(sky | {"duration_s": 0.11})
    sky["slips"] = [{"start_s": 0.05, "samples": -2}, {"samples": 5, "antennas": 1}]
    assert np.array_equal(scene_samples(sky)[1, :200_000], whole[1, 5:200_005])
    expected = np.array([whole[0, 239_998:399_998], whole[1, 240_003:400_003]])
    assert_alike(scene_samples(sky, start_s=0.06), expected)


def changed(sky=SKY, **change):
    """The samples while a change lasts. Before and after it they are as without it."""
    found = scene_samples(sky | {"front_end_changes": {"start_s": 0.04, "stop_s": 0.07, **change}})
    plain, during = scene_samples(sky), np.s_[160_000:280_000]
    assert_alike(np.delete(found, during, axis=1), np.delete(plain, during, axis=1))
    return found[:, during], plain[:, during]


def test_one_channels_gain_steps():
    found, plain = changed(gain_db=20, antennas=1)
    assert_alike(found, plain * [[1], [10]])


def test_i_and_q_change_places():
    found, plain = changed(swap_iq=True)
    assert np.array_equal(found.real, plain.imag) and np.array_equal(found.imag, plain.real)


def test_an_unplugged_antenna_leaves_only_noise():
    found, plain = changed(SKY | {"cn0_dbhz": 70}, unplugged=True, gain_db=-10, antennas=0)
    assert np.array_equal(found[1], plain[1])
    assert power(found[0]) == pytest.approx(0.001, rel=0.02)
    assert abs(np.corrcoef(found[0], plain[0])[0, 1]) < 0.01


def test_another_filter_takes_over_already_settled():
    sky = SKY | {"front_end": {"bandwidth_hz": 3.6e6}}
    other = {"filter": "butterworth", "bandwidth_hz": 3e6, "order": 4}
    found, _ = changed(sky, **other)
    assert_alike(found, scene_samples(sky | {"front_end": other})[:, 160_000:280_000])


def test_the_oscillator_jumps_with_no_step_of_phase():
    found = quiet(duration_s=0.1, front_end_changes={"start_s": 0.0512, "clock_step_ppm": 2})
    shift_hz = -2 * 1575.42
    lead_cycles = -0.0512 * shift_hz
    after = {"doppler_hz": shift_hz, "code_phase_chips": 100 + lead_cycles / 1540}
    expected = quiet(STILL | after | {"phase_deg": 360 * (lead_cycles % 1)}, duration_s=0.1)
    expected[:, :204_800] = quiet(duration_s=0.0512)
    assert_alike(found, expected)
