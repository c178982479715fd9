"""All that we use of GNU Radio's private members."""

import re
import weakref
from typing import Any

from gnuradio import gr

from ...compiled import native
from .python_block import EVENTS_PORT, PythonBlock


def forward_events(whole: gr.hier_block2, sender: gr.basic_block, keeper: PythonBlock) -> None:
    """Give `whole` an `events` port. `keeper`, a block inside, keeps it alive while it may run.

    A message connection to its own port makes a hierarchy own itself. Its buffers would never
    be freed, and some fifty runs in one process use up the system's shared memory segments.
    """
    whole.message_port_register_hier_out(EVENTS_PORT)
    whole.msg_connect(sender, EVENTS_PORT, whole, EVENTS_PORT)
    keeper.owners.append(whole)
    weakref.finalize(whole, _take_apart, whole._impl, sender.to_basic_block()).atexit = False


def _take_apart(hierarchy: Any, sender: gr.basic_block) -> None:
    hierarchy.primitive_msg_disconnect(sender, EVENTS_PORT, hierarchy, EVENTS_PORT)
    hierarchy.disconnect_all()


def block_ids(flowgraph: gr.top_block) -> set[int]:
    """The `unique_id` of every block in it, at any depth."""
    return set(map(int, re.findall(r"^(\d+) \[", native.dot_graph(flowgraph._impl), re.MULTILINE)))
