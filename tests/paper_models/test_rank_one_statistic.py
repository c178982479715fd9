"""The rank-one test beside the other array tests, on one block of 100 ms."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.gnss_integrity.detectors.multipath.direction_change_published import (
    direction_residual,
)
from gnuradio.gnss_integrity.detectors.multipath.sphericity_published import published_sphericity
from gnuradio.gnss_integrity.linear_algebra import energy
from paper_models.block_statistics import calibrated_sphericity
from paper_models.rank_one_statistic import rank_one_dof, rank_one_statistic
from paper_models.tap_basis import tap_basis
from paper_models.tap_scenes import array_scene
from scipy import stats

TRIALS = 1000


def block(scene):
    basis = tap_basis(scene.lags_chips, scene.correlation)
    return scene.draw(np.random.default_rng(1), TRIALS, 100, basis=basis)


@pytest.mark.parametrize("slope_only", [False, True])
def test_one_ray_follows_the_gamma_law_even_when_weak(slope_only):
    found = rank_one_statistic(block(array_scene(25)), slope_only=slope_only)
    law = stats.gamma(rank_one_dof(3, 10, slope_only=slope_only))
    assert stats.kstest(found, law.cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("cn0_dbhz", "delay_chips", "timing_error_chips", "expected"),
    [
        (25, None, 0, [0.01, 0.01, 0.01, 0.01]),
        (45, None, 0, [0.01, 0.01, 0.01, 0.01]),
        (45, None, 0.03, [0.07, 0.01, 0.01, 0.01]),
        (45, None, [0, 0.01, -0.01], [0.01, 0.12, 0.51, 0.01]),
        (25, 0.05, 0, [0.01, 0.01, 0.02, 0.94]),
        (35, 0.05, 0, [0.01, 0.04, 0.21, 1.00]),
        (40, 0.05, 0, [0.01, 0.30, 0.82, 1.00]),
        (45, 0.05, 0, [0.02, 0.99, 1.00, 1.00]),
        (35, 0.3, 0, [0.05, 1.00, 1.00, 1.00]),
    ],
)
def test_alarms_of_sphericity_rank_one_its_slope_and_known_steering(
    cn0_dbhz, delay_chips, timing_error_chips, expected
):
    scene = array_scene(cn0_dbhz, delay_chips=delay_chips)
    u = block(replace(scene, timing_error_chips=timing_error_chips))
    tails = [
        stats.chi2(8).sf(calibrated_sphericity(u)),
        stats.gamma(18).sf(rank_one_statistic(u)),
        stats.gamma(2).sf(rank_one_statistic(u, slope_only=True)),
        stats.gamma(2).sf(energy(direction_residual(u[..., 0], scene.steering).sum(axis=1)) / 100),
    ]
    found = np.mean(np.less(tails, 0.01), axis=1)
    variance = np.multiply(expected, np.subtract(1, expected)) / TRIALS
    assert np.all(np.abs(found - expected) < 0.005 + 3 * np.sqrt(variance)), found


def test_the_published_sphericity_misses_what_rank_one_always_sees():
    rng = np.random.default_rng(1)
    clean, faulty = (
        published_sphericity(scene.draw(rng, 300, 100), scene.correlation(scene.lags_chips)).mean(1)
        for scene in (array_scene(45), array_scene(45, delay_chips=0.05))
    )
    assert np.mean(faulty > stats.norm(clean.mean(), clean.std()).isf(0.01)) < 0.05
