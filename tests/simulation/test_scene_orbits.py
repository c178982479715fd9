"""Scenes with a place. benchmarks/position.py has another receiver find that place."""

from datetime import UTC, datetime

import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.simulation.orbiting_sky import OrbitingSky

SITE = [35.7, 139.8, 10]


def test_a_files_satellites_stand_where_rtklib_has_them(real_data):
    path = real_data / "navigation" / "brdc0010.22n"
    scene = gi.scene_from_dict(
        {"site": SITE, "navigation": path, "start_utc": "2022-01-01T23:50Z", "duration_s": 1}
    )
    satellite = scene.satellite(15)
    assert (satellite.azimuth_deg, satellite.elevation_deg) == pytest.approx(
        (21.424, 65.579), abs=0.01
    )
    assert min(it.elevation_deg for it in scene.satellites) > 5
    assert (
        gi.scene_from_dict({"site": SITE, "navigation": path}).start_utc.date()
        == datetime(2022, 1, 1).date()
    )
    with pytest.raises(gi.InputError, match="within 4 h"):
        gi.scene_from_dict({"site": SITE, "navigation": path, "start_utc": "2022-01-03T00:00Z"})


def test_ranges_do_not_depend_on_how_time_is_cut():
    sky = OrbitingSky(gi.scene_from_dict({"site": SITE, "speed_m_s": 30}))
    whole, part = sky.paths(np.linspace(100, 101, 11)), sky.paths(np.linspace(100.2, 100.4, 3))
    for prn, path in part.items():
        assert path.carrier_m == pytest.approx(whole[prn].carrier_m[2:5], abs=2e-3, rel=0)


def test_satellites_rise_and_set():
    keys = {
        "site": SITE,
        "sample_rate_hz": 2e6,
        "noise": False,
        "start_utc": datetime(2025, 1, 1, tzinfo=UTC),
    }
    now, later = (set(gi.scene_from_dict(keys | {"duration_s": it}).prns) for it in (1, 3 * 3600))
    assert len(later - now) >= 3
    scene = gi.scene_from_dict(keys | {"prns": sorted(later - now), "duration_s": 3 * 3600})
    low = [it.prn for it in scene.satellites if it.elevation_deg < -1]
    scene = gi.scene_from_dict(keys | {"prns": low, "duration_s": 3 * 3600})
    assert not next(gi.scene_chunks(scene)).any()
    assert next(gi.scene_chunks(scene, start_s=3 * 3600 - 1)).any()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"start_utc": "2025-01-01T00:00Z"}, "need the scene's site or track"),
        ({"prns": [1], "spoofers": [{"time_offset_s": -10}]}, "need the scene's site or track"),
        ({"site": [95, 0]}, "latitude"),
        ({"site": SITE, "start_utc": "1970-01-01T00:00Z"}, "year of start_utc"),
        ({"site": SITE, "track": [{"time_s": 0, "site": SITE}]}, "not both"),
        ({"track": [{"time_s": 1, "site": SITE}] * 2}, "in order of time"),
        ({"site": SITE, "signal": "gps-l5q", "sample_rate_hz": 25e6}, "has none"),
        ({"track": [{"time_s": 0, "site": SITE}, {"time_s": 1, "site": [0, 0]}]}, "faster than"),
        ({"prns": [1], "ionosphere_scale": 3}, "need the scene's site or track"),
        ({"site": SITE, "start_utc": 5}, "start_utc: '5'"),
        (
            {"site": SITE, "start_utc": "2002-01-01T00:00Z", "spoofers": [{"time_offset_s": -7e8}]},
            "before GPS time began",
        ),
        ({"site": SITE, "prns": [32]}, "no PRN 32"),
        (
            {"site": SITE, "satellites": [{"prn": 3, "doppler_hz": 100}]},
            "orbit sets its doppler_hz",
        ),
        ({"site": SITE, "navigation": "absent.rnx"}, "no such file"),
    ],
)
def test_a_wrong_place_says_why(keys, words):
    with pytest.raises(gi.InputError, match=words):
        gi.scene_from_dict(keys)
