"""The C++ correlator bank, taking the receiver description."""

from typing import Any

from ...compiled import native
from ...native_config import native_config
from ...receiver.description import Receiver


class correlator_bank(native.correlator_bank):
    """One complex input an antenna; out come frames of `frame_dtype(receiver)`, and on the
    optional second output their observables alone, as `observables_dtype(receiver)`.

    With `live`, the stream never waits for a search. Without, a replay is exactly repeatable.
    `aligner` is the `channel_aligner` that feeds it, which it then steers.
    """

    def __init__(self, receiver: Receiver, *, live: bool = False, aligner: Any = None) -> None:
        super().__init__(native_config(receiver), bool(live), aligner)


def channel_aligner(receiver: Receiver) -> Any:
    """A block that removes the offsets in time between the antennas, or None for one antenna."""
    config = native_config(receiver)
    return native.channel_aligner(config) if receiver.antennas > 1 else None
