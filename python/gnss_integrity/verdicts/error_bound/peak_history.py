"""What the peak of a satellite in alarm shows: fading, a fault's shape, and the error's size."""

from collections import deque

import numpy as np

from ...conditioning.interval import Status
from ...linear_algebra import energy, inner, unit_vectors
from .peak_fit import FittedDistortion, PeakFitter

# A departure this many times its noise has a shape that can be compared with another.
# Chosen; checked by benchmarks/field.py.
_CLEAR_DEPARTURE_RATIO = 4.0
# A steady distortion keeps its shape more closely than this, in nearly all intervals.
# Chosen; checked by benchmarks/field.py.
_STEADY_COSINE = 0.6
_FADING_INTERVALS = 3
# An evil waveform's departure is in phase, and a late echo leaves this share of it.
# Chosen; checked by benchmarks/confusion.py.
_LARGEST_QUADRATURE_SHARE = 0.25
_LEAST_UNEXPLAINED_SHARE = 0.05
# One fit in hours of them will overstate an error. Chosen; checked by benchmarks/range_error.py.
_LASTING_FITS = 3


class PeakHistory:
    def __init__(self, fitter: PeakFitter) -> None:
        self.latest: FittedDistortion | None = None
        self._fitter = fitter
        self._first_departure: np.ndarray | None = None
        self._unlike_intervals = 0
        self._errors_m = deque([0.0], maxlen=_LASTING_FITS)
        self._departure = self._quadrature = self._unexplained = 0.0

    @property
    def fading(self) -> bool:
        """A fault's shape changes too while the code loop follows it, but stays in phase."""
        return self._unlike_intervals >= _FADING_INTERVALS and not self.has_fault_shape

    @property
    def lasting_error_m(self) -> float:
        """What the last few fits all reach."""
        return min(self._errors_m)

    @property
    def has_fault_shape(self) -> bool:
        return (
            self._departure > 0
            and self._quadrature < _LARGEST_QUADRATURE_SHARE * self._departure
            and self._unexplained > _LEAST_UNEXPLAINED_SHARE * self._departure
        )

    def update(self, interval: np.void, row_index: int, *, fit: bool) -> None:
        """Fitting is expensive, so it is done only when asked for."""
        row = interval["satellites"][row_index]
        if row["status"] != Status.VALID:
            return
        if not self.fading:
            self._compare_with_first(row, row["whitener"][: interval["rank"]])
        if fit:
            self.latest = latest = self._fitter.fit(interval, row_index)
            self._errors_m.append(latest.range_error_m)
            excess = latest.departure - latest.dof
            self._departure += excess
            self._quadrature += latest.quadrature_share * max(excess, 0)
            self._unexplained += latest.unexplained_by_echo - latest.dof

    def _compare_with_first(self, row: np.void, whitener: np.ndarray) -> None:
        departure = row["measured"] - row["expected"]
        white = whitener @ departure
        noise = len(whitener) * (1 / row["energy"] + row["model_variance"])
        if energy(white) < _CLEAR_DEPARTURE_RATIO * noise:
            return
        if self._first_departure is None:
            self._first_departure = departure
        cosine = inner(unit_vectors(whitener @ self._first_departure), unit_vectors(white)).real
        self._unlike_intervals += bool(cosine < _STEADY_COSINE)
