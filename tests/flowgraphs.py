"""Ways to run samples through the bank or the whole monitor, and to read the events."""

import numpy as np
from gnuradio import blocks, gr
from gnuradio import gnss_integrity as gi

SKY = [2, 5, 7, 8, 12, 15, 19, 24, 27, 30]
UNKNOWN_ARRAY = {"antennas": 4, "phase_spread_deg": 180, "gain_spread_db": 1.5}


class ArraySource(gr.sync_block):
    def __init__(self, samples):
        self._unsent = np.atleast_2d(samples).astype(np.complex64)
        super().__init__("array_source", None, [np.complex64] * len(self._unsent))
        for port in range(len(self._unsent)):
            self.set_min_output_buffer(port, 1 << 17)

    def work(self, input_items, output_items):
        count = min(len(output_items[0]), self._unsent.shape[1])
        for output, row in zip(output_items, self._unsent, strict=True):
            output[:count] = row[:count]
        self._unsent = self._unsent[:, count:]
        return count or -1


def events_of(source, receiver, **options):
    events = []
    gi.run(source, gi.integrity_monitor(receiver, on_event=events.append, **options))
    return events


def uninformed_receiver(scene, **options):
    """Knows neither the filter nor where the antennas are."""
    return gi.receiver_for(scene, **{"bandwidth_hz": None, "antenna_positions_m": None, **options})


def scene_events(monitor_options=None, receiver_options=None, **keys):
    scene = gi.scene_from_dict({"prns": SKY, **keys})
    receiver = uninformed_receiver(scene, **receiver_options or {})
    return events_of(gi.scene_source(scene), receiver, **monitor_options or {})


def frames_of(source, receiver, folder):
    item, path = gi.frame_dtype(receiver), folder / "frames"
    flowgraph, bank = gr.top_block(), gi.correlator_bank(receiver)
    sink = blocks.file_sink(item.itemsize, str(path))
    sink.set_unbuffered(True)
    for antenna in range(receiver.antennas):
        flowgraph.connect((source, antenna), (bank, antenna))
    flowgraph.connect(bank, sink)
    flowgraph.run()
    return np.fromfile(path, item)


def of_kind(events, *kinds, **keys):
    return [it for it in events if it["event"] in kinds and keys.items() <= it.items()]


def named(events):
    """The time at which each (satellite, cause) was first named."""
    alarms = [event for event in of_kind(events, "verdict") if event["state"] == "alarm"]
    return {(event["satellite"], event["cause"]): event["time_s"] for event in reversed(alarms)}


def warning_codes(events):
    return {event["code"] for event in of_kind(events, "warning")}


def assert_quiet(events):
    assert of_kind(events, "alarm", "verdict", "fault") == []
    assert events[-1]["event"] == "summary"
    assert events[-1]["verdict"] == "clean"
