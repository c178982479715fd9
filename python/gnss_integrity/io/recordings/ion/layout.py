"""Where an ION lane keeps the bits of each sample.

A chunk's words, each from its most significant bit down, form one string of bits. Lumps repeat
along it as often as they fit, and each stream has a field of `packedbits` in every lump.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from xml.etree.ElementTree import Element

import numpy as np

from ....errors import InputError, unknown_name
from ..stored_bytes import Framing
from .document import Document, choice, count, text

MAX_PATTERN_BYTES = 1 << 18
_MAX_STREAM_FIELDS = 256
_MAX_SIZE = 2**40
_FORMATS = ("IF", "IFn", "IQ", "IQn", "InQ", "InQn", "QI", "QIn", "QnI", "QnIn")


def _twos_complement(code: np.ndarray, bits: int) -> np.ndarray:
    return code - ((code >> (bits - 1)) << bits)


def _offset_binary(code: np.ndarray, bits: int) -> np.ndarray:
    return code - (1 << (bits - 1))


def _offset_gray(code: np.ndarray, bits: int) -> np.ndarray:
    for shift in (1, 2, 4, 8, 16):
        code = code ^ (code >> shift)
    return _offset_binary(code, bits)


def _sign_first(code: np.ndarray, bits: int, half: float) -> np.ndarray:
    return (1 - 2 * (code >> (bits - 1))) * (code % (1 << (bits - 1)) + half)


def _sign_last(code: np.ndarray, half: float) -> np.ndarray:
    return (1 - 2 * (code & 1)) * ((code >> 1) + half)


# From codes to values in steps of one. The "adjusted" forms lie half a step up, around zero.
_ENCODINGS: dict[str, Callable[[np.ndarray, int], np.ndarray]] = {
    "SIGN": lambda code, bits: 0.5 - (code & 1),
    "TC": _twos_complement,
    "TCA": lambda code, bits: _twos_complement(code, bits) + 0.5,
    "OB": _offset_binary,
    "OBA": lambda code, bits: _offset_binary(code, bits) + 0.5,
    "OG": _offset_gray,
    "OGA": lambda code, bits: _offset_gray(code, bits) + 0.5,
    "SM": lambda code, bits: _sign_first(code, bits, 0),
    "SMA": lambda code, bits: _sign_first(code, bits, 0.5),
    "MS": lambda code, bits: _sign_last(code, 0),
    "MSA": lambda code, bits: _sign_last(code, 0.5),
    "FP": lambda code, bits: code.astype(f"u{bits // 8}").view(f"f{bits // 8}"),
}
_OTHER_NAMES = {"INT8": "TC", "INT16": "TC", "FLOAT": "FP"}


@dataclass(frozen=True)
class Stream:
    """Arrays run over the samples of one record in time order, and then over I and Q."""

    element: Element
    encoding: str
    bits: int
    signs: tuple[int, ...]
    byte_indices: np.ndarray
    """The bytes that hold a value, along a third axis, most significant first."""
    shifts: np.ndarray
    """Bits to the right of the value in those bytes."""

    @cached_property
    def _levels(self) -> np.ndarray:
        return self._compute(np.arange(1 << self.bits))

    def values(self, codes: np.ndarray) -> np.ndarray:
        return (
            self._levels.take(codes) if self.bits <= 16 else self._compute(codes.astype(np.int64))
        )

    def _compute(self, codes: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = _ENCODINGS[self.encoding](codes, self.bits).astype(np.float32)
        return values if self.encoding == "FP" else values * np.float32(2.0 ** (1 - self.bits))


@dataclass(frozen=True)
class Lane:
    record_bytes: int
    framing: Framing | None
    streams: list[Stream]


class IonLayout:
    """Some streams of a lane, all of one rate, as channels."""

    def __init__(self, record_bytes: int, streams: Sequence[Stream]) -> None:
        self.record_bytes = record_bytes
        self.record_samples = len(streams[0].shifts)
        self.channel_count = len(streams)
        self.is_complex = len(streams[0].signs) == 2
        self.is_float = any(stream.encoding == "FP" for stream in streams)
        self.bits = min(stream.bits for stream in streams)
        if any(stream.shifts.shape != streams[0].shifts.shape for stream in streams):
            raise InputError("the streams of the band differ in rate, or in being real or complex")
        self._streams = streams

    def decode(self, records: np.ndarray, outputs: Mapping[int, np.ndarray]) -> None:
        rows = records.reshape(-1, self.record_bytes)
        for channel, output in outputs.items():
            stream = self._streams[channel]
            span = stream.byte_indices.shape[-1]
            word = np.min_scalar_type(256**span - 1)
            # With the records along the last axis, every step below is one long loop.
            stored = rows.T[stream.byte_indices]
            codes = stored[:, :, 0].astype(word)
            for index in range(1, span):
                codes = (codes << word.type(8)) | stored[:, :, index]
            codes >>= stream.shifts[..., None].astype(word)
            codes &= word.type((1 << stream.bits) - 1)
            values = stream.values(codes)
            parts = output.view(np.float32).reshape(len(rows), self.record_samples, 2)
            for component, sign in enumerate(stream.signs):
                own = values[:, component].T
                parts[..., component] = own if sign > 0 else np.negative(own, out=own)
            if not self.is_complex:
                parts[..., 1] = 0


def read_lane(document: Document, lane: Element, room_bytes: int) -> Lane:
    """`room_bytes` is what earlier lanes have left of `MAX_PATTERN_BYTES`."""
    blocks = list(document.children(lane, "block"))
    if not blocks:
        raise InputError("a <lane> has no <block>")
    pattern = _Pattern(document, room_bytes)
    for block in blocks:
        header, footer = (
            count(block, tag, 0, _MAX_SIZE, 0) for tag in ("sizeheader", "sizefooter")
        )
        cycles = count(block, "cycles", 0, _MAX_SIZE, 0)
        if len(blocks) == 1:
            size = pattern.add_chunks(block, cycles=1)
            # Zero cycles go on to the end of the file.
            framing = Framing(header, size * (cycles or _MAX_SIZE), footer)
            return Lane(size, framing if header or footer else None, pattern.streams())
        pattern.size += header
        pattern.add_chunks(block, cycles=max(cycles, 1))
        pattern.size += footer
    pattern.check_room(0)
    return Lane(pattern.size, None, pattern.streams())


class _Pattern:
    """Collects the bit positions of each stream over the bytes that repeat."""

    def __init__(self, document: Document, room_bytes: int) -> None:
        self.size = 0
        self._room_bytes = room_bytes
        self._document = document
        self._fields = 0
        self._stored_byte = np.zeros(room_bytes, np.intp)
        self._positions: dict[object, tuple[Element, list[np.ndarray]]] = {}

    def check_room(self, more_bytes: int) -> None:
        if self.size + more_bytes > self._room_bytes or self._fields > _MAX_STREAM_FIELDS:
            raise InputError(
                f"the layout is too large: the limits are {MAX_PATTERN_BYTES} bytes in all "
                f"and {_MAX_STREAM_FIELDS} <stream> fields a lane"
            )

    def add_chunks(self, block: Element, cycles: int) -> int:
        chunks = list(self._document.children(block, "chunk"))
        if not chunks:
            raise InputError("a <block> has no <chunk>")
        shapes = [
            (count(c, "countwords", 1, _MAX_SIZE), count(c, "sizeword", 1, 8)) for c in chunks
        ]
        size = sum(words * word_bytes for words, word_bytes in shapes)
        self.check_room(size * cycles)
        start, cycle_starts = self.size, size * np.arange(cycles)[:, None]
        found: dict[object, list[np.ndarray]] = {}
        for chunk, shape in zip(chunks, shapes, strict=True):
            stored = in_order = start + np.arange(shape[0] * shape[1]).reshape(shape)
            if choice(chunk, "endian", "little", "big") != "big":
                stored = stored[:, ::-1]
            if "right" in (choice(chunk, tag, "left", "right") for tag in ("wordshift", "shift")):
                stored = stored[::-1]
            self._stored_byte[cycle_starts + in_order.ravel()] = cycle_starts + stored.ravel()
            for key, positions in self._place_lumps(chunk, 8 * stored.size):
                found.setdefault(key, []).append(8 * start + positions)
            start += stored.size
        for key, runs in found.items():
            self._positions[key][1].append((8 * cycle_starts + np.concatenate(runs)).ravel())
        self.size += size * cycles
        return size

    def _place_lumps(self, chunk: Element, chunk_bits: int) -> list[tuple[object, np.ndarray]]:
        """For each stream, the first bit of each of its samples in the chunk."""
        fields, lump_bits = [], 0
        for lump in self._document.children(chunk, "lump"):
            newest_first = choice(lump, "shift", "left", "right") == "right"
            seen: dict[object, int] = {}
            for stream in self._document.children(lump, "stream"):
                self._fields += 1
                self.check_room(0)
                # One id goes on in later lumps, but twice in a lump it is two streams.
                name = stream.get("id", stream)
                seen[name] = seen.get(name, 0) + 1
                offsets, field_bits = _sample_offsets(stream, chunk_bits - lump_bits)
                first = self._positions.setdefault((name, seen[name]), (stream, []))[0]
                if _coding(first) != _coding(stream):
                    raise InputError(f"<stream id={name!r}> is coded in two different ways")
                fields.append(((name, seen[name]), lump_bits + offsets, newest_first))
                lump_bits += field_bits
        if not fields:
            raise InputError("a <chunk> has no <lump> with a <stream>")
        repeats, spare = divmod(chunk_bits, lump_bits)
        head = spare if choice(chunk, "padding", "head", "tail") == "head" else 0
        starts = head + lump_bits * np.arange(repeats)[:, None]
        by_stream: dict[object, list[np.ndarray]] = {}
        for key, offsets, newest_first in fields:
            by_stream.setdefault(key, []).append(starts[:: -1 if newest_first else 1] + offsets)
        return [(key, np.hstack(runs).ravel()) for key, runs in by_stream.items()]

    def streams(self) -> list[Stream]:
        return [
            self._stream(element, np.concatenate(runs))
            for element, runs in self._positions.values()
        ]

    def _stream(self, element: Element, sample_starts: np.ndarray) -> Stream:
        encoding, bits, components = _coding(element)
        # I before Q, whichever is stored first.
        order = sorted(range(len(components)), key=components.__getitem__)
        starts = sample_starts[:, None] + bits * np.array(order)
        span = int((starts % 8 + bits + 7).max()) // 8
        if span > 8:
            raise InputError("64-bit samples must start on a byte")
        last_byte = (starts + bits - 1) // 8
        spanned = np.maximum(last_byte[..., None] + np.arange(1 - span, 1), 0)
        signs = tuple(-1 if components[index].endswith("n") else 1 for index in order)
        return Stream(
            element, encoding, bits, signs, self._stored_byte[spanned], -(starts + bits) % 8
        )


def _coding(stream: Element) -> tuple[str, int, list[str]]:
    """The encoding, the bits of a component, and the components as stored, such as Qn and I."""
    encoding = text(stream, "encoding").upper()
    encoding = _OTHER_NAMES.get(encoding, encoding)
    if encoding not in _ENCODINGS:
        raise unknown_name("<encoding>", encoding[:40], _ENCODINGS)
    bits = count(stream, "quantization", 1, 64 if encoding == "FP" else 32)
    if encoding == "FP" and bits not in (16, 32, 64):
        raise InputError(f"floating-point samples have 16, 32 or 64 bits, not {bits}")
    name = text(stream, "format").upper().replace("N", "n")
    if name not in _FORMATS:
        raise unknown_name("<format>", name[:40], _FORMATS)
    return encoding, bits, re.findall("IFn?|In?|Qn?", name)


def _sample_offsets(stream: Element, room_bits: int) -> tuple[np.ndarray, int]:
    """The first bit of each sample in the stream's field, in time order, and the field's bits."""
    _, bits, components = _coding(stream)
    sample_bits = bits * len(components)
    samples = count(stream, "ratefactor", 1, _MAX_SIZE, 1)
    field_bits = count(stream, "packedbits", 1, _MAX_SIZE, samples * sample_bits)
    if field_bits < samples * sample_bits:
        raise InputError(
            f"<packedbits> is {field_bits}, but the samples take {samples * sample_bits}"
        )
    if field_bits > room_bits:
        raise InputError("the <packedbits> of a lump's streams do not fit in its <chunk>")
    offsets = sample_bits * np.arange(samples)
    if choice(stream, "alignment", "left", "right") == "right":
        offsets += field_bits - samples * sample_bits
    return offsets[:: -1 if choice(stream, "shift", "left", "right") == "right" else 1], field_bits
