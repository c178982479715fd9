import numpy as np
import pytest
from gnuradio.gnss_integrity import InputError
from gnuradio.gnss_integrity.detectors.spoofing.common_direction import (
    CommonDirectionTest,
    shared_arrival,
)
from gnuradio.gnss_integrity.detectors.spoofing.common_direction_published import complex_noise
from gnuradio.gnss_integrity.linear_algebra import unit_vectors
from gnuradio.gnss_integrity.receiver.array_geometry import direction_vector, steering_towards
from paper_models.snapshot_skies import ARRAYS, SnapshotModel, rare_false_alarms

SQUARE = ARRAYS["square"]
GEOMETRY = {"positions_m": SQUARE, "wavelength_m": 1.0}


def trials(test, model, count):
    rng = np.random.default_rng(1)
    skies = [model.draw(rng) for _ in range(count)]
    return [(sky, test(sky.prns, sky.signatures, sky.noise_covariance)) for sky in skies]


def alarm_rate(test, model, count=40):
    return np.mean([result.alarm for _, result in trials(test, model, count)])


@pytest.mark.parametrize(
    ("array", "known", "scene"),
    [
        ("pair", False, {}),
        ("line of 4", False, {"satellites": 5}),
        ("line of 4", False, {"jammer_db": 12}),
        ("square", True, {}),
    ],
)
def test_counted_false_alarms_stay_under_the_request(array, known, scene):
    one_in_20_skies_hours = 19 / 6
    test = CommonDirectionTest(
        len(ARRAYS[array]), false_alarm_hours=one_in_20_skies_hours, **(GEOMETRY if known else {})
    )
    assert 0 < alarm_rate(test, SnapshotModel(ARRAYS[array], **scene), 400) < 0.05


def test_rare_false_alarms_of_the_least_favourable_array_match_the_request():
    model = SnapshotModel(ARRAYS["line of 4"])
    found, error = rare_false_alarms(CommonDirectionTest(4), model, np.random.default_rng(1), 2500)
    assert error < 1e-5
    assert found == pytest.approx(1e-5, abs=3 * error)


@pytest.mark.parametrize("spoofer_db", [6, 0, -3])
@pytest.mark.parametrize("spoofed", [10, 5])
def test_the_spoofed_prns_are_named(spoofer_db, spoofed):
    model = SnapshotModel(SQUARE, spoofed=spoofed, spoofer_db=spoofer_db)
    results = trials(CommonDirectionTest(4), model, 20)
    assert all(result.alarm for _, result in results)
    exact = [set(r.members) == set(np.flatnonzero(sky.spoofed)) for sky, r in results]
    assert np.mean(exact) >= 0.85
    assert all(len(set(sky.prns[r.members])) == len(r.members) for sky, r in results)


def test_a_few_prns_with_two_peaks_suffice():
    assert alarm_rate(CommonDirectionTest(4), SnapshotModel(SQUARE, spoofed=4)) > 0.85
    assert alarm_rate(CommonDirectionTest(4, **GEOMETRY), SnapshotModel(SQUARE, spoofed=3)) > 0.8


def test_overlapping_peaks_alarm_when_the_spoofer_dominates():
    model = SnapshotModel(SQUARE, spoofed=10, overlapping=True, spoofer_db=10)
    assert alarm_rate(CommonDirectionTest(4), model) > 0.95


def test_an_echo_on_every_prn_is_no_spoofer():
    assert alarm_rate(CommonDirectionTest(4), SnapshotModel(SQUARE, echo_probability=1), 100) == 0


def test_noise_peaks_along_a_jammer_do_not_count():
    rng = np.random.default_rng(1)
    jammer = np.exp(2j * np.pi * rng.random(4))
    peaks = 4.5 * jammer * np.exp(2j * np.pi * rng.random((12, 1)))
    peaks += 0.03 * complex_noise(rng, (12, 4))
    covariance = 0.999 * np.outer(jammer, jammer.conj()) + 0.001 * np.eye(4)
    test = CommonDirectionTest(4)
    assert test(range(12), peaks, covariance).statistic == 0
    assert test(range(12), peaks, np.eye(4)).alarm


def test_cross_peaks_of_a_strong_satellite_do_not_count():
    peaks = np.outer([300] + [25] * 9, [1, 1j, -1, 1])
    assert CommonDirectionTest(4)(range(10), peaks, np.eye(4)).statistic == 0


