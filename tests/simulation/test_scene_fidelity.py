"""The fast synthesis against plain Fourier series and closed forms."""

import numpy as np
import pytest
from gnuradio.gnss_integrity import scene_from_dict, scene_samples
from gnuradio.gnss_integrity.signals.catalog import SIGNALS
from gnuradio.gnss_integrity.simulation.band import alias_free_band
from gnuradio.gnss_integrity.simulation.rays import period_signs
from scipy import signal as scipy_signal

SATELLITE = {"prn": 7, "code_phase_chips": 321.4567, "doppler_hz": 4321.0, "phase_deg": 40}
# Twelve cells a chip hold the CBOC pilot exactly.
CELLS = np.arange(12)
CBOC = np.sqrt(10 / 11) * np.where(CELLS < 6, 1, -1) - np.sqrt(1 / 11) * (-1) ** CELLS


def quiet_scene(satellite=SATELLITE, **keys):
    return scene_from_dict({"noise": False, "satellites": [satellite], **keys})


def fourier_series(levels, cells_per_chip, highest_cycles_per_chip):
    """Frequencies in cycles a chip, and coefficients, of a repeating staircase."""
    chips = len(levels) / cells_per_chip
    highest = int(highest_cycles_per_chip * chips)
    k = np.arange(-highest, highest + 1)
    hold = np.sinc(k / len(levels)) * np.exp(-1j * np.pi * k / len(levels))
    return k / chips, np.fft.fft(levels)[k % len(levels)] / len(levels) * hold


