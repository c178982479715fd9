"""What a radio does to a clean sky must raise no alarm."""

import json
import time
from datetime import datetime

import numpy as np
import pytest
from gnuradio import gnss_integrity
from support.flowgraphs import Player, assert_quiet, events_of, of_kind
from support.live_runs import (
    NAMES,
    PATIENCE_S,
    RATE_HZ,
    at,
    clean_samples,
    monitor_pieces,
    sky,
    stamp,
)
from support.stand_ins import UTC_S

BREAK_S = 1.2345
BREAK = at(BREAK_S)
BOTH = pytest.mark.parametrize("antennas", [1, 4])


def warnings(events):
    """But for those about the set-up, which come first."""
    return [event for event in of_kind(events, "warning") if event["time_s"] > 0]


def assert_all_back(events, names, by_s):
    latest = {event["satellite"]: event for event in of_kind(events, "acquired", "lost")}
    assert latest.keys() == names
    assert {event["event"] for event in latest.values()} == {"acquired"}
    assert max(event["time_s"] for event in latest.values()) < by_s


def new_phases(antennas):
    return np.exp(1j * (1 + 1.7 * np.arange(antennas)))[:, None].astype(np.complex64)


@BOTH
@pytest.mark.parametrize("lost", [7, 31_234, at(1.3)])
def test_a_tagged_overflow_is_measured(antennas, lost):
    samples = clean_samples(antennas)
    pieces = [stamp(0), samples[:, :BREAK], stamp(BREAK + lost), samples[:, BREAK + lost :]]
    events = monitor_pieces(antennas, pieces)
    (gap,) = of_kind(events, "gap")
    assert gap["lost_s"] == pytest.approx(lost / RATE_HZ, abs=1e-6)
    assert BREAK_S - 0.02 <= gap["time_s"] <= BREAK_S
    assert events[-1]["time_s"] == 4
    assert warnings(events) == []
    coasted = lost < at(1)
    assert_quiet(events, "clean" if coasted else "unmonitored")
    assert_all_back(events, NAMES, by_s=0.1 if coasted else BREAK_S + lost / RATE_HZ + 0.5)


@BOTH
@pytest.mark.parametrize("lost", [2, 31_234])
def test_an_untagged_overflow_is_noticed(antennas, lost):
    samples = clean_samples(antennas)
    events = monitor_pieces(antennas, [samples[:, :BREAK], samples[:, BREAK + lost :]])
    (gap,) = of_kind(events, "gap")
    assert gap["lost_s"] is None
    assert gap["time_s"] == pytest.approx(BREAK_S, abs=0.03)
    assert_quiet(events)
    assert_all_back(events, NAMES, by_s=BREAK_S + 1.5)


@pytest.mark.parametrize(
    ("keys", "lost"),
    [
        pytest.param({"signal": "galileo-e1c"}, 2, id="on to a side peak"),
        pytest.param({"cn0_dbhz": [54, 52, 50, 46, 42, 40]}, 31_234, id="among cross-correlations"),
    ],
)
def test_no_channel_stays_on_a_false_peak_after_an_untagged_overflow(keys, lost):
    scene = gnss_integrity.scene_from_dict(
        {"duration_s": 2.5, "prns": [2, 5, 8, 11, 19, 24], **keys}
    )
    samples = gnss_integrity.scene_samples(scene)
    source = Player(1, [samples[:, :3_338_000], samples[:, 3_338_000 + lost :]])
    events = events_of(source, gnss_integrity.receiver_for(scene))
    assert [len(of_kind(events, kind)) for kind in ("gap", "lost", "acquired")] == [1, 6, 12]
    assert_quiet(events)


def test_a_live_monitor_finds_the_sky_again_after_an_untagged_overflow():
    events, chunks = [], gnss_integrity.scene_chunks(sky(duration_s=60))

    def radio():
        # How long a live search takes depends on the load, so each step waits for the last.
        for acquisitions in (len(NAMES), 2 * len(NAMES)):
            while len(of_kind(events, "acquired")) < acquisitions:
                yield next(chunks)
            yield next(chunks)[:, 1234:] if acquisitions == len(NAMES) else next(chunks)

    receiver = gnss_integrity.Receiver(RATE_HZ)
    monitor = gnss_integrity.integrity_monitor(receiver, live=True, on_event=events.append)
    gnss_integrity.run(Player(1, radio(), rate_hz=RATE_HZ), monitor)
    assert len(of_kind(events, "gap")) == 1
    assert_all_back(events, NAMES, by_s=60)
    assert of_kind(events, "alarm", "verdict", "fault") == []


def test_a_live_monitor_finds_the_sky_behind_a_dongles_clock():
    events, scene = [], sky(duration_s=60, front_end={"clock_offset_ppm": 60})
    receiver = gnss_integrity.Receiver(RATE_HZ)
    gnss_integrity.run(
        Player(1, gnss_integrity.scene_chunks(scene), rate_hz=RATE_HZ),
        gnss_integrity.integrity_monitor(receiver, live=True, on_event=events.append),
        keep_going=lambda: not any("offset_ppm" in event for event in events),
    )
    (offset_ppm,) = (event["offset_ppm"] for event in events if "offset_ppm" in event)
    assert offset_ppm == pytest.approx(-60, abs=3)


