"""The checks that name one satellite, on made-up ranges."""

import numpy as np
import pytest
from gnuradio.gnss_integrity import Receiver
from gnuradio.gnss_integrity.detectors.navigation.message_checks import MessageTest
from gnuradio.gnss_integrity.detectors.navigation.raim import RaimTest
from gnuradio.gnss_integrity.navigation.constellations import built_in_constellation, reissued
from gnuradio.gnss_integrity.navigation.ephemeris_store import EphemerisStore
from gnuradio.gnss_integrity.navigation.epoch import ranges_of
from support.epochs import SIGMA_M, START_S, epoch_at, one_wrong
from support.flowgraphs import GPS, alarmed_prns

RECEIVER = Receiver(4e6)


def test_noise_names_no_range():
    test, rng = RaimTest(RECEIVER), np.random.default_rng(0)
    for time_s in range(500):
        decision = test.decide(epoch_at(time_s, errors_m=rng.normal(0, SIGMA_M, 9)))
        assert not (decision.alarmed() or decision.notices)


@pytest.mark.parametrize(("wrong_m", "named"), [(100, range(2, 12)), (30, [])])
def test_a_wrong_range_is_named_while_it_lasts_unless_an_echo_could_do_it(wrong_m, named):
    test = RaimTest(RECEIVER)
    decisions = [
        test.decide(epoch_at(it, errors_m=one_wrong(4, wrong_m * (it < 10)))) for it in range(15)
    ]
    assert [it.time_s for it in decisions if it.alarmed()] == list(named)
    for decision in (decisions[it] for it in named):
        assert alarmed_prns(decision) == {5}
        assert decision.details["range_error_m"] == {"G05": pytest.approx(100)}


def test_ranges_that_disagree_with_nobody_to_blame_get_a_warning():
    test, errors_m = RaimTest(RECEIVER), one_wrong(1, 300, 5)
    decisions = [test.decide(epoch_at(it, count=5, errors_m=errors_m)) for it in range(9)]
    assert [notice.code for it in decisions for notice in it.notices] == ["ranges_disagree"]
    assert not any(it.alarmed() for it in decisions)


@pytest.mark.parametrize(
    ("field", "value", "code", "after_s"),
    [
        ("unhealthy", True, "unhealthy", None),
        ("time_offset_s", -6, "time_differs", 7),
        ("azimuth_elevation_deg", (0, -20), "below_horizon", 1),
        ("azimuth_elevation_deg", (0, -2), None, None),
        ("impossible_orbit", True, "impossible_ephemeris", 0),
        ("off_file_m", 20, "ephemeris_mismatch", 0),
        ("off_file_m", 0.1, None, None),
    ],
)
def test_what_a_satellite_says(field, value, code, after_s):
    test, decisions = MessageTest(RECEIVER), []
    for time_s in range(12):
        epoch = epoch_at(time_s)
        ranges_of(epoch)[field][2] = value
        decisions.append(test.decide(epoch))
    told = [(it.code, it.keys["satellite"]) for decision in decisions for it in decision.notices]
    assert told == [(code, "G03")] * bool(code)
    assert next((it.time_s for it in decisions if it.alarmed()), None) == after_s
    assert alarmed_prns(decisions[-1]) == (set() if after_s is None else {3})


@pytest.mark.parametrize(
    ("issues", "changes", "impossible", "off_m"),
    [
        (0, {}, False, 0),
        (0, {"clock_bias_s": 1e-7}, False, 30),
        (1, {"clock_bias_s": 1e-7}, False, 0),
        (0, {"root_semi_major_axis": -2000}, True, 0),
        (0, {"root_semi_major_axis": -2000, "health": 63}, False, 0),
    ],
)
def test_a_broadcast_ephemeris_against_physics_and_the_file(issues, changes, impossible, off_m):
    given = built_in_constellation("G", START_S)
    store, sent = EphemerisStore(GPS, given), reissued(given.ephemerides, issues)[0]
    for name, change in (changes | {"sent_s": START_S}).items():
        sent[name] += change
    store.add(1, sent)
    assert (1 in store.impossible) == impossible
    assert store.off_file_m.get(1, 0) == pytest.approx(off_m, abs=0.1)


@pytest.mark.parametrize(("unhealthy", "named"), [(True, set()), (False, {8, 9})])
def test_a_satellite_under_test_may_tell_any_time_and_orbit(unhealthy, named):
    test = MessageTest(RECEIVER)
    for time_s in range(10):
        epoch = epoch_at(time_s)
        rows = ranges_of(epoch)
        rows["unhealthy"][7:], rows["usable"][7:] = unhealthy, False
        rows["time_offset_s"][7], rows["azimuth_elevation_deg"][8, 1] = 1, -30
        decision = test.decide(epoch)
    assert alarmed_prns(decision) == named


@pytest.mark.parametrize(("system", "age_h", "told"), [("G", 0, 0), ("G", 24, 1), ("E", 0, 1)])
def test_a_navigation_file_that_cannot_serve_is_told_of_once(system, age_h, told):
    given = built_in_constellation(system, START_S - 3600 * age_h)
    test = MessageTest(Receiver(4e6, navigation=given))
    codes = [it.code for time_s in range(3) for it in test.decide(epoch_at(time_s)).notices]
    assert codes == ["not_checked"] * told
