"""What we rely on in GNU Radio's private members, and that only one file a language uses them."""

import gc
import re
import weakref
from pathlib import Path

import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.gnss_integrity.blocks.runtime.gnuradio_internals import forward_events, post_message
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


def test_a_posted_message_waits_at_its_port_without_a_connection():
    sink, port = blocks.message_debug(), pmt.intern("store")
    post_message(sink, port, pmt.from_long(7))
    assert pmt.to_long(sink.delete_head_nowait(port)) == 7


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
