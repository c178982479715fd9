"""The bank finds a new sky soon enough, and the block judges what it tracks."""

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import gnss_integrity as gi
from support.flowgraphs import alarmed_prns, array_source

KEYS = {"sample_rate_hz": 2.046e6, "prns": [3, 9, 14, 22, 26, 31], "cn0_dbhz": 45}


def test_a_sky_swapped_for_one_of_other_dopplers_is_named_within_two_seconds(decided):
    pieces = [
        gi.scene_samples(KEYS | {"seed": seed, "duration_s": seconds})
        for seed, seconds in ((1, 0.8), (2, 2.0))
    ]
    receiver, alarms = gi.Receiver(2.046e6), []
    block, conditioner = gi.reacquisition(receiver), gi.conditioner(receiver)
    conditioner.listeners.append(lambda it: alarms.append(decided(block, [it])[0]))
    flowgraph, source = gr.top_block(), array_source(np.hstack(pieces))
    sink = blocks.null_sink(gi.item_bytes("interval", receiver))
    flowgraph.connect(source, gi.correlator_bank(receiver), conditioner, sink)
    flowgraph.run()
    assert not any(it.alarmed() for it in alarms if it.time_s < 0.9)
    assert alarmed_prns(alarms[-1]) == {-1, *KEYS["prns"]}


def test_a_sky_that_returns_from_under_a_jammer_is_quiet(conditioned, decided):
    jammer = {"level_db": 30, "start_s": 0.8, "stop_s": 1.8}
    receiver, intervals = conditioned(KEYS | {"duration_s": 3, "jammers": [jammer]})
    decisions = decided(gi.reacquisition(receiver), intervals)
    assert not any(it.alarmed() or it.notices for it in decisions)
    assert [intervals[index]["count"] for index in (5, 16, 29)] == [6, 0, 6]


def test_a_negative_speed_is_refused():
    with pytest.raises(gi.InputError, match="top_speed_m_s"):
        gi.reacquisition(gi.Receiver(4e6), top_speed_m_s=-1)
