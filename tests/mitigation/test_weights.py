"""The weights, the level and the events, on plain arrays."""

import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.detectors.spoofing.search_peaks import SearchPeaks
from gnuradio.gnss_integrity.linear_algebra import scatter, unit_vectors
from gnuradio.gnss_integrity.mitigation.beam import Beam, mean_gain_db, without_spoofers
from gnuradio.gnss_integrity.mitigation.jammer_nulls import JammerNulls, null_filters
from gnuradio.gnss_integrity.mitigation.level import Level
from gnuradio.gnss_integrity.mitigation.removals import Removal, RemovalEvents, Treatment
from gnuradio.gnss_integrity.mitigation.sky_sorter import SkySorter

CORE = np.array([0])


def directions(count, seed=0):
    return np.exp(2j * np.pi * np.random.default_rng(seed).random((count, 4)))


def covariance(sources, level=1e4):
    return (np.eye(4) + level * scatter(sources))[None]


@pytest.mark.parametrize("count", [0, 1, 2, 3])
def test_the_filter_whitens_the_jammers(count):
    matrix = covariance(directions(count))
    filters, counts, _ = null_filters(matrix, CORE)
    assert counts == pytest.approx([count])
    assert (filters @ matrix @ filters)[0] == pytest.approx(np.eye(4), abs=1e-6)


@pytest.mark.parametrize(
    "mixing",
    [np.diag([1, 10, 0.1, 1]), np.diag([0, 1, 1, 1]), np.eye(4)[[0, 0, 2, 3]], np.zeros((4, 4))],
    ids=["unequal", "dead", "copied", "silent"],
)
def test_odd_channels_are_no_jammer(mixing):
    assert JammerNulls(4, 1, CORE, 0.005).update((mixing @ mixing.T + 0j)[None, None]) is None


def test_a_null_outlasts_its_jammer_and_then_fades():
    jammer, nulls = directions(1), JammerNulls(4, 1, CORE, 0.1)
    nulls.update(covariance(jammer)[None])
    filters = [nulls.update(covariance(jammer, 0)[None]) for _ in range(22)]
    passed = [np.linalg.norm(it[0, 0] @ jammer[0]) / 2 for it in filters if it is not None]
    assert max(passed[:9]) < 0.01 and passed[-1] == pytest.approx(1) and filters[-1] is None
    assert np.diff(passed).max() < 0.11


def test_the_beam_nulls_the_spoofers_keeps_the_satellites_and_glides():
    satellites, spoofers = unit_vectors(directions(9)), list(unit_vectors(directions(1, seed=1)))
    beam = Beam(4)
    beam.aim(satellites, spoofers, np.eye(4))
    path = np.concatenate([beam.advance(8, 0.04) for _ in range(100)])
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).max() < 0.003
    first, last = unit_vectors(without_spoofers(path[[0, -1]], spoofers, [1.0]))
    assert abs(np.vdot(last, spoofers[0])) < 1e-9
    assert mean_gain_db(last, satellites) > mean_gain_db(first, satellites) + 1
    beam.aim(satellites, spoofers, np.eye(4))
    assert beam.advance(1, 1.0)[0] == pytest.approx(path[-1])


def sorted_sky(spoofers, jammers):
    """Of twelve satellites, and for each spoofer six of them again."""
    spoofed = directions(spoofers, seed=2).repeat(6, axis=0)
    passed = null_filters(covariance(directions(jammers, seed=3)), CORE)[0][0]
    signatures = 30 * np.concatenate([directions(12), 2 * spoofed]) @ passed.T
    signatures += np.random.default_rng(4).normal(0, 0.7, (len(signatures), 8)).view(complex)
    prns = np.concatenate([np.arange(12), np.arange(len(spoofed))])
    sorter = SkySorter(gi.Receiver(4e6, antennas=4))
    return sorter.sort(SearchPeaks(prns, signatures, np.eye(4), 0.04), passed, [])


@pytest.mark.parametrize(("spoofers", "jammers"), [(0, 0), (0, 2), (0, 3), (1, 0), (1, 1), (2, 0)])
def test_spoofers_are_told_from_satellites_behind_nulls(spoofers, jammers):
    sky = sorted_sky(spoofers, jammers)
    groups = [list(range(12 + 6 * index, 18 + 6 * index)) for index in range(spoofers)]
    assert sorted(members.tolist() for members in sky.spoofers) == groups
    assert (sky.others.tolist(), sky.outnumbered) == (list(range(12)), False)


def test_a_spoofer_beside_three_jammers_is_one_too_many():
    sky = sorted_sky(1, 3)
    assert (sky.spoofers, sky.outnumbered) == ([], True)


def test_the_level_is_left_alone_then_held_and_then_let_go():
    level, steady = Level(0.1), np.array([1, 1.2, 0, 0.9])
    assert level.gains(steady, cleaned=False) is None
    assert level.gains(steady / 100, cleaned=True) ** 2 * steady == pytest.approx(
        [100, 100, 0, 100]
    )
    gains = [level.gains(4 * steady, cleaned=False) for _ in range(70)]
    held_db = [20 * np.log10(it[0]) for it in gains if it is not None]
    assert held_db[0] == pytest.approx(-6, abs=0.2) and gains[-1] is None
    assert abs(np.diff([*held_db, 0])).max() < 0.21


def test_events_neither_flicker_nor_miss_a_further_jammer():
    one, two = ({"jammers": Removal(40.0 + count, count)} for count in (1, 2))
    steps = [{"pulses": Removal(3.0)}] + [one, {}, {}] * 4 + [two] * 15 + [{}] * 12
    teller, events = RemovalEvents(10.0), []
    for index, removals in enumerate(steps):
        events += teller.update(index, index + 1, Treatment(removals, "too many" * (index > 35)))
    told = [
        (it.get("state"), it.get("nulls"), it["first_sample"], it.get("end_sample"))
        for it in events
    ]
    assert told == [
        ("on", 1, 1, None),
        ("off", 1, 1, 22),
        ("on", 2, 22, None),
        (None, None, 36, None),
        ("off", 2, 22, 28),
    ]


def test_less_evidence_keeps_a_null_than_starts_one():
    signatures = 6 * np.concatenate([directions(9), directions(1, seed=2).repeat(3, axis=0)])
    peaks = SearchPeaks(np.arange(12), signatures, np.eye(4), 0.04)
    sorter, known = SkySorter(gi.Receiver(4e6, antennas=4)), [unit_vectors(signatures[-1])]
    assert sorter.sort(peaks, np.eye(4), []).spoofers == []
    assert [it.tolist() for it in sorter.sort(peaks, np.eye(4), known).spoofers] == [[9, 10, 11]]
