from functools import partial
from itertools import product

import numpy as np
import pytest
from gnuradio.gnss_integrity.detectors.spoofing import common_direction_published as glrt
from gnuradio.gnss_integrity.linear_algebra import energy
from gnuradio.gnss_integrity.receiver.array_geometry import steering_towards
from gnuradio.gnss_integrity.receiver.direction_finder import (
    direction_grid,
    eigenvalue_ratio,
    search_directions,
)
from paper_models.block_statistics import energy_ratio, equal_weight_ratio, residual_energy
from paper_models.snapshot_skies import PUBLISHED_CHANNEL_PHASES_RAD, hexagon, published_skies
from scipy import stats

TRIALS = 4000

# Antennas and PRNs: thresholds of T_P at 45 and 50 dB-Hz, T_R and T_E; then the misses of
# T_P, T_R and T_E with the paper's channel phases and compensated; then the false alarms of D.
TABLE = {
    (2, 3): ([79, 223, 0.996, 0.997], [0.0099, 0.3, 0.37], [0.0099, 0.3, 0.37], 0.078),
    (2, 4): ([74, 215, 0.987, 0.989], [2e-4, 2e-4, 5e-4], [2e-4, 2e-4, 5e-4], 0.019),
    (2, 8): ([64, 191, 0.919, 0.921], [0, 0, 0], [0, 0, 0], 2.5e-5),
    (3, 3): ([104, 309, 0.974, 0.978], [0.0018, 0.098, 0], [0, 0, 0], 0.0049),
    (3, 4): ([97, 292, 0.939, 0.942], [0, 0.044, 0], [0, 0, 0], 0.00025),
    (3, 8): ([79, 241, 0.774, 0.777], [0, 0, 0], [0, 0, 0], 0),
    (4, 3): ([131, 393, 0.949, 0.958], [0.019, 0.74, 0], [0, 0, 0], 0.0012),
    (4, 4): ([118, 360, 0.875, 0.880], [0.0052, 0.059, 0], [0, 0, 0], 5e-5),
    (4, 8): ([91, 278, 0.682, 0.698], [0, 0.0007, 0], [0, 0, 0], 0),
    (5, 3): ([156, 486, 0.936, 0.942], [0.028, 0.87, 0], [0, 0, 0], 0.00065),
    (5, 4): ([139, 429, 0.832, 0.848], [0.0078, 0.062, 0], [0, 0, 0], 0),
    (5, 8): ([106, 327, 0.642, 0.659], [0, 0.0024, 0], [0, 0, 0], 0),
    (6, 3): ([190, 580, 0.937, 0.943], [1, 1, 0], [0, 0, 0], 0.00025),
    (6, 4): ([167, 509, 0.834, 0.842], [0.98, 1, 0], [0, 0, 0], 0),
    (6, 8): ([121, 379, 0.609, 0.621], [0.0094, 0.17, 0], [0, 0, 0], 0),
}


def grid(antennas):
    return steering_towards(hexagon(antennas), direction_grid(), 1.0)


def statistics(signatures):
    """T_P, T_R and T_E."""
    steering = grid(signatures.shape[-1])
    return np.array(
        [
            glrt.published_statistic(signatures, steering),
            energy_ratio(signatures, steering),
            eigenvalue_ratio(signatures),
        ]
    )


def skies(antennas=4, satellites=4, *, seed=1, **scene):
    return published_skies(np.random.default_rng(seed), (TRIALS, satellites, antennas), **scene)


def assert_rates(found, expected):
    """Within a factor of two, or within the noise of counting."""
    slack, expected = 5 / TRIALS, np.asarray(expected)
    assert np.all((found >= expected / 2 - slack) & (found <= expected * 2 + slack)), found


def test_the_search_finds_the_best_beam():
    signatures, steering = skies(cn0_dbhz=45)[:5], grid(4)
    beams = energy(signatures @ steering.conj().T, axis=-2) / 4
    best, index = search_directions(signatures, steering)
    np.testing.assert_allclose(best, beams.max(axis=-1))
    np.testing.assert_array_equal(index, beams.argmax(axis=-1))


@pytest.mark.parametrize(("antennas", "satellites"), TABLE)
def test_thresholds(antennas, satellites):
    """The table and this run each rest on 40 exceedances, and the tolerance covers both."""
    threshold = partial(
        glrt.simulated_threshold,
        positions_m=hexagon(antennas),
        wavelength_m=1.0,
        satellites=satellites,
        false_alarm_probability=1e-3,
    )
    power, ratio = (
        partial(form, steering=grid(antennas)) for form in (glrt.published_statistic, energy_ratio)
    )
    at_45, at_50, *ratios = TABLE[antennas, satellites][0]
    found = [threshold(power, snr_db=15), threshold(power, snr_db=20)]
    assert found == pytest.approx([at_45, at_50], rel=0.04)
    found = [threshold(ratio, snr_db=15), threshold(eigenvalue_ratio, snr_db=15)]
    assert found == pytest.approx(ratios, abs=0.02)


