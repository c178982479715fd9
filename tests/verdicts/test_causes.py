import pytest
from support.flowgraphs import of_kind
from support.verdict_runs import PRNS, SKY, reads, told, verdict_events

NAMES = [f"G{prn:02d}" for prn in PRNS]


def test_readings_short_of_their_thresholds_name_nothing():
    near = [reads(name, PRNS, 1, share=0.99) for name in ("sam", "shape_residual", "array_glrt")]
    events = verdict_events(*near, reads("power", SKY, 1, share=0.99, signal_rise_db=3))
    assert (told(events), events[-1]["verdict"]) == ([], "clean")


@pytest.mark.parametrize(("antennas", "cause"), [(1, "distortion"), (2, "multipath")])
def test_one_echo_is_named_at_once_and_clears_soon(antennas, cause):
    events = verdict_events(
        reads("sam", [3], 1, 2), reads("shape_residual", [3], 1, 2), antennas=antennas
    )
    assert told(events) == [(1.0, "G03", cause), (2.4, "G03", "clear")]
    assert of_kind(events, "verdict")[0]["evidence"] == ["sam", "shape_residual"]


def test_an_array_waits_for_a_second_arrival_and_never_infers_a_fault_from_its_absence():
    shape = reads("shape_residual", [3], 1)
    assert told(verdict_events(shape, reads("rank_one", [3], 1.7))) == [(1.7, "G03", "multipath")]
    ((time_s, _, cause),) = told(verdict_events(shape))
    assert cause == "distortion" and time_s <= 2.2


def test_a_detector_on_its_way_to_an_alarm_chooses_the_cause():
    events = verdict_events(reads("shape_residual", [3], 1), reads("rank_one", [3], 1, share=0.6))
    assert told(events) == [(1.0, "G03", "multipath")]


@pytest.mark.parametrize(("stop_s", "duration_s"), [(1.15, 3), (9, 1.2)])
def test_an_alarm_that_ends_or_meets_the_end_in_doubt_is_still_told(stop_s, duration_s):
    events = verdict_events(reads("shape_residual", [3], 1, stop_s), duration_s=duration_s)
    assert events[-1]["causes"] == ["distortion"]


def test_a_cause_stays_while_its_evidence_comes_and_goes():
    arrivals = [reads("rank_one", [3], start_s, start_s + 0.3) for start_s in (1, 3, 9)]
    events = verdict_events(reads("shape_residual", [3], 1), *arrivals, duration_s=12)
    assert told(events) == [(1.0, "G03", "multipath")]


def test_a_wrong_range_under_a_clean_peak_is_a_range_fault_of_that_size():
    events = verdict_events(reads("code_carrier", [4], 1, range_error_m={"G04": -100}))
    assert told(events) == [(1.0, "G04", "range_fault")]
    assert 100 < of_kind(events, "verdict")[0]["range_error_m"] < 200
    assert events[-1]["satellites"]["G04"]["range_error_m"] > 100
    assert events[-1]["satellites"]["G05"]["range_error_m"] is None


def test_an_error_too_small_to_matter_is_told_only_once_it_has_grown():
    small = reads("code_carrier", [4], 1, 3, range_error_m={"G04": 3})
    large = reads("code_carrier", [4], 3, range_error_m={"G04": 30})
    assert verdict_events(small, min_range_error_m=10)[-1]["verdict"] == "clean"
    assert told(verdict_events(small, large, min_range_error_m=10)) == [(3.0, "G04", "range_fault")]


def test_a_spoofer_is_told_however_small_its_error():
    spoofer = reads("second_peak", [4], 1, range_error_m={"G04": 1})
    assert verdict_events(spoofer, min_range_error_m=1000)[-1]["causes"] == ["spoofing"]


def test_one_spoofed_satellite_is_named_alone():
    events = verdict_events(reads("array_glrt", [9], 1), reads("rank_one", [2], 2))
    assert told(events) == [(1.0, "G09", "spoofing"), (2.0, "G02", "multipath")]


@pytest.mark.parametrize("detector", ["reacquisition", "code_carrier", "noise_floor"])
def test_a_false_sky_is_spoofing_on_every_satellite(detector):
    events = verdict_events(reads(detector, SKY, 1, 2))
    assert told(events)[:11] == [(1.0, name, "spoofing") for name in (None, *NAMES)]
    assert [cause for _, _, cause in told(events)[11:]] == ["clear"] * 11
    assert of_kind(events, "verdict")[0]["evidence"] == [detector]


def test_echoes_on_the_whole_sky_are_no_attack_without_more():
    events = verdict_events(reads("rank_one", PRNS, 1))
    assert events[-1]["causes"] == ["multipath"]
    assert max(time_s for time_s, _, _ in told(events)) <= 1.5


def test_when_the_whole_sky_is_distorted_the_spoofing_test_is_awaited():
    events = verdict_events(reads("rank_one", PRNS, 1), reads("array_glrt", PRNS[:4], 1.3))
    assert told(events) == [(1.3, name, "spoofing") for name in (None, *NAMES)]


@pytest.mark.parametrize(
    ("prns", "start_s", "cause"),
    [(PRNS, 1.2, "spoofing"), (PRNS[:5], 1.2, "distortion"), (PRNS, 3, "distortion")],
)
def test_a_rise_in_power_is_a_spoofer_only_if_most_peaks_are_distorted_with_it(
    prns, start_s, cause
):
    rise = reads("power", SKY, 1, 1.8, share=0, signal_rise_db=3)
    events = verdict_events(rise, reads("shape_residual", prns, start_s), antennas=1)
    assert events[-1]["causes"] == [cause]


def test_a_rise_in_power_after_the_distortion_is_no_spoofer():
    rise = reads("power", SKY, 1.6, 2.1, share=0, signal_rise_db=3)
    events = verdict_events(rise, reads("shape_residual", PRNS, 1), antennas=1)
    assert events[-1]["causes"] == ["distortion"]


def test_an_echo_after_the_spoofer_has_left_is_an_echo():
    events = verdict_events(reads("array_glrt", PRNS, 1, 2), reads("rank_one", [3], 4))
    assert told(events)[-1] == (4.0, "G03", "multipath")


def test_jamming_is_told_for_the_sky_with_its_kind_and_loss():
    events = verdict_events(
        reads("power", SKY, 1, 3, kind="noise"), reads("interference", SKY, 1, 2, 1.2, kind="chirp")
    )
    assert told(events) == [(1.0, None, "jamming"), (3.0, None, "clear")]
    alarm = of_kind(events, "verdict")[0]
    assert (alarm["kind"], alarm["loss_db"]) == ("chirp", 24)
    assert alarm["evidence"] == ["interference", "power"]
