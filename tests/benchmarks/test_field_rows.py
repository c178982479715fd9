"""The benchmark of the field draws valid scenes, and its judge tells right from wrong."""

import pytest
from field import events_of
from field_rows import ROWS, drawn
from field_rows.judge import judged
from gnuradio.gnss_integrity import scene_from_dict


@pytest.mark.parametrize("name", ROWS)
def test_every_draw_is_a_scene_and_depends_on_its_seed_alone(name):
    for seed in (0, 1, 2, 7, 19):
        draw = drawn(name, seed)
        assert draw.keys == drawn(name, seed).keys
        assert scene_from_dict(draw.keys).duration_s > draw.onset_s


@pytest.mark.parametrize(
    ("name", "seed"),
    [
        pytest.param("noise_behind_agc", 104, id="a jammer's noise is no lag of one code period"),
        pytest.param("simulator", 106, id="signals with no noise are no jammer on an array"),
        pytest.param("whole_periods_lost", 25000, id="a lost word that breaks four tracks of ten"),
        pytest.param("whole_sky", 0, id="twenty satellites of three systems"),
        pytest.param("false_l1", 0, id="L1 against L5"),
        pytest.param("gps_alone", 0, id="one constellation"),
    ],
)
def test_a_draw_that_is_easily_mistaken(name, seed):
    draw = drawn(name, seed)
    assert judged(draw, events_of(draw)).complaints == []


def verdict(time_s, cause, prn):
    keys = {"event": "verdict", "state": "alarm", "satellite": f"G{prn:02d}"}
    return keys | {"time_s": time_s, "cause": cause}


def test_the_judge_wants_the_right_cause_on_the_right_satellite_in_time():
    draw = drawn("range_step", 0)
    (prn,) = draw.victims

    def complaints(after_s, cause="range_fault", on=prn):
        return "; ".join(judged(draw, [verdict(draw.onset_s + after_s, cause, on)]).complaints)

    assert complaints(0.5) == ""
    assert "range_fault after 1.20 s" in complaints(1.2)
    assert "range_fault on" in complaints(-0.1)
    assert "range_fault on" in complaints(0.5, on=prn % 32 + 1)
    assert "no range_fault" in complaints(0.5, "distortion")


@pytest.mark.parametrize(
    ("name", "cause", "accused"),
    [("street", "multipath", False), ("street", "spoofing", True), ("tunnel", "distortion", True)],
)
def test_ordinary_life_called_an_attack_is_counted(name, cause, accused):
    summary = {"event": "summary", "time_s": 5, "verdict": "alarm", "satellites": {}}
    assert judged(drawn(name, 0), [verdict(3, cause, 1), summary]).accused == accused
