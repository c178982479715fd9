import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from support.flowgraphs import (
    SKY,
    array_source,
    assert_quiet,
    events_of,
    named,
    of_kind,
    scene_events,
    warning_codes,
)

MIXED_DBHZ = [38, 41, 50, 52, 45, 36, 47, 43, 49, 40]
STEEP_FILTER = {"filter": "butterworth", "bandwidth_hz": 2.4e6, "order": 6}


def echo(**keys):
    return [{"prn": 12, "start_s": 0.5, "delay_chips": 0.3, "level_db": -6, **keys}]


@pytest.mark.parametrize(
    ("rate_hz", "front_end", "span_s"),
    [(2.046e6, {}, 40), (4e6, {**STEEP_FILTER, "bits": 2}, 15), (10e6, {"bits": 8}, 6)],
    ids=["2.046M", "4M", "10M"],
)
def test_a_clean_sky_stays_quiet(rate_hz, front_end, span_s):
    events = scene_events(
        duration_s=span_s, seed=11, sample_rate_hz=rate_hz, cn0_dbhz=MIXED_DBHZ, front_end=front_end
    )
    assert_quiet(events)
    assert of_kind(events, "lost") == []
    judged_s = {name: it["monitored_s"] for name, it in events[-1]["satellites"].items()}
    assert judged_s.keys() == {f"G{prn:02d}" for prn in SKY}
    assert min(judged_s.values()) > 0.92 * span_s


@pytest.mark.parametrize(
    "kind",
    [
        {"phase_deg": 0},
        {"phase_deg": 90},
        {"phase_deg": 180},
        {"doppler_offset_hz": 50},
        {"doppler_offset_hz": 330},
    ],
    ids=str,
)
def test_an_echo_is_caught_within_a_second_on_that_satellite_alone(kind):
    events = scene_events(duration_s=1.5, seed=2, echoes=echo(**kind))
    assert list(named(events)) == [("G12", "distortion")]
    assert {event["satellite"] for event in of_kind(events, "alarm")} == {"G12"}
    assert 0.5 < named(events)["G12", "distortion"] <= 1.5


@pytest.mark.parametrize("phase_deg", [0, 45, 90, 135, 180])
def test_the_design_echo_is_caught_within_two_seconds(phase_deg):
    weakest = echo(level_db=-12, delay_chips=0.2, phase_deg=phase_deg)
    events = scene_events(duration_s=2.5, seed=3, echoes=weakest)
    assert list(named(events)) == [("G12", "distortion")]


@pytest.mark.parametrize("prn", [7, 12, 24])
def test_the_design_echo_in_phase_is_caught_behind_a_narrow_filter(prn):
    events = scene_events(
        duration_s=3,
        seed=prn,
        front_end={**STEEP_FILTER, "bits": 2},
        echoes=echo(prn=prn, start_s=1, level_db=-12, delay_chips=0.2, phase_deg=0),
    )
    assert list(named(events)) == [(f"G{prn:02d}", "distortion")]


def test_harmless_echoes_that_set_in_and_swing_are_quiet_behind_a_narrow_filter():
    ripples = [
        {
            "prn": prn,
            "start_s": 1 + index % 3,
            "level_db": -30,
            "delay_chips": 0.45,
            "phase_deg": 0,
            "doppler_offset_hz": 0.2 * (index % 2),
        }
        for index, prn in enumerate(SKY)
    ]
    front_end = {**STEEP_FILTER, "bits": 2, "clock_offset_ppm": 2}
    assert_quiet(scene_events(duration_s=10, cn0_dbhz=47, front_end=front_end, echoes=ripples))


def test_an_echo_on_the_strongest_satellite_from_the_first_sample_bends_no_other():
    events = scene_events(
        duration_s=2,
        cn0_dbhz=MIXED_DBHZ,
        front_end=STEEP_FILTER,
        echoes=echo(prn=8, start_s=0, phase_deg=0),
    )
    assert list(named(events)) == [("G08", "distortion")]


