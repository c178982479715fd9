"""The multipath error envelope of a one-chip early-late loop."""

import numpy as np

from .two_rays import PeakShifter

# The table's steps. Chosen; checked by tests/verdicts/test_peak_fit.py.
_STEP_CHIPS = 0.005
_RATIO_STEP = 0.01
# Derived: beyond these an echo leaves the loop alone, and the loop leaves the peak.
_LONGEST_DELAY_CHIPS = 2.0
_LARGEST_ERROR_CHIPS = 0.5


def early_less_late(shifter: PeakShifter, spectra: np.ndarray, at_chips: np.ndarray) -> np.ndarray:
    """The discriminator (..., places) of peaks with these spectra."""
    return ((spectra * -2j * np.sin(np.pi * shifter.x)) @ shifter.delay(-at_chips).T).real


class ErrorEnvelope:
    """A loop rests at e where D(e) + ratio D(e - delay) = 0, which gives the ratio for each e."""

    def __init__(self, shifter: PeakShifter) -> None:
        errors = np.arange(round(_LARGEST_ERROR_CHIPS / _STEP_CHIPS) + 1)
        delays = np.arange(round(_LONGEST_DELAY_CHIPS / _STEP_CHIPS) + 1)[:, None]
        places = _STEP_CHIPS * np.arange(len(errors) + len(delays))
        pull = np.abs(early_less_late(shifter, shifter.pulse, places))
        later, earlier = (
            np.maximum.accumulate(pull[errors] / (pull[np.abs(delays - it)] + 1e-12), axis=1)
            for it in (errors, -errors)
        )
        ratios = np.arange(0, 1 + _RATIO_STEP / 2, _RATIO_STEP)
        needed = np.minimum(later, earlier)
        needed[:, 0] = 0
        self._table = np.array([np.interp(ratios, it, _STEP_CHIPS * errors) for it in needed])

    def worst_chips(self, ratios: np.ndarray, delays_chips: np.ndarray) -> np.ndarray:
        """How far a weaker ray can pull the loop off a stronger one, at its worst phase."""
        rows = np.minimum(np.abs(delays_chips), _LONGEST_DELAY_CHIPS) / _STEP_CHIPS
        columns = np.maximum(np.ceil(np.minimum(ratios, 1) / _RATIO_STEP), 1)
        entries = self._table[np.rint(rows).astype(int), columns.astype(int)]
        return entries * np.minimum(ratios, 1) / (columns * _RATIO_STEP)
