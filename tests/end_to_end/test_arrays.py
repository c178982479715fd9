import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.receiver.channel_calibration import channel_gains
from support.flowgraphs import (
    SKY,
    UNKNOWN_ARRAY,
    array_source,
    assert_quiet,
    events_of,
    named,
    of_kind,
    scene_events,
    uninformed_receiver,
    warning_codes,
)

SKEWED_ARRAY = {**UNKNOWN_ARRAY, "delay_spread_ns": 20}


def array_events(monitor_options=None, **keys):
    return scene_events(monitor_options, **{"array": UNKNOWN_ARRAY, **keys})


def names(prns):
    return {f"G{prn:02d}" for prn in prns}


def test_a_clean_sky_that_moves_stays_quiet():
    moving = [
        {
            "prn": prn,
            "cn0_dbhz": 36 + 1.6 * index,
            "azimuth_rate_deg_s": 0.01,
            "doppler_rate_hz_s": -0.1 * index,
        }
        for index, prn in enumerate(SKY)
    ]
    events = array_events(duration_s=20, seed=21, prns=[], satellites=moving, array=SKEWED_ARRAY)
    assert_quiet(events)
    assert set(events[-1]["satellites"]) == names(SKY)


@pytest.mark.parametrize(("seed", "start_s"), [(1, 0.0), (2, 0.0), (3, 0.53), (4, 0.58)])
def test_a_close_echo_is_multipath_within_half_a_second(seed, start_s):
    echo = {"prn": 12, "start_s": start_s, "delay_chips": 0.05, "level_db": -6}
    events = array_events(duration_s=start_s + 0.5, seed=seed, echoes=[echo], array=SKEWED_ARRAY)
    assert list(named(events)) == [("G12", "multipath")]


@pytest.mark.parametrize(
    ("detector", "options", "echo"),
    [
        ("sphericity", {}, {"doppler_offset_hz": 50}),
        ("sphericity", {}, {"doppler_offset_hz": 50, "delay_chips": 0.02}),
        ("rank_one", {}, {}),
        ("direction_change", {}, {"delay_chips": 0.0}),
        ("direction_change", {"method": "published"}, {}),
        ("direction_change", {"method": "published_vector"}, {}),
    ],
    ids=str,
)
def test_each_array_detector_alone_names_the_echo(detector, options, echo):
    events = array_events(
        {"detectors": [detector], "options": {detector: options}},
        duration_s=1.2,
        prns=SKY[2:7],
        echoes=[{"prn": 12, "start_s": 0.8, "delay_chips": 0.3, **echo}],
    )
    assert named(events)["G12", "multipath"] > 0.8
    assert options or list(named(events)) == [("G12", "multipath")]


@pytest.mark.parametrize("fading_hz", [10, 50, 200])
def test_sphericity_sees_a_fading_design_echo_from_another_direction(fading_hz):
    """It would not at -35 Hz, where G19 of 47 dB-Hz may put a line of its own."""
    victim = {"prn": 12, "cn0_dbhz": 45, "azimuth_deg": 0, "elevation_deg": 80}
    echo = {"prn": 12, "start_s": 0.3, "delay_chips": 0.2, "level_db": -12}
    events = array_events(
        {"detectors": ["sphericity"]},
        duration_s=1.1,
        prns=[2, 5, 7, 8, 15, 19, 24, 27, 30],
        cn0_dbhz=[38, 41, 50, 52, 36, 47, 43, 49, 40],
        satellites=[victim],
        echoes=[echo | {"azimuth_deg": 180, "elevation_deg": 5, "doppler_offset_hz": fading_hz}],
    )
    assert list(named(events)) == [("G12", "multipath")]


def test_a_strong_satellite_that_is_not_tracked_is_no_echo():
    beyond_the_search = {"prn": 32, "cn0_dbhz": 47, "doppler_hz": 14_300}
    events = array_events(duration_s=4, cn0_dbhz=40, satellites=[beyond_the_search])
    assert set(events[-1]["satellites"]) == names(SKY)
    assert_quiet(events)


