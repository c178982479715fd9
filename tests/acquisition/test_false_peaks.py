"""The search finds no satellite that is not there, and none twice."""

import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.acquisition.spoofing_search import search_snapshot
from gnuradio.gnss_integrity.compiled import native
from gnuradio.gnss_integrity.native_config import native_config
from support.flowgraphs import frames_of

PRNS = [1, 4, 6, 9, 11, 13, 16, 20, 23, 25, 28, 31]


def prns_found(samples, scene):
    config = native_config(gi.receiver_for(scene, doppler_span_hz=5000))
    return sorted(search_snapshot(config, native.take_snapshot(config, samples))[1].prns)


@pytest.mark.parametrize("antennas", [1, 4])
@pytest.mark.parametrize("lost", [-9000, -5, 7, 3111])
def test_a_break_in_a_snapshot_makes_no_second_peaks(lost, antennas):
    keys = {"prns": PRNS[:6], "cn0_dbhz": 47, "duration_s": 0.045, "array": {"antennas": antennas}}
    scene = gi.scene_from_dict(keys)
    samples, at = gi.scene_samples(scene), 36_000 // antennas
    broken = np.hstack([samples[:, :at], samples[:, at + lost :]])
    found = prns_found(broken, scene)
    assert len(set(found)) == len(found) > 3


def test_strong_signals_of_another_system_make_no_peaks():
    others = [{"system": "sbas", "prn": prn, "cn0_dbhz": 62} for prn in (123, 136)]
    keys = {"prns": PRNS[:4], "cn0_dbhz": 48, "other_satellites": others, "duration_s": 0.041}
    scene = gi.scene_from_dict(keys)
    assert prns_found(gi.scene_samples(scene), scene) == PRNS[:4]


@pytest.mark.parametrize(
    "keys",
    [
        pytest.param({"noise": False, "front_end": {"bits": 8}}, id="no noise"),
        pytest.param({"noise": False, "front_end": {"bits": 1}}, id="no noise in one bit"),
        pytest.param({"spoofers": [{"level_db": 14, "start_s": 0.1}]}, id="a strong spoofer"),
    ],
)
def test_the_bank_tracks_only_what_is_there(keys):
    scene = gi.scene_from_dict({"prns": PRNS, "sample_rate_hz": 2.6e6, "duration_s": 2.5} | keys)
    frames = frames_of(gi.scene_source(scene), gi.receiver_for(scene, doppler_span_hz=4100))
    assert set(frames["slots"]["prn"].flat) - {0} == set(PRNS)