def test_the_unmarked_gap_of_a_real_recording(command, real_data):
    (path,) = (real_data / "recordings" / "pocketsdr-l1-12m").glob("*.bin")
    result = command("monitor", path, "--format=ri8", "--rate=12M", "--if=3M", "--events=-")
    events = [json.loads(line) for line in result.stdout.splitlines()]
    (gap,) = of_kind(events, "gap")
    assert gap["time_s"] == pytest.approx(0.0874, abs=0.02)
    assert_quiet(events, "unmonitored")


@BOTH
def test_a_retune_is_no_gap_and_may_act_after_its_tag(antennas):
    samples, late = clean_samples(antennas), BREAK + at(0.15)
    turned = samples[:, late:] * new_phases(antennas)
    pieces = [stamp(0), samples[:, :BREAK], stamp(BREAK), samples[:, BREAK:late], turned]
    events = monitor_pieces(antennas, pieces)
    assert [event["code"] for event in warnings(events)] == ["retuned"]
    assert of_kind(events, "gap") == []
    assert_quiet(events)
    assert_all_back(events, NAMES, by_s=0.1)


@BOTH
def test_tuning_away_and_back(antennas):
    samples, back = clean_samples(antennas), BREAK + at(0.5)
    noise = np.random.default_rng(1).normal(0, 0.2, (antennas, 2 * (back - BREAK))).view(complex)
    pieces = [stamp(0), samples[:, :BREAK], stamp(BREAK, 1.5e9), noise, stamp(back)]
    events = monitor_pieces(antennas, [*pieces, samples[:, back:] * new_phases(antennas)])
    assert_quiet(events, "unmonitored")
    assert_all_back(events, NAMES, by_s=back / RATE_HZ + 1.5)


def test_time_tags_that_agree_with_the_count_change_nothing():
    """The radio's true rate is 0.8 ppm off, as its rx_rate tag says."""
    true_hz, samples = RATE_HZ + 2, clean_samples(1)
    pieces = []
    for first in range(0, samples.shape[1], at(0.5)):
        pieces += [{"rx_time": (0, first / true_hz), "rx_rate": true_hz}]
        pieces += [samples[:, first : first + at(0.5)]]
    assert monitor_pieces(1, pieces) == monitor_pieces(1, [samples])


@pytest.mark.parametrize("gains", [[4], [4, 4, 4, 4], [1, 3, 1, 1]])
def test_gain_steps_up_and_down(gains):
    samples, gains = clean_samples(len(gains)), np.float32(gains)[:, None]
    before, during, after = np.split(samples, [BREAK, 2 * BREAK], axis=1)
    events = monitor_pieces(len(gains), [before, during * gains, after / gains])
    assert of_kind(events, "gap") == []
    assert_quiet(events)


