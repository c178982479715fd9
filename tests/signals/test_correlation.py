import numpy as np
import pytest
from gnuradio.gnss_integrity import InputError
from gnuradio.gnss_integrity.signals.catalog import SIGNALS
from gnuradio.gnss_integrity.signals.correlation import correlation_peaks, replica_covariance
from gnuradio.gnss_integrity.signals.filters import FrontEndFilter
from gnuradio.gnss_integrity.signals.threats import (
    ICAO_L1_SPACE,
    L5_SPACE,
    PARAMETERS,
    Threat,
    ringing_response,
)
from scipy import signal

# modulation, Mcps, model, lag, lag61, fd, sigma, one-sided bandwidth in chip rates, tau, R
REFERENCE = [
    ("bpsk", 1.023, None, 0, 0, 0, 0, 12, 0, 0.9916),
    ("bpsk", 1.023, None, 0, 0, 0, 0, 12, 0.5, 0.5000),
    ("bpsk", 1.023, "TM-A1", 0.1, 0, 0, 0, 12, 0, 0.9462),
    ("bpsk", 1.023, "TM-A1", 0.1, 0, 0, 0, 12, 0.05, 0.9496),
    ("bpsk", 1.023, "TM-A1", -0.1, 0, 0, 0, 12, 0.1, 0.8507),
    ("bpsk", 10.23, "TM-A1", 0.6, 0, 0, 0, 1.17, 0.3, 0.7359),
    ("boc", 1.023, None, 0, 0, 0, 0, 12, 0, 0.9747),
    ("boc", 1.023, "TM-A1", 0.1, 0, 0, 0, 12, 0.05, 0.8487),
    ("boc", 1.023, "TM-A1", 0.1, 0, 0, 0, 12, -0.5, -0.4424),
    ("cboc", 1.023, None, 0, 0, 0, 0, 12, 0, 0.9270),
    ("cboc", 1.023, None, 0, 0, 0, 0, 12, 0.1, 0.6494),
    ("cboc", 1.023, "TM-A1", 0.08, 0, 0, 0, 15, 0.04, 0.8263),
    ("cboc", 1.023, "TM-A1", 0.08, 0, 0, 0, 15, -0.25, 0.1110),
    ("boc", 1.023, "TM-A2", 0.1, 0, 0, 0, 12, 0, 0.7935),
    ("boc", 1.023, "TM-A2", 0.1, 0, 0, 0, 12, 0.1, 0.8841),
    ("boc", 1.023, "TM-A2", 0.1, 0, 0, 0, 12, -0.5, -0.4922),
    ("boc", 1.023, "TM-A2", -0.1, 0, 0, 0, 12, 0.5, -0.4922),
    ("cboc", 1.023, "TM-A2", 0.15, 0.05, 0, 0, 8, 0, 0.6539),
    ("cboc", 1.023, "TM-A2", 0.15, 0.05, 0, 0, 8, 0.25, 0.4632),
    ("cboc", 1.023, "TM-A2", 0, -0.05, 0, 0, 12, 0.5, -0.3691),
    ("bpsk", 1.023, "TM-B", 0, 0, 8, 8.8, 12, -0.05, 0.9427),
    ("bpsk", 1.023, "TM-B", 0, 0, 8, 8.8, 12, 0.05, 0.9798),
    ("bpsk", 1.023, "TM-B", 0, 0, 4, 0.8, 12, 0.2, 0.7481),
    ("boc", 1.023, "TM-B", 0, 0, 8, 8.8, 12, 0.05, 0.9387),
    ("cboc", 1.023, "TM-B", 0, 0, 8, 8.8, 12, 0.05, 0.8870),
    ("bpsk", 10.23, "TM-B", 0, 0, 4, 4.8, 1.2, 0.5, 1.1672),
    ("bpsk", 1.023, "TM-C", 0.12, 0, 10, 3, 12, 0.1, 0.9368),
    ("bpsk", 1.023, "TM-C", -0.12, 0, 7.3, 0.8, 12, 0, 0.9208),
    ("boc", 1.023, "TM-C", 0.08, 0, 10, 3, 12, 0.05, 0.8829),
    ("cboc", 1.023, "TM-C", 0.08, 0, 10, 3, 12, 0.05, 0.8312),
]


