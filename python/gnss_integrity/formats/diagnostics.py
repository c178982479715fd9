"""Signs in the first samples that a recording is misdescribed, or that an antenna is unwell."""

import numpy as np

from ..errors import InputError
from .layouts import InterleavedLayout
from .pipes import Pipe
from .recording_stream import Recording
from .sample_types import SampleType, sample_type_named

_SAMPLES = 1 << 17
_MIN_SAMPLES = 4096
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
_CLIPPED_FRACTION = 0.01
_MAX_COARSE_LEVELS = 16
_WEAK_DB = 20.0
_SPECTRUM_BINS = 64
_BIAS_TEE = "check its cable, and the bias-tee if it is an active antenna"


def describe_samples(recording: Recording) -> str:
    """One sentence with the duration and the statistics of the first samples."""
    count = recording.sample_count
    length = "A stream" if count is None else f"{count / recording.sample_rate_hz:.4g} s"
    samples = _first_samples(recording)
    statistics = (
        _statistics(_components(samples.ravel(), recording)) if samples.size else "no samples"
    )
    return (
        f"{length} of {'real' if recording.real_samples else 'complex'} samples at "
        f"{recording.sample_rate_hz / 1e6:g} Msps, IF {recording.if_hz / 1e6:g} MHz, "
        f"{recording.antenna_count} antenna(s); {statistics}."
    )


def diagnose(recording: Recording) -> list[str]:
    """A sentence for each problem seen; none for healthy samples.

    A pipe loses nothing, and can be diagnosed before or after it is read.
    """
    samples = _first_samples(recording)
    if samples.shape[1] < _MIN_SAMPLES:
        return []
    values = [_components(row, recording) for row in samples]
    spreads = [float(np.sqrt(own.var(axis=0).mean())) for own in values]
    typical = sorted(spreads)[len(spreads) // 2] or max(spreads)
    findings = _type_findings(recording, values[0]) if min(spreads) or not typical else []
    if findings:
        return findings
    for index, (own, spread) in enumerate(zip(values, spreads, strict=True)):
        if problem := _antenna_problem(own, spread, typical, recording.full_scale):
            findings.append(f"Antenna {index} {problem} ({_statistics(own)}).")
    return findings or _spectrum_findings(recording, samples)


def diagnose_format(recording: Recording) -> list[str]:
    """Only whether the sample type is wrong, which need not hide every satellite."""
    samples = _first_samples(recording)
    if samples.shape[1] < _MIN_SAMPLES:
        return []
    return _type_findings(recording, _components(samples[0], recording))


def _first_samples(recording: Recording) -> np.ndarray:
    try:
        return recording.peek(_SAMPLES)
    except InputError:  # reading proper reports it
        return np.empty((recording.antenna_count, 0), np.complex64)


def _components(samples: np.ndarray, recording: Recording) -> np.ndarray:
    """A row a sample: I, and Q unless the samples are real."""
    parts = [samples.real] if recording.real_samples else [samples.real, samples.imag]
    return np.stack(parts, axis=1).astype(float)


def _statistics(values: np.ndarray) -> str:
    return (
        f"mean {values.mean():.3g}, standard deviation {values.std():.3g}, "
        f"range {values.min():.3g} to {values.max():.3g}"
    )


def _antenna_problem(
    values: np.ndarray, spread: float, typical: float, full_scale: float | None
) -> str:
    if spread == 0:
        return f"is silent: {_BIAS_TEE}"
    if (below_db := 20 * np.log10(typical / spread)) > _WEAK_DB:
        return f"is nearly silent, {below_db:.0f} dB below the others: {_BIAS_TEE}"
    if not values.std(axis=0).all():
        return "has a constant I or Q: the samples may be real ones, stored as complex"
    clipped = np.mean((values == values.min()) | (values == values.max()))
    at_full_scale = full_scale is not None and abs(values).max() > 0.98 * full_scale
    # A converter of 12 bits in a word of 16 piles samples up far below full scale.
    if clipped > _CLIPPED_FRACTION and (at_full_scale or _piles_up(values)):
        return f"is clipping, with {clipped:.0%} of its values at the limits: lower the gain"
    return ""


def _piles_up(values: np.ndarray) -> bool:
    """Whether the outermost of many levels are much more common than their neighbours."""
    counts = np.unique(values, return_counts=True)[1]
    return len(counts) > _MAX_COARSE_LEVELS and counts[[0, -1]].sum() > 3 * counts[[1, -2]].sum()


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


def _type_findings(recording: Recording, values: np.ndarray) -> list[str]:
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
    statistics = f"(as {given.name}: {_statistics(values)})"
    # Clipped signed values and quiet unsigned ones both gather where the codes wrap around.
    only_sign_differs = best != given and best.name.replace("u", "i") == given.name.replace(
        "u", "i"
    )
    random = min(bits[best], bits[given]) > _RANDOM_BYTE_BITS
    if (only_sign_differs or random) and (_piles_up(values) or len(np.unique(values)) == 2):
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


def _spectrum_findings(recording: Recording, samples: np.ndarray) -> list[str]:
    """A front end passes noise around the carrier; a hole there means a wrong IF or type."""
    segments = samples[0, : samples.shape[1] // _SPECTRUM_BINS * _SPECTRUM_BINS]
    windowed = (segments - segments.mean()).reshape(-1, _SPECTRUM_BINS) * np.hanning(_SPECTRUM_BINS)
    power = np.mean(abs(np.fft.fft(windowed)) ** 2, axis=0)
    rate_hz = recording.sample_rate_hz
    frequency_hz = np.fft.fftfreq(_SPECTRUM_BINS, 1 / rate_hz)
    distance_hz = abs((frequency_hz - recording.if_hz + rate_hz / 2) % rate_hz - rate_hz / 2)
    reach_hz = max(min(recording.signal.chip_rate_hz / 2, rate_hz / 8), rate_hz / _SPECTRUM_BINS)
    passband = np.quantile(power, 0.75)
    if np.median(power[distance_hz <= reach_hz]) >= 0.4 * passband:
        return []
    other = "complex" if recording.real_samples else "real"
    return [
        f"The spectrum has a hole at the IF of {recording.if_hz / 1e6:g} MHz: check --if, "
        f"and whether the samples are {other} (a --format that starts with {other[0]})."
    ]
