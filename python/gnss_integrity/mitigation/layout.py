"""How the mitigator divides time and frequency."""

import math

import numpy as np

from ..receiver.description import Receiver

# From lib/dsp/input/snapshot.cc: a step holds one snapshot of the search.
_SHORTEST_STEP_S = 0.04
# A band is so narrow that channels 10 ns apart differ across it by under -45 dB, up to 20 Msps.
# Chosen; checked by benchmarks/mitigation.py.
_WIDEST_BAND_HZ = 320e3
_BAND_COUNTS = (16, 64)
# New weights every 5 ms, which follow an array that turns by 90 degrees a second.
# Chosen; checked by tests/mitigation/test_cleaner.py.
TIMES_PER_STEP = 8
# In units of the rate of the replica's elements: half of the narrowest band that a receiver may
# have, and where the envelope of the signal's spectrum has halved.
# From receiver/front_end.py, and a fit to sinc squared.
_CORE_HALF_WIDTH = 0.45
_HALF_POWER_WIDTH = 0.4


class Layout:
    """A step is about 40 ms, and a whole number of segments of about 1 ms."""

    def __init__(self, receiver: Receiver) -> None:
        self.rate_hz, self._if_hz = receiver.sample_rate_hz, receiver.if_hz
        signal = receiver.signal
        self._element_rate_hz = signal.chip_rate_hz * len(signal.replica_subcarrier)
        self._subcarrier = signal.replica_subcarrier
        self.segment = 2 ** round(math.log2(1e-3 * self.rate_hz))
        self.step = self.segment * math.ceil(_SHORTEST_STEP_S * self.rate_hz / self.segment)
        self.step_s = self.step / self.rate_hz
        self.margin = 2 * self.segment
        """The samples that are needed on either side of a step."""
        bands = 2 ** math.ceil(math.log2(self.rate_hz / _WIDEST_BAND_HZ))
        self.bands = int(np.clip(bands, *_BAND_COUNTS))

    def offsets_hz(self, count: int, *, bands: bool = False) -> np.ndarray:
        """From the carrier, of `count` bins in FFT order, or of the bands that start at them."""
        cycles = (np.arange(count) + bands / 2) / count - self._if_hz / self.rate_hz
        return ((cycles + 0.5) % 1 - 0.5) * self.rate_hz

    def signal_shares(self, count: int, *, bands: bool = False) -> np.ndarray:
        """Of the envelope, so that a jammer counts in the gap between two lobes too."""
        widths = self.offsets_hz(count, bands=bands) / (_HALF_POWER_WIDTH * self._element_rate_hz)
        envelope = 1 / (1 + widths**2)
        return envelope / envelope.sum()

    def correlated_shares(self) -> np.ndarray:
        """Each band's share in a correlation with the replica."""
        cycles = self.offsets_hz(16 * self.bands, bands=True) / self._element_rate_hz
        chip = np.sinc(cycles) * np.polyval(self._subcarrier, np.exp(2j * np.pi * cycles))
        powers = np.sum(abs(chip.reshape(self.bands, -1)) ** 2, axis=1)
        return powers / powers.sum()

    def core(self, count: int, *, bands: bool = False) -> np.ndarray:
        """The bins that every front end passes, or the nearest one."""
        distances_hz = abs(self.offsets_hz(count, bands=bands))
        reach_hz = max(_CORE_HALF_WIDTH * self._element_rate_hz, distances_hz.min())
        return np.flatnonzero(distances_hz <= reach_hz)