@pytest.mark.parametrize(("array", "spoofed", "expected"), [("pair", 0, 0), ("square", 10, 1)])
def test_a_deaf_antenna_neither_trips_nor_blinds_the_test(array, spoofed, expected):
    rng = np.random.default_rng(1)
    sky = SnapshotModel(ARRAYS[array], spoofed=spoofed).draw(rng)
    sky.signatures[:, 0] = complex_noise(rng, (len(sky.prns),))
    test = CommonDirectionTest(len(ARRAYS[array]))
    assert test(sky.prns, sky.signatures, sky.noise_covariance).alarm == expected


@pytest.mark.parametrize(
    ("positions", "elevation_deg"), [(0.9 * SQUARE, 40), (0.4 * np.eye(4, 3), -20)]
)
def test_calibrated_geometry_gives_the_direction(positions, elevation_deg):
    rng = np.random.default_rng(1)
    channels = np.array([1, 1.2j, -0.8, np.exp(1j)])
    ray = channels * steering_towards(positions, direction_vector(230, elevation_deg), 1.0)
    test = CommonDirectionTest(4, positions_m=positions, wavelength_m=1.0, calibration=channels)
    result = test(range(8), 30 * ray + complex_noise(rng, (8, 4)), np.eye(4))
    assert (result.azimuth_deg, result.elevation_deg) == pytest.approx((230, elevation_deg), abs=1)


def test_a_line_gives_no_direction():
    test = CommonDirectionTest(
        4, positions_m=ARRAYS["line of 4"], wavelength_m=1.0, calibration=np.ones(4)
    )
    result = test(range(8), np.full((8, 4), 30), np.eye(4))
    assert result.alarm
    assert result.azimuth_deg is None


def test_too_little_to_test_is_no_evidence():
    test = CommonDirectionTest(2)
    assert test([], [], np.eye(2)).statistic == 0
    assert test([1, 1, 2, 2], np.full((4, 2), 30), np.eye(2)).statistic == 0
    assert test(range(5), np.zeros((5, 2)), np.zeros((2, 2))).statistic == 0
    assert test(range(5), np.full((5, 2), np.nan), np.eye(2)).statistic == 0


def test_bad_settings_are_refused():
    with pytest.raises(InputError, match="2 to 32 antennas"):
        CommonDirectionTest(1)
    with pytest.raises(InputError, match="3 rows"):
        CommonDirectionTest(3, **GEOMETRY)
    with pytest.raises(InputError, match="do not fit"):
        CommonDirectionTest(3)([1, 2], np.ones((2, 4)), np.eye(3))


def two_arrivals(rng, array, satellites, spoofed):
    model = SnapshotModel(ARRAYS[array], satellites, (70, 70), echo_probability=1, spoofed=spoofed)
    sky = model.draw(rng)
    pairs = sky.signatures.reshape(2, satellites, -1)
    return np.linalg.qr(pairs.transpose(1, 2, 0))[0].swapaxes(1, 2), sky


@pytest.mark.parametrize(("array", "satellites"), [("line of 3", 6), ("line of 4", 4)])
def test_independent_echoes_share_no_arrival(array, satellites):
    rng = np.random.default_rng(1)
    alarms = [shared_arrival(two_arrivals(rng, array, satellites, 0)[0]).alarm for _ in range(300)]
    assert np.mean(alarms) <= 0.02


@pytest.mark.parametrize(("array", "spoofed"), [("line of 3", 9), ("square", 9), ("square", 7)])
def test_an_overlapping_spoofer_is_the_shared_arrival(array, spoofed):
    rng = np.random.default_rng(1)
    for _ in range(10):
        subspaces, sky = two_arrivals(rng, array, 9, spoofed)
        result = shared_arrival(subspaces)
        ray = sky.channel_gains * steering_towards(ARRAYS[array], sky.spoofer_direction, 1.0)
        assert result.alarm
        assert len(set(result.members) & set(range(spoofed))) >= spoofed - 1
        assert abs(np.vdot(result.signature, unit_vectors(ray))) > 0.98


def test_two_antennas_cannot_show_a_shared_arrival():
    assert shared_arrival(np.tile(np.eye(2), (8, 1, 1))).statistic == 0
