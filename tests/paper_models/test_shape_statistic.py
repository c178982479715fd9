import numpy as np
import pytest
from gnuradio.gnss_integrity.detectors.common.likelihood import exact_increment, windowed_glr
from gnuradio.gnss_integrity.detectors.spoofing.common_direction_published import complex_noise
from paper_models import shape_statistic as shape
from paper_models.run_lengths import counted_run_length, cusum_run_length, energy_run_length
from paper_models.tap_basis import tap_basis
from paper_models.tap_scenes import Echo, TapScene, band_limited
from scipy import stats

LAGS, IDEAL = np.linspace(-1, 1, 11), band_limited(4e6)
BASIS = tap_basis(LAGS, IDEAL)


def increment(q):
    return exact_increment(q, 8.5, 4)


def test_a_clean_peak_follows_the_gamma_law():
    u = TapScene(IDEAL, LAGS, 35).draw(np.random.default_rng(1), 1000, 100)[:, :, 0] @ BASIS.T
    q = shape.shape_statistic(shape.shape_components(u))
    assert shape.shape_dof(len(BASIS)) == 8.5
    assert stats.kstest(q, stats.gamma(8.5).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("model_error", "expected"), [(0, 1e5), (0.1, 5.6e4), (0.5, 6800), (1, 800)]
)
def test_run_length_falls_with_model_error(model_error, expected):
    found = energy_run_length(increment, 9.69, dof=8.5, noncentrality=model_error)
    assert found == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize(("sidelobe", "expected"), [(63, 24), (-65, 24), (-1, 0.006)])
def test_a_code_sidelobe_looks_like_distortion(sidelobe, expected):
    own = TapScene(band_limited(4e6, adjacent_chips=sidelobe / 1023), LAGS, 45)
    components = shape.shape_components(own.mean_taps(100)[:, 0] @ BASIS.T)
    assert shape.shape_statistic(components) == pytest.approx(expected, rel=0.15)


def test_learning_the_clean_shape_removes_that():
    rng = np.random.default_rng(1)
    own = TapScene(band_limited(4e6, adjacent_chips=63 / 1023), LAGS, 45)
    clean = shape.CleanShape.learn(own.draw(rng, 1, 30_000)[:, :, 0] @ BASIS.T)
    u = own.draw(rng, 1000, 100)[:, :, 0] @ BASIS.T
    assert shape.shape_statistic(shape.shape_components(u)).mean() > 30
    assert shape.shape_statistic(clean.components(u)).mean() == pytest.approx(8.6, abs=0.3)


def residuals(scene, runs, blocks):
    """Block residuals. Beside the peak the noise is unchanged by the sum, so it is added after."""
    rng = np.random.default_rng(1)
    pool, cycle = 300, 2  # an echo at 5 Hz repeats after two blocks
    u = np.tile(
        (scene.mean_taps(100 * cycle)[:, 0] @ BASIS.T).reshape(cycle, 100, -1), (pool, 1, 1)
    )
    u[..., 0] += complex_noise(rng, u.shape[:-1])
    means = shape.block_residual(shape.shape_components(u))
    chosen = cycle * rng.integers(pool, size=(runs, blocks)) + np.arange(blocks) % cycle
    return means[chosen] + rng.normal(scale=np.sqrt(0.5), size=(runs, blocks, 17))


@pytest.mark.parametrize(
    ("phase_deg", "spacing", "cusum_s", "glr_s"),
    [
        (0, None, [11.7, 0.85, 0.26], [1.44, 0.46, 0.18]),
        (0, 0.4, [34, 1.26, 0.33], [1.89, 0.59, 0.22]),
        (90, 0.4, [1.24, 0.29, 0.11], [0.58, 0.20, 0.10]),
        (180, 0.4, [8.4, 0.64, 0.21], [1.30, 0.38, 0.15]),
    ],
)
def test_delays_behind_a_code_loop(phase_deg, spacing, cusum_s, glr_s):
    echo, found_s = Echo(12, 0.2, phase_deg), []
    for cn0_dbhz in (35, 40, 45):
        blocks = residuals(
            TapScene(IDEAL, LAGS, cn0_dbhz, echo, dll_spacing_chips=spacing), 300, 60
        )
        cusum = cusum_run_length(increment(np.sum(blocks**2, axis=-1)), 9.69)
        found_s.append([cusum / 10, counted_run_length(windowed_glr(blocks, 50) >= 30.7) / 10])
    found, expected = np.transpose(found_s).ravel(), [*cusum_s, *glr_s]
    np.testing.assert_allclose(found[1:], expected[1:], rtol=0.15)
    # At 35 dB-Hz the CUSUM drifts downwards, and 0.2 dB of echo moves its delay by a fifth.
    assert found[0] == pytest.approx(expected[0], rel=0.35)


@pytest.mark.parametrize(("cn0_dbhz", "typical_s"), [(35, 17), (40, 1.27), (45, 0.34)])
def test_a_fading_echo_is_seen_at_5_hz_and_hardly_at_50(cn0_dbhz, typical_s):
    def delay_s(phase_deg, doppler_hz):
        echo = Echo(12, 0.2, phase_deg, doppler_hz)
        blocks = residuals(TapScene(IDEAL, LAGS, cn0_dbhz, echo, dll_spacing_chips=0.4), 300, 60)
        return cusum_run_length(increment(np.sum(blocks**2, axis=-1)), 9.69) / 10

    # At 5 Hz a block is half a cycle, so the delay depends on the phase at which blocks begin.
    assert delay_s(0, 5) < typical_s < delay_s(90, 5)
    assert delay_s(0, 50) > 100
