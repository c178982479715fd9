"""Signs in the first samples that a recording is misdescribed, or that an antenna is unwell."""

import numpy as np

from ...errors import InputError
from .format_guess import format_findings, is_surely_misread
from .recording import Recording
from .sample_statistics import piles_up, statistics_text

_SAMPLES = 1 << 17
_MIN_SAMPLES = 4096
_CLIPPED_FRACTION = 0.01
_WEAK_DB = 20.0
_SPECTRUM_BINS = 64
_BIAS_TEE = "check its cable, and the bias-tee if it is an active antenna"


def describe_samples(recording: Recording) -> str:
    """One sentence with the duration and the statistics of the first samples."""
    count = recording.sample_count
    length = "A stream" if count is None else f"{count / recording.sample_rate_hz:.4g} s"
    samples = _first_samples(recording)
    statistics = (
        statistics_text(_components(samples.ravel(), recording)) if samples.size else "no samples"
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
    findings = format_findings(recording, values[0]) if min(spreads) or not typical else []
    if findings:
        return findings
    for index, (own, spread) in enumerate(zip(values, spreads, strict=True)):
        if problem := _antenna_problem(own, spread, typical, recording.full_scale):
            findings.append(f"Antenna {index} {problem} ({statistics_text(own)}).")
    return findings or _spectrum_findings(recording, samples)


def diagnose_format(recording: Recording) -> list[str]:
    """Only whether the sample type is wrong, which need not hide every satellite."""
    samples = _first_samples(recording)
    if samples.shape[1] < _MIN_SAMPLES:
        return []
    return format_findings(recording, _components(samples[0], recording))


def diagnose_misreading(recording: Recording) -> list[str]:
    """As `diagnose_format`, but only if it is so certain that nothing should be judged."""
    findings = diagnose_format(recording)
    return findings if findings and is_surely_misread(recording) else []


def _first_samples(recording: Recording) -> np.ndarray:
    try:
        return recording.peek(_SAMPLES)
    except InputError:  # reading proper reports it
        return np.empty((recording.antenna_count, 0), np.complex64)


def _components(samples: np.ndarray, recording: Recording) -> np.ndarray:
    """A row a sample: I, and Q unless the samples are real."""
    parts = [samples.real] if recording.real_samples else [samples.real, samples.imag]
    return np.stack(parts, axis=1).astype(float)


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
    if clipped > _CLIPPED_FRACTION and (at_full_scale or piles_up(values)):
        return f"is clipping, with {clipped:.0%} of its values at the limits: lower the gain"
    return ""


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
