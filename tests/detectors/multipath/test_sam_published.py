from dataclasses import replace

import numpy as np
import pytest
from gnuradio.gnss_integrity import InputError
from gnuradio.gnss_integrity.detectors.multipath import sam_published as sam
from paper_models.block_statistics import sam_increment, sam_statistic
from paper_models.run_lengths import energy_run_length, threshold_for_run_length
from paper_models.tap_scenes import Echo, TapScene, band_limited, epoch_snr, triangle

LAGS = np.array([-0.2, 0, 0.2])
WEIGHTS = sam.slope_weights(LAGS)
SHAPES = {"triangle": triangle, "4 MHz": band_limited(4e6), "2 MHz": band_limited(2e6)}
EPOCHS = 100


def design(shape, cn0_dbhz):
    return sam.echo_noncentrality(
        LAGS, WEIGHTS, SHAPES[shape], echo_snr=epoch_snr(cn0_dbhz - 12), delay_chips=0.2
    )


def increment(form, noncentrality, scale=1.0):
    return lambda q: form(scale * q / EPOCHS, EPOCHS, noncentrality)


def blocks_to_alarm(rule, threshold, noncentrality=0.0):
    return energy_run_length(rule, threshold, dof=EPOCHS, noncentrality=EPOCHS * noncentrality)


def test_weights_sum_the_slopes_of_two_fitted_lines():
    np.testing.assert_allclose(WEIGHTS, [-5, 0, 5], atol=1e-12)
    lags, taps = np.linspace(-0.5, 0.5, 11), np.random.default_rng(1).normal(size=11)
    expected = sum(np.polyfit(lags[side], taps[side], 1)[0] for side in (slice(2, 6), slice(5, 9)))
    assert taps @ sam.slope_weights(lags, reach_chips=0.3) == pytest.approx(expected)
    with pytest.raises(InputError, match="two taps a side"):
        sam.slope_weights([-0.2, 0.2])


@pytest.mark.parametrize(
    ("shape", "variance", "at_04"),
    [("triangle", 20.0, 0.6), ("4 MHz", 18.964, 0.62072), ("2 MHz", 15.297, 0.69407)],
)
def test_variance(shape, variance, at_04):
    assert SHAPES[shape](0.4) == pytest.approx(at_04, abs=1e-4)
    assert sam.sam_variance(LAGS, WEIGHTS, SHAPES[shape]) == pytest.approx(variance, abs=0.01)


def test_simulated_blocks_have_the_predicted_mean_and_variance():
    scene = TapScene(triangle, LAGS, 45, Echo(12, 0.2))
    taps = scene.draw(np.random.default_rng(1), 2000, EPOCHS)[:, :, 0]
    statistic = sam_statistic(taps, WEIGHTS, 20.0)
    assert statistic.mean() == pytest.approx(1.3991, abs=0.01)
    assert statistic.var() == pytest.approx((1 + 2 * 0.3991) / EPOCHS, rel=0.1)


@pytest.mark.parametrize(
    ("cn0_dbhz", "noncentrality", "run_lengths", "delays_s", "fair_delays_s", "with_noise_error"),
    [
        (35, 0.0399, [1.1e6, 2.1e6], [13.6, 14.2], [10.4, 10.2], 102),
        (40, 0.1262, [1.9e5, 5.8e5], [1.51, 1.63], [1.42, 1.39], 309),
        (45, 0.3991, [7.9e4, 7.7e5], [0.213, 0.248], [0.217, 0.216], 4900),
    ],
)
def test_run_lengths_of_the_gaussian_and_the_exact_increment(
    cn0_dbhz, noncentrality, run_lengths, delays_s, fair_delays_s, with_noise_error
):
    assert design("triangle", cn0_dbhz) == pytest.approx(noncentrality, abs=1e-4)
    forms, nominal = (sam.published_increment, sam_increment), np.log(1e5)
    for form, clean, delay_s, fair_s in zip(
        forms, run_lengths, delays_s, fair_delays_s, strict=True
    ):
        rule = increment(form, noncentrality)
        fair = threshold_for_run_length(rule, 1e5, dof=EPOCHS)
        assert blocks_to_alarm(rule, nominal) == pytest.approx(clean, rel=0.15)
        assert blocks_to_alarm(rule, nominal, noncentrality) / 10 == pytest.approx(delay_s, 0.03)
        assert blocks_to_alarm(rule, fair, noncentrality) / 10 == pytest.approx(fair_s, 0.03)
    underestimated = increment(sam.published_increment, noncentrality, 10 ** (0.2 / 10))
    assert blocks_to_alarm(underestimated, nominal) == pytest.approx(with_noise_error, rel=0.15)


@pytest.mark.parametrize(
    ("shape", "phase_deg", "expected"),
    [
        ("triangle", 0, [0.47, 0, 0, 0]),
        ("triangle", 90, [0.98, 0.94, 0.94, 0.94]),
        ("triangle", 180, [0.56, 0, 0.06, 0.11]),
        ("4 MHz", 0, [0.003, 0, 0.001, 0.04]),
        ("4 MHz", 90, [1.00, 1.00, 1.01, 1.04]),
        ("4 MHz", 180, [0.02, 0, 0.01, 0.72]),
        ("2 MHz", 0, [0, 0, 0, 0]),
        ("2 MHz", 90, [0.96] * 4),
        ("2 MHz", 180, [0, 0, 0, 0.001]),
    ],
)
def test_share_of_the_asymmetry_that_a_code_loop_leaves(shape, phase_deg, expected):
    fixed = TapScene(SHAPES[shape], LAGS, 45, Echo(12, 0.2, phase_deg))
    settled = [replace(fixed, dll_spacing_chips=spacing) for spacing in (0.1, 0.4, 0.5, 1.0)]
    before, *after = (abs(scene.mean_taps()[0, 0] @ WEIGHTS) ** 2 for scene in (fixed, *settled))
    np.testing.assert_allclose(np.divide(after, before), expected, atol=0.01)


@pytest.mark.parametrize(
    ("phase_deg", "doppler_hz", "spacing", "expected_s"),
    [
        (0, 0, None, [11.5, 1.57, 0.24]),
        (0, 0, 0.4, [1e4] * 3),  # blind: only the false alarms remain
        (90, 0, 0.4, [11.5, 1.56, 0.23]),
        (180, 0, 0.4, [1e4] * 3),
        (0, 5, 0.4, [11.3, 1.53, 0.24]),
        (0, 50, 0.4, [11.6, 1.53, 0.24]),
    ],
)
def test_delays_behind_a_code_loop(phase_deg, doppler_hz, spacing, expected_s):
    echo, found_s = Echo(12, 0.2, phase_deg, doppler_hz), []
    for cn0_dbhz, threshold in [(35, 8.87), (40, 10.73), (45, 11.84)]:
        scene = TapScene(SHAPES["4 MHz"], LAGS, cn0_dbhz, echo, dll_spacing_chips=spacing)
        actual = sam_statistic(scene.mean_taps(1000)[:, 0], WEIGHTS, 18.964)
        rule = increment(sam.published_increment, design("4 MHz", cn0_dbhz))
        found_s.append(blocks_to_alarm(rule, threshold, actual) / 10)
    np.testing.assert_allclose(found_s, expected_s, rtol=0.15)
