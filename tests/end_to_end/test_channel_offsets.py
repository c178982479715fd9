"""Offsets in time between an array's channels are found and removed, and nothing else is."""

import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from support.flowgraphs import Player, events_of, named, of_kind, warning_codes

PRNS = [3, 6, 9, 14, 17, 22]


def scene(antennas, rate_hz=2.048e6, duration_s=0.7, delays_ns=0, **keys):
    array = {"antennas": antennas, "phase_spread_deg": 180, "delays_ns": delays_ns}
    sky = {"prns": PRNS, "cn0_dbhz": [49, 47, 46, 44, 43, 41], "seed": 31, "array": array}
    return gi.scene_from_dict({"sample_rate_hz": rate_hz, "duration_s": duration_s, **sky, **keys})


def slip(start_s, samples, *antennas):
    return {"start_s": start_s, "samples": samples, "antennas": list(antennas)}


def monitored(made):
    return events_of(gi.scene_source(made), gi.receiver_for(made, antenna_positions_m=None))


def of_code(events, code):
    return of_kind(events, "warning", code=code)


def found_offsets(events):
    return [(it["antenna"], it["offset_samples"]) for it in of_code(events, "channel_offset")]


@pytest.mark.parametrize(
    ("antennas", "rate_hz", "slips"),
    [
        pytest.param(2, 2.048e6, [slip(0.15, 1, 0)], id="one sample, of the first antenna"),
        pytest.param(2, 25e6, [slip(0.15, -1, 1)], id="one sample of 40 ns"),
        pytest.param(2, 2.048e6, [slip(0, 1500, 1)], id="late start, beyond half a period"),
        pytest.param(3, 2.048e6, [slip(0, 2048, 0)], id="late start by a whole period"),
        pytest.param(3, 2.048e6, [slip(0.15, -2048, 2)], id="a whole period comes again"),
        pytest.param(4, 2.048e6, [slip(0, 5, 1), slip(0, 700, 3)], id="two antennas"),
    ],
)
def test_an_offset_is_named_and_removed(antennas, rate_hz, slips):
    events = monitored(scene(antennas, rate_hz, slips=slips))
    assert found_offsets(events) == [(it["antennas"][0], -it["samples"]) for it in slips]
    assert of_kind(events, "alarm", "verdict", "gap") == []
    assert min(it["monitored_s"] for it in events[-1]["satellites"].values()) > 0.19


def test_a_snapshot_before_the_correction_raises_no_alarm_and_one_after_it_does():
    spoofer = {"start_s": 1.5, "level_db": 3}
    events = monitored(scene(4, duration_s=2.2, slips=[slip(1.05, 77, 2)], spoofers=[spoofer]))
    assert found_offsets(events) == [(2, -77)]
    assert {cause for _, cause in named(events)} == {"spoofing"}
    assert min(event["time_s"] for event in of_kind(events, "alarm")) > 1.5


@pytest.mark.parametrize(
    "keys",
    [
        pytest.param({"rate_hz": 20e6, "duration_s": 0.3, "delays_ns": [0, 60]}, id="cables"),
        pytest.param({"front_end_changes": [{"antennas": [0], "unplugged": True}]}, id="dead"),
        pytest.param({"jammers": [{"start_s": 0.2, "level_db": 15}]}, id="jammer"),
        pytest.param(
            {"spoofers": [{"start_s": 0.2, "level_db": 0.5, "delay_chips": 0.3}]}, id="spoofer"
        ),
    ],
)
def test_what_is_no_offset(keys):
    assert not warning_codes(monitored(scene(2, **keys))) & {"channel_offset", "not_an_array"}


def test_a_correction_and_the_tags_do_not_depend_on_the_buffers():
    made = scene(2, duration_s=1.6, slips=[slip(0.1, 300, 1)])
    samples, cut = gi.scene_samples(made), 2_400_000
    stamps = [{"rx_time": (0, sample / made.sample_rate_hz)} for sample in (0, cut + 999)]
    pieces = [stamps[0], samples[:, :cut], stamps[1], samples[:, cut + 999 :]]
    first, second = (
        events_of(Player(2, pieces, most_samples=size), gi.receiver_for(made))
        for size in (1 << 20, 9973)
    )
    assert found_offsets(first) == [(1, -300)]
    assert [gap["lost_s"] for gap in of_kind(first, "gap")] == [round(999 / 2.048e6, 6)]
    assert of_kind(first, "alarm") == []
    assert first == second


@pytest.mark.parametrize("kind", ["consecutive parts", "different runs"])
def test_inputs_that_share_no_sky_are_no_array(kind):
    made = scene(1, duration_s=0.6 if kind == "consecutive parts" else 0.3)
    samples = gi.scene_samples(made)
    if kind == "different runs":
        samples = np.hstack([samples, gi.scene_samples(scene(1, duration_s=0.3, seed=32))])
    receiver = gi.Receiver(made.sample_rate_hz, antennas=2)
    events = events_of(Player(2, [samples.reshape(2, -1)]), receiver)
    (warning,) = of_code(events, "not_an_array")
    assert "--join" in warning["message"]
    assert of_kind(events, "alarm", "verdict") == []
    assert events[-1]["verdict"] == "unmonitored"