def reference(scene, samples_at, response=lambda frequency_hz: 1.0):
    """The scene's first satellite as a Fourier series over the periods around those samples."""
    signal, satellite, radio = scene.signal, scene.satellites[0], scene.front_end
    time_s = samples_at / scene.sample_rate_hz
    clock_hz = radio.clock_offset_ppm * 1e-6 * signal.carrier_hz
    doppler_hz = satellite.doppler_hz - clock_hz
    cycles = doppler_hz * time_s + satellite.doppler_rate_hz_s * time_s**2 / 2
    chips = satellite.code_phase_chips + signal.chip_rate_hz * (time_s + cycles / signal.carrier_hz)

    periods = np.arange(chips[0] // signal.code_chips - 1, chips[-1] // signal.code_chips + 2)
    signs = period_signs(scene, satellite.prn)
    signs = signs[(periods.astype(int) + satellite.first_epoch) % len(signs)]
    pulse = CBOC if signal.name == "galileo-e1c" else [1.0]
    levels = np.kron(np.kron(signs, signal.code(satellite.prn)), pulse)
    x, series = fourier_series(levels, len(pulse), scene.sample_rate_hz / 2 / signal.chip_rate_hz)
    frequency_hz = x * signal.chip_rate_hz
    series *= alias_free_band(frequency_hz, scene.sampled_band_hz - 2 * abs(clock_hz))
    series *= response(frequency_hz + doppler_hz)

    since = chips - periods[0] * signal.code_chips
    code = np.array([np.exp(2j * np.pi * x * at) @ series for at in since])
    carrier = np.exp(2j * np.pi * (scene.if_hz * time_s + cycles + satellite.phase_deg / 360))
    return code * carrier * np.sqrt(0.01 * 10**4.5 / scene.sample_rate_hz)


def error_db(samples, expected):
    return 10 * np.log10(np.sum(abs(samples - expected) ** 2) / np.sum(abs(expected) ** 2))


def some_samples(first, count, points=80):
    return first + np.sort(np.random.default_rng(0).choice(count, points, replace=False))


@pytest.mark.parametrize(
    "keys",
    [
        {"sample_rate_hz": 2.046e6},
        {"sample_rate_hz": 3e6},
        {"sample_rate_hz": 4.092e6},
        {"sample_rate_hz": 4e6, "front_end": {"clock_offset_ppm": 100}},
        {"sample_rate_hz": 16.368e6, "if_hz": -4.092e6},
        {"sample_rate_hz": 12345678.9, "signal": "gps-l5q"},
        {"sample_rate_hz": 4.092e6, "signal": "galileo-e1c"},
        {"sample_rate_hz": 16.368e6, "signal": "galileo-e1c"},
    ],
    ids=str,
)
def test_samples_match_a_fourier_series(keys):
    scene = quiet_scene(duration_s=0.005, **keys)
    at = some_samples(0, scene.sample_count)
    assert error_db(scene_samples(scene)[0, at], reference(scene, at)) < -60


def test_precision_holds_after_an_hour():
    scene = quiet_scene({**SATELLITE, "doppler_rate_hz_s": -0.8}, duration_s=3600.02, if_hz=123e3)
    first = 3600 * 4_000_000
    at = some_samples(first, 80_000)
    samples = scene_samples(scene, start_s=3600)[0]
    assert error_db(samples[at - first], reference(scene, at)) < -60


@pytest.mark.parametrize("signal", ["gps-l1ca", "gps-l5q"])
def test_every_sample_around_a_change_of_sign_is_right(signal):
    rate_hz = 2.046e6 if signal == "gps-l1ca" else 12e6
    satellite = {**SATELLITE, "code_phase_chips": 0, "first_epoch": 0}
    scene = quiet_scene(satellite, signal=signal, sample_rate_hz=rate_hz, duration_s=0.2)
    flip = np.flatnonzero(np.diff(period_signs(scene, 7)))[0] + 1
    at = round(flip * rate_hz / 1000) + np.arange(-30, 30)
    assert error_db(scene_samples(scene)[0, at], reference(scene, at)) < -60


@pytest.mark.parametrize(("order", "if_hz"), [(2, 0), (6, 1e6), (13, 0)])
def test_butterworth_filter_is_the_analogue_one(order, if_hz):
    front_end = {"filter": "butterworth", "order": order, "bandwidth_hz": 3e6}
    scene = quiet_scene(sample_rate_hz=8e6, if_hz=if_hz, duration_s=0.016, front_end=front_end)
    analogue = scipy_signal.butter(order, 1.0, analog=True, output="zpk")

    def response(frequency_hz):
        gain = scipy_signal.freqs_zpk(*analogue, frequency_hz / 1.5e6)[1]
        return gain * alias_free_band(frequency_hz, 8e6)

    noise_gain = np.mean(abs(response(np.linspace(-4e6, 4e6, 8001))) ** 2)
    # These samples straddle two chunks.
    at = 112 * 1024 - 4096 + 32 * np.arange(128)
    expected = reference(scene, at, response) / np.sqrt(noise_gain)
    assert error_db(scene_samples(scene)[0, at], expected) < -60


def test_real_samples_keep_the_signal_to_noise_density_ratio():
    scene = quiet_scene(sample_rate_hz=12e6, if_hz=3e6, duration_s=0.002, front_end={"real": True})
    at = some_samples(0, scene.sample_count)
    # Real noise of power 0.01 has twice the one-sided density of complex noise.
    assert error_db(scene_samples(scene)[0, at], 2 * reference(scene, at).real) < -60


def test_channel_errors_scale_turn_and_delay():
    array = {"positions_m": [[0, 0, 0]] * 2, "gains_db": [0, -3], "phases_deg": [0, 70]}
    scene = quiet_scene(
        {**SATELLITE, "doppler_hz": 0}, duration_s=0.002, array={**array, "delays_ns": [0, 37]}
    )
    first, second = scene_samples(scene)
    frequency_hz = np.fft.fftfreq(4000, 1 / 4e6)
    channel = 10 ** (-3 / 20) * np.exp(1j * np.radians(70) - 2j * np.pi * frequency_hz * 37e-9)
    expected = np.fft.ifft(np.fft.fft(first[:4000]) * channel)
    assert error_db(second[500:3500], expected[500:3500]) < -60


def correlation(scene, delays_chips):
    """Of one code period with the exact replica, for a signal of unit amplitude."""
    signal = scene.signal
    samples = scene_samples(scene)[0]
    replica, cells = signal.replica(scene.prns[0]), len(signal.replica_subcarrier)
    x, series = fourier_series(replica, cells, (len(samples) - 1) / 2 / signal.code_chips)
    received = np.fft.fft(samples)[np.rint(x * signal.code_chips).astype(int)] / len(samples)
    amplitude = np.sqrt(0.01 * 10**4.5 / scene.bandwidth_hz)
    shifts = np.exp(2j * np.pi * np.outer(delays_chips, x))
    return (shifts @ (received * series.conj())).real / amplitude


def lag(chips):
    return {"lag_chips": chips}


def ringing(mhz, mneper_s):
    return {"ringing_mhz": mhz, "damping_mneper_s": mneper_s}


# Closed-form correlations of a random code through an ideal filter, whose one-sided bandwidth
# is given in chip rates. The PRNs are those whose neighbouring chips are least correlated.
@pytest.mark.parametrize(
    ("name", "one_sided", "model", "threat", "expected"),
    [
        ("gps-l1ca", 12, None, {}, {0: 0.9916, 0.5: 0.5000}),
        ("gps-l1ca", 12, "TM-A1", lag(0.1), {0: 0.9462, 0.05: 0.9496}),
        ("gps-l1ca", 12, "TM-A1", lag(-0.1), {0.1: 0.8507}),
        ("gps-l1ca", 12, "TM-B", ringing(8, 8.8), {-0.05: 0.9427, 0.05: 0.9798}),
        ("gps-l1ca", 12, "TM-B", ringing(4, 0.8), {0.2: 0.7481}),
        ("gps-l1ca", 12, "TM-C", lag(0.12) | ringing(10, 3), {0.1: 0.9368}),
        ("gps-l1ca", 12, "TM-C", lag(-0.12) | ringing(7.3, 0.8), {0: 0.9208}),
        ("gps-l5q", 1.17, "TM-A1", lag(0.6), {0.3: 0.7359}),
        ("gps-l5q", 1.2, "TM-B", ringing(4, 4.8), {0.5: 1.1672}),
        ("galileo-e1c", 12, None, {}, {0: 0.9270, 0.1: 0.6494}),
        ("galileo-e1c", 15, "TM-A1", lag(0.08), {0.04: 0.8263, -0.25: 0.1110}),
        ("galileo-e1c", 8, "TM-A2", lag(0.15) | {"lag61_chips": 0.05}, {0: 0.6539, 0.25: 0.4632}),
        ("galileo-e1c", 12, "TM-A2", {"lag61_chips": -0.05}, {0.5: -0.3691}),
        ("galileo-e1c", 12, "TM-B", ringing(8, 8.8), {0.05: 0.8870}),
        ("galileo-e1c", 12, "TM-C", lag(0.08) | ringing(10, 3), {0.05: 0.8312}),
    ],
)
def test_evil_waveforms_correlate_as_the_closed_forms_say(name, one_sided, model, threat, expected):
    signal = SIGNALS[name]
    prn = min(signal.prns, key=lambda n: abs(signal.code(n) * 1.0 @ np.roll(signal.code(n), 1)))
    bandwidth_hz = 2 * one_sided * signal.chip_rate_hz
    scene = quiet_scene(
        {"prn": prn, "code_phase_chips": 0, "doppler_hz": 0, "phase_deg": 0, "first_epoch": 1},
        signal=name,
        sample_rate_hz=round(1.1 * bandwidth_hz, -6),
        duration_s=signal.epoch_s,
        data_bits=False,
        front_end={"bandwidth_hz": bandwidth_hz},
        evil_waveforms=[{"prn": prn, "model": model, **threat}] if model else [],
    )
    sign = period_signs(scene, prn).take(1, mode="wrap")
    measured = sign * correlation(scene, list(expected))
    assert measured == pytest.approx(list(expected.values()), abs=3e-3)


@pytest.mark.parametrize("lag_chips", [0.4, -0.4])
def test_a_lag_moves_falling_edges_whatever_the_signs_of_the_periods(lag_chips):
    scene = quiet_scene(
        {"prn": 3, "code_phase_chips": 0, "doppler_hz": 0, "phase_deg": 0, "first_epoch": 0},
        signal="gps-l5q",
        sample_rate_hz=20.46e6,
        duration_s=0.02,
        evil_waveforms=[{"prn": 3, "model": "TM-A1", "lag_chips": lag_chips}],
    )
    healthy = np.kron(scene.signal.secondary_signs(), scene.signal.code(3)).repeat(5)
    move = np.maximum if lag_chips > 0 else np.minimum
    x, series = fourier_series(move(healthy, np.roll(healthy, round(5 * lag_chips))), 5, 1)
    series *= alias_free_band(x, 2) * np.sqrt(0.01 * 10**4.5 / 20.46e6)
    expected = np.fft.ifft(np.fft.ifftshift(series[:-1]), norm="forward")
    # One misplaced edge would be an error of order 1.
    assert abs(scene_samples(scene)[0] - expected).max() < 3e-3 * abs(expected).max()
