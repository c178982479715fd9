"""What changes every satellite at once is a gap, and what changes only some is not."""

import pytest
from gnuradio import gnss_integrity as gi
from support.flowgraphs import events_of, of_kind

PRNS = [3, 6, 9, 14, 17, 22, 26]
BREAK_S = 0.233


def monitored(rate_hz=2.048e6, duration_s=0.6, **keys):
    sky = {"prns": PRNS, "cn0_dbhz": [49, 48, 46, 45, 44, 42, 40], "seed": 41}
    scene = gi.scene_from_dict({"sample_rate_hz": rate_hz, "duration_s": duration_s, **sky, **keys})
    return events_of(gi.scene_source(scene), gi.receiver_for(scene))


def assert_one_gap(events, at_s):
    (gap,) = of_kind(events, "gap")
    assert gap["time_s"] == pytest.approx(at_s, abs=0.04)
    assert of_kind(events, "alarm", "verdict") == []
    judged_s = [record["monitored_s"] for record in events[-1]["satellites"].values()]
    assert len(judged_s) == len(PRNS)
    assert min(judged_s) > events[-1]["time_s"] - 0.31


@pytest.mark.parametrize(
    ("rate_hz", "start_s", "samples"),
    [
        pytest.param(25e6, BREAK_S, 3, id="a tenth of a chip"),
        pytest.param(4e6, BREAK_S, -1, id="a quarter of a chip again"),
        pytest.param(2.048e6, BREAK_S, 2048, id="a whole code period"),
        pytest.param(2.048e6, BREAK_S, 16384, id="a USB buffer of whole code periods"),
        pytest.param(4e6, 0.012, 2, id="half a chip within the first search"),
        pytest.param(2.048e6, 0.033, 777, id="late in the first search"),
    ],
)
def test_a_loss_is_a_gap(rate_hz, start_s, samples):
    assert_one_gap(monitored(rate_hz, slips=[{"start_s": start_s, "samples": samples}]), start_s)


@pytest.mark.parametrize(("antennas", "start_s"), [(2, 0.015), (4, 0.025)])
def test_so_is_a_loss_in_the_first_search_of_an_array(antennas, start_s):
    slip = {"start_s": start_s, "samples": 587}
    assert_one_gap(monitored(array={"antennas": antennas}, slips=[slip]), start_s)


@pytest.mark.parametrize("jump_hz", [40, -500, 800])
def test_a_jump_of_the_oscillator_is_measured_and_leaves_no_false_lock(jump_hz):
    change = {"start_s": BREAK_S, "clock_step_ppm": -jump_hz / 1575.42}
    events = monitored(duration_s=0.9, front_end_changes=[change])
    assert len(of_kind(events, "gap")) == (abs(jump_hz) > 100)
    assert of_kind(events, "alarm", "verdict") == []
    (warning,) = of_kind(events, "warning", code="oscillator_jump")
    assert warning["jump_hz"] == pytest.approx(jump_hz, abs=5)
    before = {it["satellite"]: it["doppler_hz"] for it in of_kind(events, "acquired")[: len(PRNS)]}
    for name, record in events[-1]["satellites"].items():
        assert record["doppler_hz"] - before[name] == pytest.approx(jump_hz, abs=20)


@pytest.mark.parametrize(
    "keys",
    [
        pytest.param(
            {"range_faults": [{"prn": prn, "start_s": BREAK_S, "step_m": 200} for prn in PRNS[:4]]},
            id="the strongest ranges step",
        ),
        pytest.param(
            {"echoes": [{"prn": prn, "start_s": BREAK_S, "delay_chips": 0.4} for prn in PRNS]},
            id="echoes on all",
        ),
        pytest.param(
            {"spoofers": [{"start_s": BREAK_S, "level_db": 6, "delay_chips": 0.3}]}, id="takeover"
        ),
        pytest.param({"obstructions": [{"start_s": BREAK_S, "loss_db": 8}]}, id="shadow"),
    ],
)
def test_what_is_no_gap(keys):
    events = monitored(duration_s=0.5, **keys)
    assert of_kind(events, "gap") + of_kind(events, "warning", code="oscillator_jump") == []
