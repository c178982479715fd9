"""A change of the front end is told from echoes and spoofers, on made-up misfits."""

import numpy as np
import pytest
from gnuradio.gnss_integrity.conditioning.front_end_change import FrontEndChange

SATELLITES, TAPS, VARIANCE = 9, 6, 5e-5
SHAPE = 0.08 * np.array([1, -1, 0.5, 0.5, -1, 0]) / np.sqrt(3.5)
FLAT, NARROW = np.ones(64), np.where(np.abs(np.arange(64) - 32) < 20, 1, 0.1)
ONSET = 20


def noticed_s(misfits, spectrum=FLAT, rise_db=0.0, seed=0):
    """After the onset, or None. `misfits` takes the seconds since then."""
    rng, change = np.random.default_rng(seed), FrontEndChange()
    for interval in range(ONSET + 300):
        begun, since_s = interval >= ONSET, (interval - ONSET) / 10
        noise = rng.normal(size=(SATELLITES, TAPS, 2)) @ [1, 1j] * np.sqrt(VARIANCE / 2)
        if change.update(
            noise + (misfits(since_s) if begun else 0),
            np.full(SATELLITES, VARIANCE),
            np.full(SATELLITES, 45 + begun * rise_db),
            np.eye(TAPS),
            spectrum if begun else FLAT,
        ):
            return since_s
    return None


def test_a_filter_that_shapes_the_noise_too_is_noticed_in_two_intervals():
    assert noticed_s(lambda _: SHAPE, NARROW) == 0.1


def test_a_change_of_the_peaks_alone_is_accepted_once_it_has_stood_still():
    assert 5 < noticed_s(lambda _: SHAPE) < 9


def test_a_new_spectrum_alone_is_no_change():
    assert noticed_s(lambda _: 0, NARROW) is None


@pytest.mark.parametrize("count", [1, 3, 5])
def test_one_echo_on_some_satellites_is_no_change(count):
    echoes = 3 * SHAPE * (np.arange(SATELLITES) < count)[:, None]
    assert noticed_s(lambda _: echoes, NARROW) is None


@pytest.mark.parametrize("seed", range(20))
def test_a_spoofer_with_a_phase_of_its_own_on_each_satellite_is_no_change(seed):
    phasors = np.exp(2j * np.pi * np.random.default_rng(seed).random((SATELLITES, 1)))
    assert noticed_s(lambda _: 3 * SHAPE * phasors, NARROW, seed=seed) is None


def test_a_spoofer_in_phase_on_all_gives_itself_away_by_its_power():
    assert noticed_s(lambda _: 3 * SHAPE, NARROW, rise_db=2.5) is None


def test_a_pull_never_becomes_the_front_end():
    assert noticed_s(lambda since_s: SHAPE * min(since_s / 5, 4)) is None
