"""The checks of place and time, on made-up ranges: quiet when true, and quick when not."""

from datetime import timedelta
from itertools import combinations

import numpy as np
import pytest
from gnuradio.gnss_integrity import Receiver
from gnuradio.gnss_integrity.detectors.navigation.position_time import PositionTimeTest
from gnuradio.gnss_integrity.navigation.epoch import ranges_of
from support.epochs import SIGMA_M, SITE, START_UTC, epoch_at, one_wrong


class Run:
    """`keys_at` gives the keywords of each second's epoch, or None where there is none."""

    def __init__(self, keys_at, seconds=20, site=SITE, start_utc=START_UTC, **options):
        self.test = PositionTimeTest(Receiver(4e6, site=site, start_utc=start_utc), **options)
        rng, self.alarms, self.doubts, self.warnings = np.random.default_rng(0), [], [], {}
        for time_s in range(seconds) if isinstance(seconds, int) else seconds:
            if (keys := keys_at(time_s)) is not None:
                noise_m = rng.normal(0, SIGMA_M / 2, keys.get("count", 9))
                keys = keys | {"errors_m": keys.get("errors_m", 0) + noise_m}
                decision = self.test.decide(epoch_at(time_s, **keys), np.nan)
                self.alarms += [time_s] * bool(decision.alarmed())
                self.doubts += [time_s] * bool(decision.details)
                self.warnings |= {it.code: it.keys for it in decision.notices}


def after(start_s, **keys):
    return lambda time_s: keys if time_s >= start_s else {}


@pytest.mark.parametrize(
    "keys_at",
    [
        pytest.param(lambda _: {}, id="at the site"),
        pytest.param(lambda _: {"east_m": 20}, id="within the tolerance"),
        pytest.param(lambda _: {"errors_m": one_wrong(3, 900)}, id="one wrong range"),
        pytest.param(lambda _: {"count": 4, "errors_m": one_wrong(3, 200, 4)}, id="one of four"),
        pytest.param(lambda _: {"ppm": 40}, id="a poor oscillator"),
        pytest.param(lambda time_s: None if 5 < time_s < 150 else {"ppm": 2}, id="an outage"),
    ],
)
def test_a_true_sky_is_quiet(keys_at):
    run = Run(keys_at, 200, site_tolerance_m=30, time_tolerance_s=1e-3)
    assert (run.alarms, run.doubts, run.warnings, run.test.closing_notices()) == ([], [], {}, [])


def test_a_false_place_is_doubted_at_once_and_named_a_second_later():
    run = Run(lambda _: {"east_m": 100}, site_tolerance_m=30)
    assert (run.doubts[0], run.alarms[0]) == (0, 1)
    assert run.warnings["site_mismatch"]["distance_m"] == pytest.approx(100, abs=5)


def test_a_site_without_a_height_is_checked_over_the_ground():
    assert not Run(lambda _: {}, site=SITE[:2], site_tolerance_m=30).alarms
    assert Run(lambda _: {}, site=(*SITE[:2], 0), site_tolerance_m=30).alarms


@pytest.mark.parametrize(
    ("keys", "codes"),
    [
        ({"east_m": 300}, set()),
        ({"east_m": 5000}, {"site_mismatch"}),
        ({"late_s": 18}, {"time_mismatch"}),
    ],
)
def test_without_a_tolerance_a_gross_difference_is_only_a_warning(keys, codes):
    run = Run(lambda _: keys)
    assert (run.alarms, run.doubts, run.warnings.keys()) == ([], [], codes)


@pytest.mark.parametrize("count", [2, 9])
def test_a_replay_is_named_with_or_without_a_fix(count):
    run = Run(lambda _: {"late_s": 10, "count": count}, time_tolerance_s=1)
    assert run.alarms[0] == 1
    assert run.warnings["time_mismatch"]["offset_s"] == pytest.approx(-10, abs=0.03)


def test_a_replay_of_last_week_is_named():
    assert Run(lambda _: {}, start_utc=START_UTC + timedelta(weeks=1), time_tolerance_s=1).alarms


def test_a_disciplined_clock_sees_time_pulled_with_the_carriers():
    assert not Run(lambda _: {"ppm": 1}, time_tolerance_s=5e-6).alarms
    assert Run(lambda _: {"ppm": 1}, time_tolerance_s=5e-6, disciplined=True).alarms[0] == 7


@pytest.mark.parametrize(
    ("late_s", "alarm"),
    [(5e-6, False), (-0.3, False), (0.2, False), (-20, False), (2, True), (-3600, True)],
)
def test_a_step_in_time_is_spoofing_only_beyond_what_a_radio_does(late_s, alarm):
    run = Run(after(8, late_s=late_s), start_utc=None)
    assert run.alarms == (list(range(9, 20)) if alarm else [])
    assert 8 in run.doubts
    assert run.warnings["time_step"]["step_us"] == pytest.approx(1e6 * late_s, abs=0.1)


def test_a_jump_stands_until_the_fix_comes_back():
    run = Run(lambda time_s: {"east_m": 200 * (10 <= time_s < 60)}, 80, site=None)
    assert run.alarms == list(range(11, 62))
    assert run.warnings["position_jump"]["distance_m"] == pytest.approx(200, abs=10)


@pytest.mark.parametrize(("off_m", "alarm"), [(0, False), (600, False), (5000, True)])
def test_a_car_that_comes_out_of_a_tunnel(off_m, alarm):
    def keys_at(time_s):
        moving = {"east_m": 30 * time_s + off_m * (time_s > 10), "east_m_s": 30}
        return None if 10 < time_s < 40 else moving

    assert bool(Run(keys_at, 50, site=None).alarms) == alarm


def test_the_true_sky_after_a_false_one_clears_the_alarm():
    def keys_at(time_s):
        return {"east_m": 500, "late_s": -100} if time_s < 10 else {}

    run = Run(keys_at, 30, site_tolerance_m=30, time_tolerance_s=1)
    assert run.alarms == list(range(1, 12))


def test_a_check_that_could_not_be_made_is_told():
    run = Run(lambda _: {"count": 3}, start_utc=None, site_tolerance_m=30, time_tolerance_s=1)
    site, time = (it.message for it in run.test.closing_notices())
    assert "only 3 of the four" in site and "no start was given" in time


def test_a_poor_fix_that_more_satellites_put_right_is_no_jump():
    rng = np.random.default_rng(0)
    for first_five in list(combinations(range(9), 5))[::3]:
        test = PositionTimeTest(Receiver(4e6))
        errors_m = rng.normal(0, SIGMA_M, 9) + one_wrong(first_five[1], 40)
        for time_s in range(1, 9):
            epoch = epoch_at(time_s, errors_m=errors_m)
            ranges_of(epoch)["usable"] = np.isin(range(9), first_five) | (time_s > 3)
            assert not test.decide(epoch, np.nan).alarmed()


@pytest.mark.parametrize("dated", [False, True])
def test_four_ranges_are_held_against_the_site_once_the_week_is_known(dated):
    test = PositionTimeTest(Receiver(4e6, site=SITE), site_tolerance_m=30)
    for time_s in range(3):
        epoch = epoch_at(time_s, count=4, east_m=5e4)
        epoch["dated"] = dated
        decision = test.decide(epoch, np.nan)
    assert bool(decision.alarmed()) == dated
