"""Guesses the sample type from the first bytes, to know which others are worth a try."""

import numpy as np

from .layouts import InterleavedLayout
from .pipes import Pipe
from .recording import Recording
from .sample_types import SAMPLE_TYPES, SampleType, sample_type_named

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
# Derived: a tone at full scale fits the other sign better by up to 0.55 bits.
_SURELY_FEWER_BITS = 0.7
# Derived: noise of 8 bits with more would clip.
_LOUDEST_NOISE_BITS = 7.6
# Gaussian noise has 3, and pulses far more. Chosen; checked by the tests of the diagnostics.
_MOST_NOISE_KURTOSIS = 4.5
# Of packed codes; a DC offset makes them a little uneven. Chosen; checked by the same tests.
_MOST_UNEVEN_SHARE = 0.08
_MOST_PACKED = 6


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
    return _gaussian_bits(steps) * 8 / sample_type.bits


def _gaussian_bits(deviation_steps: float) -> float:
    return float(np.log2(1 + deviation_steps * np.sqrt(2 * np.pi * np.e)))


def _bits_as_given(stored: np.ndarray, layout: InterleavedLayout) -> float:
    """A DC offset, a coarse quantiser or a dead I or Q is no reason to doubt the given type."""
    given, columns = layout.sample_type, layout.channel_count * (1 + layout.is_complex)
    if given.is_packed or given.kind == "f":
        return _bits_a_byte(stored, given)
    counts = stored.view(given.dtype).astype(np.int64)
    rows = counts[: len(counts) // columns * columns].reshape(-1, columns)
    varying = rows[:, (rows != rows[:1]).any(axis=0)]
    if not varying.size:
        return _bits_a_byte(stored, given)
    step = np.gcd.reduce((varying - varying[0]).ravel())
    deviation = np.sqrt(varying.var(axis=0).mean())
    return _gaussian_bits(deviation / step) * 8 / given.bits * varying.size / rows.size


def stored_head(recording: Recording, sample: int = 0) -> np.ndarray:
    source = recording.sources[0]
    start = source.position_of(recording.first_sample + sample)
    end = source.data.reach(start) if isinstance(source.data, Pipe) else source.data.size
    stored = np.empty(max(min(end - start, _GUESS_BYTES), 0) // 8 * 8, np.uint8)
    if len(stored):
        source.data.read_into(start, stored)
    return stored


def _bits_by_type(stored: np.ndarray, layout: InterleavedLayout) -> dict[SampleType, float]:
    given = layout.sample_type
    types = [sample_type_named(given.name[0] + name) for name in _CANDIDATES]
    bits = {sample_type: _bits_a_byte(stored, sample_type) for sample_type in types}
    return bits | {given: _bits_as_given(stored, layout)}


def _only_sign_differs(one: SampleType, other: SampleType) -> bool:
    return one != other and one.name.replace("u", "i") == other.name.replace("u", "i")


def _is_surely_another_type(stored: np.ndarray, layout: InterleavedLayout) -> bool:
    bits, given = _bits_by_type(stored, layout), layout.sample_type
    best = min(bits, key=bits.__getitem__)
    margin = _SURELY_FEWER_BITS if _only_sign_differs(best, given) else _CLEARLY_FEWER_BITS
    if given.is_packed or not bits[best] < min(bits[given] - margin, _LOUDEST_NOISE_BITS):
        return False
    squares = (stored.view(best.dtype).astype(float) - best.zero_counts) ** 2
    return bool(np.mean(squares**2) < _MOST_NOISE_KURTOSIS * np.mean(squares) ** 2)


def is_surely_misread(recording: Recording) -> bool:
    """Whether plain noise of another type fits far better, at the start and in the middle.

    A jammer's tone or pulses can make the right type fit badly, and must not silence the monitor.
    """
    layout = recording.sources[0].layout
    return isinstance(layout, InterleavedLayout) and all(
        _is_surely_another_type(stored_head(recording, sample), layout)
        for sample in {0, (recording.sample_count or 0) // 2}
    )


def likelier_types(recording: Recording) -> list[SampleType]:
    """Those that fit the first bytes better than the given one, the best first."""
    layout, stored = recording.sources[0].layout, stored_head(recording)
    if not isinstance(layout, InterleavedLayout) or len(np.unique(stored)) <= 2:
        return []
    given = layout.sample_type
    bits = _bits_by_type(stored, layout)
    to_beat = min(bits[given] - _CLEARLY_FEWER_BITS, _RANDOM_BYTE_BITS)
    whole = sorted((it for it in bits if bits[it] < to_beat), key=bits.__getitem__)[:2]
    if given.is_packed:
        return whole + ([] if _fits_packed(stored, given) else _packed_types(stored, given))
    nothing_fits = min(bits.values()) > _LOUDEST_NOISE_BITS
    return whole + (_packed_types(stored, given) if nothing_fits else [])


def other_packed_types(recording: Recording) -> list[SampleType]:
    """Those that the first bytes could be too. Their order in a byte leaves no sign."""
    layout = recording.sources[0].layout
    if not isinstance(layout, InterleavedLayout):
        return []
    return _packed_types(stored_head(recording), layout.sample_type)


def _packed_types(stored: np.ndarray, given: SampleType) -> list[SampleType]:
    """The widest first, since narrower ones fit those too. Of one bit, the sign is no matter."""
    types = [it for it in SAMPLE_TYPES.values() if it.is_packed and it.name[1:3] != "u1"]
    fitting = [it for it in types if it.is_complex == given.is_complex and _fits_packed(stored, it)]
    # Bytes that are all equally common fit every type, and are single bits.
    is_even = np.ptp(np.bincount(stored >> 4, minlength=16)) < _MOST_UNEVEN_SHARE * len(stored) / 4
    fitting.sort(key=lambda it: it.bits if is_even else -it.bits)
    return [it for it in fitting if it != given][:_MOST_PACKED]


def _fits_packed(stored: np.ndarray, packed: SampleType) -> bool:
    """Whether the levels are as common as their negatives, and the inner ones no rarer."""
    codes = packed.codes_of_words()[stored.view(packed.word)].ravel()
    counts = np.bincount(codes, minlength=2**packed.bits)[np.argsort(packed.levels())]
    shares = counts / max(len(codes), 1)
    half = len(shares) // 2
    # The outermost level holds the whole tail.
    rising = np.diff(shares[half:][: max(half - 1, 2)]).max(initial=0)
    return bool(max(abs(shares - shares[::-1]).sum() / 2, rising) < _MOST_UNEVEN_SHARE)
