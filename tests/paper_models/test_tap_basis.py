import numpy as np
import pytest
from gnuradio.gnss_integrity.detectors.multipath.sam_published import tap_covariance
from gnuradio.gnss_integrity.linear_algebra import energy
from paper_models.tap_basis import tap_basis
from paper_models.tap_scenes import band_limited


@pytest.mark.parametrize(
    ("bandwidth_hz", "taps", "components"), [(2e6, 37, 6), (4e6, 37, 10), (4e6, 11, 10)]
)
def test_the_basis_whitens_and_puts_peak_and_slope_first(bandwidth_hz, taps, components):
    lags, correlation = np.linspace(-1, 1, taps), band_limited(bandwidth_hz)
    basis = tap_basis(lags, correlation)
    whitened = basis @ tap_covariance(lags, correlation) @ basis.T
    np.testing.assert_allclose(whitened, np.eye(components), atol=1e-9)
    peak, moved = basis @ correlation(lags), basis @ correlation(lags + 1e-4)
    np.testing.assert_allclose(peak, np.eye(components)[0], atol=2e-3)
    assert moved[1] > 1e-4
    np.testing.assert_allclose(moved[2:], 0, atol=1e-6)


@pytest.mark.parametrize(
    ("bandwidth_hz", "projected", "whitened", "without_slope"),
    [(2e6, 0.63, 1.10, 0.005), (4e6, 0.69, 2.07, 0.054)],
)
def test_percent_of_a_close_echo_left_beside_the_peak(
    bandwidth_hz, projected, whitened, without_slope
):
    lags, correlation = np.linspace(-1, 1, 37), band_limited(bandwidth_hz)
    peak, echo = correlation(lags), correlation(lags - 0.05)
    along = (peak @ echo) ** 2 / (peak @ peak) / (echo @ echo)
    u = tap_basis(lags, correlation) @ echo
    assert 100 * (1 - along) == pytest.approx(projected, abs=0.01)
    assert 100 * np.sum(u[1:] ** 2) == pytest.approx(whitened, abs=0.02)
    assert 100 * np.sum(u[2:] ** 2) == pytest.approx(without_slope, abs=0.003)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_energy_is_the_plain_sum_of_squares_however_the_array_lies(dtype):
    values = np.random.default_rng(0).normal(size=(3, 4, 10)).view(complex).astype(dtype)
    for view in (values, values.T, values[:, ::2], values[..., ::2], values[0, 0], values[:0]):
        np.testing.assert_allclose(energy(view), np.sum(np.abs(view) ** 2, axis=-1), rtol=1e-5)
