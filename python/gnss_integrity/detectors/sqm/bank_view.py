"""What the correlator bank shows of a design's peak, from theory: the replica filter is added."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ...conditioning.interval import ECHO_DELAYS_CHIPS
from ...receiver.code_loop import Observation, lock_points, observe
from ...receiver.description import Receiver
from ...receiver.tap_model import TapModel
from ...signals.correlation import REPLICA_MODULATION, correlation_peaks, nominal_spectrum
from ...signals.filters import FrontEndFilter
from ...signals.threats import Threat
from .designs import MonitorDesign, bank_loop
from .tolerant import (
    HealthyPeak,
    in_phase_covariance,
    read_offsets_chips,
    tap_reader,
    timing_direction,
)


@dataclass(frozen=True, kw_only=True)
class _FrontEndAndReplica(FrontEndFilter):
    model: TapModel

    @property
    def highest_frequency_hz(self) -> float:
        return min(super().highest_frequency_hz, self.model.receiver.sample_rate_hz / 2)

    def response(self, frequency_hz: ArrayLike) -> np.ndarray:
        x = np.asarray(frequency_hz) / self.model.receiver.signal.chip_rate_hz
        return super().response(frequency_hz) * self.model.replica_gain(x)


class BankView:
    def __init__(self, design: MonitorDesign, receiver: Receiver | None = None) -> None:
        self._design = design
        self.receiver = receiver or design.receiver()
        self._model = TapModel(self.receiver)
        self.reader = tap_reader(self._model, design)
        front_end = _FrontEndAndReplica(**vars(design.loop.front_end), model=self._model)
        self._loop = bank_loop(front_end)

    def observe(self, threats: Sequence[Threat]) -> Observation:
        """The bank's loop places the taps, and the design's tracking pair is then levelled."""
        design = self._design
        seen = observe(
            design.broadcast,
            threats,
            read_offsets_chips(design),
            chip_rate_hz=design.chip_rate_hz,
            loop=self._loop,
            adjacent_chips=design.adjacent_chips,
        )
        timing = timing_direction(seen.nominal, seen.slope)
        taps = seen.taps - np.outer(seen.taps @ timing, seen.slope)
        return replace(seen, nominal=seen.nominal[1:-1], slope=seen.slope[1:-1], taps=taps[:, 1:-1])

    def healthy_peak(self) -> HealthyPeak:
        """For a signal of unit amplitude, whose signal-to-noise ratio is C/N0 times the time."""
        design, offsets = self._design, read_offsets_chips(self._design)
        peaks = correlation_peaks(
            design.broadcast,
            chip_rate_hz=design.chip_rate_hz,
            front_end=self._loop.front_end,
            adjacent_chips=design.adjacent_chips,
        )
        offsets = offsets + lock_points(peaks, self._loop, design.chip_rate_hz)[0]
        return HealthyPeak(
            peaks.at(offsets)[0],
            peaks.at(offsets, gain=2j * np.pi * peaks.x)[0],
            peaks.at(offsets - ECHO_DELAYS_CHIPS[:, None])[0],
            self._covariance(np.ones_like),
        )

    def cross_covariance(self) -> np.ndarray:
        """Of another satellite's cross-correlation, were its C/N0 equal to the chip rate."""
        return self._covariance(
            partial(nominal_spectrum, REPLICA_MODULATION[self._design.broadcast])
        )

    def _covariance(self, density: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """In-phase, of noise that has this density over `x` before the front end."""
        receiver = self.receiver
        bins, rate_hz = receiver.spectrum_bins, receiver.sample_rate_hz
        from_carrier_hz = np.roll(
            np.fft.fftfreq(bins, 1 / rate_hz), round(receiver.if_hz / rate_hz * bins)
        )
        spectrum = np.abs(self._design.loop.front_end.response(from_carrier_hz)) ** 2
        spectrum *= density(from_carrier_hz / self._design.chip_rate_hz)
        return in_phase_covariance(self.reader, self._model.noise_covariance_terms(spectrum, 0)[0])
