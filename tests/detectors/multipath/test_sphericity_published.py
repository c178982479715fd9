from dataclasses import replace

import numpy as np
import pytest
from gnuradio.gnss_integrity.detectors.common.thresholds import sphericity_threshold
from gnuradio.gnss_integrity.detectors.multipath import sphericity_published as sphericity
from gnuradio.gnss_integrity.detectors.spoofing.common_direction_published import complex_noise
from gnuradio.gnss_integrity.linear_algebra import inverse_root, scatter
from paper_models.baselines import kolmogorov_smirnov_distance
from paper_models.block_statistics import calibrated_sphericity
from paper_models.run_lengths import cusum_run_length
from paper_models.tap_scenes import array_scene, band_limited
from scipy import special, stats

LAW = stats.chi2(8)


@pytest.mark.parametrize(("bandwidth_hz", "expected"), [(2e6, 187), (4e6, 125)])
def test_the_published_form_alarms_at_once_on_real_taps(bandwidth_hz, expected):
    scene = replace(array_scene(45), correlation=band_limited(bandwidth_hz))
    taps = scene.draw(np.random.default_rng(1), 20_000, 1)
    rho = sphericity.published_sphericity(taps, scene.correlation(scene.lags_chips))
    assert rho.mean() == pytest.approx(expected, abs=2)
    assert 1.1 < cusum_run_length(rho - 9, sphericity_threshold(9, 3, 1e5)) < 1.55


@pytest.mark.parametrize(
    ("delay_chips", "expected"), [(None, 8.473), (0.05, 8.6), (0.2, 19), (0.5, 74)]
)
def test_mean_of_the_published_form_on_independent_taps(delay_chips, expected):
    scene = replace(array_scene(45, delay_chips=delay_chips), dll_spacing_chips=None)
    taps = scene.mean_taps() + complex_noise(np.random.default_rng(1), (15_000, 3, 37))
    rho = sphericity.published_sphericity(taps, scene.correlation(scene.lags_chips))
    assert rho.mean() == pytest.approx(expected, rel=0.03 if expected > 10 else 0.012)


@pytest.mark.parametrize(
    ("columns", "mean", "tails"),
    [
        (5, 8.22, [0.014, 0.0016]),
        (9, 8.05, [0.011, 0.0013]),
        (50, 8.00, [0.0105, 0.0010]),
        (90, 8.00, [0.0103, 0.0011]),
    ],
)
def test_clean_law_of_the_calibrated_form(columns, mean, tails):
    trials = 30_000
    u = complex_noise(np.random.default_rng(1), (trials, 1, 3, columns + 1))
    rho = calibrated_sphericity(u)
    assert rho.mean() == pytest.approx(mean, abs=0.06)
    for nominal, expected in zip([1e-2, 1e-3], tails, strict=True):
        found = np.mean(rho > LAW.isf(nominal))
        assert found == pytest.approx(expected, abs=3 * np.sqrt(expected / trials))
    exact = 3 * np.log(3) + special.psi(columns - np.arange(3)).sum() - 3 * special.psi(3 * columns)
    assert sphericity.log_sphericity(u[:3000, 0, :, 1:]).mean() == pytest.approx(exact, rel=0.03)


@pytest.mark.parametrize(
    ("mixing", "uncorrected", "reference_count"),
    [
        (np.diag(10 ** (np.array([0, 1, -1]) / 20)), 0.31, 90),
        (np.linalg.cholesky(np.eye(3) + 1), 1.0, 90),
        (np.linalg.cholesky(np.eye(3) + 100), 1.0, 450),
    ],
)
def test_whitening_restores_the_law_in_unequal_noise(mixing, uncorrected, reference_count):
    rng = np.random.default_rng(1)
    u = mixing @ complex_noise(rng, (3000, 10, 3, 10))
    reference = complex_noise(rng, (3000, reference_count, 3)) @ mixing.T
    whitened = inverse_root(scatter(reference) / reference_count)[:, None] @ u
    before = calibrated_sphericity(u)
    after = calibrated_sphericity(whitened, reference_count=reference_count)
    assert np.mean(before > LAW.isf(0.01)) == pytest.approx(uncorrected, abs=0.03)
    assert np.mean(after > LAW.isf(0.01)) == pytest.approx(0.01, abs=0.005)


def test_an_empty_slot_is_quiet():
    assert calibrated_sphericity(np.zeros((2, 10, 3, 10))).tolist() == [0, 0]


def test_kolmogorov_smirnov_distance_agrees_with_scipy():
    values = np.random.default_rng(1).chisquare(9, (3, 20))
    expected = [stats.kstest(row, LAW.cdf).statistic for row in values]
    np.testing.assert_allclose(kolmogorov_smirnov_distance(values, 3), expected)