def test_a_harmless_ripple_on_a_strong_satellite_alarms_only_when_asked_for():
    keys = {
        "duration_s": 3,
        "cn0_dbhz": MIXED_DBHZ,
        "echoes": echo(prn=7, level_db=-27, delay_chips=0.5, phase_deg=90),
    }
    assert_quiet(scene_events(**keys))
    assert list(named(scene_events({"du_db": 27}, **keys))) == [("G07", "distortion")]


def test_a_long_echo_is_one_alarm_that_is_never_learned_and_clears_soon():
    events = scene_events(
        duration_s=14, sample_rate_hz=2.5e6, prns=SKY[:6], echoes=echo(stop_s=12, phase_deg=180)
    )
    alarm, clear = of_kind(events, "verdict")
    assert (alarm["state"], clear["state"]) == ("alarm", "clear")
    assert 12 < clear["time_s"] < 13.5
    (detection,) = [
        event for event in of_kind(events, "alarm") if event["detector"] == "shape_residual"
    ]
    assert detection["onset_s"] == pytest.approx(0.5, abs=0.2)
    assert detection["statistic"] >= detection["threshold"]


def test_an_alarm_in_the_last_part_of_an_interval_is_not_lost():
    events = scene_events(duration_s=0.67, echoes=echo(phase_deg=180))
    assert named(events) == {("G12", "distortion"): 0.67}
    assert events[-1]["satellites"]["G12"]["causes"] == ["distortion"]


def test_a_lone_satellite_is_watched_for_changes_and_the_user_is_told():
    events = scene_events(duration_s=2, prns=[12], echoes=echo(start_s=1.2))
    assert list(named(events)) == [("G12", "distortion")]
    assert "few_satellites" in warning_codes(events)


@pytest.mark.parametrize(
    "peaks", [{"delay_chips": 0.4}, {"delay_chips": 0.4, "phase_deg": 0}, {}], ids=str
)
def test_a_spoofer_on_all_satellites_is_named(peaks):
    events = scene_events(duration_s=3, seed=4, spoofers=[{"start_s": 1, "level_db": 1.3, **peaks}])
    assert events[-1]["causes"] == ["spoofing"]
    assert 1 < named(events)[None, "spoofing"] < 3


def test_overlapping_peaks_are_spoofing_also_when_others_stand_apart():
    common = {"start_s": 1, "level_db": 3}
    spoofers = [{"prns": SKY[:4], **common}, {"prns": SKY[4:], "delay_chips": 0.5, **common}]
    events = scene_events(duration_s=3, seed=4, cn0_dbhz=47, spoofers=spoofers)
    assert of_kind(events, "alarm", detector="second_peak")
    assert set(named(events)) == {(None, "spoofing"), *((f"G{prn:02d}", "spoofing") for prn in SKY)}


def test_a_spoofer_from_the_first_sample_alarms():
    events = scene_events(duration_s=2, seed=5, spoofers=[{"level_db": 1.3, "delay_chips": 0.4}])
    assert len(named(events)) >= len(SKY) / 2


@pytest.mark.parametrize("kind", [{}, {"kind": "tone", "offset_hz": 211e3}], ids=str)
def test_a_jammer_is_jamming_and_nothing_else(kind):
    events = scene_events(
        duration_s=3.5, jammers=[{"start_s": 1, "stop_s": 2.5, "level_db": 10, **kind}]
    )
    assert list(named(events)) == [(None, "jamming")]
    assert {event["detector"] for event in of_kind(events, "alarm")} == (
        {"power", "interference"} if kind else {"power"}
    )
    assert of_kind(events, "verdict")[-1]["state"] == "clear"
    assert of_kind(events, "gap") == []


def test_a_fade_of_the_whole_sky_is_a_warning_and_no_alarm():
    fade = [{"start_s": 1, "cn0_dbhz": 33}]
    events = scene_events(
        duration_s=2, prns=[], satellites=[{"prn": prn, "cn0_changes": fade} for prn in SKY]
    )
    assert of_kind(events, "alarm", "verdict") == []
    # Noise behind an AGC looks the same.
    assert events[-1]["verdict"] == "unmonitored"
    assert "weak_sky" in warning_codes(events)


