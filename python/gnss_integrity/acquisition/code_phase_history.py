"""How the strongest satellites' code phases move in the first samples, without any tracking."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, special

from ..io.recordings.opening import Recording

# The span of one estimate, and how often noise may pass for a peak in it.
# Chosen; checked by tests/cli/test_advice.py.
_STEP_S = 0.004
_FALSE_PEAK_PROBABILITY = 1e-3
_FEWEST_ESTIMATES = 8
# Derived: the width of a correlation peak.
_JUMP_CHIPS = 2.0


class History(NamedTuple):
    span_s: float
    jumps: int
    """Steps that both satellites take at once."""
    code_rate_error: float
    """How much faster than nominal the first one's code runs between jumps, as a share."""


def code_phase_history(
    recording: Recording, samples: np.ndarray, peaks: Sequence[Any]
) -> History | None:
    """From one antenna's `samples` and two `peaks` of a search. None if they are too faint."""
    signal = recording.signal
    epochs = max(round(_STEP_S / signal.epoch_s), 1)
    first, second = (_code_phases_chips(recording, samples, peak, epochs) for peak in peaks)
    apart = peaks[1].code_phase_chips - peaks[0].code_phase_chips
    (kept,) = np.nonzero(abs(signal.wrapped_chips(second - first - apart)) < _JUMP_CHIPS)
    if len(kept) < _FEWEST_ESTIMATES:
        return None
    times_s = kept * epochs * signal.epoch_s
    steps_chips, steps_s = signal.wrapped_chips(np.diff(first[kept])), np.diff(times_s)
    usual_chips = np.median(steps_chips / steps_s) * steps_s
    steady = abs(steps_chips - usual_chips) < _JUMP_CHIPS
    if steady.all():
        drift = np.polyfit(times_s[1:], np.cumsum(steps_chips), 1)[0]
    else:
        drift = steps_chips[steady].sum() / max(steps_s[steady].sum(), _STEP_S)
    return History(float(np.ptp(times_s)), int((~steady).sum()), float(drift / signal.chip_rate_hz))


def _code_phases_chips(
    recording: Recording, samples: np.ndarray, peak: Any, epochs: int
) -> np.ndarray:
    """One for each run of `epochs` code periods; NaN where no peak shows."""
    signal, rate_hz = recording.signal, recording.sample_rate_hz
    period = signal.epoch_s * rate_hz
    times_s = np.arange(round(period)) / rate_hz
    replica = signal.replica(peak.prn)
    code = replica[(times_s / signal.epoch_s * len(replica)).astype(int) % len(replica)]
    reference = fft.fft(code.astype(np.complex64)).conj()
    carrier = np.exp(-2j * np.pi * (recording.if_hz + peak.doppler_hz) * times_s).astype("c8")
    threshold = special.gammainccinv(epochs, _FALSE_PEAK_PROBABILITY / len(code)) / epochs
    phases_chips = []
    for run in range(int((len(samples) - 1) / period) // epochs):
        starts = np.rint((run * epochs + np.arange(epochs)) * period).astype(int)
        rows = np.stack([samples[start : start + len(code)] for start in starts])
        spectra = fft.fft((rows - rows.mean()) * carrier)
        power = (abs(fft.ifft(spectra * reference)) ** 2).sum(axis=0)
        delay_chips = power.argmax() / period * signal.code_chips
        phases_chips.append(-delay_chips if power.max() > threshold * power.mean() else np.nan)
    return np.array(phases_chips)
