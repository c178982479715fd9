"""What we rely on in GNU Radio's private members, and that only one file a language uses them."""

import gc
import re
import weakref
from pathlib import Path

import pytest
from gnuradio import blocks, gr
from gnuradio.gnss_integrity.blocks.runtime.gnuradio_internals import block_ids, forward_events
from gnuradio.gnss_integrity.blocks.runtime.python_block import PythonBlock, mark_stopped

ROOT = Path(__file__).resolve().parents[3]


def test_a_hierarchy_that_is_dropped_lets_go_of_itself_and_its_blocks():
    whole = gr.hier_block2("whole", gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))
    sender = PythonBlock("sender", [], [])
    mark_stopped(sender)
    source, sink = blocks.null_source(1), blocks.null_sink(1)
    whole.connect(source, sink)
    forward_events(whole, sender, sender)
    inner, outer = whole._impl, weakref.ref(whole)
    del whole
    gc.collect()
    assert outer() is not None, "its keeper holds it"

    sender.owners.clear()
    gc.collect()
    assert outer() is None
    with pytest.raises(ValueError, match="not found"):
        inner.primitive_disconnect(source.to_basic_block(), 0, sink.to_basic_block(), 0)


def test_the_blocks_of_a_flowgraph_are_known_by_id():
    flowgraph, source, sink = gr.top_block(), blocks.null_source(1), blocks.null_sink(1)
    sink.set_block_alias("another name")
    flowgraph.connect(source, sink)
    assert block_ids(flowgraph) == {source.unique_id(), sink.unique_id()}


@pytest.mark.parametrize(
    ("tree", "private", "home"),
    [
        ("python", r"\._impl\b|\._post\(|\.primitive_|\.gateway\b|gr\._", "gnuradio_internals.py"),
        ("lib", r"block_detail|\bdetail\(\)|d_produce_or|buffer_reader", "scheduler_internals.h"),
    ],
    ids=["python", "lib"],
)
def test_private_members_are_used_in_one_file(tree, private, home):
    sources = (path for path in (ROOT / tree).rglob("*") if path.suffix in {".py", ".cc", ".h"})
    assert [path.name for path in sources if re.search(private, path.read_text())] == [home]