def test_a_level_that_never_holds_still_is_unmonitored():
    scene = gi.scene_from_dict({"duration_s": 1.5, "prns": SKY[:5]})
    samples = gi.scene_samples(scene)
    samples *= np.where(np.arange(samples.size) // 160_000 % 2, 1.4, 1).astype(np.float32)
    events = events_of(array_source(samples), gi.Receiver(4e6))
    assert len(events[-1]["satellites"]) == 5
    assert events[-1]["verdict"] == "unmonitored"


def test_the_published_sam_sees_an_echo_but_also_alarms_on_a_plain_filter():
    published = {"method": "published", "detectors": ["sam"]}
    events = scene_events(published, duration_s=1.5, prns=SKY[:5], echoes=echo(phase_deg=90))
    assert list(named(events)) == [("G12", "distortion")]
    clean = {"duration_s": 2, "prns": SKY[:5], "cn0_dbhz": 40, "sample_rate_hz": 10e6, "if_hz": 0}
    scene = gi.scene_from_dict(clean)
    tilted = np.convolve(gi.scene_samples(scene)[0], [1, 0, 0, 0.6j], "same")
    assert of_kind(events_of(array_source(tilted), gi.Receiver(10e6), **published), "alarm")
    assert_quiet(events_of(array_source(tilted), gi.Receiver(10e6), detectors=["sam"]))


@pytest.mark.parametrize("method", ["calibrated", "published"])
def test_sam_with_more_taps_a_side(method):
    options = {"method": method, "detectors": ["sam"], "options": {"sam": {"taps_a_side": 4}}}
    events = scene_events(options, duration_s=1.5, prns=SKY[:5], echoes=echo(phase_deg=90))
    assert list(named(events)) == [("G12", "distortion")]


@pytest.mark.parametrize("rate_hz", [2.046e6, 4e6])
@pytest.mark.parametrize("echo_amplitude", [0, 0.5])
def test_samples_from_an_independent_simulator_with_aliased_chips(rate_hz, echo_amplitude):
    """Unfiltered +-1 chips, the same data on all satellites and Dopplers whole kHz apart."""
    rng, signal = np.random.default_rng(3), gi.Receiver(rate_hz).signal
    time_s = np.arange(int(1.2 * rate_hz)) / rate_hz
    samples = rng.normal(scale=0.5**0.5, size=(len(time_s), 2)).view(complex)[:, 0]
    bits = rng.choice([-1, 1], 100)
    for index, prn in enumerate(SKY[:6]):
        doppler_hz = 1000.0 * index - 2000
        chips = rng.uniform(1, 20460) + time_s * 1.023e6 * (1 + doppler_hz / 1575.42e6)
        rays = [(0, 1), (0.3, 1j * echo_amplitude)] if prn == 12 else [(0, 1)]
        carrier = np.sqrt(10**4.6 / rate_hz) * np.exp(
            2j * np.pi * (doppler_hz * time_s + rng.random())
        )
        for delay_chips, amplitude in rays:
            chip = (chips - delay_chips).astype(int)
            samples += amplitude * signal.code(prn)[chip % 1023] * bits[chip // 20460] * carrier
    events = events_of(array_source(samples), gi.Receiver(rate_hz))
    assert len(events[-1]["satellites"]) == 6
    assert list(named(events)) == ([("G12", "distortion")] if echo_amplitude else [])


@pytest.mark.parametrize("start_s", [0.15, 1.95])
def test_separate_peaks_behind_an_agc_are_spoofing_within_two_seconds(start_s):
    events = scene_events(
        duration_s=start_s + 2,
        front_end={"bits": 2, "agc": True},
        spoofers=[{"start_s": start_s, "level_db": 0}],
    )
    assert named(events)[None, "spoofing"] > start_s
