"""What the phase and the envelope of some excerpts show of a sweep, even at one bit."""

import numpy as np
from scipy import fft

from .spectral_lines import lasting_over_floor

# Jammers sold for cars sweep 21,000 to 170,000 times a second.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_SLOWEST_SWEEP_HZ = 12e3
# A line of a sweep's rate stands this far over its band. Samples count as independent under this
# correlation. Chosen; checked by tests/detectors/jamming/test_interference.py.
_LINE_OVER_FLOOR_RATIO = 10.0
_LARGEST_CORRELATION_RATIO = 0.3
_LONGEST_LAG_SAMPLES = 8
# What a hard-limited sweep gives while it passes: the power of its product with its own past,
# complex and real, and the mean of two such products' quotient.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_PRODUCT_POWER_RATIO = {False: 0.55, True: 0.85}
_SMOOTH_MEAN_RATIO = {False: 0.42, True: 0.8}
# Coloured noise and spurs stay under these, complex and real.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_LEAST_SMOOTH_SHARES = {False: 0.04, True: 0.17}


class Sweeps:
    """Of (excerpts, samples) without DC."""

    def __init__(self, samples: np.ndarray, rate_hz: float, *, real: bool) -> None:
        self._samples, self._real = samples, real
        self._quick = np.abs(fft.fftfreq(samples.shape[1], 1 / rate_hz)) > _SLOWEST_SWEEP_HZ
        self._signs = np.sign(samples.view(np.float32)).view(np.complex64)
        # At a real IF of a quarter of the rate, odd lags hold nothing of the band's centre.
        stride = 2 if real else 1
        for self._lag in range(stride, _LONGEST_LAG_SAMPLES + 1, stride):
            self._products = self._lagged(self._signs) * (stride / 2)
            if abs(self._products.mean()) < _LARGEST_CORRELATION_RATIO:
                break

    def periodic_share(self) -> float:
        """The share of time in which something periodic decides the samples' signs. A sweep makes
        x[n] conj(x[n - lag]) periodic, even if its own phase does not repeat."""
        spectra, in_line = self._lines(self._products)
        power = np.mean(np.abs(spectra[:, in_line]) ** 2, axis=0).sum() / len(in_line) ** 2
        return float(power) / _PRODUCT_POWER_RATIO[self._real]

    def smooth_share(self) -> float:
        """The same for a frequency that changes steadily, whenever it comes."""
        products = self._products
        if self._real:
            spectra = fft.fft(self._signs)
            spectra[:, spectra.shape[1] // 2 :] = 0
            analytic = fft.ifft(spectra)
            products = self._lagged(analytic / np.maximum(np.abs(analytic), 1e-9))
        # A filter alone gives noise about the square of its correlation.
        mean = abs(self._lagged(products).mean()) - abs(products.mean()) ** 2
        share = float(mean) / _SMOOTH_MEAN_RATIO[self._real]
        return share if share > _LEAST_SMOOTH_SHARES[self._real] else 0.0

    def periodic_rise(self) -> float:
        """The mean power over that between periodic pulses."""
        envelope = np.abs(self._samples) ** 2
        spectra, in_line = self._lines(envelope)
        in_line[0] = True
        between = np.median(fft.ifft(spectra * in_line).real, axis=1)
        return max(float(np.mean(envelope.mean(axis=1) / np.maximum(between, 1e-9))), 1.0)

    def _lagged(self, series: np.ndarray) -> np.ndarray:
        return series * np.roll(series, self._lag, axis=1).conj()

    def _lines(self, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        spectra = fft.fft(series)
        levels = lasting_over_floor(spectra.real**2 + spectra.imag**2)
        return spectra, self._quick & (levels > _LINE_OVER_FLOOR_RATIO)