def test_a_level_that_keeps_jumping_blinds_the_tests_and_says_so():
    samples = clean_samples(1)[:, : at(1.5)]
    gains = np.where(np.arange(at(1.5)) // at(0.04) % 2, 1.3, 1)
    assert [it["code"] for it in warnings(monitor_pieces(1, [samples * gains]))] == ["not_judged"]


@BOTH
def test_samples_that_are_not_finite(antennas):
    samples = clean_samples(antennas).copy()
    samples[:, BREAK] = np.nan
    samples[:, 2 * BREAK : 2 * BREAK + 9000] = np.inf
    samples[1:2, :: at(0.31)] = -np.inf
    events = monitor_pieces(antennas, [samples])
    assert len(of_kind(events, "gap")) == 2 + (antennas > 1)
    assert_quiet(events)
    assert_all_back(events, NAMES, by_s=0.1)


@pytest.mark.parametrize(("antennas", "span_s"), [(1, 0.05), (1, 0.7), (4, 0.7)])
def test_a_run_of_zeros(antennas, span_s):
    samples = clean_samples(antennas).copy()
    samples[:, BREAK : BREAK + at(span_s)] = 0
    events = monitor_pieces(antennas, [samples])
    assert len(of_kind(events, "gap")) == 1
    assert_quiet(events, "clean" if span_s < 0.5 else "unmonitored")
    assert_all_back(events, NAMES, by_s=BREAK_S + span_s + 1.5)


@pytest.mark.parametrize("q_gain", [0, 0.4])
def test_the_images_of_a_dead_or_weak_q_are_no_spoofer(q_gain):
    samples = clean_samples(1)[:, : at(2.1)]
    events = monitor_pieces(1, [samples.real + np.complex64(1j * q_gain) * samples.imag])
    assert "spoofing" not in events[-1]["causes"]


def test_an_antenna_without_power_is_named_with_a_hint():
    samples = clean_samples(4)[:, : at(2)].copy()
    samples[2] = np.random.default_rng(2).normal(0, 0.02, 2 * at(2)).view(complex)
    events = monitor_pieces(4, [samples])
    (warning,) = warnings(events)
    assert (warning["code"], warning["antenna"]) == ("dead_antenna", 2)
    assert "bias" in warning["message"]
    assert_quiet(events)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_one_antenna_falls_silent_as_the_other_wakes():
    samples = clean_samples(2)[:, : at(1.2)].copy()
    samples[0, : at(0.6)] = samples[1, at(0.6) :] = 0
    assert_quiet(monitor_pieces(2, [samples]))


def test_an_array_alarm_clears_when_one_antenna_is_left():
    echo = {"prn": 8, "start_s": 0.1, "stop_s": 1, "delay_chips": 0.4, "level_db": -6}
    samples = gnss_integrity.scene_samples(sky(2, duration_s=3, echoes=[echo]))
    kept = np.clip((at(0.9) - np.arange(at(3))) / at(0.4), 0, 1)
    noise = np.random.default_rng(0).normal(0, samples[1].real.std(), 2 * at(3)).view(complex)
    samples[1] = kept * samples[1] + np.sqrt(1 - kept**2) * noise
    events = monitor_pieces(2, [samples])
    assert of_kind(events, "lost") == []
    assert [event["state"] for event in of_kind(events, "verdict")] == ["alarm", "clear"]


@pytest.mark.parametrize(("antennas", "level_db", "start_s"), [(1, 30, 0.6), (3, 45, 0.68)])
def test_a_strong_tone_is_no_spoofer(antennas, level_db, start_s):
    tone = {"kind": "tone", "level_db": level_db, "offset_hz": 119_366, "start_s": start_s}
    samples = gnss_integrity.scene_samples(sky(antennas, duration_s=1.3, jammers=[tone]))
    summary = monitor_pieces(antennas, [samples])[-1]
    assert (summary["causes"], summary["satellites"].keys()) == (["jamming"], NAMES)


def test_a_large_dc_offset_is_reported_and_removed():
    events = monitor_pieces(4, [clean_samples(4)[:, : at(2)] + np.complex64(0.7)])
    assert {event["code"] for event in warnings(events)} == {"dc_offset"}
    assert_quiet(events)
    assert_all_back(events, NAMES, by_s=0.1)


@BOTH
def test_satellites_rise_and_set(antennas):
    sinking = {"prn": 11, "cn0_changes": [{"start_s": 1, "cn0_dbhz": 15, "ramp_s": 3}]}
    passing = [{"prn": 5, "start_s": 1}, {"prn": 9, "stop_s": 1.5}, sinking]
    scene = sky(antennas, duration_s=7, satellites=passing)
    events = monitor_pieces(antennas, gnss_integrity.scene_chunks(scene))
    later = [(it["event"], it["satellite"]) for it in events[:-1] if it["time_s"] > 0.1]
    assert sorted(later) == [("acquired", "G05"), ("lost", "G09"), ("lost", "G11")]
    assert_quiet(events)


def test_utc_counts_the_lost_time_and_needs_a_clock_that_was_set():
    samples = clean_samples(1)
    pieces = [samples[:, :BREAK], stamp(at(3)), samples[:, at(3) :]]
    events = monitor_pieces(1, [stamp(0), *pieces])
    for event in events:
        moment_s = datetime.fromisoformat(event["utc"]).timestamp()
        assert moment_s - int(UTC_S) == pytest.approx(event["time_s"], abs=1.1e-3)
    assert events[-1]["utc"] == "2027-01-15T08:00:04.000Z"
    unset = monitor_pieces(1, [{"rx_time": (12, 0.5)}, samples[:, : at(0.3)]])
    assert not any("utc" in event for event in unset)


def test_replays_are_identical_whatever_the_buffers():
    scene = sky(2, duration_s=2, echoes=[{"prn": 8, "delay_chips": 0.5, "start_s": 0.5}])
    samples = gnss_integrity.scene_samples(scene)
    pieces = [stamp(0), samples[:, :BREAK], stamp(BREAK + 777), samples[:, BREAK + 777 :]]
    first, *others = (
        monitor_pieces(2, pieces, most_samples=size) for size in (1 << 20, 1013, 9973)
    )
    assert first[-1]["verdict"] == "alarm"
    assert others == [first, first]


def test_a_replay_holds_nothing_back_when_its_input_pauses():
    monitor = gnss_integrity.integrity_monitor(gnss_integrity.Receiver(RATE_HZ))
    source = Player(1, [clean_samples(1)[:, : at(0.75)]], hang=True)
    deadline_s = time.monotonic() + PATIENCE_S
    gnss_integrity.run(
        source, monitor, keep_going=lambda: monitor.time_s < 0.69 and time.monotonic() < deadline_s
    )
    assert monitor.time_s == pytest.approx(0.7)
