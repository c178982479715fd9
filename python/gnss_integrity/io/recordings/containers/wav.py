"""WAV and RF64 files, in which recorders keep I on the left and Q on the right."""

import re
import struct
from pathlib import Path

from ....errors import InputError
from ..layouts import InterleavedLayout, Layout, TwentyFourBitLayout
from ..sample_types import sample_type_named
from ..sources import MAX_CHANNELS, Overrides
from ..stored_bytes import Extent, file_part, file_size
from .contents import Contents, stored_source

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_CODINGS = {
    (_PCM, 8): "u8",
    (_PCM, 16): "i16",
    (_PCM, 24): "i24",
    (_PCM, 32): "i32",
    (_FLOAT, 32): "f32",
    (_FLOAT, 64): "f64",
}
_MAX_CHUNKS = 1000
_MAX_CHUNK_BYTES = 1 << 16
# What a recorder writes while it does not know the length yet.
_UNKNOWN_LENGTHS = (0, 2**31 - 1, 2**32 - 1, 2**64 - 1)
_CHUNK_NAME = re.compile(rb"[ -~]{4}")
# After a start and a stop time of 16 bytes each.
_AUXI_FREQUENCY_AT = 32


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def read_wav(path: Path, given: Overrides) -> Contents:
    size, offset = file_size(path), 12
    chunks: dict[bytes, bytes] = {}
    samples: Extent | None = None
    warnings: list[str] = []
    for _ in range(_MAX_CHUNKS):
        head = file_part(path, offset, 8)
        if len(head) < 8 or not _CHUNK_NAME.match(head):
            break
        name, length = struct.unpack("<4sI", head)
        if name == b"data" and samples is None:
            if length == 2**32 - 1 and len(chunks.get(b"ds64", b"")) >= 16:
                (length,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
            samples = _data_extent(path, offset + 8, length, size, warnings)
            length = samples.length
        elif name in (b"fmt ", b"ds64", b"auxi"):
            chunks.setdefault(name, file_part(path, offset + 8, min(length, _MAX_CHUNK_BYTES)))
        offset += 8 + length + length % 2
    if samples is None or len(chunks.get(b"fmt ", b"")) < 16:
        missing = "data" if samples is None else "fmt"
        raise InputError(f"{path} is a WAV file with no {missing} chunk: it is cut or damaged")
    layout, rate_hz = _layout(path, chunks[b"fmt "])
    return Contents(
        stored_source([samples], layout, given),
        sample_rate_hz=rate_hz,
        tuned_hz=_tuned_hz(chunks.get(b"auxi", b"")),
        warnings=warnings,
    )


def _data_extent(path: Path, offset: int, length: int, size: int, warnings: list[str]) -> Extent:
    room = size - offset
    # Some recorders let the length wrap around at 4 GiB.
    if length in _UNKNOWN_LENGTHS or (room > length and (room - length) % 2**32 == 0):
        warnings.append(f"The WAV header of {path} gives no true length; it is read to its end.")
        return Extent(path, offset, room)
    if length > room:
        raise InputError(
            f"{path} is cut short: its WAV header promises {length} bytes of samples, and {room} "
            f"follow. To read those, give --skip-header {offset} with --format and --rate"
        )
    after = file_part(path, offset + length + length % 2, 4)
    if len(after) == 4 and not _CHUNK_NAME.match(after):
        warnings.append(
            f"{path} has {room - length} bytes more than its WAV header accounts for; "
            f"--skip-header {offset} with --format and --rate reads them too."
        )
    return Extent(path, offset, length)


def _layout(path: Path, chunk: bytes) -> tuple[Layout, float]:
    tag, channels, rate_hz, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", chunk)
    if tag == _EXTENSIBLE and len(chunk) >= 26:
        (tag,) = struct.unpack_from("<H", chunk, 24)
    if not 1 <= channels <= MAX_CHANNELS or frame_bytes != channels * -(-bits // 8):
        raise InputError(
            f"the WAV header of {path} is damaged: {channels} channels of {bits} bits "
            f"in frames of {frame_bytes} bytes"
        )
    coding = _CODINGS.get((tag, 8 * frame_bytes // channels))
    if coding is None:
        raise InputError(
            f"{path} is a WAV file of coding {tag} with {bits} bits; only PCM and float are read"
        )
    is_complex = channels % 2 == 0
    antennas = channels // 2 if is_complex else channels
    if coding == "i24":
        return TwentyFourBitLayout(antennas, is_complex=is_complex, stored_bytes=3), rate_hz
    return InterleavedLayout(sample_type_named("rc"[is_complex] + coding), antennas), rate_hz


def _tuned_hz(auxi: bytes) -> float | None:
    """SpectraVue's record, which SDR#, HDSDR and SDRuno write too, or SDR Console's XML."""
    if b"<" in auxi[:4] and b"<?xml" in (text := auxi.replace(b"\0", b"")):
        match = re.search(rb'RadioCenterFreq="(\d{1,12})"', text)
        return float(match[1]) if match else None
    if len(auxi) < _AUXI_FREQUENCY_AT + 4:
        return None
    return float(struct.unpack_from("<I", auxi, _AUXI_FREQUENCY_AT)[0])
