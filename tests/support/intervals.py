"""Fixtures that give a scene's conditioned intervals, and what is decided on them."""

import pytest
from gnuradio import blocks, gnss_integrity, gr
from gnuradio.gnss_integrity.blocks.runtime.runner import run_flowgraph
from support.flowgraphs import events_of


def source_and_receiver(samples, options):
    """For a recording or a scene's keys. The search is slow, so it spans no more than it must."""
    if not isinstance(samples, dict):
        receiver = gnss_integrity.receiver_for(samples, doppler_span_hz=6000, **options)
        return gnss_integrity.recording_source(samples), receiver
    scene = gnss_integrity.scene_from_dict(samples)
    receiver = gnss_integrity.receiver_for(scene, doppler_span_hz=4100, **options)
    return gnss_integrity.scene_source(scene), receiver


@pytest.fixture(scope="session")
def conditioned():
    """Gives the receiver and the intervals of a recording or of a scene's keys."""

    def condition(samples, **options):
        source, receiver = source_and_receiver(samples, options)
        conditioner, intervals = gnss_integrity.conditioner(receiver), []
        conditioner.listeners.append(lambda interval: intervals.append(interval.copy()))
        sink = blocks.null_sink(gnss_integrity.item_bytes("interval", receiver))
        flowgraph = gr.top_block()
        flowgraph.connect(source, gnss_integrity.correlator_bank(receiver), conditioner, sink)
        run_flowgraph(flowgraph, [source, conditioner])
        return receiver, intervals

    return condition


@pytest.fixture(scope="session")
def decided():
    """Gives a block's decision on each of the intervals."""
    return lambda block, intervals: [block.decide({"interval": one}) for one in intervals]


@pytest.fixture(scope="session")
def monitored():
    """Gives the events of a scene's keys, or of a recording, through the whole monitor."""

    def monitor(samples, *, receiver_options=None, **options):
        return events_of(*source_and_receiver(samples, receiver_options or {}), **options)

    return monitor
