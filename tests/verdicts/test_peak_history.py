"""Fading and a fault's shape, from made-up departures of the peak."""

from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.conditioning.interval import Status, interval_dtype
from gnuradio.gnss_integrity.verdicts.error_bound.peak_history import PeakHistory

TAPS, ENERGY = 11, 3000
TIMES_S = 0.1 * np.arange(30)


def history_of(gains, fit=None):
    """`gains` scale and turn a departure of a fifth of the peak."""
    rng, interval = np.random.default_rng(0), np.zeros(1, interval_dtype(gi.Receiver(4e6)))[0]
    interval["rank"], row = TAPS, interval["satellites"][0]
    row["status"], row["energy"], row["whitener"] = Status.VALID, ENERGY, np.eye(TAPS)
    history = PeakHistory(SimpleNamespace(fit=lambda *_: fit))
    for gain in gains:
        noise = rng.normal(size=2 * TAPS).view(complex) / np.sqrt(2 * ENERGY)
        row["measured"] = 0.2 * gain * np.eye(TAPS)[3] + noise
        history.update(interval, 0, fit=fit is not None)
    return history


@pytest.mark.parametrize("fading_hz", [0.1, 1, 4])
def test_a_departure_that_turns_is_fading(fading_hz):
    assert history_of(np.exp(2j * np.pi * fading_hz * TIMES_S)).fading


@pytest.mark.parametrize("gains", [np.ones(3000), TIMES_S < 1, np.zeros(3000)], ids=len)
def test_one_that_stays_or_stops_is_not(gains):
    assert not history_of(gains).fading


@pytest.mark.parametrize(
    ("quadrature_share", "unexplained", "expected"),
    [(0.02, 60, True), (0.6, 60, False), (0.02, 10, False)],
)
def test_a_fault_is_in_phase_and_no_late_echo_fits_it(quadrature_share, unexplained, expected):
    fit = SimpleNamespace(
        range_error_m=5,
        departure=200,
        dof=9.5,
        quadrature_share=quadrature_share,
        unexplained_by_echo=unexplained,
    )
    assert history_of([1, 1], fit).has_fault_shape == expected
