"""The log, the servers and the capture as blocks of a flowgraph."""

import gc
import json
import subprocess
import sys
import threading
import time
from contextlib import closing
from datetime import UTC, datetime

import numpy as np
import pmt
import pytest
import zmq
from gnuradio import blocks, gnss_integrity, gr
from gnuradio.gnss_integrity.blocks.runtime import python_block
from gnuradio.gnss_integrity.blocks.runtime.python_block import PythonBlock
from gnuradio.gnss_integrity.io.recordings.sigmf.writer import SigmfWriter
from gnuradio.gnss_integrity.io.text.addresses import parse_listening_address
from gnuradio.gnss_integrity.verdicts.events import event_line, make_event
from support.flowgraphs import Player, of_kind
from support.live_runs import (
    PATIENCE_S,
    RATE_HZ,
    at,
    free_port,
    jammed_sky,
    read_log,
    scrape,
    sky,
    stamp,
    wait_for,
)
from support.stand_ins import UTC_S


def station(source, sink, events, antennas=1):
    flowgraph = gr.top_block()
    receiver = gnss_integrity.Receiver(RATE_HZ, antennas=antennas)
    flowgraph.monitor = gnss_integrity.integrity_monitor(receiver, on_event=events.append)
    flowgraph.source = source
    for antenna in range(antennas):
        flowgraph.connect((source, antenna), (flowgraph.monitor, antenna))
        if isinstance(sink, gnss_integrity.alarm_capture):
            flowgraph.connect((source, antenna), (sink, antenna))
    flowgraph.msg_connect(flowgraph.monitor, "events", sink, "events")
    return flowgraph


class Talker(PythonBlock):
    """An event for each item, and a last one well after being told to stop."""

    def __init__(self):
        super().__init__("talker", [np.dtype("u8")], [])

    def process(self, inputs, outputs):
        self.publish(make_event("clear", 0.0))
        time.sleep(0.001)
        return 1, 0

    def stop(self):
        time.sleep(0.05)
        self.publish(make_event("summary", 0.0, satellites={}))
        return super().stop()


@pytest.mark.parametrize("stopped", [False, True])
def test_the_log_holds_exactly_the_monitors_events(tmp_path, stopped):
    path, events = tmp_path / "log", []
    source = gnss_integrity.scene_source(jammed_sky(0.5, duration_s=0 if stopped else 1.2))
    flowgraph = station(source, gnss_integrity.event_log(path), events)
    flowgraph.start()
    if stopped:
        wait_for(lambda: of_kind(events, "verdict"))
        flowgraph.stop()
    flowgraph.wait()
    assert events[-1]["verdict"] == "alarm"
    assert path.read_text() == "".join(map(event_line, events))


def test_the_log_waits_for_the_slowest_of_several_senders(tmp_path):
    flowgraph, log = gr.top_block(), gnss_integrity.event_log(tmp_path / "log")
    for count in (3, 200):
        talker = Talker()
        flowgraph.connect(blocks.null_source(8), blocks.head(8, count), talker)
        flowgraph.msg_connect(talker, "events", log, "events")
    del talker
    gc.collect()
    flowgraph.run()
    events = read_log(tmp_path / "log")
    assert len(of_kind(events, "clear")) == 203
    assert [event["satellites"] for event in of_kind(events, "summary")] == [{}, {}]


def test_the_log_goes_on_for_a_foreign_sender_and_skips_what_is_no_event(tmp_path, capfd):
    flowgraph, log, talker = gr.top_block(), gnss_integrity.event_log(tmp_path / "log"), Talker()
    flowgraph.connect(blocks.null_source(8), blocks.head(8, 1), talker)
    flowgraph.msg_connect(talker, "events", log, "events")
    flowgraph.run()
    for message in (7, {"no": "event"}, make_event("lost", 1.0, "G01")):
        log.to_basic_block()._post(pmt.intern("events"), pmt.to_pmt(message))
    wait_for(lambda: of_kind(read_log(tmp_path / "log"), "lost"))
    assert len(read_log(tmp_path / "log")) == 3
    assert capfd.readouterr().err.count("ignores") == 2


def test_a_sink_that_hangs_is_a_fault_before_its_queue_grows_far(tmp_path, monkeypatch):
    monkeypatch.setattr(python_block, "MOST_QUEUED_EVENTS", 20)
    flowgraph, log, talker = gr.top_block(), gnss_integrity.event_log(tmp_path / "log"), Talker()
    taken = []
    log.take = lambda event: taken.append(wait_for(lambda: talker.error))
    flowgraph.connect(blocks.null_source(8), talker)
    flowgraph.msg_connect(talker, "events", log, "events")
    flowgraph.run()
    assert "event_log has stopped taking events" in str(talker.error)
    assert 20 < len(taken) < 25


