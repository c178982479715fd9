"""Ways to run samples through the bank or the whole monitor, and to read the events."""

import time

import numpy as np
import pmt
from gnuradio import gnss_integrity as gi
from gnuradio import gr
from gnuradio.gnss_integrity.blocks.sinks.item_sink import ItemSink
from gnuradio.gnss_integrity.signals.catalog import SIGNALS

SKY = [2, 5, 7, 8, 12, 15, 19, 24, 27, 30]
UNKNOWN_ARRAY = {"antennas": 4, "phase_spread_deg": 180, "gain_spread_db": 1.5}
GPS = SIGNALS["gps-l1ca"]


def alarmed_prns(decision):
    return {channel.prn for channel in decision.alarmed()}


class Player(gr.sync_block):
    """Plays `pieces`: arrays of (antennas, samples), and dictionaries of tags between them."""

    def __init__(self, antennas, pieces, *, most_samples=1 << 30, rate_hz=None, hang=False):
        super().__init__("player", None, [np.complex64] * antennas)
        self.pieces, self.most_samples = iter(pieces), most_samples
        self._pace_hz, self._hang, self._started_s = rate_hz, hang, None
        self._unsent = np.zeros((antennas, 0))
        for port in range(antennas):
            self.set_min_output_buffer(port, min(1 << 17, 4 * most_samples))

    def tag(self, tags):
        for key, value in tags.items():
            if key == "rx_time":
                whole_s, fraction_s = value[0] + int(value[1] // 1), value[1] % 1
                value = pmt.make_tuple(pmt.from_uint64(whole_s), pmt.from_double(fraction_s))
            else:
                value = pmt.from_double(value)
            for port in range(len(self._unsent)):
                self.add_item_tag(port, self.nitems_written(port), pmt.intern(key), value)

    def work(self, input_items, output_items):
        self._started_s = self._started_s or time.monotonic()
        while not self._unsent.size:
            piece = next(self.pieces, None)
            if piece is None:
                time.sleep(0.02 * self._hang)
                return 0 if self._hang else -1
            if isinstance(piece, dict):
                self.tag(piece)
            else:
                self._unsent = piece
        count = min(len(output_items[0]), self._unsent.shape[1], self.most_samples)
        for output, samples in zip(output_items, self._unsent, strict=True):
            output[:count] = samples[:count]
        self._unsent = self._unsent[:, count:]
        if self._pace_hz:
            due_s = self._started_s + self.nitems_written(0) / self._pace_hz
            time.sleep(max(0, due_s - time.monotonic()))
        return count


def array_source(samples):
    rows = np.atleast_2d(samples)
    return Player(len(rows), [rows])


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


def frames_of(source, receiver):
    item = gi.frame_dtype(receiver)
    flowgraph, bank = gr.top_block(), gi.correlator_bank(receiver)
    batches = []
    sink = ItemSink("frames", item, lambda frames: batches.append(frames.copy()))
    for antenna in range(receiver.antennas):
        flowgraph.connect((source, antenna), (bank, antenna))
    flowgraph.connect(bank, sink)
    flowgraph.run()
    return np.concatenate(batches)


def of_kind(events, *kinds, **keys):
    return [it for it in events if it["event"] in kinds and keys.items() <= it.items()]


def named(events):
    """The time at which each (satellite, cause) was first named."""
    alarms = of_kind(events, "verdict", state="alarm")
    return {(event["satellite"], event["cause"]): event["time_s"] for event in reversed(alarms)}


def warning_codes(events):
    return {event["code"] for event in of_kind(events, "warning")}


def assert_quiet(events, verdict="clean"):
    """A run of which over a fifth is missing ends as `unmonitored`."""
    assert of_kind(events, "alarm", "verdict", "fault") == []
    assert events[-1]["event"] == "summary"
    assert events[-1]["verdict"] == verdict
