"""The radio between the antennas and the samples."""

from dataclasses import dataclass

from ..errors import InputError
from ..limits import check_range
from ..signals.catalog import Signal

LOWEST_RATE_HZ = 2e6
HIGHEST_RATE_HZ = 100e6


@dataclass(frozen=True)
class FrontEnd:
    sample_rate_hz: float
    if_hz: float = 0.0
    real_samples: bool = False
    filter_bandwidth_hz: float | None = None
    """Two-sided."""
    full_scale: float | None = None

    def __post_init__(self) -> None:
        check_range("sample_rate_hz", self.sample_rate_hz, LOWEST_RATE_HZ, HIGHEST_RATE_HZ)
        check_range("if_hz", self.if_hz, -self.sample_rate_hz / 2, self.sample_rate_hz / 2)
        if self.filter_bandwidth_hz is not None:
            check_range("bandwidth_hz", self.filter_bandwidth_hz, 1e5, 1e9)
        if self.full_scale is not None:
            check_range("full_scale", self.full_scale, 1e-6, 1e12)

    @property
    def image_free_bandwidth_hz(self) -> float:
        if not self.real_samples:
            return self.sample_rate_hz
        return 2 * min(abs(self.if_hz), self.sample_rate_hz / 2 - abs(self.if_hz))

    @property
    def bandwidth_hz(self) -> float:
        return float(min(self.image_free_bandwidth_hz, self.filter_bandwidth_hz or float("inf")))

    def holds(self, signal: Signal) -> bool:
        return self.bandwidth_hz >= _needed_hz(signal)

    def check_holds(self, signal: Signal) -> None:
        if not self.holds(signal):
            raise InputError(
                f"{signal.name} needs a bandwidth of {_needed_hz(signal) / 1e6:.3g} MHz or more, "
                f"but this rate, IF and bandwidth leave {self.bandwidth_hz / 1e6:.3g} MHz"
            )


def _needed_hz(signal: Signal) -> float:
    return 0.9 * signal.chip_rate_hz * len(signal.replica_subcarrier)
