"""What the bank's taps hold, for a given front-end response and a given noise spectrum.

Frequencies called `x` are in units of the chip rate, and count from the satellite's carrier.
"""

from functools import cache, cached_property

import numpy as np

from ..signals.catalog import Signal
from ..signals.correlation import REPLICA_MODULATION, nominal_spectrum
from .description import Receiver
from .signal_taps import FILTER_POINTS_PER_SAMPLE, TRACKING_OFFSET_CHIPS

# Code sidelobes up to this lag reach into the taps' shape or into their noise covariance.
SIDELOBE_LAGS_CHIPS = np.arange(4)
_PEAK_PERIOD_CHIPS = 16
_MOST_LAGS_A_TAP = 8
_EDGE_STEP_CHIPS = 1 / 64  # as fine_steps_per_chip in correlator.cc


@cache
def code_sidelobes(signal: Signal) -> np.ndarray:
    """Each PRN's weights (prn, lag) of cos(2 pi lag x) in its spectrum; row 0 is a random code."""
    weights = np.zeros((signal.highest_prn + 1, len(SIDELOBE_LAGS_CHIPS)))
    codes = np.array([signal.code(prn) for prn in signal.prns])
    for lag in SIDELOBE_LAGS_CHIPS:
        weights[list(signal.prns), lag] = 2 * np.mean(codes * np.roll(codes, lag, axis=1), axis=1)
    weights[:, 0] = 1
    return weights


class TapModel:
    def __init__(self, receiver: Receiver) -> None:
        self.receiver = receiver
        signal = receiver.signal
        self._samples_per_chip = receiver.sample_rate_hz / signal.chip_rate_hz
        self._bin_x = self._samples_per_chip / receiver.spectrum_bins
        self._noise_x, self._filter_gain = self._replica_filter_response()
        # The kernel rounds each edge's place, which puts a little power in the spectrum's nulls.
        edges_per_chip = len(signal.replica_subcarrier) - 0.5
        rounding = 4 * edges_per_chip * _EDGE_STEP_CHIPS**2 / 6
        ideal = nominal_spectrum(REPLICA_MODULATION[signal.modulation], self._noise_x)
        self._replica_power = self._filter_gain**2 * (ideal + rounding)
        cells = int(self._noise_x[-1] * _PEAK_PERIOD_CHIPS)
        self.x = np.arange(-cells, cells + 1) / _PEAK_PERIOD_CHIPS
        self.pulse = self.replica_gain(self.x) * nominal_spectrum(signal.modulation, self.x)
        """The spectrum of a random code's peak behind an ideal front end."""
        self.waves = _waves(self.x, receiver.taps_chips) / _PEAK_PERIOD_CHIPS
        """spectrum @ waves gives the taps."""

    def _replica_filter_response(self) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies, a spectrum bin apart, out to where the filter stops; and its gain."""
        impulse = self.receiver.replica_filter()
        centred = np.zeros(self.receiver.spectrum_bins * FILTER_POINTS_PER_SAMPLE)
        centred[np.arange(len(impulse)) - len(impulse) // 2] = impulse
        gain = np.fft.rfft(centred).real
        stop = int(np.argmax(gain < 1e-3))
        bins = np.arange(-stop, stop + 1)
        return bins * self._bin_x, gain[np.abs(bins)]

    def replica_gain(self, x: np.ndarray) -> np.ndarray:
        return np.interp(x, self._noise_x, self._filter_gain)

    @cached_property
    def code_pulses(self) -> np.ndarray:
        """`pulse` for each PRN's own code, (prn, x)."""
        return self.pulse * (code_sidelobes(self.receiver.signal) @ _sidelobe_cosines(self.x))

    def delay(self, delays_chips: np.ndarray) -> np.ndarray:
        """The factor (..., x) that makes a peak later."""
        return _waves(-np.asarray(delays_chips), self.x)

    def discriminator_slope(self) -> float:
        """(late - early) / prompt of the code loop, per chip of delay."""
        pulse = self.pulse * (
            np.abs(self.x) * self.receiver.signal.chip_rate_hz <= self.receiver.bandwidth_hz / 2
        )
        angular = 2 * np.pi * self.x
        return float(2 * pulse @ (angular * np.sin(angular * TRACKING_OFFSET_CHIPS)) / pulse.sum())

    def replica_spectrum(self) -> np.ndarray:
        """The replica's power in each bin of the input's spectrum, in FFT order."""
        count = self.receiver.spectrum_bins
        bins = np.round(self._input_bins(0.0)).astype(int) % count
        return np.bincount(bins, self._replica_power * self._bin_x, count)

    def _input_bins(self, doppler_hz: float) -> np.ndarray:
        carrier_x = (self.receiver.if_hz + doppler_hz) / self.receiver.signal.chip_rate_hz
        return (self._noise_x + carrier_x) / self._bin_x

    @cached_property
    def _noise_weights(self) -> np.ndarray:
        return _sidelobe_cosines(self._noise_x) * self._replica_power * self._bin_x

    @cached_property
    def _tap_waves(self) -> np.ndarray:
        return _waves(self._noise_x, self.receiver.taps_chips)

    @cached_property
    def _lag_waves(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Waves of the distinct lags between taps, and each pair's lag; None if there are many."""
        taps = self.receiver.taps_chips
        lags, pairs = np.unique(np.round(np.subtract.outer(taps, taps), 8), return_inverse=True)
        if len(lags) > _MOST_LAGS_A_TAP * len(taps):
            return None
        return _waves(self._noise_x, lags), pairs.reshape(len(taps), len(taps))

    def noise_covariance_terms(self, spectrum: np.ndarray, doppler_hz: float) -> np.ndarray:
        """The taps' noise covariance (lag, taps, taps) is `code_sidelobes` times these.

        `spectrum` is the input's, in FFT order. The first term alone is that of a random code.
        """
        count = len(spectrum)
        bins = self._input_bins(doppler_hz) % count
        powers = self._noise_weights * np.interp(
            bins, np.arange(count + 1), np.append(spectrum, spectrum[0])
        )
        if self._lag_waves is None:
            return (self._tap_waves.T * powers[:, None, :]) @ self._tap_waves.conj()
        waves, pairs = self._lag_waves
        return (powers @ waves.view(float)).view(complex).take(pairs, axis=1)


def _waves(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.exp(2j * np.pi * np.multiply.outer(first, second))


def _sidelobe_cosines(x: np.ndarray) -> np.ndarray:
    return np.cos(2 * np.pi * np.outer(SIDELOBE_LAGS_CHIPS, x))
