"""What counts as harmless and what as a fault, for the calibrated form of every test.

Each test weighs "no worse than harmless" against "as bad as the design echo". Both grow
with the satellite's power, so a strong satellite is held to no finer a standard than a weak one.
"""

from dataclasses import dataclass

import numpy as np

from ...limits import DEFAULT_DU_DB, DU_RANGE_DB, check_range
from .likelihood import exact_increment

# Echoes this far below the design echo keep the false-alarm promise.
# Chosen; checked by benchmarks/false_alarms.py.
_HARMLESS_MARGIN_DB = 18.0
# A test turns to alarming half-way to its alternative, here 5 dB above the harmless level.
# Chosen; checked by benchmarks/detection.py.
_LEAST_ALTERNATIVE_RATIO = 2.5
# Closer hypotheses would take seconds to clear. Chosen; checked by benchmarks/detection.py.
_LEAST_SEPARATION_SIGMAS = 1.3
# When the array turns, one signature may move this many times further than the others'.
# Chosen; checked by tests/end_to_end/test_arrays.py.
ROTATION_SPREAD = 4.0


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
        np.maximum(design, _LEAST_ALTERNATIVE_RATIO * harmless), harmless + _LEAST_SEPARATION_SIGMAS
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
