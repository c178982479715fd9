"""What a search of one snapshot found."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class SearchPeaks:
    prns: np.ndarray
    signatures: np.ndarray
    """(peaks, antennas), in units of each antenna's noise."""
    noise_correlation: np.ndarray
    integration_s: float
    known_prn_count: int = 0
    """How many PRNs are in view, where a narrow search may have found only the strong ones."""
