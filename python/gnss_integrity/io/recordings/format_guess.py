"""Guesses the sample type from the first bytes, to say when the given one is wrong."""

import numpy as np

from .layouts import InterleavedLayout
from .pipes import Pipe
from .recording import Recording
from .sample_statistics import piles_up, statistics_text
from .sample_types import SampleType, sample_type_named

_GUESS_BYTES = 1 << 16
_CANDIDATES = (
    "i8",
    "u8",
    *(
        f"{kind}_{order}"
        for order in ("le", "be")
        for kind in ("i16", "u16", "f32", "f64", "i32", "u32")
    ),
)
_CLEARLY_FEWER_BITS = 0.35
_RANDOM_BYTE_BITS = 7.9


def _bits_a_byte(stored: np.ndarray, sample_type: SampleType) -> float:
    """What it takes to code the bytes as Gaussian noise of this type: least for the true type."""
    if sample_type.is_packed:
        return _RANDOM_BYTE_BITS - 0.5
    with np.errstate(all="ignore"):
        values = stored.view(sample_type.dtype).astype(float) - sample_type.zero_counts
        rms = np.sqrt(np.mean(values**2))
    if not 1e-20 < rms < 1e20:
        return np.inf
    steps = rms
    if sample_type.kind == "f":
        # Floats made from coarse samples never use their last bits.
        used = int(np.bitwise_or.reduce(stored.view(sample_type.dtype.str.replace("f", "u"))))
        steps = 2.0 ** (np.finfo(sample_type.dtype).nmant + 1) / (used & -used)
    return float(np.log2(1 + steps * np.sqrt(2 * np.pi * np.e)) * 8 / sample_type.bits)


def _first_bytes(recording: Recording) -> np.ndarray:
    source = recording.sources[0]
    start = source.position_of(recording.first_sample)
    end = source.data.reach(start) if isinstance(source.data, Pipe) else source.data.size
    stored = np.empty(min(end - start, _GUESS_BYTES) // 8 * 8, np.uint8)
    source.data.read_into(start, stored)
    return stored


def format_findings(recording: Recording, values: np.ndarray) -> list[str]:
    layout = recording.sources[0].layout
    stored = _first_bytes(recording)
    if not isinstance(layout, InterleavedLayout) or len(np.unique(stored)) <= 2:
        return []
    given = layout.sample_type
    if given.kind != "f" and given.bits > 8 and not (stored.view(given.dtype) % 256).any():
        return []  # narrow samples at the top of a wide word, which fit either byte order
    types = [sample_type_named(given.name[0] + name) for name in _CANDIDATES]
    bits = {sample_type: _bits_a_byte(stored, sample_type) for sample_type in (*types, given)}
    best = min(types, key=bits.__getitem__)
    statistics = f"(as {given.name}: {statistics_text(values)})"
    # Clipped signed values and quiet unsigned ones both gather where the codes wrap around.
    only_sign_differs = best != given and best.name.replace("u", "i") == given.name.replace(
        "u", "i"
    )
    random = min(bits[best], bits[given]) > _RANDOM_BYTE_BITS
    if (only_sign_differs or random) and (piles_up(values) or len(np.unique(values)) == 2):
        return []
    if bits[best] < min(bits[given] - _CLEARLY_FEWER_BITS, _RANDOM_BYTE_BITS):
        advice = f"try --format {best.name}" + (
            ", unless they are clipping hard" if only_sign_differs else ""
        )
        return [f"The samples look like {best.name}: {advice} {statistics}."]
    if random:
        return [
            "The samples fill their whole range: they are clipping, packed "
            f"(try --format {given.name[0]}i2 or {given.name[0]}i1), or not samples {statistics}."
        ]
    return []