def test_the_log_replaces_nothing_unasked(tmp_path):
    path = tmp_path / "notes"
    path.write_text("precious\n")
    with pytest.raises(gnss_integrity.InputError, match="not an event log"):
        gnss_integrity.event_log(path)
    assert path.read_text() == "precious\n"
    gnss_integrity.event_log(path, overwrite=True).close()
    assert path.read_text() == ""


def test_a_full_disk_ends_an_endless_flowgraph_with_status_1():
    script = f"""
from gnuradio import gnss_integrity as gi, gr
flowgraph, monitor = gr.top_block(), gi.integrity_monitor(gi.Receiver({RATE_HZ}))
source, log = gi.scene_source({sky()}), gi.event_log("/dev/full", exit_on_fault=True)
flowgraph.connect(source, monitor)
flowgraph.msg_connect(monitor, "events", log, "events")
flowgraph.run()
"""
    result = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=PATIENCE_S
    )
    assert result.returncode == 1
    assert "cannot write /dev/full: No space left" in result.stderr


def test_the_server_blocks_follow_a_replay(tmp_path):
    port, endpoint, events = free_port(), f"ipc://{tmp_path}/events", []
    receiver = gnss_integrity.Receiver(RATE_HZ)
    with (
        closing(gnss_integrity.zmq_publisher(endpoint)) as publisher,
        closing(gnss_integrity.prometheus_metrics(receiver, port)) as metrics,
        zmq.Context() as context,
        context.socket(zmq.SUB) as subscriber,
    ):
        subscriber.subscribe("")
        subscriber.connect(endpoint)
        wait_for(lambda: publisher.take({"event": "hello"}) or subscriber.poll(10))
        assert scrape(port)["heartbeat_timestamp_seconds",] == 0

        scene = sky(
            duration_s=2, echoes=[{"prn": 8, "delay_chips": 0.6, "level_db": -3, "start_s": 0.5}]
        )
        flowgraph = station(gnss_integrity.scene_source(scene), publisher, events)
        flowgraph.connect(flowgraph.monitor, metrics)
        flowgraph.msg_connect(flowgraph.monitor, "events", metrics, "events")
        flowgraph.run()
        heard = []
        while subscriber.poll(200):
            heard.append(subscriber.recv_json())
        scraped = scrape(port)
    assert [event for event in heard if event["event"] != "hello"] == events
    assert scraped["events_total", "acquired"] == scraped["satellites_tracked",] == 5
    assert scraped["alarm", "distortion", "G08"] == 1
    (alarm,) = of_kind(events, "verdict")
    assert scraped["range_error_meters", "G08"] == pytest.approx(alarm["range_error_m"], rel=0.3)
    assert ("range_error_meters", "G14") not in scraped
    assert scraped["evidence", "distortion", alarm["evidence"][0], "G08"] == 1
    assert scraped["coverage_ratio",] == pytest.approx(events[-1]["coverage"], abs=0.01)
    assert scraped["cn0_dbhz", "G14"] == pytest.approx(45, abs=2)
    assert scraped["position_trusted",] == 0
    assert ("latitude_degrees",) not in scraped


def test_a_fix_reaches_the_metrics():
    receiver, port = gnss_integrity.Receiver(4e6), free_port()
    status = np.zeros(1, gnss_integrity.status_dtype(receiver))
    fix = {"latitude_deg": 48.1, "longitude_deg": -11.6, "height_m": 550, "protection_m": 31}
    for name, value in (fix | {"current": True, "trusted": True}).items():
        status["position"][name] = value
    with closing(gnss_integrity.prometheus_metrics(receiver, port)) as metrics:
        flowgraph = gr.top_block()
        source = blocks.vector_source_b(status.view(np.uint8), False, status.itemsize)
        flowgraph.connect(source, metrics)
        flowgraph.run()
        scraped = scrape(port)
    names = "latitude_degrees", "longitude_degrees", "height_meters", "protection_meters"
    assert [scraped[name,] for name in names] == pytest.approx(list(fix.values()))
    assert scraped["position_trusted",] == 1


@pytest.mark.parametrize(
    ("address", "host"),
    [(80, "127.0.0.1"), (":80", "127.0.0.1"), ("tcp://*:80", "0.0.0.0"), ("[::1]:80", "::1")],
)
def test_only_a_named_host_leaves_loopback(address, host):
    assert parse_listening_address(address, "tcp") == (host, 80)


