"""The C++ correlator bank, taking the receiver description."""

from typing import Any, NamedTuple

from ...compiled import native
from ...native_config import check_one_family, native_config
from ...receiver.description import Receiver


class correlator_bank(native.correlator_bank):
    """One complex input an antenna; out come frames of `frame_dtype(receiver)`, and on the
    optional second output their observables alone, as `observables_dtype(receiver)`.

    With `live`, the stream never waits for a search. Without, a replay is exactly repeatable.
    `aligner` is the `channel_aligner` that feeds it, which it then steers.
    """

    def __init__(self, receiver: Receiver, *, live: bool = False, aligner: Any = None) -> None:
        check_one_family(receiver)
        super().__init__([native_config(receiver)], bool(live), aligner)


def channel_aligner(receiver: Receiver) -> Any:
    """A block that removes the offsets in time between the antennas, or None for one antenna."""
    config = native_config(receiver)
    return native.channel_aligner(config) if receiver.antennas > 1 else None


class BandBank(NamedTuple):
    families: list[Receiver]
    aligner: Any
    block: Any
    """It has an output of frames for each family."""


def band_banks(receiver: Receiver, *, live: bool) -> list[BandBank]:
    """A bank for each band. The satellites of GPS L1 are handed over to L5."""
    has_both = receiver.second_band and receiver.signal.rinex_letter == "G"
    handover = native.Handover() if has_both else None
    banks = []
    for index, families in enumerate(receiver.bands):
        aligner = channel_aligner(families[0])
        link = {"from_other_band" if index else "to_other_band": handover}
        configs = list(map(native_config, families))
        banks.append(
            BandBank(
                families, aligner, native.correlator_bank(configs, bool(live), aligner, **link)
            )
        )
    return banks
