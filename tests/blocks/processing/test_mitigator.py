"""The mitigator in a flowgraph."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.cleaning.cleaner import Cleaner
from support.flowgraphs import Player

RATE_HZ = 2.048e6
SCENE = {"sample_rate_hz": RATE_HZ, "prns": [2, 5, 7], "array": {"antennas": 2}}
RECEIVER = gi.Receiver(RATE_HZ, antennas=2, doppler_span_hz=5000)


def through_the_block(pieces, **options):
    flowgraph, events, sink = gr.top_block(), [], blocks.vector_sink_c()
    source, block = Player(2, pieces, **options), gi.mitigator(RECEIVER, on_event=events.append)
    for antenna in range(2):
        flowgraph.connect((source, antenna), (block, antenna))
    flowgraph.connect(block, sink)
    flowgraph.run()
    assert block.error is None
    return np.array(sink.data(), np.complex64), sink.tags(), events


@pytest.mark.parametrize("most_samples", [3001, 1 << 20])
def test_samples_tags_and_times_keep_their_places(most_samples):
    samples = gi.scene_samples(SCENE | {"duration_s": 0.1701, "jammers": [{"level_db": 30}]})
    stamps = [{"rx_time": (100, it)} for it in (0, 2 + 30_000 / RATE_HZ)]
    pieces = [stamps[0], samples[:, :30_000], stamps[1], samples[:, 30_000:]]
    stream, tags, (event,) = through_the_block(pieces, most_samples=most_samples)
    cleaner = Cleaner(RECEIVER)
    assert np.array_equal(stream, np.concatenate([cleaner.add(samples), cleaner.finish()]))
    assert [(it.offset, pmt.to_python(it.value)[0]) for it in tags] == [(0, 100), (30_000, 102)]
    assert (event["removed"], event["time_s"]) == ("jammers", pytest.approx(2.08))


@pytest.mark.parametrize("count", [0, 1, 81_920, 81_920 + 4096])
def test_a_stream_of_any_length_ends_whole(count):
    samples = gi.scene_samples(SCENE | {"duration_s": 0.05})[:, :count]
    assert np.array_equal(through_the_block([samples])[0], samples[0])
