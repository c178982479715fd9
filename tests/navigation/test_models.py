"""The Earth, the atmosphere and the orbits, against published values."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from gnuradio.gnss_integrity import load_navigation
from gnuradio.gnss_integrity.navigation.atmosphere import ionosphere_m, troposphere_m
from gnuradio.gnss_integrity.navigation.constellations import built_in_constellation, reissued
from gnuradio.gnss_integrity.navigation.ephemeris import is_possible
from gnuradio.gnss_integrity.navigation.geodesy import Site, look_angles_deg, site_at
from gnuradio.gnss_integrity.navigation.gps_time import WEEK_S, gps_seconds, known_leap_seconds
from gnuradio.gnss_integrity.navigation.orbits import clock_offsets_s, satellite_positions_m
from support.epochs import START_S

HIGH_SOLAR = 236.831641, -0.39362878, 0.00402826613
MEDIUM_SOLAR = 121.129893, 0.351254133, 0.0134635348


def test_the_ellipsoid_has_its_axes():
    np.testing.assert_allclose(Site(0, 90).position_m, [0, 6378137, 0], atol=1e-6)
    np.testing.assert_allclose(Site(-90, 0, 100).position_m, [0, 0, -6356852.3142], atol=1e-3)


@pytest.mark.parametrize(
    "site", [(48.1, 11.6, 550), (-89.999, -170, -400), (0, 180, 2e6), (90, 0, 0)]
)
def test_a_site_comes_back_from_its_coordinates(site):
    assert (
        np.linalg.norm(site_at(Site(*site).position_m).position_m - Site(*site).position_m) < 1e-4
    )


@pytest.mark.parametrize(
    ("coefficients", "hour", "station", "satellite", "tecu"),
    [
        # From the validation tables of the NTCM-G description, issue 1.0, for day 105.
        (HIGH_SOLAR, 0, (82.49, -62.34, 78.11), (54.29, 8.23, 20281546.18), 33.7567),
        (HIGH_SOLAR, 16, (5.25, -52.81, -25.76), (50.63, -70.26, 20043030.72), 216.2278),
        (MEDIUM_SOLAR, 8, (-3.00, 40.19, -23.32), (-40.56, 89.22, 20055109.63), 149.9891),
        (MEDIUM_SOLAR, 20, (-31.80, 115.89, 12.78), (-31.56, 131.65, 20066111.12), 7.5508),
    ],
)
def test_galileos_ionosphere(coefficients, hour, station, satellite, tecu):
    gps_s = gps_seconds(datetime(2021, 1, 1, hour, tzinfo=UTC) + timedelta(days=104))
    direction_deg = look_angles_deg(Site(*satellite).position_m[None], Site(*station))
    delay_m = ionosphere_m(coefficients, Site(*station), direction_deg, gps_s)
    assert delay_m == pytest.approx(tecu * 40.3e16 / 1575.42e6**2, rel=1e-4)


def test_gpss_ionosphere_as_in_klobuchars_own_example():
    coefficients = 3.82e-8, 1.49e-8, -1.79e-7, 0, 1.43e5, 0, -3.28e5, 1.13e5
    delay_m = ionosphere_m(coefficients, Site(40, -100), np.array([[210, 20]]), 74_700)
    assert delay_m == pytest.approx(23.8, abs=0.3)


def test_the_troposphere_overhead_low_down_and_in_orbit():
    directions_deg = np.array([[0, 90], [0, 5]])
    assert troposphere_m(Site(45, 0), directions_deg) == pytest.approx([2.43, 24.8], rel=0.01)
    assert troposphere_m(Site(45, 0, 5e5), directions_deg).max() < 0.05


def test_leap_seconds():
    for year, leap_s in (2005, 13), (2010, 15), (2016, 17), (2025, 18):
        assert known_leap_seconds(gps_seconds(datetime(year, 3, 1))) == leap_s
    assert gps_seconds(datetime(2019, 4, 6, 23, 59, 42)) == 2048 * WEEK_S


def test_consecutive_real_ephemerides_agree_between_their_epochs(real_data):
    records = load_navigation(real_data / "navigation" / "brdc0010.22n").ephemerides
    records = np.sort(records[records["health"] == 0], order=["prn", "epoch_s"])
    pairs = (np.diff(records["prn"]) == 0) & (np.diff(records["epoch_s"]) == 7200)
    both = np.array([records[:-1][pairs], records[1:][pairs]])
    between_s = both["epoch_s"].mean(axis=0)
    apart_m = np.linalg.norm(np.diff(satellite_positions_m(both, between_s), axis=0), axis=-1)
    assert apart_m.size > 200
    assert np.median(apart_m) < 0.5
    assert np.median(np.abs(np.diff(clock_offsets_s(both, between_s), axis=0))) < 1e-9


@pytest.mark.parametrize("system", "GE")
@pytest.mark.parametrize("issues", [-1, 3, 100])
def test_a_later_issue_describes_the_same_orbit(system, issues):
    records = built_in_constellation(system, START_S).ephemerides
    for model, tolerance in (satellite_positions_m, 0.01), (clock_offsets_s, 1e-12):
        found = model(reissued(records, issues), START_S)
        np.testing.assert_allclose(found, model(records, START_S), rtol=0, atol=tolerance)


@pytest.mark.parametrize("system", "GE")
def test_the_built_in_constellation_gives_six_satellites_everywhere(system):
    rng = np.random.default_rng(0)
    for gps_s in START_S + rng.uniform(-5e8, 5e8, 10):
        records = built_in_constellation(system, gps_s).ephemerides
        assert all(map(is_possible, records))
        places_m = satellite_positions_m(records, gps_s)
        for site in rng.uniform([-90, -180], [90, 180], (30, 2)):
            assert np.count_nonzero(look_angles_deg(places_m, Site(*site))[:, 1] > 5) >= 6