def test_an_overlapping_spoofer_is_not_taken_for_a_turn_every_other_interval():
    spoofer = {"start_s": 1, "level_db": 6, "delay_chips": 0.3}
    events = array_events(duration_s=2, seed=701, spoofers=[spoofer])
    assert len(of_kind(events, "alarm", detector="direction_change")) == len(SKY)


def test_the_published_sphericity_alarms_on_every_clean_satellite():
    events = array_events({"detectors": ["sphericity"], "method": "published"}, duration_s=0.2)
    assert {event["satellite"] for event in of_kind(events, "alarm")} == names(SKY)


@pytest.mark.parametrize("peaks", [{}, {"delay_chips": 0.4}], ids=["separate", "overlapping"])
@pytest.mark.parametrize("start_s", [0.0, 0.7])
@pytest.mark.parametrize("level_db", [0, 6])
def test_a_spoofer_is_named_on_every_satellite(level_db, start_s, peaks):
    spoofer = {"start_s": start_s, "level_db": level_db, **peaks}
    events = array_events(duration_s=start_s + 1.2, seed=6, spoofers=[spoofer])
    assert events[-1]["causes"] == ["spoofing"]
    assert {satellite for satellite, _ in named(events)} == {None, *names(SKY)}
    assert min(named(events).values()) > start_s


@pytest.mark.parametrize("delay_chips", [0.5, 1.5])
def test_an_overlapping_spoofer_with_a_doppler_of_its_own_is_named(delay_chips):
    spoofer = {"level_db": 0, "delay_chips": delay_chips, "doppler_offset_hz": 30}
    assert array_events(duration_s=1.2, spoofers=[spoofer])[-1]["causes"] == ["spoofing"]


def test_phase_noise_between_channels_is_no_alarm():
    keys = {"duration_s": 1.5, "prns": SKY, "cn0_dbhz": list(range(43, 53)), "array": UNKNOWN_ARRAY}
    scene = gi.scene_from_dict(keys)
    jitter = np.random.default_rng(0).normal(scale=np.radians(6), size=(4, 1500))
    samples = gi.scene_samples(scene) * np.exp(1j * jitter).astype(np.complex64).repeat(
        4000, axis=1
    )
    assert_quiet(events_of(array_source(samples), uninformed_receiver(scene)))


def test_only_the_spoofed_satellites_are_named_and_they_clear():
    spoofer = {"start_s": 0.5, "stop_s": 1.5, "prns": SKY[:5], "level_db": 3}
    events = array_events(duration_s=4, spoofers=[spoofer])
    assert set(named(events)) == {(name, "spoofing") for name in (None, *names(SKY[:5]))}
    assert len([event for event in of_kind(events, "verdict") if event["state"] == "clear"]) == 6


def test_a_spoofer_that_starts_aligned_and_drags_off_is_named():
    spoofer = {
        "start_s": 0.7,
        "level_db": 0.5,
        "delay_chips": 0,
        "drag_chips_s": 0.2,
        "drag_carrier": False,
    }
    assert array_events(duration_s=2.7, spoofers=[spoofer])[-1]["causes"] == ["spoofing"]


def test_echoes_on_many_satellites_are_no_spoofer():
    echoes = [{"prn": prn, "start_s": 0.5, "delay_chips": 0.4, "level_db": -8} for prn in SKY[:4]]
    events = array_events(duration_s=2, seed=7, echoes=echoes)
    assert set(named(events)) == {(name, "multipath") for name in names(SKY[:4])}


@pytest.mark.parametrize(
    "jammer",
    [{"start_s": 0.8}, {"start_s": 0.0}, {"start_s": 0.8, "kind": "tone", "offset_hz": -90e3}],
    ids=str,
)
def test_a_jammer_is_jamming_and_nothing_else(jammer):
    events = array_events(duration_s=2.5, jammers=[{"level_db": 10, **jammer}])
    assert list(named(events)) == [(None, "jamming")]
    assert {event["detector"] for event in of_kind(events, "alarm")} == (
        {"power", "interference"} if "kind" in jammer else {"power"}
    )


