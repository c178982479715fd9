import numpy as np
import pytest
from gnuradio.gnss_integrity.conditioning.interval import Flag
from gnuradio.gnss_integrity.detectors.agreement.bands import BandTest
from support.made_up_ranges import ranges_at

ONE = np.arange(8) == 2
SPREAD = np.linspace(-1, 1, 8)


def run(on_l1, from_s=2.0, delay_m=300.0, seconds=6, l5_ahead_s=0.0):
    """`on_l1` takes the time since `from_s`. Returns the alarms' first times, and the notices."""
    rng, test, alarms, codes = np.random.default_rng(0), BandTest(), {}, []
    for time_s in np.arange(1, 10 * seconds + 1) / 10:
        l1 = ranges_at(time_s, rng, **on_l1(time_s - from_s) if time_s > from_s else {})
        codes += [
            it.code for it in test.update(l1, ranges_at(time_s + l5_ahead_s, rng, range_m=delay_m))
        ]
        for name, reading in ({"sky": test.sky} | test.satellites).items():
            if reading.alarm:
                alarms.setdefault(name, time_s - from_s)
    if test.sky.alarm or any(it.alarm for it in test.satellites.values()):
        alarms["at the end"] = seconds
    return alarms, codes


@pytest.mark.parametrize(
    "ordinary",
    [
        pytest.param(lambda _: {"range_m": 20 * SPREAD}, id="a storm in the ionosphere"),
        pytest.param(lambda t: {"range_m": 50 * t, "rate_m_s": 50}, id="a clock for each band"),
        pytest.param(lambda _: {"rate_m_s": -30}, id="a tuner that misses the carrier"),
    ],
)
def test_what_a_receiver_and_the_ionosphere_do_is_quiet(ordinary):
    alarms, codes = run(ordinary, from_s=0)
    assert not alarms
    assert codes == ["not_checked"] * ("rate_m_s" in ordinary(0))


def test_clocks_that_are_nearly_equal_stay_quiet():
    assert run(lambda t: {"range_m": 0.4 * t, "rate_m_s": 0.4}, from_s=0, seconds=150) == ({}, [])


def test_a_gap_in_one_band_does_not_end_the_comparison():
    assert "sky" in run(lambda _: {"range_m": 500 * SPREAD}, l5_ahead_s=0.7)[0]


def test_an_alarm_outlasts_a_gap_but_not_the_satellites_that_raised_it():
    alarms, _ = run(lambda t: {"range_m": 500, "level_db": 6, "flags": Flag.GAP * (1 < t < 1.2)})
    assert "at the end" in alarms
    alarms, _ = run(lambda t: {"range_m": 500 * SPREAD} if t < 2 else {"prns": [9]}, seconds=36)
    assert "sky" in alarms
    assert "at the end" not in alarms


@pytest.mark.parametrize("from_s", [0, 2])
@pytest.mark.parametrize("fault", [{"range_m": 100 * ONE}, {"rate_m_s": 2 * ONE}])
def test_one_satellite_is_named_alone(fault, from_s):
    alarms, _ = run(lambda _: fault, from_s)
    assert list(alarms) == [3, "at the end"]
    assert alarms[3] < 1.5


@pytest.mark.parametrize(
    ("attack", "from_s"),
    [
        (lambda _: {"range_m": 500 * SPREAD}, 0),
        (lambda _: {"range_m": 500 * SPREAD}, 2),
        (lambda _: {"range_m": 200, "level_db": 4}, 2),
        (lambda t: {"range_m": 3 * t, "rate_m_s": 3}, 2),
        (lambda _: {"prns": range(11, 19)}, 0),
    ],
)
def test_a_false_l1_is_found_within_two_seconds(attack, from_s):
    assert run(attack, from_s)[0]["sky"] < 2


def test_a_channel_that_slips_or_starts_late_gets_a_warning_and_no_alarm():
    assert run(lambda _: {"range_m": 75}) == ({}, ["band_offset"])
    returning = [[1], [1], [1, 2], range(1, 9)]
    assert run(lambda t: {"range_m": 75, "prns": returning[min(int(10 * t), 3)]})[0] == {}
    assert run(lambda _: {}, delay_m=149_890) == ({}, ["band_offset"])
