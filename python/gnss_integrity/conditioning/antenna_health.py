"""Which antennas hear the satellites."""

import numpy as np

# Of the best antenna's signal-to-noise ratio; the gap between the two is hysteresis.
# Chosen; checked by tests/end_to_end/test_arrays.py.
_DEAD_BELOW_SHARE = 0.03
_ALIVE_ABOVE_SHARE = 0.06


def live_antennas(snr: np.ndarray, before: np.ndarray | bool = True) -> np.ndarray:
    """From each satellite's SNR on each antenna, (satellites, antennas).

    Power alone would miss an unpowered antenna behind an AGC.
    """
    total = np.maximum(snr.sum(axis=0), 0)
    return total >= np.where(before, _DEAD_BELOW_SHARE, _ALIVE_ABOVE_SHARE) * total.max()
