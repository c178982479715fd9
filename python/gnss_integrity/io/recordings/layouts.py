"""From stored bytes to complex64 samples."""

from collections.abc import Mapping
from functools import cached_property
from math import lcm
from typing import Protocol

import numpy as np

from .sample_types import SampleType

# What radios record at high rates is unpacked in C++, in one pass and without the GIL.
_COMPILED_TYPES = (np.dtype(np.int8), np.dtype(np.int16), np.dtype(np.float32))


class Layout(Protocol):
    """A stream of bytes is a run of equal records, each with samples of every channel."""

    record_bytes: int
    record_samples: int
    channel_count: int
    is_complex: bool
    is_float: bool
    bits: int

    def decode(self, records: np.ndarray, outputs: Mapping[int, np.ndarray]) -> None:
        """Fill each channel's contiguous complex64 array from the bytes of whole records."""


class InterleavedLayout:
    """One sample of each channel in turn, all of one type."""

    def __init__(self, sample_type: SampleType, channel_count: int = 1) -> None:
        self.sample_type = sample_type
        self.channel_count = channel_count
        self.is_complex = sample_type.is_complex
        self.is_float = sample_type.kind == "f"
        self.bits = sample_type.bits
        instant_bits = channel_count * sample_type.sample_bits
        self.record_bytes = lcm(instant_bits, 8) // 8
        self.record_samples = 8 * self.record_bytes // instant_bits

    @cached_property
    def _values_of_word(self) -> np.ndarray:
        return self.sample_type.levels()[self.sample_type.codes_of_words()]

    def decode(self, records: np.ndarray, outputs: Mapping[int, np.ndarray]) -> None:
        sample_type = self.sample_type
        if self.is_complex and not sample_type.is_packed and sample_type.dtype in _COMPILED_TYPES:
            from ...compiled import native

            scale = 1.0 if self.is_float else 1 / sample_type.full_scale_counts
            native.unpack_channels(
                records.view(sample_type.dtype), self.channel_count, scale, dict(outputs)
            )
        else:
            self.decode_plainly(records, outputs)

    def decode_plainly(self, records: np.ndarray, outputs: Mapping[int, np.ndarray]) -> None:
        sample_type = self.sample_type
        if sample_type.is_packed:
            values = self._values_of_word.take(records.view(sample_type.word), axis=0).ravel()
        else:
            values = records.view(sample_type.dtype)
        # Moving I and Q as one word is several times faster than a strided conversion.
        sample_bytes = values.itemsize * sample_type.components
        words = values.view(f"u{sample_bytes}" if sample_bytes <= 8 else f"V{sample_bytes}")
        for channel, output in outputs.items():
            own = words[channel :: self.channel_count]
            if self.is_complex:
                self._convert(np.ascontiguousarray(own).view(values.dtype), output.view(np.float32))
            else:
                real = np.empty(len(output), np.float32)
                self._convert(own.view(values.dtype), real)
                output[:] = real

    def _convert(self, values: np.ndarray, floats: np.ndarray) -> None:
        if values.dtype.kind == "u":
            # Flipping the top bit subtracts the offset exactly, even from 32-bit values.
            top_bit = values.dtype.type(self.sample_type.zero_counts)
            values = (values ^ top_bit).view(f"i{values.itemsize}")
        with np.errstate(over="ignore", invalid="ignore"):
            floats[:] = values
        if values.dtype.kind == "i":
            floats *= np.float32(1 / self.sample_type.full_scale_counts)


class TwentyFourBitLayout:
    """Little-endian two's complement of 24 bits, in three bytes or in the low end of four."""

    record_samples = 1
    is_float = False
    bits = 24

    def __init__(self, channel_count: int, *, is_complex: bool, stored_bytes: int) -> None:
        self.channel_count = channel_count
        self.is_complex = is_complex
        self.record_bytes = channel_count * (1 + is_complex) * stored_bytes
        self._stored_bytes = stored_bytes
        self._widened = InterleavedLayout(SampleType(is_complex, "i", 32, "little"), channel_count)

    def decode(self, records: np.ndarray, outputs: Mapping[int, np.ndarray]) -> None:
        stored = records.reshape(-1, self._stored_bytes)
        words = np.zeros((len(stored), 4), np.uint8)
        for index in range(3):
            words[:, index + 1] = stored[:, index]
        self._widened.decode(words.ravel(), outputs)
