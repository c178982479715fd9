"""SDRangel's .sdriq files: 32 bytes of header, then I and Q."""

import struct
import zlib
from pathlib import Path

from ....errors import InputError
from ..layouts import InterleavedLayout, Layout, TwentyFourBitLayout
from ..sample_types import sample_type_named
from ..sources import Overrides
from ..stored_bytes import Extent, file_head, file_size
from .contents import Contents, plausible_utc, stored_source

SUFFIX = ".sdriq"
# Sample rate, centre frequency, start time, bits a value, filler, and the CRC of all these.
_HEADER = struct.Struct("<IQQIII")


def is_sdriq(head: bytes) -> bool:
    """The header has no magic number, but it has a checksum."""
    if len(head) < _HEADER.size:
        return False
    *_, bits, _, checksum = _HEADER.unpack_from(head)
    return bits in (16, 24) and checksum == zlib.crc32(head[: _HEADER.size - 4])


def read_sdriq(path: Path, given: Overrides) -> Contents:
    head = file_head(path, _HEADER.size)
    if not is_sdriq(head):
        raise InputError(
            f"the SDRangel header of {path} fails its checksum; to read the samples anyway, give "
            f"--skip-header {_HEADER.size}, --format ci16 or ci32, and --rate"
        )
    rate_hz, tuned_hz, start, bits, _, _ = _HEADER.unpack(head)
    layout: Layout = InterleavedLayout(sample_type_named("ci16"))
    if bits == 24:
        layout = TwentyFourBitLayout(1, is_complex=True, stored_bytes=4)
    samples = Extent(path, _HEADER.size, file_size(path) - _HEADER.size)
    return Contents(
        stored_source([samples], layout, given),
        sample_rate_hz=float(rate_hz),
        tuned_hz=float(tuned_hz),
        # Older versions count seconds, and newer ones milliseconds.
        start_utc=plausible_utc(start) or plausible_utc(start / 1000),
    )
