"""The fit of one peak and its error bound, on epochs made from plain arrays."""

from functools import cache

import numpy as np
import pytest
from gnuradio.gnss_integrity.conditioning.interval import ECHO_DELAYS_CHIPS, interval_dtype
from gnuradio.gnss_integrity.conditioning.tap_noise import measure_tap_noise
from gnuradio.gnss_integrity.receiver.description import Receiver
from gnuradio.gnss_integrity.receiver.tap_model import TapModel
from gnuradio.gnss_integrity.signals.threats import Threat, ringing_response
from gnuradio.gnss_integrity.verdicts.error_bound.peak_fit import PeakFitter
from scipy import optimize

CHIP_M = 293.05


@cache
def set_up(rate_hz):
    receiver = Receiver(rate_hz, slots=1)
    model = TapModel(receiver)
    noise = measure_tap_noise(model, np.ones(receiver.spectrum_bins), np.array([1]), 0.0)
    return model, noise, PeakFitter(receiver)


def fitted(rate_hz, echo=0.0, delay_chips=0.0, *, fading_hz=0.0, threat=None, seed=0, snr=1e4):
    """One antenna's interval, filled in as the conditioner would with a perfect model."""
    model, noise, fitter = set_up(rate_hz)
    whitener, rng = noise.whiteners[0], np.random.default_rng(seed)
    pulse = model.pulse / np.linalg.norm(whitener @ (model.pulse @ model.waves))

    def peak(delays, factor=1.0):
        return (pulse * factor * model.delay(delays)) @ model.waves

    factor = 1.0
    if threat:
        factor = (1 + model.delay(threat.lag_chips)) / 2
        if threat.rings:
            factor *= ringing_response(
                model.x * 1.023e6, threat.ringing_mhz, threat.damping_mneper_s
            )
    turns = np.exp(2j * np.pi * fading_hz * 1e-3 * np.arange(100))[:, None]
    epochs = np.sqrt(snr / 100) * (peak(0.0, factor) + echo * turns * peak(delay_chips))
    white = rng.normal(size=(100, 2 * len(whitener))).view(complex) / np.sqrt(2)
    epochs += white @ np.linalg.pinv(whitener).T
    total = whitener @ epochs.sum(axis=0) / 10

    def mismatch(delay):
        white_peak = whitener @ peak(delay)
        return -abs(np.vdot(white_peak, total)) / np.linalg.norm(white_peak)

    start = min(np.linspace(-1, 1, 41), key=mismatch)
    centre = optimize.minimize_scalar(
        mismatch, bounds=(start - 0.05, start + 0.05), method="bounded"
    ).x
    scale = 1 / np.linalg.norm(whitener @ peak(centre))
    amplitude = np.vdot(scale * whitener @ peak(centre), total)

    interval = np.zeros(1, interval_dtype(model.receiver))[0]
    interval["rank"], interval["count"] = len(whitener), 1
    interval["live_antennas"], interval["antenna_whitener"] = True, 1
    row = interval["satellites"][0]
    row["epochs"], row["epoch_valid"], row["epoch_taps"] = 100, True, epochs
    row["whitener"][: len(whitener)], row["noise"] = whitener, noise.covariances[0]
    row["energy"], row["measured"] = abs(amplitude) ** 2, epochs.sum(axis=0) / 10 / amplitude
    row["expected"], row["echoes"] = scale * peak(centre), scale * peak(centre + ECHO_DELAYS_CHIPS)
    return fitter.fit(interval, 0)


@pytest.mark.parametrize("rate_hz", [2.046e6, 4e6, 25e6])
def test_a_clean_peak_departs_by_its_degrees_of_freedom(rate_hz):
    fits = [fitted(rate_hz, seed=seed) for seed in range(20)]
    assert np.mean([it.departure for it in fits]) == pytest.approx(fits[0].dof, rel=0.25)
    assert np.mean([it.quadrature_share for it in fits]) < 0.2
    assert all(it.range_error_m > 0 and not it.overlapped for it in fits)


@pytest.mark.parametrize("rate_hz", [4e6, 25e6])
@pytest.mark.parametrize("echo", [0.4, -0.3, 0.5j, 1.6])
@pytest.mark.parametrize("delay_chips", [0.47, 0.83])
def test_an_echo_is_found_and_leaves_only_noise(rate_hz, echo, delay_chips):
    fit = fitted(rate_hz, echo, delay_chips)
    assert fit.echo_delay_chips == pytest.approx(delay_chips, abs=0.06)
    assert fit.echo_amplitude == pytest.approx(echo, rel=0.25)
    assert fit.unexplained_by_echo < 2 * fit.dof < fit.departure / 3
    assert fit.quadrature_share > 0.7 if echo == 0.5j else fit.quadrature_share < 0.05


@pytest.mark.parametrize("echo", [0.3, 0.3j, -0.3])
@pytest.mark.parametrize("fading_hz", [0, 4, 35, 215])
def test_the_bound_is_the_envelope_at_any_phase_and_rate_of_fading(echo, fading_hz):
    # Half a chip late, the textbook's envelope is ratio / 2 chips in a wide band, or a little less.
    assert 0.9 < fitted(8e6, echo, 0.5, fading_hz=fading_hz).range_error_m / (0.15 * CHIP_M) < 1.8


def test_a_stronger_later_ray_costs_its_whole_delay():
    assert 1.0 < fitted(4e6, 2.0, 0.8).range_error_m / CHIP_M < 1.35


def test_a_weak_spoofer_may_cost_its_whole_delay():
    fit = fitted(4e6, 0.3, 0.8)
    assert fit.range_error_m < 0.8 * CHIP_M < fit.spoofed_range_error_m
    assert fit.overlapped
    assert not fitted(4e6, 0.06, 0.8).overlapped


@pytest.mark.parametrize(
    "threat",
    [Threat("TM-A1", lag_chips=0.1), Threat("TM-B", ringing_mhz=4.0, damping_mneper_s=2.8)],
)
def test_no_late_echo_explains_an_evil_waveform(threat):
    fit = fitted(16e6, threat=threat)
    assert fit.unexplained_by_echo > 3 * fit.dof
    assert fit.quadrature_share < 0.05


@pytest.mark.parametrize(
    ("threat", "error_m"),
    [
        # Half of the lag or the lead.
        (Threat("TM-A1", lag_chips=0.1), 14.7),
        (Threat("TM-A1", lag_chips=-0.07), 10.3),
    ],
)
def test_an_evil_waveform_is_not_given_the_envelope_of_an_echo(threat, error_m):
    assert 1 < fitted(16e6, threat=threat).range_error_m / error_m < 2.5


def test_a_row_without_a_peak_gives_a_finite_bound():
    model, _, fitter = set_up(4e6)
    fit = fitter.fit(np.zeros(1, interval_dtype(model.receiver))[0], 0)
    assert (fit.departure, fit.range_error_m) == (0, pytest.approx(CHIP_M, abs=0.1))
