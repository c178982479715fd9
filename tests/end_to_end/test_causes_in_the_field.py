"""Attacks and ordinary life that look alike, through the whole monitor."""

import pytest
from support.flowgraphs import SKY, named, of_kind, scene_events

LEVELS_DBHZ = [47, 40, 44, 42, 46, 39, 48, 43, 45, 41]
NARROW = {"sample_rate_hz": 2.5e6, "cn0_dbhz": LEVELS_DBHZ}


@pytest.mark.parametrize(("level_db", "beat_hz", "within_s"), [(10, 3, 1), (1, 0, 2)])
def test_an_aligned_takeover_is_spoofing_on_one_antenna(level_db, beat_hz, within_s):
    offsets_hz = [beat_hz * (index - 4.5) / 3 for index in range(len(SKY))]
    spoofer = {"start_s": 1.2, "delay_chips": 0, "level_db": level_db}
    events = scene_events(
        duration_s=1.2 + within_s,
        seed=31,
        spoofers=[spoofer | {"doppler_offset_hz": offsets_hz}],
        **NARROW,
    )
    assert events[-1]["causes"] == ["spoofing"]
    assert named(events)[None, "spoofing"] > 1.2
    assert "power" in of_kind(events, "verdict")[0]["evidence"]


@pytest.mark.parametrize(("antennas", "cause"), [(1, "distortion"), (4, "multipath")])
def test_echoes_after_the_sky_has_recovered_are_no_spoofer(antennas, cause):
    prns = SKY[::2]
    events = scene_events(
        duration_s=3,
        seed=32,
        array={"antennas": antennas},
        obstructions=[{"stop_s": 1, "loss_db": 2.5}],
        echoes=[
            {"prn": prn, "start_s": 1.3 + 0.05 * n, "delay_chips": 0.3 + 0.1 * n, "level_db": -7}
            for n, prn in enumerate(prns)
        ],
        **NARROW,
    )
    assert set(named(events)) == {(f"G{prn:02d}", cause) for prn in prns}


def test_an_echo_that_fades_slowly_is_one_verdict_with_its_size():
    echo = {"prn": 12, "start_s": 1, "delay_chips": 0.15, "level_db": -10, "phase_deg": 60}
    events = scene_events(
        duration_s=8, seed=33, echoes=[echo | {"doppler_offset_hz": 0.2}], **NARROW
    )
    assert of_kind(events, "clear"), "the detectors must lose it now and then"
    (verdict,) = of_kind(events, "verdict")
    # In antiphase, a one-chip loop is off by delay x amplitude / (1 - amplitude), or 20 m.
    assert 15 < events[-1]["satellites"]["G12"]["range_error_m"] < 80
    assert (verdict["satellite"], verdict["cause"]) == ("G12", "distortion")


def test_an_echo_in_phase_from_the_satellites_own_direction_is_no_evil_waveform():
    direction = {"prn": 3, "azimuth_deg": 40, "elevation_deg": 50}
    events = scene_events(
        duration_s=2.2,
        sample_rate_hz=10e6,
        prns=SKY[:5],
        array={"antennas": 2},
        satellites=[direction],
        echoes=[direction | {"start_s": 0.5, "delay_chips": 0.4, "level_db": -8, "phase_deg": 0}],
    )
    assert list(named(events)) == [("G03", "distortion")]


def test_a_station_can_ignore_echoes_that_cost_little():
    small = {"prn": 7, "start_s": 0.5, "delay_chips": 0.04, "level_db": -8}
    large = {"prn": 12, "start_s": 0.5, "delay_chips": 0.5, "level_db": -6}
    keys = {"duration_s": 1.5, "seed": 34, "array": {"antennas": 4}, "echoes": [small, large]}
    assert {name for name, _ in named(scene_events(**keys))} == {"G07", "G12"}
    assert {name for name, _ in named(scene_events({"min_range_error_m": 30}, **keys))} == {"G12"}


def test_a_new_filter_is_learned_and_an_echo_is_found_behind_it():
    narrower = {"start_s": 1.03, "filter": "butterworth", "order": 5, "bandwidth_hz": 1.4e6}
    echo = {"prn": 12, "start_s": 2.2, "delay_chips": 0.5, "level_db": -6}
    events = scene_events(
        duration_s=3, seed=35, front_end_changes=[narrower], echoes=[echo], **NARROW
    )
    (warning,) = of_kind(events, "warning", code="front_end_changed")
    assert 1.03 < warning["time_s"] < 1.6
    assert list(named(events)) == [("G12", "distortion")]
    assert named(events)["G12", "distortion"] > 2.2


def test_the_true_minority_is_not_blamed_with_a_spoofed_majority():
    spoofer = {"prns": SKY[:6], "start_s": 1.1, "delay_chips": 0.55, "level_db": 4}
    events = scene_events(
        duration_s=3, seed=36, array={"antennas": 4}, spoofers=[spoofer], **NARROW
    )
    assert {name for name, _ in named(events)} == {None, *(f"G{prn:02d}" for prn in SKY[:6])}
