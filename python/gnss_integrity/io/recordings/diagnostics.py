"""Signs in the first samples that a front end is unwell. `monitor` and `scan` share them."""

from dataclasses import replace

import numpy as np

from ...errors import InputError
from .pipes import is_read_once
from .recording import Recording
from .sample_statistics import piles_up, statistics_text

_SAMPLES = 1 << 17
_MIN_SAMPLES = 4096
_CLIPPED_FRACTION = 0.01
_WEAK_DB = 20.0
# Derived: noise of a third of a step, which costs some 3 dB.
_MOST_ZERO_FRACTION = 0.85
_LONGEST_EMPTY_START_S = 30.0
_NOTABLE_EMPTY_START_S = 0.01
_BIAS_TEE = "check its cable, and the bias-tee if it is an active antenna"


def describe_samples(recording: Recording) -> str:
    """One sentence with the duration and the statistics of the first samples."""
    count = recording.sample_count
    length = "A stream" if count is None else f"{count / recording.sample_rate_hz:.4g} s"
    samples = first_samples(recording)
    statistics = (
        statistics_text(_components(samples.ravel(), recording)) if samples.size else "no samples"
    )
    return (
        f"{length} of {'real' if recording.real_samples else 'complex'} samples at "
        f"{recording.sample_rate_hz / 1e6:g} Msps, IF {recording.if_hz / 1e6:g} MHz, "
        f"{recording.antenna_count} antenna(s); {statistics}."
    )


def first_samples(
    recording: Recording, count: int = _SAMPLES, timeout_s: float = 5.0
) -> np.ndarray:
    """A pipe loses nothing, and has its first 2 MiB also after it is read."""
    try:
        return recording.peek(count, timeout_s=timeout_s)
    except InputError:  # reading proper reports it
        return np.empty((recording.antenna_count, 0), np.complex64)


def skipping(recording: Recording, samples: int) -> Recording:
    limit = recording.sample_limit
    return replace(
        recording,
        first_sample=recording.first_sample + samples,
        sample_limit=None if limit is None else max(limit - samples, 0),
    )


def empty_start_samples(recording: Recording) -> int:
    """For how long every antenna keeps its first value; zero if it never changes."""
    head = first_samples(recording)
    if (changes := (head != head[:, :1]).any(axis=0)).any():
        return int(changes.argmax()) if changes.argmax() >= _MIN_SAMPLES else 0
    if not head.size or any(is_read_once(source.data) for source in recording.sources):
        return 0
    count = 0
    try:
        for chunk in recording.chunks(_SAMPLES):
            if (changes := (chunk != head[:, :1]).any(axis=0)).any():
                return count + int(changes.argmax())
            if (count := count + _SAMPLES) > _LONGEST_EMPTY_START_S * recording.sample_rate_hz:
                break
    except InputError:
        pass
    return 0


def empty_start_findings(recording: Recording, samples: int) -> list[str]:
    if (empty_s := samples / recording.sample_rate_hz) < _NOTABLE_EMPTY_START_S:
        return []
    start_s = np.ceil(1e3 * (recording.first_sample + samples) / recording.sample_rate_hz) / 1e3
    return [
        f"The first {empty_s:.3g} s is empty: the samples do not change. "
        f"--start {start_s:.10g} skips it."
    ]


def front_end_findings(recording: Recording, *, monitored: bool = False) -> list[str]:
    """A sentence for each unwell antenna, but none that a monitor gives if it is `monitored`."""
    samples = first_samples(recording)
    if samples.shape[1] < _MIN_SAMPLES:
        return []
    values = [_components(row, recording) for row in samples]
    spreads = [float(np.sqrt(own.var(axis=0).mean())) for own in values]
    typical = sorted(spreads)[len(spreads) // 2] or max(spreads)
    findings = []
    for index, (own, spread) in enumerate(zip(values, spreads, strict=True)):
        problem = _level_problem(own, spread, typical) or _range_problem(
            own, spread, recording.full_scale, monitored
        )
        if problem:
            findings.append(f"Antenna {index} {problem} ({statistics_text(own)}).")
    return findings


def _components(samples: np.ndarray, recording: Recording) -> np.ndarray:
    """A row a sample: I, and Q unless the samples are real."""
    parts = [samples.real] if recording.real_samples else [samples.real, samples.imag]
    return np.stack(parts).astype(float).T


def _level_problem(values: np.ndarray, spread: float, typical: float) -> str:
    if spread == 0:
        return f"is silent: {_BIAS_TEE}"
    if (below_db := 20 * np.log10(typical / spread)) > _WEAK_DB:
        return f"is nearly silent, {below_db:.0f} dB below the others: {_BIAS_TEE}"
    if (constant := np.ptp(values, axis=0) == 0).any():
        return (
            f"has a constant {'IQ'[int(constant.argmax())]}: that branch is dead, "
            "or real samples were stored as complex ones"
        )
    # The median passes over a stretch that a driver filled in.
    pieces = np.array_split(values == 0, len(values) // _MIN_SAMPLES)
    zeros = [share for piece in pieces if (share := piece.mean()) < 1]
    if np.median(zeros or [0]) > _MOST_ZERO_FRACTION:
        return f"has nearly all of its values at zero, {np.median(zeros):.0%}: raise the gain"
    return ""


def _range_problem(
    values: np.ndarray, spread: float, full_scale: float | None, monitored: bool
) -> str:
    clipped = np.mean((values == values.min()) | (values == values.max()))
    at_full_scale = full_scale is not None and abs(values).max() > 0.98 * full_scale
    # A converter of 12 bits in a word of 16 piles samples up far below full scale.
    if clipped > _CLIPPED_FRACTION and (at_full_scale or piles_up(values)):
        limits = "the limits" if at_full_scale else f"the limits of {_converter(values)}"
        problem = f"is clipping, with {clipped:.0%} of its values at {limits}: lower the gain"
        return "" if at_full_scale and monitored else problem
    if not monitored and (dc := np.linalg.norm(values.mean(axis=0))) > 2 * spread:
        return f"has a DC offset of {dc:.3g}, above its noise; it is removed"
    return ""


def _converter(values: np.ndarray) -> str:
    levels = np.unique(values)
    bits = np.log2(np.ptp(levels) / np.diff(levels).min())
    whole = bits < 16 and abs(bits - round(bits)) < 0.02
    return f"a {bits:.0f}-bit converter" if whole else "its converter"
