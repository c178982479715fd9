"""Where and when the spoofing test looks, above all on the signals whose search is slow."""

import time

import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from gnuradio import gr
from gnuradio.gnss_integrity.acquisition.spoofing_search import SpoofingSearch, affordable_period_s
from gnuradio.gnss_integrity.blocks.runtime.stream_items import (
    DECISION_ITEM,
    read_decision,
    stream_item,
)
from gnuradio.gnss_integrity.blocks.sinks.item_sink import ItemSink
from gnuradio.gnss_integrity.compiled import native
from gnuradio.gnss_integrity.detectors.common.decision import Decision
from gnuradio.gnss_integrity.detectors.spoofing.search_peaks import SearchPeaks
from gnuradio.gnss_integrity.detectors.spoofing.snapshot_test import SnapshotTest
from gnuradio.gnss_integrity.native_config import native_config
from support.flowgraphs import Player, alarmed_prns, assert_quiet, named, of_kind, scene_events
from support.live_runs import PATIENCE_S

DOPPLERS_HZ = {2: -2900.0, 7: -1240.0, 11: 130.0, 19: 1760.0, 24: 2380.0, 30: 3100.0}
SATELLITES = [{"prn": prn, "doppler_hz": hz, "cn0_dbhz": 42} for prn, hz in DOPPLERS_HZ.items()]
RATES_HZ = {"gps-l5q": 20e6, "galileo-e1c": 6e6}


def narrow_search_prns(signal, antennas, **faults):
    keys = {"signal": signal, "sample_rate_hz": RATES_HZ[signal], "duration_s": 0.0125, "seed": 4}
    scene = gi.scene_from_dict(
        keys | {"satellites": SATELLITES, "array": {"antennas": antennas}} | faults
    )
    config = native_config(gi.receiver_for(scene))
    search = SpoofingSearch(config)
    search.dopplers_hz = DOPPLERS_HZ
    return sorted(search.narrow_search(native.take_snapshot(config, gi.scene_samples(scene))).prns)


@pytest.mark.parametrize("antennas", [1, 4])
@pytest.mark.parametrize("signal", RATES_HZ)
def test_a_narrow_search_finds_each_satellite_once_and_its_second_peak(signal, antennas):
    assert narrow_search_prns(signal, antennas) == sorted(DOPPLERS_HZ)
    spoofer = {"level_db": 2, "doppler_offset_hz": 300}
    assert narrow_search_prns(signal, antennas, spoofers=[spoofer]) == sorted(2 * [*DOPPLERS_HZ])


@pytest.mark.parametrize(
    ("antennas", "cn0_dbhz", "searches"), [(2, 43, 1), (4, 43, 1), (2, 37, 5), (1, 43, 5)]
)
def test_prns_that_were_out_of_view_are_found(antennas, cn0_dbhz, searches):
    keys = {"duration_s": 0.041, "satellites": SATELLITES, "array": {"antennas": antennas}}
    config, risen = native_config(gi.Receiver(4e6, antennas=antennas)), [12, 13, 14, 15, 16]
    before, after = (
        native.take_snapshot(config, gi.scene_samples(keys | more))
        for more in ({}, {"prns": risen, "cn0_dbhz": cn0_dbhz})
    )
    search = SpoofingSearch(config)
    assert sorted(search.search(before).prns) == sorted(DOPPLERS_HZ)
    found = [search.search(after) for _ in range(searches)]
    assert sorted(found[-1].prns) == sorted([*DOPPLERS_HZ, *risen])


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


def test_narrow_searches_of_a_clean_sky_are_quiet(monkeypatch):
    searched, add_narrow = [], SnapshotTest.add_narrow

    def count(watch, peaks, *rest):
        searched.append(sorted(peaks.prns))
        add_narrow(watch, peaks, *rest)

    monkeypatch.setattr(SnapshotTest, "add_narrow", count)
    assert_quiet(galileo_events())
    assert searched == [sorted(DOPPLERS_HZ)]


