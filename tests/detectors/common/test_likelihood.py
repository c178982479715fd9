import numpy as np
import pytest
from gnuradio.gnss_integrity.detectors.common.likelihood import exact_increment, gaussian_increment
from scipy import stats


def test_reference_values():
    assert exact_increment(140, 100, 39.9) == pytest.approx(6.3951, abs=1e-3)
    assert exact_increment(15, 8.5, 4) == pytest.approx(1.5684, abs=1e-3)


@pytest.mark.parametrize("dof", [0.5, 1, 8.5, 100, 400])
@pytest.mark.parametrize("noncentrality", [5, 60, 1e3, 1e6])
def test_is_the_ratio_of_the_two_densities(dof, noncentrality):
    q = (dof + noncentrality) * np.array([0.5, 0.9, 1, 1.5])
    after = stats.ncx2.logpdf(2 * q, 2 * dof, 2 * noncentrality)
    expected = after - stats.chi2.logpdf(2 * q, 2 * dof)
    np.testing.assert_allclose(exact_increment(q, dof, noncentrality), expected, 1e-7, 1e-6)


def test_any_size_is_finite_and_the_limits_are_right():
    sizes = np.array([0, 1e-300, 1e-9, 1, 1e3, 1e6, 1e12])
    dof = np.array([0.5, 1, 8.5, 100, 101, 1e4, 1e6])[:, None, None]
    with np.errstate(all="raise", under="ignore"):
        table = exact_increment(sizes[:, None], dof, sizes)
    assert np.isfinite(table).all()
    np.testing.assert_allclose(table[:, :, 0], 0, atol=1e-6)
    np.testing.assert_allclose(table[:, 0, :] + sizes, 0, atol=1e-6)


def test_gaussian_increment_is_the_ratio_of_the_two_densities():
    x = np.linspace(-3, 5, 9)
    expected = stats.norm.logpdf(x, 2, 3) - stats.norm.logpdf(x, 1, 0.5)
    np.testing.assert_allclose(gaussian_increment(x, 1, 0.25, 2, 9), expected)
