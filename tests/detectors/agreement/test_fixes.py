import pytest
from gnuradio.gnss_integrity.detectors.agreement.fixes import FixTest
from support.epochs import SITE, START_S, epoch_at, one_wrong


def compared(gps, galileo=None, site=None, stated_s=None):
    test = FixTest(site)
    for time_s in range(1, 5):
        test.update([epoch_at(time_s, **gps), epoch_at(time_s, **galileo or {})], stated_s)
    return test


@pytest.mark.parametrize(
    "gps", [{}, {"east_m": 12}, {"late_s": 1e-7}, {"errors_m": one_wrong(3, 300)}, {"count": 3}]
)
def test_sound_systems_agree(gps):
    assert not compared(gps).reading.alarm


@pytest.mark.parametrize(
    ("gps", "words"),
    [
        ({"east_m": 100}, "100 m apart"),
        ({"late_s": 2e-6}, "2.0 µs"),
        ({"late_s": 10}, "10 s"),
        ({"late_s": 0.2, "count": 2}, "0.2 s"),
        ({"late_s": 7 * 86400}, "604800 s"),
    ],
)
def test_another_place_or_time_is_found(gps, words):
    test = compared(gps)
    assert test.reading.alarm
    assert words in test.description
    assert test.false_by_user is None


def test_a_stated_site_or_time_shows_which_is_false():
    assert compared({"east_m": 900}, site=SITE).false_by_user == 0
    assert compared({}, {"east_m": 900}, site=SITE[:2]).false_by_user == 1
    assert compared({"late_s": 60}, stated_s=START_S).false_by_user == 0
    assert compared({"late_s": 60}, stated_s=START_S + 9e4).false_by_user is None


def test_a_first_fix_waits_a_while_for_the_other_system():
    waiting = compared({}, {"count": 3})
    assert waiting.doubts(4)
    assert not waiting.doubts(17)
    assert not compared({}).doubts(4)
    assert not compared({"late_s": 10}).doubts(4)


def test_one_bad_comparison_is_forgotten():
    test = compared({})
    assert test.agrees(4)
    test.update([epoch_at(5, east_m=100), epoch_at(5)], None)
    assert (test.doubts(5), test.agrees(5)) == (True, False)
    assert not test.doubts(9)
