"""How one sample is stored: SigMF's types, and packed types named in the same manner."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...errors import unknown_name

_OTHER_NAMES = {
    "sc8": "ci8",
    "sc16": "ci16",
    "fc32": "cf32",
    "fc64": "cf64",
    "cs8": "ci8",
    "cs16": "ci16",
}


@dataclass(frozen=True)
class SampleType:
    is_complex: bool
    kind: str
    """f: float, i: two's complement, u: offset binary, s: sign and magnitude (packed only)."""
    bits: int
    """Of one component."""
    order: Literal["little", "big"]
    """Which end comes first: of the bytes of a value, or of the packed values in a byte."""

    @property
    def name(self) -> str:
        stem = f"{'c' if self.is_complex else 'r'}{self.kind}{self.bits}"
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
        return self.components * self.bits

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

    def levels(self) -> np.ndarray:
        """The value of each code of a packed type: odd multiples of 2**-bits."""
        code, half = np.arange(2**self.bits), 2 ** (self.bits - 1)
        odd = {
            "i": 2 * ((code + half) % (2 * half) - half) + 1,
            "u": 2 * (code - half) + 1,
            "s": np.where(code < half, 1, -1) * (2 * (code % half) + 1),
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
        shifts = self.shifts()
        by_byte = np.pad(codes, (0, -len(codes) % len(shifts))).reshape(-1, len(shifts))
        return (by_byte << shifts).sum(axis=1).astype(np.uint8).tobytes()


def _all_types() -> dict[str, SampleType]:
    widths = {"f": (32, 64), "i": (8, 16, 32, 1, 2, 4), "u": (8, 16, 32, 1, 2, 4), "s": (2, 4)}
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
    """Look up a name such as ci16_le, ci16, sc16, ru8 or ri2_lsb."""
    plain = str(name).strip().lower().removesuffix("_le").removesuffix("_msb")
    plain = _OTHER_NAMES.get(plain, plain).replace("8_be", "8")
    for candidate in (plain, f"{plain}_le"):
        if candidate in SAMPLE_TYPES:
            return SAMPLE_TYPES[candidate]
    stems = dict.fromkeys(known.partition("_")[0] for known in SAMPLE_TYPES)
    raise unknown_name("format", name, [*stems, *_OTHER_NAMES])
