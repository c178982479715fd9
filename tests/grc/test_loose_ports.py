"""Each port that Companion calls optional really may stay unconnected."""

import gc

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import gnss_integrity as gi

SCENE = {
    "sample_rate_hz": 2.5e6,
    "duration_s": 1.6,
    "prns": [5, 12, 19, 24, 30],
    "cn0_dbhz": 48,
    "array": {"antennas": 2},
}
ECHO = {"echoes": [{"prn": 5, "start_s": 0.9, "level_db": -4, "delay_chips": 0.4}]}
JAMMER = {"jammers": [{"start_s": 1.0, "level_db": 10}]}


class Bench:
    def __init__(self, faults):
        self.graph = gr.top_block()
        self.source = gi.scene_source(SCENE | faults)
        self.receiver = gi.receiver_for(self.source.scene)

    def feed(self, block):
        for antenna in range(self.receiver.antennas):
            self.graph.connect((self.source, antenna), (block, antenna))
        return block

    def intervals(self):
        conditioner = gi.conditioner(self.receiver)
        self.graph.connect(self.feed(gi.correlator_bank(self.receiver)), conditioner)
        return conditioner

    def events_of(self, *senders):
        stores = [blocks.message_debug() for _ in senders]
        for sender, store in zip(senders, stores, strict=True):
            self.graph.msg_connect(sender, "events", store, "store")
        self.graph.run()
        return [
            [pmt.to_python(store.get_message(index)) for index in range(store.num_messages())]
            for store in stores
        ]


def alarmed(events):
    return {event["satellite"] for event in events if event["event"] == "alarm"}


def test_monitor_without_status():
    bench = Bench(ECHO)
    (events,) = bench.events_of(bench.feed(gi.integrity_monitor(bench.receiver)))
    assert alarmed(events) == {"G05"}
    assert events[-1]["event"] == "summary"


@pytest.mark.parametrize(
    ("detector", "faults", "expected"),
    [("shape_residual", ECHO, {"G05"}), ("power", JAMMER, {None})],
)
def test_detector_without_decisions(detector, faults, expected):
    bench = Bench(faults)
    block = getattr(gi, detector)(bench.receiver)
    bench.graph.connect(bench.intervals(), block)
    assert alarmed(*bench.events_of(block)) == expected


def test_array_glrt_without_decisions():
    bench = Bench({"spoofers": [{"level_db": 6}], "array": {"antennas": 4}})
    (events,) = bench.events_of(bench.feed(gi.array_glrt(bench.receiver, period_s=0.5)))
    assert alarmed(events) >= {"G05", "G12"}


def test_verdict_without_status():
    bench = Bench(JAMMER)
    intervals, power = bench.intervals(), gi.power(bench.receiver)
    verdict = gi.verdict(bench.receiver, 1)
    bench.graph.connect(intervals, verdict)
    bench.graph.connect(intervals, power, (verdict, 1))
    (events,) = bench.events_of(verdict)
    assert (events[-1]["causes"], events[-1]["time_s"]) == (["jamming"], 1.6)


def test_cusum_without_statistic():
    bench = Bench({})
    cusum = gi.cusum(9.5)
    bench.graph.connect(blocks.vector_source_f(np.repeat([-1.0, 1.0], 20)), cusum)
    ((alarm,),) = bench.events_of(cusum)
    assert (alarm["time_s"], alarm["onset_s"]) == (30, 20)


def test_blocks_outlive_their_python_names():
    def build():
        bench = Bench(ECHO)
        monitor = bench.feed(gi.integrity_monitor(bench.receiver, on_event=events.append))
        bench.graph.connect(monitor, gi.dashboard(bench.receiver))
        return bench.graph

    events = []
    graph = build()
    gc.collect()
    graph.run()
    assert alarmed(events) == {"G05"}