@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize("start_s", [0.015, 0.03, 0.037])
def test_a_jammer_that_sets_in_during_a_search_leaves_no_false_peaks(start_s, antennas):
    jammer = {"level_db": 17, "start_s": start_s}
    events = array_events(duration_s=0.1, array={"antennas": antennas}, jammers=[jammer])
    assert {event["satellite"] for event in of_kind(events, "acquired")} <= names(SKY)
    assert not of_kind(events, "alarm")


@pytest.mark.parametrize("rate_deg_s", [2, 15, 120])
def test_a_turn_of_the_whole_array_is_no_alarm(rate_deg_s):
    turn = {"start_s": 0.6, "stop_s": 2.4, "rate_deg_s": rate_deg_s}
    assert_quiet(array_events(duration_s=3, cn0_dbhz=list(range(40, 50)), turns=[turn]))


@pytest.mark.parametrize("antennas", [2, 4])
@pytest.mark.parametrize("jammers", [[], [{"level_db": 20, "start_s": 1, "stop_s": 2}]], ids=len)
def test_a_turn_with_fades_or_under_a_jammer_is_no_multipath(jammers, antennas):
    fades = [{"start_s": 0.8, "cn0_dbhz": 26}, {"start_s": 2.2, "cn0_dbhz": 50}]
    events = array_events(
        duration_s=3,
        cn0_dbhz=[35, 36, 37, 38, 39, 41, 44, 47, 50, 52],
        satellites=[{"prn": 31, "cn0_dbhz": 50, "cn0_changes": fades}],
        array={**UNKNOWN_ARRAY, "antennas": antennas},
        turns=[{"start_s": 0.5, "stop_s": 2.4, "rate_deg_s": 20}],
        jammers=jammers,
    )
    assert events[-1]["causes"] == ["jamming"] * len(jammers)


def test_direction_change_sees_an_echo_soon_after_a_turn():
    events = array_events(
        {"detectors": ["direction_change"]},
        duration_s=4.5,
        turns=[{"start_s": 0.3, "stop_s": 1, "rate_deg_s": 30}],
        echoes=[{"prn": 12, "start_s": 4, "delay_chips": 0}],
    )
    assert list(named(events)) == [("G12", "multipath")]
    assert named(events)["G12", "multipath"] > 4


@pytest.mark.parametrize("noise_left", [0, 1])
def test_a_dead_antenna_is_a_warning_and_the_others_go_on(noise_left):
    echo = {"prn": 12, "start_s": 1.5, "delay_chips": 0.2}
    scene = gi.scene_from_dict(
        {"duration_s": 2, "prns": SKY, "array": UNKNOWN_ARRAY, "echoes": [echo]}
    )
    samples = gi.scene_samples(scene)
    hiss = np.random.default_rng(0).normal(scale=0.07, size=(5_000_000, 2)).view(complex)[:, 0]
    samples[2, 3_000_000:] = noise_left * hiss
    events = events_of(array_source(samples), uninformed_receiver(scene))
    (warning,) = [event for event in of_kind(events, "warning") if event["code"] == "dead_antenna"]
    assert warning["antenna"] == 2
    assert "bias-tee" in warning["message"]
    assert list(named(events)) == [("G12", "multipath")]
    assert named(events)["G12", "multipath"] > 1.5


def test_a_jammer_that_hides_the_sky_makes_no_antenna_dead():
    events = array_events(duration_s=2, cn0_dbhz=42, jammers=[{"level_db": 27, "start_s": 0.5}])
    assert "dead_antenna" not in warning_codes(events)
    assert events[-1]["causes"] == ["jamming"]


def test_clipping_and_dc_are_reported_for_their_antenna():
    scene = gi.scene_from_dict({"duration_s": 0.4, "prns": SKY, "array": {"antennas": 2}})
    samples = gi.scene_samples(scene)
    samples[0] += 0.7
    samples[1] = np.clip(12 * samples[1].view(np.float32), -1, 1).view(np.complex64)
    events = events_of(array_source(samples), gi.receiver_for(scene, full_scale=1.0))
    told = {(event["code"], event["antenna"]) for event in events if "antenna" in event}
    assert told == {("dc_offset", 0), ("clipping", 1)}
    assert_quiet(events)


