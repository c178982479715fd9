"""Reading scenes: what is drawn, and what is refused."""

import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio.gnss_integrity import InputError, load_scene, scene_from_dict, scene_samples
from gnuradio.gnss_integrity.simulation.synthesizer import scene_chunks
from hypothesis import given, settings
from hypothesis import strategies as st

ROOT = Path(__file__).resolve().parents[3]
SHIPPED = [*sorted(ROOT.glob("examples/scenes/**/*.toml")), *ROOT.glob("python/*/cli/**/*.toml")]
LAG = {"prn": 1, "model": "TM-A1", "lag_chips": 0.1}
RISE = {"start_s": 1, "ramp_s": 1, "level_db": 0}


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.name)
def test_shipped_scenes_play_to_their_end(path):
    scene = load_scene(path)
    samples = scene_samples(scene, start_s=scene.duration_s - 0.005)
    assert samples.shape == (scene.antenna_count, round(0.005 * scene.sample_rate_hz))
    assert 0.01 < samples.std() < 1


def test_given_values_stay_and_the_rest_is_drawn_within_bounds():
    array = {"antennas": 8, "gains_db": 3, "gain_spread_db": 1.5, "phase_spread_deg": 180}
    scene = scene_from_dict(
        {"prns": range(2, 33), "satellites": [{"prn": 1, "doppler_hz": "-5k"}], "array": array}
    )
    assert scene.satellite(1).doppler_hz == -5000
    drawn_hz = [satellite.doppler_hz for satellite in scene.satellites[:-1]]
    assert -4000 < min(drawn_hz) < -2000 and 2000 < max(drawn_hz) < 4000
    assert all(10 <= satellite.elevation_deg <= 85 for satellite in scene.satellites)
    assert 0.5 < abs(np.array(scene.array.gains_db) - 3).max() <= 1.5
    assert np.ptp(scene.array.phases_deg) > 180
    spacings_m = np.linalg.norm(np.diff(scene.antenna_positions_m, axis=0), axis=1)
    assert spacings_m == pytest.approx(0.09515, abs=1e-5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sample_rate": 4e6}, "did you mean 'sample_rate_hz'"),
        ({"echoes": [{"prn": 1, "delay": 1}]}, "echoes entry 1: .* did you mean 'delay_chips'"),
        ({"echoes": [{"prn": 1}]}, "delay_chips is missing"),
        ({"echoes": [{"prn": 2, "delay_chips": 1}]}, "PRN 2 is not among"),
        ({"version": 2, "new_key": 1}, "version 2"),
        ({"signal": "gps-l1"}, "did you mean 'gps-l1ca'"),
        ({"sample_rate_hz": 4}, "sample_rate_hz must be from"),
        ({"signal": "gps-l5q"}, "too narrow"),
        ({"duration_s": float("nan")}, "duration_s must be from"),
        ({"seed": 10**400}, "seed is too large"),
        ({"noise": "yes"}, "true or false"),
        ({"prns": [33]}, "PRNs 1 to 32"),
        ({"prns": [1.5]}, "whole number"),
        ({"prns": range(1, 10**12)}, "the limit is"),
        ({"satellites": [{"prn": 1}]}, "PRN 1 appears twice"),
        ({"satellites": [2]}, "expected a table"),
        ({"cn0_dbhz": [40, 41]}, "2 values for 1 prns"),
        ({"array": {"antennas": 9}}, "from 1 to 8"),
        ({"array": {"antennas": 2, "positions_m": [[0, 0, 0]]}}, "1 rows for 2 antennas"),
        ({"array": {"positions_m": [[0, 0]]}}, "east, north, up"),
        ({"front_end": {"filter": "butterworth"}}, "needs bandwidth_hz"),
        ({"front_end": {"bandwidth_hz": 2e6, "order": 4}}, "order needs"),
        ({"front_end": {"real": True}}, "real samples need an if_hz"),
        ({"front_end": {"bits": 3}}, "bits must be"),
        ({"jammers": [{"level_db": 3, "start_s": 2, "stop_s": 1}]}, "must be after"),
        ({"jammers": [{"level_db": 3, "kind": "tone", "offset_hz": 3e6}]}, "outside"),
        ({"spoofers": [{"delay_chips": [1, 2]}]}, "2 values for 1 spoofed"),
        ({"spoofers": [{"prns": [4, 4]}]}, "PRN 4 appears twice"),
        ({"evil_waveforms": [{**LAG, "model": "TM-A2"}]}, "needs a subcarrier"),
        ({"evil_waveforms": [{**LAG, "model": "TM-B"}]}, "TM-B has no lag_chips"),
        ({"evil_waveforms": [LAG, {**LAG, "start_s": 1}]}, "overlap"),
        ({"environment": "rooof"}, "did you mean 'roof'"),
        ({"environment": "roof", "surroundings": 3}, "surroundings: expected a table"),
        ({"environment": "roof", "array": {"couplin": 0}}, "did you mean 'coupling'"),
        ({"surroundings": {"corner_interval_s": 1}}, "4 or more"),
        ({"surroundings": {"cn0_by_elevation_dbhz": 40}}, "list of two"),
        ({"front_end": {"clock_noise": 1e-20}}, "list of three"),
        ({"other_satellites": {"system": "sbas", "prn": 1}}, "PRNs 120 to 158"),
        ({"other_satellites": {"system": "gps", "prn": 2}}, "not another system"),
        ({"other_satellites": [{"system": "sbas", "prn": 120}] * 2}, "120 appears twice"),
        ({"jammers": {"level_db": 3, "kind": "chirp", "span_hz": 1e7}}, "needs period_s"),
        ({"jammers": {"level_db": 3, "lines": 10}}, "has no lines"),
        ({"jammers": {"level_db": 3, "kind": "dme", "period_s": 1e-6}}, "period_s of dme"),
        ({"jammers": {"level_db": 3, "on_s": 1}}, "both on_s and off_s"),
        ({"spoofers": {"phase_ramp_deg": 90}}, "needs phase_ramp_s"),
        ({"spoofers": {"level_changes": [RISE, RISE]}}, "level_changes must be in order"),
        ({"spoofers": {"level_changes": RISE, "constant_sum": True}}, "sets the level"),
        ({"range_faults": {"prn": 2}}, "PRN 2 is not among"),
        ({"slips": {"samples": 1, "antennas": 1}}, "antennas are 0 to 0"),
        ({"slips": [{"samples": -(10**7)}] * 2}, "exceed"),
        ({"front_end_changes": {"filter": "ideal"}}, "needs bandwidth_hz"),
        ({"front_end_changes": {"bandwidth_hz": 1e5}}, "too narrow"),
        ({"front_end_changes": {"clock_step_ppm": 1, "antennas": 0}}, "share one clock"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        scene_from_dict({"prns": [1], **keys})


def test_an_array_of_samples_has_limits():
    for keys, message in [({}, "endless"), ({"duration_s": 3600}, "4 GiB")]:
        with pytest.raises(InputError, match=message):
            scene_samples(keys)
    with pytest.raises(InputError, match="start_s"):
        scene_samples({"duration_s": 1}, start_s=2)


def extremes(*values):
    return st.sampled_from(values)


@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(
    rate_hz=extremes(1e6, 2.046e6, 5.000001e6, 3e7),
    if_hz=extremes(0, 3e5, -1.5e9),
    start_s=extremes(0, 1e6),
    satellite=st.fixed_dictionaries(
        {"prn": st.just(1), "doppler_hz": extremes(0, 1e5), "doppler_rate_hz_s": extremes(0, -1000)}
    ),
    front_end=st.fixed_dictionaries(
        {},
        optional={
            "bandwidth_hz": extremes(6e5, 1e9),
            "real": st.booleans(),
            "agc": st.booleans(),
            "bits": extremes(1, 8),
            "clock_offset_ppm": extremes(-200, 50),
            "clock_drift_ppm_s": extremes(-1, 1),
        },
    ),
    delay_ns=extremes(0, 1e4),
)
def test_extreme_scenes_are_refused_or_finite(
    rate_hz, if_hz, start_s, satellite, front_end, delay_ns
):
    keys = {"sample_rate_hz": rate_hz, "if_hz": if_hz, "satellites": satellite}
    try:
        scene = scene_from_dict({**keys, "front_end": front_end, "array": {"delays_ns": delay_ns}})
    except InputError as error:
        assert re.search("if_hz|clock_offset_ppm", str(error))
    else:
        chunk = next(scene_chunks(scene, start_s=start_s))
        assert np.isfinite(chunk).all() and chunk.std() > 0
