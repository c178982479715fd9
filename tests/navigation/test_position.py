"""Least squares, exclusion and the protection level, on made-up ranges."""

import numpy as np
import pytest
from gnuradio.gnss_integrity.navigation.epoch import missing_for_a_fix, ranges_of
from gnuradio.gnss_integrity.navigation.gps_time import UtcParameters
from gnuradio.gnss_integrity.navigation.position import fix_of, solve
from gnuradio.gnss_integrity.navigation.sky_clock import SkyClock
from scipy.optimize import least_squares
from support.epochs import LIGHT_M_S, SIGMA_M, SITE, START_S, epoch_at, one_wrong


def error_m(fix):
    return np.linalg.norm(fix.position_m - SITE.position_m)


def test_the_fix_and_its_subsets_are_those_of_a_plain_solver():
    rng = np.random.default_rng(0)
    rows = ranges_of(epoch_at(0, errors_m=rng.normal(0, 2, 9)))
    rows["sigma_m"], rows["shared_sigma_m"] = rng.uniform(2, 5, (2, 9))

    def plain(rows):
        covariance = np.diag(rows["sigma_m"] ** 2) + np.outer(*[rows["shared_sigma_m"]] * 2)

        def misses(state):
            distances_m = np.linalg.norm(rows["satellite_m"] - SITE.position_m - state[:3], axis=1)
            return np.linalg.solve(
                np.linalg.cholesky(covariance), rows["corrected_m"] - distances_m - state[3]
            )

        return SITE.position_m + least_squares(misses, np.full(4, 50.0), diff_step=0.1).x[:3]

    fix = solve(rows, SITE.position_m + 3e5)
    assert np.abs(fix.position_m - plain(rows)).max() < 0.01
    for index in range(9):
        rest = np.delete(rows, index)
        assert np.abs(fix.subsets_m[index] - plain(rest)).max() < 0.01
        covariance_m2 = solve(rest, SITE.position_m).covariance_m2
        np.testing.assert_allclose(fix.subset_covariances_m2[index], covariance_m2, atol=1e-3)


def test_velocity_and_clock():
    fix = fix_of(epoch_at(100, east_m_s=20, ppm=2))
    np.testing.assert_allclose(SITE.axes @ fix.velocity_m_s, [20, 0, 0], atol=1e-6)
    assert (fix.clock_m, fix.clock_rate_m_s) == pytest.approx([2e-4 * LIGHT_M_S, 2e-6 * LIGHT_M_S])


@pytest.mark.parametrize("wrong_m", [60, -100, 299_792.458, 6e6])
@pytest.mark.parametrize("index", [0, 3, 8])
def test_one_wrong_range_is_excluded_and_measured(index, wrong_m):
    fix = fix_of(epoch_at(0, errors_m=one_wrong(index, wrong_m)))
    assert [(prn, round(it)) for prn, _, it in fix.faults] == [(index + 1, round(wrong_m))]
    assert error_m(fix) < 0.01


@pytest.mark.parametrize(("count", "checked"), [(4, False), (5, True)])
def test_four_ranges_are_not_checked(count, checked):
    fix = fix_of(epoch_at(0, count=count))
    assert (fix.checked, np.isfinite(fix.protection_m)) == (checked, checked)


def test_five_ranges_show_a_fault_but_not_whose():
    fix = fix_of(epoch_at(0, count=5, errors_m=one_wrong(2, 300, 5)))
    assert (fix.consistent, fix.faults) == (False, ())


def test_ranges_that_fit_nothing_give_no_checked_fix():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        fix = fix_of(epoch_at(0, errors_m=rng.normal(0, 10 ** rng.uniform(3, 8), 9)))
        assert fix is None or not fix.checked


def test_the_protection_level_holds_with_a_fault_of_any_size():
    rng, shares = np.random.default_rng(1), []
    for _ in range(1500):
        count = rng.integers(5, 10)
        fault_m = one_wrong(rng.integers(count), rng.uniform(-80, 80), count)
        fix = fix_of(epoch_at(0, count=count, errors_m=rng.normal(0, SIGMA_M, count) + fault_m))
        if fix.checked:
            shares.append(error_m(fix) / fix.protection_m)
    assert len(shares) > 1000
    assert 0.5 < max(shares) < 1


def test_it_says_what_a_fix_waits_for():
    epoch = epoch_at(0, count=6)
    ranges_of(epoch)["usable"][2:] = False
    assert "only 2 of the four satellites needed have a healthy ephemeris" in missing_for_a_fix(
        epoch
    )


@pytest.mark.parametrize(
    ("starts_ms", "confirmed", "agreeing"),
    [
        pytest.param([5000], False, [False], id="one may have misread"),
        pytest.param([5000], True, [True], id="but not twice"),
        pytest.param([5000, 5015, 11000], False, [True, True, False], id="most decide"),
        pytest.param([604_799_995, 8], False, [True, True], id="across the end of the week"),
    ],
)
def test_which_satellites_set_the_clock(starts_ms, confirmed, agreeing):
    clock = SkyClock()
    assert (
        clock.follow(np.array(starts_ms), np.full(len(starts_ms), confirmed), START_S).tolist()
        == agreeing
    )
    assert clock.timed == agreeing[0]


def test_satellites_that_share_three_orbits_give_no_fix():
    rng = np.random.default_rng(0)
    for _ in range(50):
        epoch = epoch_at(1, count=6)
        rows = ranges_of(epoch)
        rows[3:] = rows[:3]
        rows["satellite_m"] += rng.normal(0, 10 ** rng.uniform(-6, 1), (6, 3))
        rows["sigma_m"] = rng.uniform(2, 4, 6)
        assert fix_of(epoch) is None


def clock_told(*parameters):
    clock = SkyClock()
    clock.start_ms = 1000 * START_S
    for utc in parameters:
        clock.set_utc(utc._replace(epoch_s=START_S), 5)
    return clock


@pytest.mark.parametrize(
    "false",
    [
        UtcParameters(118, 118, 0),
        UtcParameters(18, 18, 0, bias_s=1.0),
        UtcParameters(18, 18, 0, drift=1e-6),
        UtcParameters(18, 40, START_S + 7),
        UtcParameters(16, 16, 0),
    ],
)
def test_false_utc_parameters_move_no_time(false):
    assert clock_told(UtcParameters(18, 18, 0), false).utc_offset_s(9) == 18


def test_a_leap_second_moves_utc_but_not_the_start():
    clock = clock_told(UtcParameters(18, 19, START_S + 3), UtcParameters(19, 19, START_S + 3))
    assert (clock.utc_offset_s(9), clock.start_utc_offset_s) == (19, 18)
