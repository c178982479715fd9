"""Finding and keeping a message's time, through slips, gaps and false bits."""

import numpy as np
import pytest
from gnuradio.gnss_integrity.navigation.constellations import reissued
from gnuradio.gnss_integrity.navigation.ephemeris_store import EphemerisStore
from gnuradio.gnss_integrity.navigation.gps_time import ROLLOVER_S, WEEK_MS, WEEK_S, UtcParameters
from gnuradio.gnss_integrity.navigation.messages import inav, lnav
from gnuradio.gnss_integrity.navigation.messages.fields import utc_parameters, utc_values
from gnuradio.gnss_integrity.navigation.orbits import clock_offsets_s, satellite_positions_m
from gnuradio.gnss_integrity.signals.catalog import SIGNALS
from hypothesis import given, settings
from hypothesis import strategies as st
from support.epochs import START_S, Broadcast

both = pytest.mark.parametrize("system", "GE")
SEEDED = settings(derandomize=True, deadline=None, max_examples=60)


def read(broadcast, symbols, near_s=None):
    reader = broadcast.reader(near_s)
    for first in range(0, len(symbols), 37):
        reader.add(first, symbols[first : first + 37])
    return reader


def apart_m(first, second, time_s):
    records = np.array([first, second])
    clocks_m = 3e8 * clock_offsets_s(records, time_s)
    states_m = np.column_stack([satellite_positions_m(records, time_s), clocks_m])
    return np.linalg.norm(states_m[0] - states_m[1])


@both
@pytest.mark.parametrize("skipped_s", [0, 0.02, 7.4, 13, 19.1, 29.9])
def test_any_36_seconds_give_the_ephemeris(system, skipped_s):
    broadcast = Broadcast(system)
    first, count = (round(it * broadcast.per_second) for it in (skipped_s, 36.1))
    reader = read(broadcast, broadcast.symbols(72)[first:][:count])
    assert reader.date_s == pytest.approx(broadcast.start_s + skipped_s)
    assert apart_m(reader.ephemeris, broadcast.ephemeris, broadcast.start_s) < 0.5


@both
def test_two_issues_are_never_mixed(system):
    broadcast = Broadcast(system)
    old, new = broadcast.ephemeris, reissued(np.array([broadcast.ephemeris]), 1)[0]
    # The change falls between the parts of an ephemeris.
    symbols = np.append(broadcast.symbols(36, old), broadcast.symbols(36, new, from_s=36))
    reader, issues = broadcast.reader(), []
    for first in range(0, len(symbols), broadcast.per_second):
        reader.add(first, symbols[first:][: broadcast.per_second])
        if reader.ephemeris is not None:
            issues.append(reader.ephemeris["issue"])
            assert apart_m(reader.ephemeris, old, broadcast.start_s) < 1
    assert (issues[0], issues[-1]) == (old["issue"], new["issue"])


@both
@pytest.mark.parametrize("week", [2369, 2048, 3072])
def test_through_the_end_of_a_week_and_a_rollover(system, week):
    broadcast = Broadcast(system, week * WEEK_S - 24)
    reader = read(broadcast, broadcast.symbols(66))
    assert (reader.date_s, reader.confirmed) == (broadcast.start_s, True)
    assert reader.ephemeris["epoch_s"] == week * WEEK_S
    assert apart_m(reader.ephemeris, broadcast.ephemeris, broadcast.start_s) < 0.5


def test_an_old_recording_is_dated_by_the_hint_for_gps_and_by_itself_for_galileo():
    for system, later_s in ("G", ROLLOVER_S), ("E", 0):
        broadcast = Broadcast(system, 1700 * WEEK_S)
        symbols = broadcast.symbols(42)
        assert read(broadcast, symbols, broadcast.start_s + 2e8).date_s == broadcast.start_s
        assert read(broadcast, symbols, START_S).date_s == broadcast.start_s + later_s


@pytest.mark.parametrize("bit", range(30))
def test_a_slip_of_half_a_cycle_anywhere_in_a_word_is_noticed_and_resolved(bit):
    broadcast = Broadcast("G")
    symbols = broadcast.symbols(18)
    symbols[420 + bit :] *= -1
    assert read(broadcast, symbols[:420]).inverted is False
    assert read(broadcast, symbols[:480]).inverted is None
    assert (read(broadcast, symbols).inverted, read(broadcast, symbols).timed) == (True, True)


def test_a_damaged_preamble_hides_no_subframe():
    broadcast = Broadcast("G", START_S + 6)
    symbols = broadcast.symbols(24)
    symbols[600:608] *= -1
    assert read(broadcast, symbols).ephemeris is not None


@both
@pytest.mark.parametrize("lost_s", [0.02, 0.1, 0.6, 2, 6])
def test_after_symbols_are_lost_uncounted_the_time_is_right_again(system, lost_s):
    broadcast = Broadcast(system)
    at, lost = 13 * broadcast.per_second, round(lost_s * broadcast.per_second)
    reader = read(broadcast, np.delete(broadcast.symbols(42), range(at, at + lost)))
    assert reader.first_symbol_ms == round(1000 * (broadcast.start_s + lost_s)) % WEEK_MS


