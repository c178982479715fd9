"""The edge of a band: a brick wall, softened just enough for its response to end."""

import numpy as np
from scipy.special import ndtr

# The wall is blurred by a Gaussian whose standard deviation is this share of the bandwidth.
_SOFTNESS = 0.003
# By this time, in units of 1 / bandwidth, the blur has cut the response by 100 dB.
TAIL_CYCLES = 250


def passband(frequency_hz: np.ndarray, bandwidth_hz: float) -> np.ndarray:
    """Gain 1 inside the two-sided bandwidth, 1/2 at its edges and 0 outside."""
    return ndtr((0.5 - np.abs(frequency_hz) / bandwidth_hz) / _SOFTNESS)


def alias_free_band(frequency_hz: np.ndarray, bandwidth_hz: float) -> np.ndarray:
    """A passband whose edges lie inside the bandwidth, so that nothing spills over."""
    return passband(frequency_hz, bandwidth_hz * (1 - 6 * _SOFTNESS))