@pytest.mark.parametrize(("antennas", "satellites"), TABLE)
def test_channel_phases_cost_detections_and_compensation_restores_them(antennas, satellites):
    thresholds, with_offsets, compensated, _ = TABLE[antennas, satellites]
    offsets = PUBLISHED_CHANNEL_PHASES_RAD[:antennas]
    spoofed = skies(antennas, satellites, cn0_dbhz=51, spoofer=True, channel_phases_rad=offsets)
    for correction, expected in [(1, with_offsets), (np.exp(-1j * offsets), compensated)]:
        assert_rates(np.mean(thresholds[1:] > statistics(spoofed * correction).T, axis=0), expected)


@pytest.mark.parametrize(("antennas", "satellites"), TABLE)
def test_residual_energy_fixes_the_misses_whatever_the_geometry(antennas, satellites):
    limit = stats.gamma((antennas - 1) * (satellites - 1)).isf(1e-3)
    spoofed = residual_energy(skies(antennas, satellites, cn0_dbhz=51, spoofer=True))
    authentic = residual_energy(skies(antennas, satellites, cn0_dbhz=45))
    rates = np.array([np.mean(spoofed > limit), np.mean(authentic <= limit)])
    assert_rates(rates, [1e-3, TABLE[antennas, satellites][3]])


@pytest.mark.parametrize(("cn0_dbhz", "published"), [(35, 0), (47, 0.30), (48, 0.81), (50, 1.0)])
def test_only_the_published_statistic_alarms_on_a_strong_sky(cn0_dbhz, published):
    authentic = skies(cn0_dbhz=cn0_dbhz)
    power, _, eigenvalue = statistics(authentic)
    assert np.mean(power >= 118) == pytest.approx(published, abs=0.03)
    assert np.mean(eigenvalue >= 0.88) < 0.003
    assert np.mean(equal_weight_ratio(authentic, grid(4)) >= 0.875) < 0.003


def test_only_the_published_statistic_misses_a_weak_spoofer():
    power, _, eigenvalue = statistics(skies(cn0_dbhz=42, spoofer=True))
    assert np.mean(power >= 118) < 0.001
    assert np.mean(eigenvalue >= 0.88) > 0.999


@pytest.mark.parametrize(
    ("spoofer_db", "stronger", "both"), [(6, 1, 1), (0, 0.10, 1), (-3, 0, 0.92)]
)
def test_separate_peaks_must_both_be_kept(spoofer_db, stronger, both):
    authentic, spoofed = skies(cn0_dbhz=45), skies(seed=2, cn0_dbhz=45 + spoofer_db, spoofer=True)
    taken = np.where((energy(spoofed) > energy(authentic))[..., None], spoofed, authentic)
    assert np.mean(eigenvalue_ratio(taken) >= 0.88) == pytest.approx(stronger, abs=0.02)
    choices = np.array(list(product([False, True], repeat=4)))[:, None, :, None]
    best = eigenvalue_ratio(np.where(choices, spoofed[:1000], authentic[:1000])).max(axis=0)
    assert np.mean(best >= 0.95) == pytest.approx(both, abs=0.04)


@pytest.mark.parametrize(
    ("antennas", "satellites", "spoofer_db", "expected"),
    [(4, 4, 6, 0.51), (4, 4, 10, 1), (3, 8, 6, 1)],
)
def test_overlapping_peaks(antennas, satellites, spoofer_db, expected):
    # The authentic ray is drawn 60 dB too strong and scaled back, so that noise enters once.
    mixed = skies(antennas, satellites, cn0_dbhz=105) / 1000
    mixed += skies(antennas, satellites, seed=2, cn0_dbhz=45 + spoofer_db, spoofer=True)
    found = np.mean(eigenvalue_ratio(mixed) >= TABLE[antennas, satellites][0][3])
    assert found == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(("antennas", "satellites", "expected"), [(4, 4, 0.14), (3, 8, 1)])
def test_one_authentic_prn_among_the_spoofed(antennas, satellites, expected):
    mixed = skies(antennas, satellites, cn0_dbhz=51, spoofer=True)
    mixed[:, :1] = skies(antennas, 1, seed=2, cn0_dbhz=45)
    found = np.mean(eigenvalue_ratio(mixed) >= TABLE[antennas, satellites][0][3])
    assert found == pytest.approx(expected, abs=0.03)
