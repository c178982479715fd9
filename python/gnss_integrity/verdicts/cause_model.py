"""How likely each piece of evidence is under each cause. docs/verdicts.md explains the tables.

Evidence is a level from 0 (looked for, and absent) to 1 (a detector's alarm).
"""

from enum import IntEnum

import numpy as np
from scipy import special

SATELLITE_CAUSES = ("distortion", "evil_waveform", "multipath", "range_fault", "spoofing")
DISTORTION, EVIL_WAVEFORM, MULTIPATH, RANGE_FAULT, SPOOFING = range(len(SATELLITE_CAUSES))


class Evidence(IntEnum):
    """About one satellite."""

    SHAPE = 0
    """Its peak is distorted."""
    SECOND_ARRIVAL = 1
    """The distortion has another direction or carrier phase, or it fades."""
    FAULT_SHAPE = 2
    """The distortion is in phase, and no late echo fits it."""
    RANGE = 3
    """Its code has left its carrier, or it came back at another range."""
    COUNTERFEIT = 4
    """It has a peak that no satellite or echo could make, or the sky as a whole is false."""


class SkyEvidence(IntEnum):
    """For a spoofer that has taken the sky."""

    COUNTERFEITS = 0
    """Several satellites are counterfeit."""
    SUDDEN_DISTORTION = 1
    """Most peaks became distorted together."""
    POWER_RISE = 2
    """The satellites' power has just about doubled."""
    SHARED_ARRIVAL = 3
    """The distorted satellites have one arrival in common."""
    SHARED_DELAY = 4
    """Their second rays are all as late, each at a phase of its own."""


# A row for each `Evidence`, and a column for each cause. `distortion` is an echo or a fault that
# shows nothing more. Chosen; checked by benchmarks/confusion.py.
_LIKELIHOODS = np.array([
    # distortion  evil_waveform  multipath  range_fault  spoofing
    [0.95,        0.95,          0.8,       0.02,        0.5],
    [1e-3,        1e-3,          0.8,       0.01,        0.5],
    [3e-3,        0.9,           3e-3,      3e-3,        3e-3],
    [0.03,        0.03,          0.03,      0.99,        0.3],
    [1e-9,        1e-9,          1e-9,      1e-9,        0.9],
])  # fmt: skip
_PRIORS = np.array([0.3, 0.03, 1.0, 0.1, 1e-4])

# The log-likelihood ratio of each `SkyEvidence`, and the odds without any. A street can bring
# sudden distortion, and a clearing sky a rise in power, so only counterfeits or a shared arrival
# are enough alone. Chosen; checked by benchmarks/field.py.
_SKY_LOG_RATIOS = np.array([15.0, 8.5, 5.0, 13.5, 5.0])
_SKY_PRIOR_LOG_ODDS = -9.0


def spoofed_sky_probability(sky_evidence: np.ndarray) -> float:
    return float(special.expit(_SKY_PRIOR_LOG_ODDS + _SKY_LOG_RATIOS @ sky_evidence))


def cause_probabilities(evidence: np.ndarray, spoofed_sky: float, *, array: bool) -> np.ndarray:
    """Of each cause (..., causes), for satellites in alarm with `evidence` (..., Evidence)."""
    log_likelihoods = evidence @ np.log(_LIKELIHOODS) + (1 - evidence) @ np.log1p(-_LIKELIHOODS)
    weights = _PRIORS * np.exp(log_likelihoods)
    probabilities = (1 - spoofed_sky) * weights / weights.sum(axis=-1, keepdims=True)
    probabilities[..., SPOOFING] += spoofed_sky
    if not array:
        # Without directions, an echo and a fault go by one name.
        probabilities[..., DISTORTION] += probabilities[..., [EVIL_WAVEFORM, MULTIPATH]].sum(-1)
        probabilities[..., [EVIL_WAVEFORM, MULTIPATH]] = 0
    return probabilities