@both
@pytest.mark.parametrize("miscounted", [0, 1, 5])
def test_after_a_gap_the_time_is_used_only_if_the_message_is_where_it_should_be(system, miscounted):
    broadcast = Broadcast(system)
    symbols, rate = broadcast.symbols(30), broadcast.per_second
    reader = read(broadcast, symbols[: 13 * rate])
    first_ms, timed = reader.first_symbol_ms, []
    reader.doubt_time()
    for first in range(14 * rate, 17 * rate + rate // 2, 10):
        reader.add(first, symbols[first + miscounted :][:10])
        timed.append(reader.timed and reader.first_symbol_ms == first_ms)
    reader.add(first + 10, symbols[first + 10 + miscounted :][:rate])
    assert not timed[0]
    assert (any(timed) or (reader.timed and reader.first_symbol_ms == first_ms)) == (not miscounted)


@both
def test_noise_in_a_fade_is_no_data(system):
    broadcast = Broadcast(system)
    symbols, rate = broadcast.symbols(72), broadcast.per_second
    symbols[40 * rate : 50 * rate] = np.random.default_rng(0).normal(0, 0.15, 10 * rate)
    reader = read(broadcast, symbols[: 50 * rate])
    assert reader.timed
    assert apart_m(reader.ephemeris, broadcast.ephemeris, broadcast.start_s) < 0.5


@both
def test_half_an_hour_of_random_bits_tells_nothing(system):
    broadcast = Broadcast(system)
    reader, rng = broadcast.reader(), np.random.default_rng(1)
    for first in range(0, 1800 * broadcast.per_second, 5000):
        reader.add(first, rng.choice([-1.0, 1.0], 5000))
        assert not reader.confirmed and reader.ephemeris is None


# Some library that other tests load makes the process flush subnormal numbers to zero.
SYMBOLS = st.floats(-9, 9, width=32, allow_subnormal=False)


@SEEDED
@given(
    st.sampled_from("GE"),
    st.lists(st.tuples(st.integers(-50, 3000), st.lists(SYMBOLS))),
)
def test_any_symbols_in_any_order(system, runs):
    reader = Broadcast(system).reader()
    for first, symbols in runs:
        reader.add(first, np.array(symbols))
    assert reader.ephemeris is None


def assert_harmless(ephemeris, signal):
    """It is set aside, or else it gives a place and a clock."""
    store = EphemerisStore(SIGNALS[signal], None)
    store.add(1, ephemeris)
    kept = store.nearest(1, ephemeris["epoch_s"])
    assert kept is None or 2e7 < np.linalg.norm(satellite_positions_m(kept, kept["epoch_s"])) < 4e7


@SEEDED
@given(st.lists(st.integers(0, 2**192 - 1), min_size=3, max_size=3), st.booleans())
def test_false_gps_data_with_good_parity(contents, mostly_true):
    broadcast, subframes = Broadcast("G"), {}
    for number, content in enumerate(contents, 1):
        told = broadcast.ephemeris, broadcast.ionosphere, broadcast.UTC
        true = lnav.broadcast_subframe(broadcast.start_s + 6 * (number - 1), *told)
        subframes[number] = lnav.subframe_values(
            true ^ content & (0xFFFF << 60 if mostly_true else -1)
        )
        subframes[number] |= {"issue": 1, "clock_issue_low": 1}
    assert_harmless(lnav.ephemeris(subframes, START_S), "gps-l1ca")


@SEEDED
@given(st.lists(st.integers(0, 2**106 - 1), min_size=7, max_size=7))
def test_false_galileo_data_with_a_good_crc(contents):
    words = {}
    for number, content in enumerate(contents):
        even, odd = number << 106 | content, 1 << 113 | (content & 0x3FFF) << 96
        odd |= inav.crc24q((even << 114 | odd) >> 32) << 8
        if values := inav.page_values(even, odd):
            words[number] = values | {"issue": 1}
        assert inav.page_values(even ^ 1 << content % 114, odd) is None
    if 6 in words:
        assert abs(utc_parameters(words[6], START_S).offset_s(START_S)) < 135
    if 5 in words:
        assert_harmless(inav.ephemeris(words), "galileo-e1c")


def test_an_announced_leap_second_counts_from_the_end_of_its_day():
    # 2016-12-31 was day 7 of week 1929.
    at_s = 1930 * WEEK_S + 17
    values = utc_values(UtcParameters(17, 18, at_s, epoch_s=1929 * WEEK_S))
    assert (values["leap_week"], values["leap_day"]) == (1929, 7)
    utc = utc_parameters(values | {"leap_week": 1929 % 256, "utc_week": 1929 % 256}, at_s - 1e6)
    assert [utc.offset_s(at_s + later_s) for later_s in (-1, 0)] == [17, 18]


def test_the_alert_flag_makes_a_satellite_unhealthy_while_it_is_set():
    broadcast = Broadcast("G")
    told, alert = (broadcast.ephemeris, broadcast.ionosphere, broadcast.UTC), 1 << 240 - 24 - 18
    subframes = [
        lnav.subframe_symbols(lnav.broadcast_subframe(broadcast.start_s + 6 * index, *told) | flag)
        for index, flag in enumerate([0, 0, alert, 0])
    ]
    healthy = [read(broadcast, 1.0 - 2 * np.concatenate(subframes[:it])).healthy for it in (3, 4)]
    assert healthy == [False, True]


def test_dummy_pages_make_a_satellite_unhealthy():
    broadcast = Broadcast("E")
    even, odd = 63 << 106, 1 << 113
    dummy = inav.page_symbols(even, odd | inav.crc24q(inav._covered(even, odd)) << 8)
    symbols = broadcast.symbols(30)
    assert read(broadcast, symbols).healthy
    assert not read(broadcast, np.append(symbols, 1.0 - 2 * dummy)).healthy