class SceneSky:
    def __init__(self, scene):
        self._scene = scene

    def directions(self, satellites, time_s):
        truths = [self._scene.satellite(int(name[1:])) for name in satellites]
        return np.array([(truth.azimuth_deg, truth.elevation_deg) for truth in truths])


def surveyed_events(told_phases_deg, monitor_options=None, **keys):
    array = {"antennas": 4, "phases_deg": [0, 70, -120, 160]}
    scene = gi.scene_from_dict({"duration_s": 1, "prns": SKY, "array": array, **keys})
    receiver = gi.receiver_for(
        scene, channel_gains=channel_gains(told_phases_deg), sky=SceneSky(scene)
    )
    return events_of(gi.scene_source(scene), receiver, **monitor_options or {})


@pytest.mark.parametrize("method", ["calibrated", "published"])
def test_a_calibrated_array_gives_the_spoofers_direction(method):
    spoofer = {"start_s": 0.5, "level_db": 8, "azimuth_deg": 230, "elevation_deg": 35}
    options = {"method": method, "detectors": ["array_glrt"]}
    first = of_kind(surveyed_events([0, 70, -120, 160], options, spoofers=[spoofer]), "verdict")[0]
    assert first["time_s"] > 0.5
    assert (first["azimuth_deg"], first["elevation_deg"]) == pytest.approx((230, 35), abs=4)


def test_geometry_shows_an_echo_with_no_delay_that_was_always_there():
    echo = [{"prn": 12, "delay_chips": 0, "level_db": -3, "azimuth_deg": 200}]
    assert list(named(surveyed_events([0, 70, -120, 160], echoes=echo))) == [("G12", "multipath")]
    assert_quiet(scene_events(duration_s=1, array={"antennas": 4}, echoes=echo))


def test_a_stale_calibration_is_reported_and_set_aside():
    events = surveyed_events([0, 160, -120, 70], duration_s=1.5)
    assert "calibration_set_aside" in warning_codes(events)
    assert_quiet(events)


@pytest.mark.parametrize(("centre_hz", "width_hz"), [(0, 600e3), (1.5e6, 400e3)])
@pytest.mark.parametrize("pulsed", [False, True])
def test_narrow_or_pulsed_noise_from_one_direction_is_no_second_arrival(
    centre_hz, width_hz, pulsed
):
    scene = gi.scene_from_dict({"duration_s": 1.5, "prns": SKY, "array": UNKNOWN_ARRAY})
    samples, rng = gi.scene_samples(scene), np.random.default_rng(0)
    band = np.abs(np.fft.fftfreq(1 << 22, 1 / 4e6) - centre_hz) < width_hz / 2
    noise = np.fft.ifft(band * np.exp(2j * np.pi * rng.random(len(band))))
    noise *= 0.2 / noise.std() * (np.arange(len(band)) % 27_000 < 5000 if pulsed else 1)
    samples[:, -len(noise) :] += np.outer(np.exp(2j * np.pi * rng.random(4)), noise)
    events = events_of(array_source(samples), uninformed_receiver(scene))
    assert len(events[-1]["satellites"]) == len(SKY)
    assert {event["detector"] for event in of_kind(events, "alarm")} <= {"power", "interference"}


@pytest.mark.parametrize("kind", [{}, {"kind": "tone", "offset_hz": 42e3}], ids=str)
def test_beside_a_jammers_null_only_a_distorted_satellite_is_named(kind):
    def satellites_named(**faults):
        events = array_events(
            duration_s=3.5,
            sample_rate_hz=5e6,
            array={"antennas": 2, "delays_ns": [0, 25]},
            satellites=[{"prn": 3, "cn0_dbhz": 51, "azimuth_deg": 90, "elevation_deg": 35}],
            jammers=[{"level_db": 16, "start_s": 1, "azimuth_deg": 90, "elevation_deg": 9, **kind}],
            **faults,
        )
        return {name for name, _ in named(events)}

    assert satellites_named() == {None}
    echo = {"prn": 3, "level_db": -3, "delay_chips": 0.5, "start_s": 2}
    assert satellites_named(echoes=[echo]) == {None, "G03"}
