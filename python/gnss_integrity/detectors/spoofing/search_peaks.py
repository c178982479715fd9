"""What a search of one snapshot found."""

from dataclasses import dataclass, field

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
    code_phases_chips: np.ndarray = field(default_factory=lambda: np.zeros(0))
    dopplers_hz: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """These two may be left empty, and then no PRN is judged on its own."""
