"""Low-pass equivalents of a receiver's front-end filter."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import unknown_name
from ..limits import check_range, checked_count

FILTERS = ("ideal", "butterworth")
_NEGLIGIBLE_GAIN = 1e-3


@dataclass(frozen=True)
class FrontEndFilter:
    """A brick-wall filter, or a causal analogue Butterworth filter with its phase."""

    bandwidth_hz: float
    """Two-sided: the low-pass corner lies at half of it."""
    _: KW_ONLY
    filter: str = "ideal"
    order: int = 6
    """Of the Butterworth filter."""

    def __post_init__(self) -> None:
        if self.filter not in FILTERS:
            raise unknown_name("filter", self.filter, FILTERS)
        check_range("bandwidth_hz", self.bandwidth_hz, 1e5, 1e9)
        checked_count("order", self.order, 2, 24)

    @property
    def highest_frequency_hz(self) -> float:
        """Beyond it the response is zero or negligible."""
        reach = 1 if self.filter == "ideal" else _NEGLIGIBLE_GAIN ** (-1 / self.order)
        return reach * self.bandwidth_hz / 2

    @property
    def delay_s(self) -> float:
        """The group delay at the centre of the band."""
        if self.filter == "ideal":
            return 0.0
        return float(1 / (np.pi * self.bandwidth_hz * np.sin(np.pi / (2 * self.order))))

    def response(self, frequency_hz: ArrayLike) -> np.ndarray:
        """The complex gain at baseband frequencies of either sign."""
        relative = np.asarray(frequency_hz) / (self.bandwidth_hz / 2)
        if self.filter == "ideal":
            return (np.abs(relative) <= 1).astype(complex)
        poles = 1j * np.exp(1j * np.pi * (np.arange(self.order) + 0.5) / self.order)
        return np.prod(-poles / (1j * relative[..., None] - poles), axis=-1)
