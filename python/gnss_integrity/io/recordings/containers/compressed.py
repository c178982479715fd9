"""gzip, xz and zstd around a raw file, unpacked as it is read."""

import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from ....errors import InputError, optional_module
from .contents import check_packing

# The presets of xz need 65 MiB at most, and those of zstd 128 MiB.
MAX_WINDOW_BYTES = 128 << 20
_PIECE_BYTES = 1 << 19
# Unpacked at once. By then, a file of nothing but zeros has passed the limit of `check_packing`.
_FIRST_PACKED_BYTES = 2 << 20


class Compression(NamedTuple):
    name: str
    magic: bytes
    new_unpacker: Callable[[], Any]
    step_bytes: int
    """So few that they cannot unpack to more than 32 MiB."""


def _zstd_unpacker() -> Any:
    zstandard = optional_module("zstandard", "a zstd file", "python3-zstandard")
    return zstandard.ZstdDecompressor(max_window_size=MAX_WINDOW_BYTES).decompressobj()


_COMPRESSIONS = (
    Compression("gzip", b"\x1f\x8b\x08", lambda: zlib.decompressobj(31), 1 << 14),
    Compression(
        "xz", b"\xfd7zXZ\0", lambda: lzma.LZMADecompressor(memlimit=MAX_WINDOW_BYTES), 1 << 12
    ),
    Compression("zstd", b"\x28\xb5\x2f\xfd", _zstd_unpacker, 1 << 10),
    # pzstd begins with a frame that is to be skipped.
    Compression("zstd", b"\x50\x2a\x4d\x18\x04\0\0\0", _zstd_unpacker, 1 << 10),
)


def compression_of(head: bytes) -> Compression | None:
    return next((it for it in _COMPRESSIONS if head.startswith(it.magic)), None)


def checked_head(path: Path, compression: Compression, count: int) -> bytes:
    """The first unpacked bytes, once the start of the file has proved sound."""
    head = b""
    with closing(_steps(path, compression)) as steps:
        for packed_bytes, data in steps:
            head += data[: count - len(head)]
            if packed_bytes > _FIRST_PACKED_BYTES:
                break
    return head


def unpacked_pieces(path: Path, compression: Compression) -> Iterator[bytes]:
    piece = bytearray()
    for _, data in _steps(path, compression):
        piece += data
        if len(piece) >= _PIECE_BYTES:
            yield bytes(piece)
            piece.clear()
    yield bytes(piece)


def _steps(path: Path, compression: Compression) -> Any:
    """The packed bytes read so far, and what the latest of them unpack to."""
    unpacker, unpacked_bytes = None, 0
    try:
        with path.open("rb") as file:
            while packed := file.read(compression.step_bytes):
                # Parallel compressors write many streams, and some pad them with zeros.
                while packed := packed if unpacker else packed.lstrip(b"\0"):
                    unpacker = unpacker or compression.new_unpacker()
                    data, packed = unpacker.decompress(packed), b""
                    if unpacker.eof:
                        packed, unpacker = unpacker.unused_data, None
                    unpacked_bytes += len(data)
                    check_packing(path, file.tell(), unpacked_bytes)
                    yield file.tell(), data
    except InputError:
        raise
    except Exception as error:  # each decompressor has errors of its own
        raise InputError(f"cannot unpack {path} as {compression.name}: {error}") from None
    if unpacker:
        raise InputError(f"{path} is cut short: its {compression.name} stream does not end")
