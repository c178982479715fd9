"""From samples to a fix and its checks. The scenes start just before a handover word."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.blocks.sinks.item_sink import ItemSink
from gnuradio.gnss_integrity.io.stored.scene_environments import POOR_TCXO
from gnuradio.gnss_integrity.navigation.geodesy import Site, site_at
from random_scenes import error_m, known_navigation
from support.epochs import SITE, START_UTC
from support.flowgraphs import Player, assert_quiet, events_of, named, of_kind, warning_codes

RATE_HZ = 2.048e6
START = START_UTC + timedelta(seconds=5.3)
SKY = {"sample_rate_hz": RATE_HZ, "site": list(SITE), "start_utc": START, "duration_s": 5}


def monitored(changes=None, known=None, **options):
    keys = SKY | (changes or {})
    scene = gi.scene_from_dict(keys)
    known = {"navigation": known_navigation(keys), "site": SITE} | (known or {})
    receiver = gi.receiver_for(scene, doppler_span_hz=5500, **known)
    return events_of(gi.scene_source(scene), receiver, **options)


def assert_true(position, start=START, site=SITE, clock_ppm=0, lost_s=0):
    assert position["trusted"]
    wrong_m = error_m(Site(*(position[name] for name in Site._fields)), site)
    assert wrong_m < 10 < position["protection_m"] < 100
    since_s = (datetime.fromisoformat(position["utc"]) - start).total_seconds()
    assert since_s == pytest.approx(
        (position["time_s"] + lost_s) * (1 - 1e-6 * clock_ppm), abs=1e-6
    )


def test_a_cold_start_gives_place_time_and_directions():
    start = START_UTC + timedelta(seconds=11.2)
    keys = SKY | {"start_utc": start, "duration_s": 21, "front_end": {"clock_offset_ppm": 0.8}}
    scene = gi.scene_from_dict(keys)
    events = events_of(gi.scene_source(scene), gi.receiver_for(scene, doppler_span_hz=5500))
    assert_quiet(events)
    (fix,) = of_kind(events, "fix")
    assert_true(fix, start, clock_ppm=0.8)
    assert_true(events[-1]["position"], start, clock_ppm=0.8)
    for satellite in scene.satellites:
        record = events[-1]["satellites"][f"G{satellite.prn:02}"]
        assert record["elevation_deg"] == pytest.approx(satellite.elevation_deg, abs=0.3)


def test_galileo_on_an_array_at_an_if():
    start = START_UTC + timedelta(seconds=16.6)
    changes = {"signal": "galileo-e1c", "sample_rate_hz": 4e6, "if_hz": 1e5, "start_utc": start}
    prns = gi.scene_from_dict(SKY | changes).prns[:7]
    changes |= {"prns": prns, "duration_s": 3.6, "array": {"antennas": 2, "phase_spread_deg": 180}}
    events = monitored(changes, detectors=["raim", "position_time"], time_tolerance_s=1e-3)
    assert_quiet(events)
    assert_true(events[-1]["position"], start)


def test_a_poor_oscillator_breaks_no_signal_and_no_message():
    start = START_UTC + timedelta(seconds=16.4)
    changes = {"signal": "galileo-e1c", "sample_rate_hz": 4e6, "start_utc": start}
    changes |= {"duration_s": 3.8, "front_end": {"clock_noise": POOR_TCXO}}
    events = monitored(changes, detectors=["raim", "position_time"])
    assert_quiet(events)
    assert of_kind(events, "gap") == []
    assert_true(events[-1]["position"], start)


def test_a_track_is_followed():
    end = site_at(SITE.position_m + [150, -100, 10] @ SITE.axes)
    track = [{"time_s": 0, "site": list(SITE)}, {"time_s": 5, "site": list(end)}]
    events = monitored({"site": None, "track": track}, {"site": None})
    assert_quiet(events)
    share = events[-1]["position"]["time_s"] / 5
    assert_true(
        events[-1]["position"],
        site=site_at(SITE.position_m + share * (end.position_m - SITE.position_m)),
    )


@pytest.mark.parametrize(
    ("spoofer", "code"),
    [
        ({"site": list(site_at(SITE.position_m + 100 * SITE.axes[1]))}, "site_mismatch"),
        ({"time_offset_s": -12}, "time_mismatch"),
    ],
)
def test_a_spoofer_that_was_there_from_the_start(spoofer, code):
    alone = {"spoofers": [spoofer], "obstructions": [{}]}
    events = monitored(alone, site_tolerance_m=30, time_tolerance_s=1)
    assert named(events)[None, "spoofing"] < 4
    assert code in warning_codes(events)
    assert [it["trusted"] for it in of_kind(events, "fix")] == [False]


def test_a_long_range_an_unhealthy_satellite_and_one_below_the_horizon():
    first, second, *_ = gi.scene_from_dict(SKY).prns
    every = gi.scene_from_dict(SKY | {"prns": range(1, 31)}).satellites
    hidden = next(it.prn for it in every if -30 < it.elevation_deg < -10)
    changes = {
        "start_utc": START + timedelta(seconds=6),
        "duration_s": 8.5,
        "range_faults": [{"prn": first, "step_m": 100}],
        "unhealthy_prns": [second],
        "spoofers": [{"prns": [hidden], "delay_chips": 0, "level_db": 0}],
    }
    events = monitored(changes)
    assert named(events).keys() == {(f"G{first:02}", "range_fault"), (f"G{hidden:02}", "spoofing")}
    assert of_kind(events, "warning", code="unhealthy", satellite=f"G{second:02}")
    assert 100 < events[-1]["satellites"][f"G{first:02}"]["range_error_m"] < 150
    assert_true(events[-1]["position"], changes["start_utc"])


@pytest.mark.parametrize(("marked_s", "lost_s"), [(0.2, 0.2), (0.2, 0.201), (None, 0.02)])
def test_no_gap_leaves_a_range_or_the_time_wrong(marked_s, lost_s):
    samples = gi.scene_samples(SKY | {"duration_s": 13.2})
    at, utc_s = round(3.3 * RATE_HZ), START.timestamp()
    stamps = [{"rx_time": (int(utc_s), utc_s % 1 + it)} for it in (0, 3.3 + (marked_s or 0))]
    pieces = [stamps[0], samples[:, :at], stamps[1], samples[:, at + round(lost_s * RATE_HZ) :]]
    receiver = gi.Receiver(
        RATE_HZ, doppler_span_hz=5500, navigation=known_navigation(SKY), site=SITE
    )
    monitor, fixes = gi.integrity_monitor(receiver, site_tolerance_m=30), []
    sink = ItemSink(
        "fixes", gi.status_dtype(receiver), lambda it: fixes.extend(it["position"].copy())
    )
    summary = gi.run(Player(1, pieces), monitor, status_sinks=[sink])
    assert summary["causes"] == []
    assert_true(summary["position"], lost_s=lost_s - (marked_s or 0))
    sites = [Site(*(it[name] for name in Site._fields)) for it in fixes if it["current"]]
    assert max(error_m(site, SITE) for site in sites) < 30


def test_the_banks_second_output_has_the_scenes_ranges_and_bits():
    scene = gi.scene_from_dict({"prns": [5], "duration_s": 1.5, "sample_rate_hz": RATE_HZ})
    receiver, batches = gi.receiver_for(scene, doppler_span_hz=5500), []
    bank, source, flowgraph = gi.correlator_bank(receiver), gi.scene_source(scene), gr.top_block()
    sink = ItemSink(
        "observables", gi.observables_dtype(receiver), lambda it: batches.append(it.copy())
    )
    flowgraph.connect(source, bank, blocks.null_sink(gi.item_bytes("frame", receiver)))
    flowgraph.connect((bank, 1), sink)
    flowgraph.run()
    rows = np.concatenate(batches)["observables"][35:75, 0]
    wavelength_m, doppler_hz = receiver.signal.wavelength_m, scene.satellites[0].doppler_hz
    assert np.diff(rows["carrier_cycles"]) == pytest.approx(-0.02 * doppler_hz, abs=0.1)
    assert rows["pseudorange_m"] == pytest.approx(wavelength_m * rows["carrier_cycles"], abs=15)
    assert np.diff(rows["first_symbol"]).tolist() == rows["symbol_count"][1:].tolist() == [1] * 39
    assert np.abs(rows["symbols"][:, 0]) == pytest.approx(1, abs=0.25)
