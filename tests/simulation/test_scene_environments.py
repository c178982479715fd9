"""What a real sky has, measured in the samples against closed forms."""

import numpy as np
import pytest
from gnuradio.gnss_integrity import scene_from_dict, scene_samples
from gnuradio.gnss_integrity.io.stored.scene_environments import GOOD_TCXO, POOR_TCXO
from gnuradio.gnss_integrity.signals import codes
from gnuradio.gnss_integrity.simulation.clock import Clock
from gnuradio.gnss_integrity.simulation.levels import shadowing_db
from support.scene_measures import L1_WAVELENGTH_M, STILL, assert_alike, cycles, gains, power, quiet

L1_HZ = 1575.42e6
CHIP_M = 293.052256
PAIR = {"positions_m": [[0, 0, 0], [0.05, 0.02, 0.07]]}


def test_the_codes_of_the_other_systems_begin_as_specified():
    def first(bits, count):
        return int("".join(map(str, bits[:count])), 2)

    assert first(codes.galileo_e1b(1), 24) == 0xF5D710
    assert [first(codes.gps_l1ca(prn), 10) for prn in (120, 138)] == [0o0671, 0o1327]


def symbols(system, prn, chip_levels, code_bits, periods):
    """Each code period's amplitude against a replica made here, over that of 45 dB-Hz."""
    rate_hz, per_chip = 24.552e6, 24
    # Half a sample on, so that no sample falls on an edge.
    satellite = {**STILL, "system": system, "prn": prn, "code_phase_chips": 0.5 / per_chip}
    replica = np.kron(
        1.0 - 2 * code_bits(prn), np.repeat(chip_levels, per_chip // len(chip_levels))
    )
    samples = quiet(
        None,
        other_satellites=satellite | {"first_epoch": 0},
        sample_rate_hz=rate_hz,
        duration_s=periods * len(replica) / rate_hz,
    )
    amplitude = 0.1 * np.sqrt(10**4.5 / rate_hz)
    return samples.reshape(periods, -1).real @ replica / (replica @ replica) / amplitude


def test_sbas_sends_500_symbols_a_second():
    found = symbols("sbas", 123, [1], codes.gps_l1ca, 24)
    assert abs(found) == pytest.approx(1, abs=0.02)
    assert np.array_equal(np.sign(found[::2]), np.sign(found[1::2])) and np.ptp(found) > 1


def test_galileo_sends_data_and_pilot_with_opposite_boc_6_1_parts():
    slow, fast = np.repeat([1, -1], 6), np.tile([1, -1], 6)
    pilot = symbols("galileo", 7, slow, codes.galileo_e1c, 10)
    data = symbols("galileo", 7, slow, codes.galileo_e1b, 10)
    assert abs(np.array([pilot, data])) == pytest.approx(np.sqrt(10 / 11), abs=0.04)
    assert "".join(str(int(value < 0)) for value in pilot) == "0011100000"
    assert np.ptp(data) > 1 and np.ptp(data * pilot) > 1
    # The band holds only the first harmonic of BOC(6,1), of which two samples a pulse see 0.9.
    ratio = 0.9 * np.sqrt(1 / 10)
    assert symbols("galileo", 7, fast, codes.galileo_e1c, 10) / pilot == pytest.approx(-ratio, 0.15)
    assert symbols("galileo", 7, fast, codes.galileo_e1b, 10) / data == pytest.approx(ratio, 0.15)


def test_galileo_is_the_same_as_the_scenes_own_signal_and_as_another_system():
    satellite = {**STILL, "doppler_hz": 2500, "first_epoch": 3}
    keys = {"data_bits": False, "duration_s": 0.02}
    own = quiet(satellite, signal="galileo-e1c", surroundings={"galileo_satellites": 1}, **keys)
    other = quiet(None, other_satellites=satellite | {"system": "galileo"}, **keys)
    assert power(own - other) < 10**-3.5 * power(own)


def allan_variance(error_s, step_s):
    return np.mean(np.diff(error_s, 2) ** 2) / (2 * step_s**2)


def closed_allan_variance(noise, step_s):
    return np.dot(noise, [1 / (2 * step_s), 2 * np.log(2), 2 * np.pi**2 / 3 * step_s])


def test_the_carrier_has_the_oscillators_allan_variance():
    noisy = quiet(duration_s=2, front_end={"clock_noise": POOR_TCXO})
    error_s = cycles(noisy, quiet(duration_s=2))[0] / L1_HZ
    expected = closed_allan_variance(POOR_TCXO, 0.02)
    assert allan_variance(error_s[::20], 0.02) == pytest.approx(expected, rel=0.3, abs=0)


@pytest.mark.parametrize("noise", [GOOD_TCXO, (2e-19, 0, 0), (0, 7e-21, 0), (0, 0, 2e-20)])
@pytest.mark.parametrize("step_s", [0.01, 1, 100])
def test_each_kind_of_oscillator_noise_has_its_allan_variance(noise, step_s):
    scenes = [scene_from_dict({"seed": n, "front_end": {"clock_noise": noise}}) for n in range(4)]
    errors_s = [Clock(scene).error_s(step_s * np.arange(500)) for scene in scenes]
    expected = closed_allan_variance(noise, step_s)
    assert allan_variance(errors_s, step_s) == pytest.approx(expected, rel=0.15, abs=0)


def at_time(time_s, satellite=STILL, **keys):
    """One millisecond."""
    scene = {"noise": False, "satellites": satellite, "duration_s": time_s + 0.001, **keys}
    return scene_samples(scene, start_s=time_s)


def moved(code_m, carrier_m, satellite=STILL):
    """The same satellite at longer ranges."""
    phase_deg = -360 * carrier_m / L1_WAVELENGTH_M % 360
    return satellite | {"code_phase_chips": 100 - code_m / CHIP_M, "phase_deg": phase_deg}


def test_oscillator_noise_moves_code_and_carrier_alike():
    radio = {"clock_noise": (0, 0, 2e-20)}
    clock = Clock(scene_from_dict({"front_end": radio}))
    before_m, after_m = 299_792_458 * clock.error_s(np.array([300, 300.001]))
    assert abs(before_m) > 30
    shift_hz = (before_m - after_m) / 0.001 / L1_WAVELENGTH_M
    first_m = before_m + 300 * shift_hz * L1_WAVELENGTH_M
    steady = moved(first_m, first_m) | {"doppler_hz": shift_hz}
    assert_alike(at_time(300, front_end=radio), at_time(300, steady))


def test_the_ionosphere_delays_the_code_as_it_advances_the_carrier():
    assert_alike(at_time(1000, STILL | {"divergence_m_s": 0.03}), at_time(1000, moved(15, -15)))


@pytest.mark.parametrize("time_s", [0, 200])
def test_the_ground_echo_is_the_satellites_mirror_image(time_s):
    satellite = STILL | {"azimuth_deg": 70, "elevation_deg": 30, "elevation_rate_deg_s": 0.008}
    elevation_deg = 30 + 0.008 * time_s
    detour_m = 2 * 10 * np.sin(np.radians(elevation_deg))
    echo = {"prn": 5, "azimuth_deg": 70, "elevation_deg": -elevation_deg, "level_db": -18}
    echo |= {
        "delay_chips": detour_m / CHIP_M,
        "phase_deg": 180 - 360 * (detour_m / L1_WAVELENGTH_M % 1),
    }
    found = at_time(time_s, satellite, array=PAIR, surroundings={"antenna_height_m": 10})
    assert_alike(found, at_time(time_s, satellite, array=PAIR, echoes=echo))


@pytest.mark.parametrize(("elevation_deg", "cn0_dbhz"), [(0, 37), (30, 43.5), (90, 50)])
def test_cn0_follows_elevation(elevation_deg, cn0_dbhz):
    around = {"cn0_by_elevation_dbhz": [37, 50]}
    found = quiet(STILL | {"elevation_deg": elevation_deg}, surroundings=around)
    assert_alike(found, quiet(STILL | {"cn0_dbhz": cn0_dbhz}))


def test_coupling_is_reciprocal_falls_with_distance_and_acts_on_noise_too():
    sky = {"prns": [1, 2, 3, 4, 5, 6], "duration_s": 0.01}
    plain = scene_samples(sky | {"array": {"antennas": 4}})
    coupled = scene_samples(sky | {"array": {"antennas": 4, "coupling": 0.12}})
    matrix = np.linalg.lstsq(plain.T, coupled.T, rcond=None)[0].T
    assert_alike(coupled, matrix @ plain)
    assert matrix == pytest.approx(matrix.T, abs=1e-4)
    assert abs(matrix[0]) == pytest.approx([1, 0.12, 0.12 / np.sqrt(2), 0.12], abs=1e-4)


def test_a_healthy_satellite_lags_and_rings():
    keys = {"sample_rate_hz": 40e6, "duration_s": 0.001, "data_bits": False}
    ideal = quiet(**keys)[0].real
    # Each of the code's 256 falling edges is late, and adds twice its lag to the mean.
    lagging = quiet(STILL | {"lag_ns": 4}, **keys)[0].real
    assert np.mean(lagging - ideal) / ideal.std() == pytest.approx(256 * 2 * 4e-6, rel=0.02)

    ringing = quiet(STILL | {"ringing_mhz": 15}, **keys)[0].real
    laplace, pole = 2j * np.pi * np.fft.rfftfreq(len(ideal), 1 / 40), -45 + 2j * np.pi * 15
    response = abs(pole) ** 2 / ((laplace - pole) * (laplace - pole.conjugate()))
    assert_alike(ringing, np.fft.irfft(np.fft.rfft(ideal) * response))


def test_shadowing_has_its_spread_and_changes_within_seconds():
    around = {"shadowing_db": 4}
    scene = scene_from_dict({"prns": [5, 6], "surroundings": around})
    first, second = (shadowing_db(scene, it, np.arange(0, 2000, 0.1)) for it in scene.satellites)
    assert first.std() == pytest.approx(2, rel=0.05)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.1
    assert np.std(first[1:] - first[:-1]) < 0.7 and np.std(first[20:] - first[:-20]) > 1.5
    found = abs(gains(at_time(7, surroundings=around), at_time(7)))
    assert 20 * np.log10(found) == pytest.approx(first[70], abs=0.02)


def test_a_street_has_walls_for_its_share_of_the_time_and_corners():
    scene = scene_from_dict({"environment": "street", "duration_s": 300})
    walls = scene.echoes
    assert sum(it.stop_s - it.start_s for it in walls) / 3000 == pytest.approx(0.4, abs=0.06)
    assert all(15 <= it.delay_chips * CHIP_M <= 180 for it in walls)
    assert all(-12 <= it.level_changes[0].level_db <= -4 for it in walls)
    assert 25 < max(abs(it.doppler_offset_hz) for it in walls) <= 30
    assert {round(it.rate_deg_s * (it.stop_s - it.start_s)) for it in scene.turns} == {-90, 90}


@pytest.mark.parametrize("time_s", [0.5, 3, 7])
def test_a_corner_is_an_arc_of_a_circle(time_s):
    radius_m, angle = 8 / np.radians(22.5), np.radians(22.5) * np.clip(time_s - 1, 0, 4)
    east_m = radius_m * (1 - np.cos(angle)) + 8 * max(time_s - 5, 0)
    north_m = 8 * min(time_s, 1) + radius_m * np.sin(angle)
    towards = np.cos(np.radians(20)) * np.array([np.sin(np.radians(60)), np.cos(np.radians(60))])
    closing_m_s = 8 * towards @ (np.sin(angle), np.cos(angle))
    first_m = closing_m_s * time_s - towards @ (east_m, north_m)
    steady = moved(first_m, first_m) | {"doppler_hz": closing_m_s / L1_WAVELENGTH_M}
    satellite = STILL | {"azimuth_deg": 60, "elevation_deg": 20}
    corner = {"start_s": 1, "stop_s": 5, "rate_deg_s": 22.5}
    assert_alike(at_time(time_s, satellite, speed_m_s=8, turns=corner), at_time(time_s, steady))


def test_an_environment_gives_only_defaults():
    roof = scene_from_dict({"environment": "roof"})
    systems = [satellite.system for satellite in roof.other_satellites]
    assert (len(roof.prns), systems.count("galileo"), systems.count("sbas")) == (10, 8, 2)
    assert len({satellite.lag_ns for satellite in roof.satellites}) == 10
    given = {"prns": [4], "cn0_dbhz": 41, "surroundings": {"sbas_satellites": 0}}
    scene = scene_from_dict({"environment": "roof", "array": {"antennas": 2}, **given})
    assert (scene.prns, scene.cn0_dbhz, len(scene.other_satellites)) == ((4,), (41,), 8)
    assert (scene.antenna_count, scene.array.coupling) == (2, 0.12)


def test_a_street_is_the_same_wherever_a_run_starts():
    keys = {"environment": "street", "noise": False, "sample_rate_hz": 2e6, "duration_s": 0.6}
    keys |= {"array": {"antennas": 2}, "front_end": {"clock_noise": POOR_TCXO}}
    # A whole number of tiles on, and not of chunks.
    skipped = 777 * 1024
    assert_alike(scene_samples(keys, start_s=skipped / 2e6), scene_samples(keys)[:, skipped:])
