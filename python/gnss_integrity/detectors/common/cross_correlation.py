"""How much of the other satellites' codes may show in one satellite's taps."""

import numpy as np

from ...conditioning.interval import tracked
from ...receiver.description import Receiver
from ...signals.catalog import Signal
from ...signals.code_doppler import predicted_drift_chips

# From IS-GPS-200: a data bit lasts 20 periods of the C/A code.
COHERENT_EPOCHS_PER_BIT = 20
# At its worst delay and Doppler, a pair of codes correlates this many times its mean power.
# Derived: from the C/A codes, as tests/detectors/common/test_tolerance.py does again.
WORST_PAIR_GAIN = 15.0
# Exceeded by one delay in 200. A test that takes it as a variance and as a bias covers the worst.
# Chosen; checked by benchmarks/false_alarms.py.
_LIKELY_PAIR_GAIN = 6.0
# Two satellites' epochs do not line up, so their coherence is measured only roughly.
# Chosen; checked by benchmarks/false_alarms.py.
_COHERENCE_MARGIN = 1.5
# A quicker beat between two carriers turns their cross-correlation within two intervals.
# Chosen; checked by benchmarks/false_alarms.py.
_SLOW_BEAT_HZ = 2.5
# Derived: a code's cross-correlation takes a new value at every chip, and a new slope too.
_ALIKE_CHIPS = 0.5


def cross_correlation_excess(
    signal: Signal,
    doppler_hz: np.ndarray,
    neighbour_snr: np.ndarray,
    epochs: int,
    coherence: np.ndarray | None = None,
    pair_gain: float = _LIKELY_PAIR_GAIN,
) -> np.ndarray:
    """How far other satellites' cross-correlation may exceed its mean, in a sum of `epochs`.

    The result (rows,) multiplies `cross_covariance`. The mean is already part of the measured
    noise. But a pair of codes can correlate several times better than average, and does not
    average out while their Dopplers differ by a multiple of the code's repetition rate.
    `coherence` is the gain that the pair's data bits really allowed, if that was measured.
    """
    levels = neighbour_snr[..., : len(doppler_hz)] / signal.code_chips
    half_turns = np.pi * signal.epoch_s * np.subtract.outer(doppler_hz, doppler_hz)
    loss = min(epochs, COHERENT_EPOCHS_PER_BIT) * np.sin(half_turns) ** 2
    gains = 1 / np.maximum(loss, 1 / epochs)
    if signal.secondary_code:
        gains = np.maximum(gains, epochs / len(signal.secondary_code))
    if coherence is not None:
        gains = np.minimum(gains, _COHERENCE_MARGIN * (coherence[:, : len(doppler_hz)] + 1))
    summed = levels * gains
    spread = np.sqrt(np.einsum("...j,...j", summed, summed)) + (pair_gain - 2) * summed.max(axis=-1)
    return np.maximum((summed - levels).sum(axis=-1) + spread, 0)


def interval_cross_correlation(
    receiver: Receiver, rows: np.ndarray, averaging_s: float = 0.0
) -> np.ndarray:
    """The excess (2, rows) in an interval's sum: all of it, and what lasts into the next.

    Over `averaging_s`, less lasts of two codes that slide past each other.
    """
    signal, doppler_hz = receiver.signal, rows["doppler_hz"]
    snr = rows["neighbour_snr"][:, : len(rows)]
    line_hz = 1 / (signal.epoch_s * max(len(signal.secondary_code), 1))
    apart_hz = np.subtract.outer(doppler_hz, doppler_hz)
    beats_hz = (apart_hz + line_hz / 2) % line_hz - line_hz / 2
    lasting = snr / (1 + np.square(np.square(beats_hz / _SLOW_BEAT_HZ)))
    if averaging_s:
        lasting /= 1 + np.abs(predicted_drift_chips(signal, apart_hz, averaging_s)) / _ALIKE_CHIPS
    both = np.array([snr, lasting])
    return cross_correlation_excess(
        signal, doppler_hz, both, receiver.epochs_per_interval, rows["neighbour_coherence"]
    )


def off_beam_snr(rows: np.ndarray) -> np.ndarray:
    """Each other satellite's SNR in one epoch (rows, rows), beside each satellite's beam."""
    snr = rows["energy"] / np.maximum(rows["epochs"], 1)
    off_beam = np.maximum(snr - rows["neighbour_snr"][:, : len(rows)], 0)
    np.fill_diagonal(off_beam, 0)
    return off_beam


def off_beam_cross_correlation(
    receiver: Receiver, interval: np.void, epochs: int, *, measured: bool = False
) -> np.ndarray:
    """As `cross_correlation_excess`, for the directions that a satellite's beam leaves out."""
    rows = tracked(interval)
    coherence = rows["neighbour_coherence"] if measured else None
    return cross_correlation_excess(
        receiver.signal, rows["doppler_hz"], off_beam_snr(rows), epochs, coherence
    )
