import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.blocks.detectors.cusum import cusum_config
from gnuradio.gnss_integrity.blocks.runtime.stream_items import (
    DECISION_ITEM,
    evidence_item,
    read_decision,
)
from gnuradio.gnss_integrity.compiled import native
from gnuradio.gnss_integrity.conditioning.interval import Status
from gnuradio.gnss_integrity.detectors.common.likelihood import (
    exact_increment,
    gaussian_increment,
    windowed_glr,
)
from gnuradio.gnss_integrity.detectors.common.sequential_test import CusumPlan
from support.flowgraphs import GPS, alarmed_prns


def run_block(source, block, sink):
    flowgraph, messages = gr.top_block(), blocks.message_debug()
    flowgraph.connect(source, block, sink)
    flowgraph.msg_connect(block, "events", messages, "store")
    flowgraph.run()
    stored = [messages.get_message(index) for index in range(messages.num_messages())]
    return np.array(sink.data()), [pmt.to_python(message) for message in stored]


def run_plain(values, threshold, width=1, **options):
    source = blocks.vector_source_f(np.ravel(values).tolist(), vlen=width)
    return run_block(source, gi.cusum(threshold, width=width, **options), blocks.vector_sink_f())


def page(increments):
    sums = np.cumsum(increments)
    return sums - np.minimum(np.minimum.accumulate(sums), 0)


def test_pages_recursion_on_each_form():
    values = np.random.default_rng(0).gamma(8.5, size=300).astype(np.float32)
    gaussian = {"mean0": 8.5, "variance0": 8.5, "mean1": 10, "variance1": 14}
    for options, increments in [
        ({}, values),
        ({"form": "gaussian", **gaussian}, gaussian_increment(values, *gaussian.values())),
        ({"form": "exact", "dof": 8.5, "noncentrality": 1}, exact_increment(values, 8.5, 1)),
    ]:
        assert run_plain(values, 1e6, **options)[0] == pytest.approx(page(increments), abs=2e-3)


def test_the_exact_ratio_against_reference_values_and_numpy():
    assert native.exact_ratio(140, 100, 39.9) == pytest.approx(6.3951, abs=1e-3)
    assert native.exact_ratio(15, 8.5, 4) == pytest.approx(1.5684, abs=1e-3)
    q, dof, gain = np.meshgrid([0, 0.1, 30, 1e4, 1e7], [0.5, 3, 100], [0, 0.5, 200, 1e6])
    assert native.exact_ratio(q, dof, gain) == pytest.approx(
        exact_increment(q, dof, gain), rel=1e-6, abs=1e-5
    )


def test_the_windowed_glr_matches_the_plain_form():
    vectors = np.random.default_rng(1).normal(scale=0.5**0.5, size=(200, 4)).astype(np.float32)
    vectors[120:] += 0.4
    statistic, events = run_plain(vectors, 16.0, width=4, form="windowed_glr", window=30)
    assert statistic == pytest.approx(windowed_glr(vectors.view(np.complex64), 30), rel=1e-4)
    assert events[0]["onset_s"] == pytest.approx(120, abs=10)


def test_one_alarm_with_its_onset_and_a_quick_clear_after_a_long_fault():
    increments = np.concatenate([np.full(100, -1.0), np.full(20000, 2.0), np.full(100, -1.0)])
    increments[150] = np.nan
    _, (alarm, clear) = run_plain(increments, 10.0, item_rate_hz=10, detector="mine")
    assert (alarm["event"], alarm["detector"], alarm["satellite"]) == ("alarm", "mine", None)
    assert (alarm["onset_s"], alarm["time_s"]) == pytest.approx((10.0, 10.5))
    assert clear["event"] == "clear"
    assert 2010 < clear["time_s"] < 2011.5


def test_each_slot_has_its_own_state_and_a_new_satellite_starts_afresh():
    receiver, plan = gi.Receiver(4e6, slots=3), CusumPlan(10.0)
    items = np.zeros(6, evidence_item(receiver, plan))
    items["header"]["time_s"], items["header"]["duration_s"] = np.arange(1, 7), 1
    items["slots"]["prn"], items["slots"]["track"] = [7, 8, 9], [1, 2, 3]
    items["slots"]["status"], items["values"] = Status.VALID, 3
    items["slots"][3:, 1] = (21, 4, Status.VALID, 0)
    items["slots"]["status"][1:3, 2] = Status.HOLD
    block = native.cusum(
        cusum_config("increments", threshold=10), detector="sam", slots=3, satellite_letter="G"
    )
    source = blocks.vector_source_b(items.view(np.uint8).tolist(), vlen=items.itemsize)
    output, events = run_block(source, block, blocks.vector_sink_b(DECISION_ITEM.itemsize))
    assert [(event["satellite"], event["time_s"]) for event in events] == [("G07", 4), ("G09", 6)]
    last = read_decision(output.astype(np.uint8).view(DECISION_ITEM)[-1], GPS)
    assert alarmed_prns(last) == {7, 9}
    assert last.readings[GPS.channel(21)].statistic == 9


@pytest.mark.parametrize(
    "options", [{"threshold": 0}, {"threshold": 1, "form": "gauss"}, {"threshold": 1, "dof": -1}]
)
def test_bad_settings_are_refused(options):
    with pytest.raises(gi.InputError, match=r"cusum|CUSUM"):
        gi.cusum(**options)