@pytest.mark.parametrize("row", REFERENCE, ids=str)
def test_reference_correlation(row):
    modulation, mcps, model, *parameters, one_sided, tau, expected = row
    threat = model and Threat(model, **dict(zip(PARAMETERS, parameters, strict=True)))
    front_end = FrontEndFilter(2e6 * one_sided * mcps)
    peaks = correlation_peaks(modulation, [threat], chip_rate_hz=mcps * 1e6, front_end=front_end)
    assert peaks.at(tau)[0] == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("order", [2, 5, 6])
def test_butterworth_has_scipys_gain_and_phase(order):
    frequency_hz = np.linspace(-20e6, 20e6, 41)
    design = signal.butter(order, 8e6, analog=True, output="zpk")
    front_end = FrontEndFilter(16e6, filter="butterworth", order=order)
    expected = signal.freqs_zpk(*design, frequency_hz)[1]
    np.testing.assert_allclose(front_end.response(frequency_hz), expected, atol=1e-9)
    assert front_end.delay_s == pytest.approx(-np.angle(front_end.response(1.0)) / (2 * np.pi))


def test_ringing_has_the_icao_step_response():
    time_us = np.arange(2**16) / 2000
    square = (time_us < time_us[-1] / 2).astype(float)
    gain = ringing_response(np.fft.rfftfreq(len(time_us), 0.5e-9), 7.0, 3.0)
    step = np.fft.irfft(np.fft.rfft(square) * gain)[:2000]
    t, w = time_us[:2000] + 0.25e-3, 2 * np.pi * 7
    expected = 1 - np.exp(-3 * t) * (np.cos(w * t) + 3 / w * np.sin(w * t))
    np.testing.assert_allclose(step, expected, atol=1e-3)


def test_adjacent_chips_give_the_peak_of_a_real_code():
    code = np.repeat(SIGNALS["gps-l1ca"].code(7), 100).astype(float)
    front_end = FrontEndFilter(8e6, filter="butterworth")
    gain = front_end.response(np.fft.rfftfreq(len(code), 1 / 102.3e6))
    direct = np.fft.irfft(abs(np.fft.rfft(code)) ** 2 * gain) / len(code)
    peaks = correlation_peaks(
        "bpsk", chip_rate_hz=1.023e6, front_end=front_end, adjacent_chips=63 / 1023
    )
    samples = np.arange(-20, 60, 5)
    np.testing.assert_allclose(peaks.at(samples / 100)[0], direct[samples], atol=2e-3)


@pytest.mark.parametrize("modulation", ["bpsk", "cboc"])
def test_a_wide_filter_leaves_the_noise_covariance_alone(modulation):
    taps = [-0.7, -0.1, 0, 0.25, 0.6]
    plain, wide = (
        replica_covariance(modulation, taps, chip_rate_hz=1.023e6, front_end=front_end)
        for front_end in (None, FrontEndFilter(1e9))
    )
    np.testing.assert_allclose(wide, plain, atol=1e-3)


def test_grid_sizes():
    sizes = [
        [len(space.grid(model)) for model in ("TM-A1", "TM-B", "TM-C")]
        for space in (ICAO_L1_SPACE, L5_SPACE)
    ]
    assert sizes == [[24, 126, 1512], [12, 216, 2592]]


@pytest.mark.parametrize(
    ("model", "parameters", "named"),
    [
        ("TM-D", {}, "unknown threat model"),
        ("TM-A2", {"lag61_chips": 0.12}, "lag61_chips"),
        ("TM-A1", {"lag_chips": float("nan")}, "lag_chips"),
        ("TM-A1", {"lag_chips": "0.1"}, "must be a number"),
        ("TM-A1", {"ringing_mhz": 8}, "has no ringing_mhz"),
        ("TM-B", {"ringing_mhz": 8}, "damping_mneper_s"),
    ],
)
def test_impossible_threats_are_refused(model, parameters, named):
    with pytest.raises(InputError, match=named):
        Threat(model, **parameters)


def test_bpsk_has_no_subcarrier_to_distort():
    with pytest.raises(InputError, match="subcarrier"):
        correlation_peaks(
            "bpsk", [Threat("TM-A2")], chip_rate_hz=1e6, front_end=FrontEndFilter(8e6)
        )
