"""Correlator outputs of one GPS C/A satellite and one echo, with no samples behind them."""

from dataclasses import dataclass, field

import numpy as np
from gnuradio.gnss_integrity.detectors.common.thresholds import bisect_falling
from gnuradio.gnss_integrity.detectors.multipath.sam_published import Correlation, tap_covariance
from gnuradio.gnss_integrity.detectors.spoofing.common_direction_published import complex_noise
from gnuradio.gnss_integrity.signals.catalog import signal_named
from gnuradio.gnss_integrity.signals.correlation import correlation_peaks
from gnuradio.gnss_integrity.signals.filters import FrontEndFilter
from numpy.typing import ArrayLike

_GPS = signal_named("gps-l1ca")


def triangle(lags_chips: np.ndarray) -> np.ndarray:
    return np.maximum(0, 1 - np.abs(lags_chips))


def band_limited(bandwidth_hz: float, *, adjacent_chips: float = 0.0) -> Correlation:
    """R behind a brick-wall filter of this two-sided width, scaled to R(0) = 1."""
    peaks = correlation_peaks(
        _GPS.modulation,
        chip_rate_hz=_GPS.chip_rate_hz,
        front_end=FrontEndFilter(bandwidth_hz),
        adjacent_chips=adjacent_chips,
    )
    return lambda lags_chips: peaks.at(lags_chips)[0] / peaks.at(0.0)[0]


def epoch_snr(cn0_dbhz: ArrayLike) -> np.ndarray:
    return 10 ** (np.asarray(cn0_dbhz) / 10) * _GPS.epoch_s


@dataclass(frozen=True)
class Echo:
    du_db: float
    """Direct over undesired power."""
    delay_chips: float
    phase_deg: float = 0.0
    doppler_hz: float = 0.0
    steering: np.ndarray = field(default_factory=lambda: np.ones(1))

    def gains(self, epochs: int) -> np.ndarray:
        """Complex amplitude (epochs, antennas) relative to the direct ray."""
        cycles = self.phase_deg / 360 + self.doppler_hz * _GPS.epoch_s * np.arange(epochs)
        return np.outer(10 ** (-self.du_db / 20) * np.exp(2j * np.pi * cycles), self.steering)


@dataclass(frozen=True)
class TapScene:
    correlation: Correlation
    lags_chips: np.ndarray
    cn0_dbhz: float
    echo: Echo = field(default_factory=lambda: Echo(np.inf, 0.0))
    steering: np.ndarray = field(default_factory=lambda: np.ones(1))
    dll_spacing_chips: float | None = None
    """Early to late. The taps sit where this loop settles; without it, on the direct ray."""
    timing_error_chips: ArrayLike = 0.0
    """Added to the taps' place: one for all antennas, or one each."""

    def settled_chips(self) -> float:
        """Where early and late power are equal, over all antennas and a second of fading."""
        if self.dll_spacing_chips is None:
            return 0.0
        pair = np.array([-0.5, 0.5]) * self.dll_spacing_chips
        epochs = 1000 if self.echo.doppler_hz else 1

        def late_minus_early(offset: float) -> float:
            early, late = np.sum(np.abs(self._rays(offset + pair, epochs)) ** 2, axis=(0, 1))
            return late - early

        return bisect_falling(late_minus_early, -0.3, 0.3, steps=24)

    def mean_taps(self, epochs: int = 1) -> np.ndarray:
        """The taps (epochs, antennas, taps) with no noise, carrier or data."""
        offsets = self.settled_chips() + np.reshape(self.timing_error_chips, (-1, 1))
        return np.sqrt(epoch_snr(self.cn0_dbhz)) * self._rays(offsets + self.lags_chips, epochs)

    def draw(
        self,
        rng: np.random.Generator,
        runs: int,
        epochs: int,
        *,
        basis: np.ndarray | None = None,
    ) -> np.ndarray:
        """Taps (runs, epochs, antennas, taps) in unit noise, each epoch at a random carrier phase.

        Given a `tap_basis`, they come in its coordinates, which is much quicker.
        """
        mean = self.mean_taps(epochs) if basis is None else self.mean_taps(epochs) @ basis.T
        carrier = np.exp(2j * np.pi * rng.random((runs, epochs, 1, 1)))
        if basis is not None:
            return carrier * mean + complex_noise(rng, (runs, *mean.shape))
        powers, modes = np.linalg.eigh(tap_covariance(self.lags_chips, self.correlation))
        kept = powers > 1e-9
        white = complex_noise(rng, (runs * epochs * mean.shape[1], int(kept.sum())))
        noise = white @ (modes[:, kept] * np.sqrt(powers[kept])).T
        return carrier * mean + noise.reshape(runs, *mean.shape)

    def _rays(self, lags_chips: np.ndarray, epochs: int) -> np.ndarray:
        late = self.correlation(lags_chips - self.echo.delay_chips)
        direct = self.steering[:, None] * self.correlation(lags_chips)
        return direct + self.echo.gains(epochs)[..., None] * late


def array_scene(
    cn0_dbhz: float, *, delay_chips: float | None = None, du_db: float = 6.0
) -> TapScene:
    """The scene of Egea et al.: three antennas in a half-wave line, 37 taps and 4 MHz.

    The direct ray comes at 95 degrees to the line and the echo, if delayed at all, at 20.
    """
    direct, echo = np.exp(1j * np.pi * np.outer(np.cos(np.radians([95, 20])), np.arange(3)))
    return TapScene(
        band_limited(4e6),
        np.linspace(-1, 1, 37),
        cn0_dbhz,
        Echo(np.inf if delay_chips is None else du_db, delay_chips or 0.0, steering=echo),
        direct,
        dll_spacing_chips=0.4,
    )
