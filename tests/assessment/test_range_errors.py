from dataclasses import replace

import numpy as np
import pytest
from gnuradio.gnss_integrity import InputError
from gnuradio.gnss_integrity.assessment.user_sweep import range_errors_m, sweep_users
from gnuradio.gnss_integrity.detectors.sqm.designs import PRESETS
from gnuradio.gnss_integrity.detectors.sqm.prediction import observe_design
from gnuradio.gnss_integrity.receiver.code_loop import CodeLoop, lock_points, observe
from gnuradio.gnss_integrity.receiver.user_spaces import USER_SPACES, Region, butterworth_loop
from gnuradio.gnss_integrity.signals.correlation import correlation_peaks
from gnuradio.gnss_integrity.signals.filters import FrontEndFilter
from gnuradio.gnss_integrity.signals.threats import ICAO_L1_SPACE, Threat

L5_CHIP_M = 29.3052
L1_REFERENCE = butterworth_loop(16e6, 0.1)


def largest_errors(design, errors_m, model):
    """Over lags alone, and over leads and lags."""
    threats = design.space.threats()
    of_model = np.array([threat.model == model for threat in threats])
    lags = np.array([threat.lag_chips >= 0 for threat in threats])
    return [np.abs(errors_m[..., rows]).max() for rows in (of_model & lags, of_model)]


@pytest.fixture(scope="module")
def l5_users():
    return sweep_users(PRESETS["esa-l5"], jobs=1)


@pytest.fixture(scope="module")
def l1_users():
    users = replace(USER_SPACES["gps-l1ca"], reference=L1_REFERENCE)
    return sweep_users(replace(PRESETS["novatel-g3"], user_space=users), jobs=1)


@pytest.mark.parametrize(
    ("model", "station", "independent"),
    [
        ("TM-A1", (7.87, 9.71), (9.23, 10.82)),
        ("TM-B", (68.62, 68.62), (69.55, 69.55)),
        ("TM-C", (77.64, 77.64), (78.54, 78.54)),
    ],
)
def test_largest_l5_errors(l5_users, model, station, independent):
    design = PRESETS["esa-l5"]
    own_m = observe_design(design, design.space.threats()).errors_chips * L5_CHIP_M
    assert largest_errors(design, own_m, model) == pytest.approx(station, abs=0.1)
    assert largest_errors(design, l5_users.absolute_m, model) == pytest.approx(independent, abs=0.5)


def test_l5_station_errors_with_a_least_damping_of_one():
    design = PRESETS["esa-l5"]
    design = replace(design, threat_space=replace(design.space, dampings_mneper_s=(1.0,)))
    own_m = observe_design(design, design.space.threats()).errors_chips * L5_CHIP_M
    largest = [largest_errors(design, own_m, model)[1] for model in ("TM-B", "TM-C")]
    assert largest == pytest.approx([67.24, 76.31], abs=0.1)


# The reference maxima come from an unstated grid. Where ours finds a worse receiver between
# its points, the last column is the (MHz, spacing) at which the reference value occurs.
@pytest.mark.parametrize(
    ("model", "discriminator", "leads_too", "expected_m", "occurs_at"),
    [
        ("TM-A1", "early-late", False, 6.1, None),
        ("TM-A1", "early-late", True, 6.1, None),
        ("TM-A1", "double-delta", False, 15.1, None),
        ("TM-A1", "double-delta", True, 22.8, None),
        ("TM-B", "early-late", True, 10.7, (7, 0.55)),
        ("TM-B", "double-delta", True, 13.7, None),
        ("TM-C", "early-late", False, 9.3, None),
        ("TM-C", "early-late", True, 28.3, (20, 0.05)),
        ("TM-C", "double-delta", False, 14.9, (16, 0.07)),
        ("TM-C", "double-delta", True, 36.0, None),
    ],
)
def test_largest_corrected_l1_errors(
    l1_users, model, discriminator, leads_too, expected_m, occurs_at
):
    design = PRESETS["novatel-g3"]
    of_kind = np.array([loop.discriminator == discriminator for loop in l1_users.receivers])
    errors_m = l1_users.differential_m[l1_users.protected & of_kind]
    found_m = largest_errors(design, errors_m, model)[leads_too]
    if occurs_at is None:
        assert found_m == pytest.approx(expected_m, abs=0.5)
    else:
        user = butterworth_loop(1e6 * occurs_at[0], occurs_at[1], discriminator)
        errors_m = range_errors_m(design, [user]) - range_errors_m(design, [L1_REFERENCE])
        there_m = largest_errors(design, errors_m, model)[leads_too]
        assert there_m == pytest.approx(expected_m, abs=0.05)
        assert expected_m < found_m < 1.15 * expected_m


@pytest.mark.parametrize("discriminator", ["early-late", "double-delta"])
def test_lock_points_are_where_a_slow_loop_settles(discriminator):
    loop = butterworth_loop(20e6, 0.06, discriminator)
    threats = [None, *ICAO_L1_SPACE.threats()[::37]]
    peaks = correlation_peaks("bpsk", threats, chip_rate_hz=1.023e6, front_end=loop.front_end)
    locks = lock_points(peaks, loop, 1.023e6)

    delays = locks[0] + 1e-4 * np.arange(-2500, 2501)
    inner, outer = (peaks.at(delays - half) - peaks.at(delays + half) for half in (0.03, 0.06))
    outputs = inner if discriminator == "early-late" else 2 * inner - outer
    for output, lock in zip(outputs, locks, strict=True):
        at = len(delays) // 2
        direction = 1 if output[at] < 0 else -1
        while direction * output[at] < 0:
            at += direction
        assert lock == pytest.approx(delays[at], abs=2e-4)


def test_a_wide_loop_moves_by_half_the_lag():
    threats = [Threat("TM-A1", lag_chips=lag) for lag in (-0.1, 0, 0.04)]
    loop = CodeLoop(FrontEndFilter(24e6), 0.5)
    seen = observe("bpsk", threats, [-0.25, 0, 0.25], chip_rate_hz=1.023e6, loop=loop)
    assert seen.errors_chips == pytest.approx([-0.05, 0, 0.02], abs=1e-5)
    assert seen.slope == pytest.approx([1, 0, -1], abs=0.06)


def test_a_loop_that_slides_off_the_main_peak_is_refused():
    with pytest.raises(InputError, match="main peak"):
        observe("boc", [], [0], chip_rate_hz=1.023e6, loop=butterworth_loop(20e6, 1.5))


def test_double_delta_region_two_has_its_sloping_edges():
    region = USER_SPACES["gps-l1ca"].regions[5]
    for megahertz in (7.5, 9, 11, 13.5, 14):
        least = max(0.045, (12 - megahertz) / 50, (megahertz - 11.2) / 40)
        assert region.spacing_limits(megahertz * 1e6) == pytest.approx((least, 0.24))
    assert region.spacing_limits(15e6) == ()


def test_corners_out_of_order_are_refused():
    with pytest.raises(InputError, match="convex"):
        Region("bow tie", "early-late", ((4e6, 0.1), (8e6, 0.2), (4e6, 0.2), (8e6, 0.1)))
