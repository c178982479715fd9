"""The noise floor under interference that fills only part of the time-frequency plane."""

import numpy as np
from scipy import fft

from ...receiver.description import Receiver
from ...signals.correlation import REPLICA_MODULATION, nominal_spectrum

# Where the replica has half of its peak power, every front end is nearly flat.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_CENTRAL_WEIGHT = 0.5
# The shortest window resolves about this many chip rates. The replica's main lobe.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_WIDEST_BIN_CHIP_RATES = 2.5
# Cells over this many times the floor are left out of it. Noise keeps 92 % of its cells.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_CENSORING_RATIO = 2.5
# Derived: the mean of a unit exponential below that limit.
_CENSORED_MEAN = 1 - _CENSORING_RATIO / np.expm1(_CENSORING_RATIO)
# The floor is found while this share of the cells is free of interference.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_FREE_SHARE = 0.3
_ITERATIONS = 4
# The input is signals alone if it follows their spectrum, to this factor, out to the weakest part
# of the main lobe. Noise behind a filter of 2 MHz is ten times that.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_CODE_SPECTRUM_RATIO = 2.0
_SKIRTS_SHARE = 0.3


def hann(length: int) -> np.ndarray:
    """With unit energy, so that a bin reads the variance of white noise."""
    window = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    return (window / np.linalg.norm(window)).astype(np.float32)


def cell_powers(samples: np.ndarray, window: np.ndarray) -> np.ndarray:
    """(excerpts, samples) to (excerpts, segments, bins)."""
    length = len(window)
    segments = samples[:, : samples.shape[1] // length * length].reshape(len(samples), -1, length)
    spectra = fft.fft(segments * window, overwrite_x=True)
    return spectra.real**2 + spectra.imag**2


def censored_floor(powers: np.ndarray) -> np.ndarray:
    """The mean of the noise in each row, by consecutive mean excision: the powers of noise are
    exponential, so the mean of those under a limit gives it."""
    rank = int(_FREE_SHARE * powers.shape[1])
    floor = np.partition(powers, rank)[:, rank] / np.float32(-np.log1p(-_FREE_SHARE))
    for _ in range(_ITERATIONS):
        kept = powers <= np.float32(_CENSORING_RATIO) * floor[:, None]
        floor = np.sum(powers * kept, axis=1) / np.count_nonzero(kept, axis=1) / _CENSORED_MEAN
        floor = floor.astype(np.float32)
    return floor


def _image_offset_hz(receiver: Receiver) -> float:
    return 2 * min(abs(receiver.if_hz), receiver.sample_rate_hz / 2 - abs(receiver.if_hz))


class Resolutions:
    """Windows from about a chip to a whole excerpt. Pulses stand out in the short ones, chirps in
    the middle ones and tones in the long ones."""

    def __init__(self, receiver: Receiver, excerpt_samples: int) -> None:
        signal, rate_hz = receiver.signal, receiver.sample_rate_hz
        offsets_hz = fft.fftfreq(excerpt_samples, 1 / rate_hz)
        weights = nominal_spectrum(
            REPLICA_MODULATION[signal.modulation], offsets_hz / signal.chip_rate_hz
        ) * (np.abs(offsets_hz) < 0.45 * receiver.bandwidth_hz)
        self.weights = (weights / weights.sum()).astype(np.float32)
        """The replica's share of power in each bin of a whole excerpt at baseband."""
        elements_hz = signal.chip_rate_hz * len(signal.replica_subcarrier)
        shortest = 2 ** max(int(np.log2(rate_hz / (_WIDEST_BIN_CHIP_RATES * elements_hz))), 0)
        if receiver.real_samples:
            # The image has to fall outside the window's main lobe.
            shortest = max(shortest, 2 ** round(np.log2(2 * rate_hz / _image_offset_hz(receiver))))
        lengths = [shortest * factor for factor in (1, 2, 4, 16, 64, 256)]
        self.lengths = np.array([it for it in lengths if 2 * it < excerpt_samples] + [len(weights)])
        self._windows = [hann(length) for length in self.lengths]
        self._weights = [self._weights_under(window) for window in self._windows[:-1]]
        self._weights.append(self.weights)
        self._central = [self._central_bins(weights) for weights in self._weights]
        in_lobe = (np.abs(offsets_hz) < elements_hz) & (weights > 0)
        self._skirts = in_lobe & (weights <= np.quantile(weights[in_lobe], _SKIRTS_SHARE))
        # Nearly flat, so that a pulse counts the same wherever it falls.
        edge = np.minimum(np.arange(excerpt_samples), np.arange(excerpt_samples)[::-1])
        taper = np.sin(np.pi / 2 * np.minimum(10 * edge / excerpt_samples, 1)) ** 2
        self._taper = (taper / np.linalg.norm(taper)).astype(np.float32)

    def _weights_under(self, window: np.ndarray) -> np.ndarray:
        size = len(self.weights)
        smeared = fft.ifft(fft.fft(self.weights) * fft.fft(np.abs(fft.fft(window, size)) ** 2)).real
        weights = smeared[np.arange(len(window)) * size // len(window)]
        return (weights / weights.sum()).astype(np.float32)

    def _central_bins(self, weights: np.ndarray) -> np.ndarray:
        at_centres = self.weights[np.arange(len(weights)) * len(self.weights) // len(weights)]
        return (at_centres > _CENTRAL_WEIGHT * self.weights.max()) | (weights == weights.max())

    def has_code_spectrum(self, spectra: np.ndarray) -> bool:
        """Whether the transforms of whole excerpts follow the replica's spectrum."""
        spectrum = np.mean(spectra.real**2 + spectra.imag**2, axis=0)
        centre, skirts = (
            np.median(spectrum[bins] / self.weights[bins])
            for bins in (self._central[-1], self._skirts)
        )
        return bool(skirts < _CODE_SPECTRUM_RATIO * centre < _CODE_SPECTRUM_RATIO**2 * skirts)

    def power_over_floor(self, baseband: np.ndarray, least_floors: np.ndarray) -> np.ndarray:
        """For each length, the power that the replica passes over that of the noise alone.

        Each excerpt is taken against its own floor, so the gain may change between them.
        """
        # A short window also lets in what lies beside the signal, and costs it nothing.
        passed = cell_powers(baseband, self._taper)[:, 0] @ self.weights
        ratios = []
        for window, weights, bins, least in zip(
            self._windows, self._weights, self._central, least_floors, strict=True
        ):
            powers = cell_powers(baseband, window)
            floor = np.maximum(censored_floor(powers[..., bins].reshape(len(powers), -1)), least)
            ratios.append(np.mean(np.minimum(np.mean(powers @ weights, axis=1), passed) / floor))
        return np.maximum(ratios, 1)
