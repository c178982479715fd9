"""The C++ correlator bank, taking the receiver description."""

from ...compiled import native
from ...native_config import native_config
from ...receiver.description import Receiver


class correlator_bank(native.correlator_bank):
    """One complex input an antenna; out come frames of `frame_dtype(receiver)`.

    With `live`, the stream never waits for a search. Without, a replay is exactly repeatable.
    """

    def __init__(self, receiver: Receiver, *, live: bool = False) -> None:
        super().__init__(native_config(receiver), bool(live))
