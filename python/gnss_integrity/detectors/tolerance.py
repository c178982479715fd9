"""What counts as harmless and what as a fault, for the calibrated form of every test.

Each test weighs "no worse than harmless" against "as bad as the design replica". Both grow
with the satellite's power, so a strong satellite is held to no finer a standard than a weak one.
"""

from dataclasses import dataclass

import numpy as np

from ..theory.ranges import DEFAULT_DU_DB, DU_RANGE_DB, check_range
from ..theory.signals import Signal
from .likelihood import exact_increment

# Echoes this far below the design replica keep the false-alarm promise.
_HARMLESS_MARGIN_DB = 18.0
# A test turns to alarming half-way to its alternative, here 5 dB above the harmless level.
_LEAST_ALTERNATIVE = 2.5
# In units of noise amplitude. A closer alternative would take seconds to clear.
_LEAST_SEPARATION = 1.3
COHERENT_EPOCHS_PER_BIT = 20
WORST_PAIR_GAIN = 15.0
"""At its worst delay and Doppler, a pair of codes correlates this many times its mean power."""
# Exceeded by one delay in 200. A test that takes it as a variance and as a bias covers the worst.
_LIKELY_PAIR_GAIN = 6.0
TURN_SPREAD = 4.0
"""When the array turns, one signature may move this many times further than the others'."""
# Two satellites' epochs do not line up, so their coherence is measured only roughly.
_COHERENCE_MARGIN = 1.5


@dataclass(frozen=True)
class Tolerance:
    du_db: float = DEFAULT_DU_DB

    def __post_init__(self) -> None:
        check_range("du_db", self.du_db, *DU_RANGE_DB)

    @property
    def design_amplitude(self) -> float:
        return 10 ** (-self.du_db / 20)

    @property
    def harmless_amplitude(self) -> float:
        return 10 ** (-(self.du_db + _HARMLESS_MARGIN_DB) / 20)


def alternative(harmless: np.ndarray, allowance: np.ndarray, design: np.ndarray) -> np.ndarray:
    """The amplitude that a test looks for. `allowance` covers errors that persist."""
    return allowance + np.maximum(
        np.maximum(design, _LEAST_ALTERNATIVE * harmless), harmless + _LEAST_SEPARATION
    )


def tolerant_increment(
    q: np.ndarray, dof: np.ndarray | float, harmless: np.ndarray, faulty: np.ndarray
) -> np.ndarray:
    """Log-likelihood ratio between two noncentralities of q ~ Gamma(dof, 1).

    The ratio rises with q, so the false-alarm bound holds for all that is milder than `harmless`.
    """
    zeros = np.zeros(np.shape(q))
    ratios = exact_increment(q, dof, [faulty + zeros, harmless + zeros])
    return ratios[0] - ratios[1]


def cross_correlation_excess(
    signal: Signal,
    doppler_hz: np.ndarray,
    neighbour_snr: np.ndarray,
    epochs: int,
    coherence: np.ndarray | None = None,
    pair_gain: float = _LIKELY_PAIR_GAIN,
) -> np.ndarray:
    """How far other satellites' cross-correlation may exceed its mean, in a sum of `epochs`.

    The result (rows,) multiplies `stray_peaks`. The mean is already part of the measured
    noise. But a pair of codes can correlate several times better than average, and does not
    average out while their Dopplers differ by a multiple of the code's repetition rate.
    `coherence` is the gain that the pair's data bits really allowed, if that was measured.
    """
    levels = neighbour_snr[:, : len(doppler_hz)] / signal.code_chips
    half_turns = np.pi * signal.epoch_s * np.subtract.outer(doppler_hz, doppler_hz)
    loss = min(epochs, COHERENT_EPOCHS_PER_BIT) * np.sin(half_turns) ** 2
    gains = 1 / np.maximum(loss, 1 / epochs)
    if signal.secondary_code:
        gains = np.maximum(gains, epochs / len(signal.secondary_code))
    if coherence is not None:
        gains = np.minimum(gains, _COHERENCE_MARGIN * (coherence[:, : len(doppler_hz)] + 1))
    summed = levels * gains
    spread = np.sqrt(np.einsum("ij,ij->i", summed, summed)) + (pair_gain - 2) * summed.max(axis=1)
    return np.maximum((summed - levels).sum(axis=1) + spread, 0)


def lower_median(values: np.ndarray) -> float:
    """What the sky as a whole shows: half of the satellites may be faulty, and one is no sky."""
    return float(np.sort(values)[(len(values) - 1) // 2]) if len(values) > 1 else 0.0
