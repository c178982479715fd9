from dataclasses import replace

import numpy as np
import pytest
from gnuradio.gnss_integrity.detectors.common.likelihood import windowed_glr
from gnuradio.gnss_integrity.detectors.multipath.direction_change_published import (
    direction_residual,
    published_residual,
)
from gnuradio.gnss_integrity.detectors.spoofing.common_direction_published import complex_noise
from gnuradio.gnss_integrity.linear_algebra import energy, scatter
from paper_models.baselines import anova_statistic
from paper_models.run_lengths import counted_run_length
from paper_models.tap_scenes import array_scene
from scipy import stats


def prompts(scene, runs, epochs):
    prompt_only = replace(scene, lags_chips=np.zeros(1))
    return prompt_only.draw(np.random.default_rng(1), runs, epochs)[..., 0]


def test_windowed_glr_is_the_best_recent_sum():
    w = complex_noise(np.random.default_rng(1), (12, 2))
    expected = [
        max(energy(w[end - m : end].sum(axis=0)) / m for m in range(1, min(end, 5) + 1))
        for end in range(1, 13)
    ]
    np.testing.assert_allclose(windowed_glr(w, 5), expected)


@pytest.mark.parametrize(("form", "dof"), [(published_residual, 1), (direction_residual, 2)])
@pytest.mark.parametrize("cn0_dbhz", [26, 50])
def test_clean_residuals_are_white_unit_noise(form, dof, cn0_dbhz):
    scene = array_scene(cn0_dbhz)
    w = form(prompts(scene, 1, 40_000), scene.steering)[0]
    np.testing.assert_allclose(w.mean(axis=0), 0, atol=0.015)
    np.testing.assert_allclose(scatter(w) / len(w), np.eye(dof), atol=0.02)


@pytest.mark.parametrize(
    ("dof", "window", "threshold", "expected"),
    [(1, 100, 8.65, 1090), (2, 100, 11.47, 1270), (1, 20, 10.91, 9300), (1, 100, 14 / 3, 42)],
)
def test_run_length_on_noise(dof, window, threshold, expected):
    w = complex_noise(np.random.default_rng(1), (400, max(expected, 400), dof))
    found = counted_run_length(np.array([windowed_glr(run, window) >= threshold for run in w]))
    assert found == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize(
    ("form", "threshold", "cn0_dbhz", "expected_ms"),
    [
        (published_residual, 13.74, 26, 960),
        (direction_residual, 16.82, 26, 89),
        (published_residual, 13.74, 35, 25),
        (direction_residual, 16.82, 35, 8.1),
    ],
)
def test_delay_for_a_close_echo(form, threshold, cn0_dbhz, expected_ms):
    scene = array_scene(cn0_dbhz, delay_chips=0.05)
    w = form(prompts(scene, 400, min(2000, round(4 * expected_ms))), scene.steering)
    found = counted_run_length(windowed_glr(w, 100) >= threshold)
    assert found == pytest.approx(expected_ms, rel=0.1)


@pytest.mark.parametrize(("error_deg", "expected"), [(2, 390), (5, 31)])
def test_phase_errors_cause_false_alarms(error_deg, expected):
    scene = array_scene(45)
    believed = scene.steering * np.exp(1j * np.radians([0, error_deg, -error_deg]))
    w = direction_residual(prompts(scene, 300, 3 * expected), believed)
    assert counted_run_length(windowed_glr(w, 100) >= 16.82) == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize(("step_rad", "expected"), [(0.1, 0.75), (np.pi / 2, 0.63), (np.pi, 0.25)])
def test_share_of_a_echo_that_the_published_form_keeps(step_rad, expected):
    ray, ones = np.exp(1j * step_rad * np.arange(3))[None], np.ones(3)
    share = energy(published_residual(ray, ones)) / energy(direction_residual(ray, ones))
    assert share == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("epochs", [2, 5])
def test_anova_follows_the_f_law(epochs):
    steering = array_scene(30).steering
    z = 2 * steering + complex_noise(np.random.default_rng(1), (40_000, epochs, 3))
    limit = stats.f(4, 6 * (epochs - 1)).isf(0.01)
    assert np.mean(anova_statistic(z, steering) > limit) == pytest.approx(0.0102, abs=0.0015)
