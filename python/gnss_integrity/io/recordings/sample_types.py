"""How one sample is stored: SigMF's types, and packed types named in the same manner."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...errors import InputError, unknown_name

_OTHER_NAMES = {
    "sc8": "ci8",
    "sc16": "ci16",
    "fc32": "cf32",
    "fc64": "cf64",
    "cs8": "ci8",
    "cs16": "ci16",
    # GNSS-SDR's
    "gr_complex": "cf32",
    "ishort": "ci16",
    "cshort": "ci16",
    "ibyte": "ci8",
    "cbyte": "ci8",
    "float": "rf32",
    "short": "ri16",
    "byte": "ri8",
    # NumPy's. A file of plain numbers is taken to hold I and Q in turn.
    "complex64": "cf32",
    "complex128": "cf64",
    "float32": "cf32",
    "float64": "cf64",
    "int8": "ci8",
    "int16": "ci16",
    "int32": "ci32",
    "uint8": "cu8",
    "uint16": "cu16",
}
_BIT_FIELD = re.compile(r"([cr])([iusm])([1-4])@(\d\d?(?:,\d\d?)*)(?:/(8|16))?")


@dataclass(frozen=True)
class SampleType:
    is_complex: bool
    kind: str
    """f: float, i: two's complement, u: offset binary. Packed only, s: sign and then magnitude,
    m: magnitude and then sign."""
    bits: int
    """Of one component."""
    order: Literal["little", "big"]
    """Which end comes first: of the bytes of a value, or of the packed values in a byte."""
    positions: tuple[int, ...] = ()
    """Of a bit field: the bits of a word that hold the sample, from I's highest to Q's lowest."""
    word_bits: int = 8
    """Of the little-endian word of a packed type or a bit field."""

    @property
    def name(self) -> str:
        stem = f"{'c' if self.is_complex else 'r'}{self.kind}{self.bits}"
        if self.positions:
            return f"{stem}@{','.join(map(str, self.positions))}" + "/16" * (self.word_bits > 8)
        if self.bits > 8:
            return stem + ("_le" if self.order == "little" else "_be")
        return stem + ("_lsb" if self.is_packed and self.order == "little" else "")

    @property
    def is_packed(self) -> bool:
        return self.bits < 8

    @property
    def components(self) -> int:
        return 2 if self.is_complex else 1

    @property
    def sample_bits(self) -> int:
        return self.word_bits if self.positions else self.components * self.bits

    @property
    def word(self) -> np.dtype:
        return np.dtype(f"<u{self.word_bits // 8}")

    @property
    def dtype(self) -> np.dtype:
        """Of one component of a type that is not packed."""
        return np.dtype(f"{'<' if self.order == 'little' else '>'}{self.kind}{self.bits // 8}")

    @property
    def full_scale_counts(self) -> float:
        """The stored value that stands for 1.0."""
        return 1.0 if self.kind == "f" else 2.0 ** (self.bits - 1)

    @property
    def zero_counts(self) -> float:
        """The stored value that stands for 0.0."""
        return self.full_scale_counts if self.kind == "u" else 0.0

    def shifts(self) -> np.ndarray:
        """Where the values of a packed type lie in a byte, first to last."""
        return np.arange(0, 8, self.bits)[:: 1 if self.order == "little" else -1]

    def codes_of_words(self) -> np.ndarray:
        """A row for each word of a packed type, with the codes that it holds."""
        words = np.arange(2**self.word_bits)[:, None]
        if not self.positions:
            return (words >> self.shifts()) % 2**self.bits
        bits = (words >> np.array(self.positions)) & 1
        return bits.reshape(len(words), -1, self.bits) @ 2 ** np.arange(self.bits)[::-1]

    def levels(self) -> np.ndarray:
        """The value of each code of a packed type: odd multiples of 2**-bits."""
        code, half = np.arange(2**self.bits), 2 ** (self.bits - 1)
        odd = {
            "i": 2 * ((code + half) % (2 * half) - half) + 1,
            "u": 2 * (code - half) + 1,
            "s": np.where(code < half, 1, -1) * (2 * (code % half) + 1),
            "m": np.where(code % 2, 1, -1) * (2 * (code // 2) + 1),
        }[self.kind]
        return (odd / 2**self.bits).astype(np.float32)

    def encode(self, samples: np.ndarray) -> bytes:
        """Store antennas x n samples interleaved, rounded and clipped at a full scale of 1.0.

        A real type keeps the real part. A packed type fills up its last byte with zeros.
        """
        by_time = np.atleast_2d(samples).T
        precise = self.bits > 16 and by_time.dtype not in (np.complex64, np.float32)
        values: np.ndarray = np.ascontiguousarray(
            by_time, np.complex128 if precise else np.complex64
        )
        values = values.view(values.real.dtype) if self.is_complex else values.real
        if self.kind == "f":
            return values.astype(self.dtype, copy=False).tobytes()
        counts = self.full_scale_counts
        if self.is_packed:
            rank = np.clip(np.floor(values.ravel() * counts) + counts, 0, 2 * counts - 1)
            return self._pack(np.argsort(self.levels())[rank.astype(np.intp)])
        scaled = np.multiply(values, counts, dtype=np.float64 if self.bits > 16 else np.float32)
        np.clip(np.rint(scaled, out=scaled), -counts, counts - 1, out=scaled)
        if self.zero_counts:
            scaled += self.zero_counts
        return scaled.astype(self.dtype).tobytes()

    def _pack(self, codes: np.ndarray) -> bytes:
        if self.positions:
            bits = (codes[:, None] >> np.arange(self.bits)[::-1]) & 1
            words = bits.reshape(-1, len(self.positions)) @ 2 ** np.array(self.positions)
            return words.astype(self.word).tobytes()
        shifts = self.shifts()
        by_byte = np.pad(codes, (0, -len(codes) % len(shifts))).reshape(-1, len(shifts))
        return (by_byte << shifts).sum(axis=1).astype(np.uint8).tobytes()


def _all_types() -> dict[str, SampleType]:
    whole = (8, 16, 32, 1, 2, 4)
    widths = {"f": (32, 64), "i": whole, "u": whole, "s": (2, 4), "m": (2,)}
    orders: tuple[Literal["little", "big"], ...] = ("big", "little")
    types = (
        SampleType(is_complex, kind, bits, order)
        for is_complex in (True, False)
        for kind in widths
        for bits in widths[kind]
        for order in orders
    )
    return {sample_type.name: sample_type for sample_type in types}


SAMPLE_TYPES = _all_types()


def sample_type_named(name: str) -> SampleType:
    """Look up a name such as ci16_le, ci16, sc16, ru8, ri2_lsb or rs2@6,7."""
    plain = str(name).strip().lower().removesuffix("_le").removesuffix("_msb")
    if "@" in plain:
        return _bit_field(plain.replace(" ", ""))
    plain = _OTHER_NAMES.get(plain, plain).replace("8_be", "8")
    for candidate in (plain, f"{plain}_le"):
        if candidate in SAMPLE_TYPES:
            return SAMPLE_TYPES[candidate]
    stems = dict.fromkeys(known.partition("_")[0] for known in SAMPLE_TYPES)
    raise unknown_name("format", name, [*stems, *_OTHER_NAMES])


def _bit_field(name: str) -> SampleType:
    match = _BIT_FIELD.fullmatch(name)
    if not match:
        raise InputError(
            f"the format {name[:40]!r} is not a bit field: write a type of 1 to 4 bits, then "
            "where its bits lie, as in rs2@6,7 or, in a word of 16 bits, ci2@9,8,1,0/16"
        )
    is_complex, bits, word_bits = match[1] == "c", int(match[3]), int(match[5] or 8)
    positions = tuple(map(int, match[4].split(",")))
    count = bits * (1 + is_complex)
    if not len(positions) == len(set(positions)) == count or max(positions) >= word_bits:
        raise InputError(
            f"the format {name} needs {count} different bit positions from 0 to {word_bits - 1}"
        )
    return SampleType(is_complex, match[2], bits, "big", positions, word_bits)