def capture(folder, pieces, antennas=1, **options):
    receiver, events = gnss_integrity.Receiver(RATE_HZ, antennas=antennas), []
    with closing(gnss_integrity.alarm_capture(receiver, folder, **options)) as sink:
        station(Player(antennas, pieces), sink, events, antennas).run()
    return events


@pytest.fixture(scope="module")
def two_bursts():
    jammers = [{"level_db": 10, "start_s": 1, "stop_s": 1.5}, {"level_db": 10, "start_s": 2.7}]
    return gnss_integrity.scene_samples(sky(2, duration_s=3.6, jammers=jammers))


def alarm_times_s(events):
    return [it["time_s"] for it in of_kind(events, "verdict", state="alarm")]


def test_captures_hold_the_very_samples_with_their_gap_and_time(tmp_path, two_bursts):
    cut, resumed = at(0.6), at(0.65)
    pieces = [stamp(0), two_bursts[:, :cut], stamp(resumed), two_bursts[:, resumed:]]
    first_s, second_s = alarm_times_s(capture(tmp_path, pieces, 2, after_s=0.2))
    early, late = map(gnss_integrity.open_recording, sorted(tmp_path.glob("*.sigmf-meta")))

    def stored(recording):
        (path,) = (file for file in recording.files if file.suffix == ".sigmf-data")
        return np.fromfile(path, np.complex64).reshape(-1, 2).T

    assert np.array_equal(stored(late), two_bursts[:, at(second_s - 1) : at(second_s + 0.2)])
    assert late.start_utc == datetime.fromtimestamp(int(UTC_S) + second_s - 1, UTC)
    first = at(first_s - 1.05)
    expected = np.hstack([two_bursts[:, first:cut], two_bursts[:, resumed : at(first_s + 0.2)]])
    assert np.array_equal(stored(early), expected)
    assert list(early.gaps) == [(cut - first, pytest.approx(0.05))]
    (note,) = json.loads(min(tmp_path.glob("*.sigmf-meta")).read_text())["annotations"]
    assert (note["core:label"], note["core:sample_start"]) == ("jamming", at(1))


def test_the_quota_counts_earlier_runs_and_deletes_nothing(tmp_path, two_bursts):
    options = {"before_s": 0.1, "after_s": 0.1, "quota_gb": 0.006}
    for _ in range(2):
        events = capture(tmp_path, [two_bursts[:1]], **options)
        assert len(of_kind(events, "warning", code="capture_quota")) == 1
        assert [path.stat().st_size for path in tmp_path.glob("*-data")] == [8 * at(0.2)]


@pytest.mark.parametrize("live", [False, True])
def test_a_stalled_disk_holds_up_a_replay_but_not_a_radio(tmp_path, two_bursts, monkeypatch, live):
    write, played = SigmfWriter.write, threading.Event()

    def stalled_write(self, samples):
        played.wait(PATIENCE_S if live else 0.5)
        played.set()
        write(self, samples)

    def pieces():
        yield two_bursts[:1, : at(1.5)]
        wait_for(lambda: list(tmp_path.iterdir()))
        yield two_bursts[:1, at(1.5) : at(2.6)]
        if live:
            played.set()

    monkeypatch.setattr(SigmfWriter, "write", stalled_write)
    receiver, events, warnings = gnss_integrity.Receiver(RATE_HZ), [], []
    sink = gnss_integrity.alarm_capture(receiver, tmp_path, before_s=0.1, after_s=1, live=live)
    sink.on_warning = warnings.append
    station(Player(1, pieces()), sink, events).run()
    (data,) = tmp_path.glob("*-data")
    assert (data.stat().st_size == 8 * at(1.1)) != live
    assert [it["code"] for it in warnings] == ["capture_cut_short"] * live


def test_a_capture_that_cannot_be_written_is_a_fault(tmp_path, monkeypatch):
    def write_to_a_full_disk(self, samples):
        with open("/dev/full", "wb", buffering=0) as full:
            full.write(b"samples")

    monkeypatch.setattr(SigmfWriter, "write", write_to_a_full_disk)
    receiver, events = gnss_integrity.Receiver(RATE_HZ), []
    sink = gnss_integrity.alarm_capture(receiver, tmp_path)
    station(gnss_integrity.scene_source(jammed_sky(0.5)), sink, events).run()
    assert "No space left" in of_kind(events, "fault")[0]["message"]
    assert list(tmp_path.iterdir()) == []
