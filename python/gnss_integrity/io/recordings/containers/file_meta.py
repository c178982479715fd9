"""The files of GNU Radio's File Meta Sink, with headers inline or detached.

The headers are serialised PMT dictionaries. `pmt.deserialize_str` allocates whatever length a
damaged one claims, so the few keys are found by their bytes.
"""

import math
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ....errors import InputError
from ..layouts import InterleavedLayout
from ..sample_types import sample_type_named
from ..sources import MAX_CHANNELS, Gap, Overrides, Source
from ..stored_bytes import Extent, file_head, file_part, file_size
from ..time_stamps import losses_s
from .contents import Contents, plausible_utc, stored_source

DETACHED_SUFFIX = ".hdr"
MAX_SEGMENTS = 200_000
_FIXED_BYTES = 149
_MAX_HEADER_BYTES = 1 << 16
# By GNU Radio's number of the type.
_CODINGS = ("i8", "i16", "i32", "i32", None, "f32", "f64")
# PMT's tags: 3 is a 32-bit integer, 4 a double, 11 a 64-bit count, and 12 a tuple.
_INTEGER, _DOUBLE, _COUNT = (b"\x03", ">i"), (b"\x04", ">d"), (b"\x0b", ">Q")
_TIME = (b"\x0c\0\0\0\x02\x0b", ">Qxd")


class _Segment(NamedTuple):
    header_bytes: int
    sample_bytes: int
    coding: tuple[int, bool, int]
    """The type's number, whether it is complex, and the bytes of an item."""
    rate_hz: float
    time: tuple[int, float]
    tuned_hz: float | None


def _key(name: str) -> bytes:
    return b"\x07\x02" + struct.pack(">H", len(name)) + name.encode()


def is_file_meta(head: bytes) -> bool:
    return head[:1] in (b"\x07", b"\x09") and head[1:].startswith(_key("strt"))


def detached_header(path: Path) -> Path | None:
    beside = Path(f"{path}{DETACHED_SUFFIX}")
    return beside if is_file_meta(file_head(beside, _FIXED_BYTES)) else None


def _values(header: bytes, name: str, kind: tuple[bytes, str]) -> tuple[Any, ...] | None:
    _, found, rest = header.partition(_key(name) + kind[0])
    if not found or len(rest) < struct.calcsize(kind[1]):
        return None
    values = struct.unpack_from(kind[1], rest)
    return values if all(map(math.isfinite, values)) else None


def _segment(path: Path, offset: int) -> _Segment:
    fixed = file_part(path, offset, _FIXED_BYTES)
    damaged = f"the GNU Radio header at byte {offset} of {path} is cut or damaged"

    def needed(name: str, kind: tuple[bytes, str]) -> Any:
        if (values := _values(fixed, name, kind)) is None:
            raise InputError(f"{damaged}: it has no {name}")
        return values if len(values) > 1 else values[0]

    header_bytes = needed("strt", _COUNT)
    if not _FIXED_BYTES <= header_bytes <= _MAX_HEADER_BYTES:
        raise InputError(f"{damaged}: it claims to be {header_bytes} bytes long")
    whole = file_part(path, offset, header_bytes)
    if len(whole) < header_bytes:
        raise InputError(damaged)
    (tuned_hz,) = _values(whole, "rx_freq", _DOUBLE) or (None,)
    return _Segment(
        header_bytes,
        needed("bytes", _COUNT),
        # True is tag 0.
        (needed("type", _INTEGER), needed("cplx", (b"", "B")) == 0, needed("size", _INTEGER)),
        needed("rx_rate", _DOUBLE),
        needed("rx_time", _TIME),
        tuned_hz,
    )


def _segments(headers: Path, samples: Path) -> Iterator[tuple[_Segment, Extent]]:
    inline, headers_size, size = headers == samples, file_size(headers), file_size(samples)
    header_at = samples_at = 0
    for _ in range(MAX_SEGMENTS):
        segment = _segment(headers, header_at)
        header_at += segment.header_bytes
        samples_at = header_at if inline else samples_at
        length, room = segment.sample_bytes, size - samples_at
        if length > room:
            raise InputError(
                f"{samples} is cut short: a GNU Radio header promises {length} bytes of samples "
                f"from byte {samples_at}, and {room} follow"
            )
        # A sink that is not closed leaves its last length at zero.
        if not length and not is_file_meta(file_part(headers, header_at, _FIXED_BYTES)):
            length = room
        yield segment, Extent(samples, samples_at, length)
        samples_at += length
        header_at = samples_at if inline else header_at
        if header_at >= headers_size:
            return
    raise InputError(f"{headers} is too large: it has more than {MAX_SEGMENTS} segments")


def read_file_meta(path: Path, given: Overrides) -> Contents:
    """`path` is the file of samples, or the detached headers."""
    headers, samples = detached_header(path) or path, path
    if headers == path and path.suffix == DETACHED_SUFFIX:
        samples = path.with_suffix("")
    pieces = [piece for piece in _segments(headers, samples) if piece[1].length]
    if not pieces:
        raise InputError(f"{samples} holds headers and no samples")
    first, warnings = pieces[0][0], []
    changed = [not _continues(first, segment) for segment, _ in pieces]
    if any(changed):
        pieces = pieces[: changed.index(True)]
        warnings.append(
            f"{samples} changes its tuning, rate or type after {len(pieces)} segment(s); "
            "the rest is not read."
        )
    source = stored_source([extent for _, extent in pieces], _layout(headers, first), given)
    return Contents(
        source,
        sample_rate_hz=first.rate_hz,
        tuned_hz=first.tuned_hz,
        start_utc=plausible_utc(sum(first.time)),
        gaps=_gaps(pieces, source, given.rate_hz or first.rate_hz),
        warnings=warnings,
        other_files=[headers, samples],
    )


def _continues(first: _Segment, later: _Segment) -> bool:
    retuned = first.tuned_hz and later.tuned_hz and abs(later.tuned_hz - first.tuned_hz) > 1
    return not retuned and later.coding == first.coding and abs(later.rate_hz - first.rate_hz) < 1


def _layout(path: Path, segment: _Segment) -> InterleavedLayout:
    number, is_complex, item_bytes = segment.coding
    if not 0 <= number < len(_CODINGS) or (coding := _CODINGS[number]) is None:
        raise InputError(f"the GNU Radio header of {path} gives type {number}, which is not read")
    sample_type = sample_type_named("rc"[is_complex] + coding)
    channels, spare = divmod(8 * item_bytes, sample_type.sample_bits)
    if spare or not 1 <= channels <= MAX_CHANNELS:
        raise InputError(
            f"the GNU Radio header of {path} is damaged: items of {item_bytes} bytes "
            f"cannot hold {sample_type.name}"
        )
    return InterleavedLayout(sample_type, channels)


def _gaps(pieces: list[tuple[_Segment, Extent]], source: Source, rate_hz: float) -> list[Gap]:
    first, starts, times_s, byte_count = pieces[0][0], [], [], 0
    # The sink counts time at the rate that it was told, so at another its stamps say nothing.
    if rate_hz < 1 or abs(rate_hz - first.rate_hz) > 1:
        return []
    for segment, extent in pieces:
        starts.append(source.samples_in(byte_count))
        times_s.append(segment.time[0] - first.time[0] + segment.time[1] % 1)
        byte_count += extent.length
    late_s = [time_s - start / rate_hz for time_s, start in zip(times_s, starts, strict=True)]
    losses = zip(starts[1:], losses_s(starts, late_s, rate_hz), strict=True)
    return [Gap(start, lost_s) for start, lost_s in losses if lost_s > 0]
