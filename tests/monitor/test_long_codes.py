"""Spoofers on the signals whose search is too slow to run every second."""

import numpy as np
import pytest
from flowgraphs import assert_quiet, named, of_kind, scene_events
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.blocks.native import native, native_config
from gnuradio.gnss_integrity.blocks.spoofing_search import (
    SearchSchedule,
    SpoofingSearch,
    affordable_period_s,
)
from gnuradio.gnss_integrity.detectors.live.spoofing import SearchPeaks, SpoofingWatch

DOPPLERS_HZ = {2: -2900.0, 7: -1240.0, 11: 130.0, 19: 1760.0, 24: 2380.0, 30: 3100.0}
SATELLITES = [{"prn": prn, "doppler_hz": hz, "cn0_dbhz": 42} for prn, hz in DOPPLERS_HZ.items()]
RATES_HZ = {"gps-l5q": 20e6, "galileo-e1c": 6e6}


def glanced_prns(signal, antennas, **faults):
    keys = {"signal": signal, "sample_rate_hz": RATES_HZ[signal], "duration_s": 0.0125, "seed": 4}
    scene = gi.scene_from_dict(
        keys | {"satellites": SATELLITES, "array": {"antennas": antennas}} | faults
    )
    config = native_config(gi.receiver_for(scene))
    search = SpoofingSearch(config)
    search.dopplers_hz = DOPPLERS_HZ
    return sorted(search.glance(native.take_snapshot(config, gi.scene_samples(scene))).prns)


@pytest.mark.parametrize("antennas", [1, 4])
@pytest.mark.parametrize("signal", RATES_HZ)
def test_a_glance_finds_each_satellite_once_and_its_twin(signal, antennas):
    assert glanced_prns(signal, antennas) == sorted(DOPPLERS_HZ)
    spoofer = {"level_db": 2, "doppler_offset_hz": 300}
    assert glanced_prns(signal, antennas, spoofers=[spoofer]) == sorted(2 * [*DOPPLERS_HZ])


def galileo_events(**faults):
    return scene_events(
        receiver_options={"doppler_span_hz": 4000},
        signal="galileo-e1c",
        sample_rate_hz=RATES_HZ["galileo-e1c"],
        duration_s=2.2,
        prns=[],
        satellites=SATELLITES,
        **faults,
    )


def test_a_spoofer_that_leaves_the_power_alone_is_named_before_the_next_search():
    receiver = gi.Receiver(RATES_HZ["galileo-e1c"], signal="galileo-e1c", doppler_span_hz=4000)
    assert affordable_period_s(receiver, native_config(receiver)) > 4
    events = galileo_events(spoofers=[{"level_db": 0, "start_s": 0.5}])
    assert {(f"E{prn:02}", "spoofing") for prn in DOPPLERS_HZ} <= named(events).keys()
    assert {alarm["detector"] for alarm in of_kind(events, "alarm")} == {"second_peak"}


def test_glances_at_a_clean_sky_are_quiet():
    assert_quiet(galileo_events())


def test_a_glance_raises_an_alarm_and_only_searches_clear_it():
    def peaks(prns):
        return SearchPeaks(np.array(prns), np.full((len(prns), 1), 20.0 + 0j), np.eye(1), 0.01)

    sky, watch = [*range(1, 9)], SpoofingWatch(gi.Receiver(4e6), 1000)
    watch.add_glance(peaks(sky), 0.1)
    assert not watch.decision(0.1).alarmed()
    watch.add(peaks(2 * sky), 0.2)
    for time_s in (0.3, 0.4, 0.5):
        watch.add_glance(peaks(2 * sky[:6]), time_s)
        watch.add_glance(peaks(sky), time_s)
    assert watch.decision(0.5).alarmed() == set(sky)
    watch.add(peaks(sky), 0.6)
    watch.add_glance(peaks(2 * sky[:6]), 0.7)
    watch.add(peaks(sky), 0.8)
    assert watch.decision(0.8).alarmed() == set(sky[:6])


@pytest.mark.parametrize(
    ("level_db", "searched_s"),
    [
        pytest.param(lambda time_s: 0.1 * (time_s % 2), [0, 12, 24], id="steady"),
        pytest.param(lambda time_s: 0.2 * (time_s >= 3), [0, 3, 15], id="a rise"),
        pytest.param(lambda time_s: -0.2 * (3 <= time_s < 5), [0, 3, 7, 19], id="a brief dip"),
        pytest.param(lambda time_s: time_s, [0, 1, 5, 9, 13, 17, 21], id="never settling"),
    ],
)
def test_searches_follow_their_period_and_steps_in_power(level_db, searched_s):
    schedule = SearchSchedule(12)
    snapshots = (np.full((2, 8), 10 ** (level_db(time_s) / 20), complex) for time_s in range(25))
    taken = [time_s for time_s, it in enumerate(snapshots) if schedule.takes(it, time_s)]
    assert taken == searched_s