@pytest.mark.parametrize("doppler_offset_hz", [0, 1500], ids=["by a narrow search", "by a search"])
def test_live_a_spoofer_is_named(doppler_offset_hz):
    keys = {"signal": "galileo-e1c", "sample_rate_hz": 6e6, "satellites": SATELLITES}
    keys |= {"duration_s": 0.1, "array": {"antennas": 2}}
    spoofer = {"level_db": 6, "doppler_offset_hz": doppler_offset_hz}
    clean, spoofed = gi.scene_samples(keys), gi.scene_samples(keys | {"spoofers": [spoofer]})
    decisions = []

    def pieces():
        for samples, seen in ((clean, lambda it: it.readings), (spoofed, Decision.alarmed)):
            deadline_s = time.monotonic() + PATIENCE_S
            while not any(map(seen, decisions)) and time.monotonic() < deadline_s:
                yield samples

    receiver = gi.Receiver(6e6, signal="galileo-e1c", antennas=2, doppler_span_hz=5000)
    player, block = Player(2, pieces(), rate_hz=6e6), gi.array_glrt(receiver, live=True)
    items_of(
        player,
        block,
        DECISION_ITEM,
        lambda item: decisions.append(read_decision(item, receiver.signal)),
    )
    assert not next(it for it in decisions if it.readings).alarmed()
    assert alarmed_prns(decisions[-1]) == DOPPLERS_HZ.keys()


def items_of(player, block, item, take):
    flowgraph = gr.top_block()
    for antenna in range(block.input_signature().min_streams()):
        flowgraph.connect((player, antenna), (block, antenna))
    flowgraph.connect(block, ItemSink("items", item, lambda items: [*map(take, items)]))
    flowgraph.run()


def peaks(prns, **more):
    return SearchPeaks(np.array(prns), np.full((len(prns), 1), 20.0 + 0j), np.eye(1), 0.01, **more)


def test_a_narrow_search_raises_an_alarm_and_only_later_searches_clear_it():
    sky, watch = [*range(1, 9)], SnapshotTest(gi.Receiver(4e6), 1000)
    watch.add_narrow(peaks(sky), 0.1)
    assert not alarmed_prns(watch.decision(0.1))
    watch.add(peaks(2 * sky), 0.2)
    for time_s in (0.3, 0.4, 0.5):
        watch.add_narrow(peaks(2 * sky[:6]), time_s)
        watch.add_narrow(peaks(sky), time_s)
    watch.add(peaks(sky), 0.4)
    watch.add(peaks(sky), 0.6)
    assert alarmed_prns(watch.decision(0.6)) == set(sky)
    watch.add_narrow(peaks(2 * sky[:6]), 0.7)
    watch.add(peaks(sky), 0.8)
    assert alarmed_prns(watch.decision(0.8)) == set(sky[:6])


def test_echoes_that_a_search_allows_do_not_alarm_in_a_narrow_search_of_the_strong_satellites():
    echoed, watch = [1, 2, 3, 4], SnapshotTest(gi.Receiver(4e6), 5000)
    watch.add(peaks([*range(1, 13), *echoed]), 0.1)
    watch.add_narrow(peaks([*range(1, 7), *echoed], known_prn_count=12), 0.2)
    assert not alarmed_prns(watch.decision(0.2))
    watch.add(peaks([*range(1, 7), *echoed]), 0.3)
    assert alarmed_prns(watch.decision(0.3)) == set(echoed)


@pytest.mark.parametrize(
    ("level_db", "searched"),
    [
        pytest.param(lambda interval: 0.1 * (interval % 2), [0, 12, 24], id="steady"),
        pytest.param(lambda interval: 0.2 * (interval >= 3), [0, 3, 15], id="a rise"),
        pytest.param(lambda interval: -0.2 * (3 <= interval < 5), [0, 3, 7, 19], id="a dip"),
        pytest.param(lambda interval: interval, [0, 1, 5, 9, 13, 17, 21], id="never settling"),
    ],
)
def test_searches_follow_their_own_period_and_steps_in_power(level_db, searched):
    config = native_config(gi.Receiver(2e6))
    noise = gi.scene_samples({"sample_rate_hz": 2e6, "duration_s": 0.1})
    player = Player(1, (noise * 10 ** (level_db(interval) / 20) for interval in range(25)))
    points = ("points", "c8", native.snapshot_size(config))
    item, headers = stream_item(("header", native.snapshot_header), points), []
    taker = native.snapshot_taker(config, 5, 12)
    items_of(player, taker, item, lambda it: headers.append(it["header"].copy()))
    flags, sizes = (np.array(headers)[name][:25] for name in ("flags", "points"))
    assert np.flatnonzero(flags & native.snapshot_for_search).tolist() == searched
    assert sizes[searched].all()
    assert np.diff(np.flatnonzero(sizes)).max() <= 5
