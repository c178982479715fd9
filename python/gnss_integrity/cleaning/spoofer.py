"""Follows a spoofer's signature between searches, so that its null turns with the array."""

import numpy as np

from ..compiled import native
from ..detectors.spoofing.search_peaks import SearchPeaks
from ..linear_algebra import energy, inner, remove_phase, scatter, unit_vectors
from ..receiver.description import Receiver

# A null deepens and fades in these times, and stays for so many searches that miss its spoofer.
# Chosen; checked by tests/mitigation/test_cleaner.py.
_DEEPENING_S, _FADING_S = 0.2, 1.0
_MOST_MISSES = 2
# The strongest direction of the correlations over their noise, below which the old signature
# stays: the codes have moved, as after a gap. Noise alone reaches about 3.
# Chosen; checked by tests/mitigation/test_cleaner.py.
_CLEAR_LEVEL = 6.0


class Spoofer:
    def __init__(self, receiver: Receiver, signature: np.ndarray, *, nulled: bool) -> None:
        self._receiver = receiver
        self.signature = signature
        self.depth = float(nulled)
        self.misses = 0
        self.fall_db = 0.0
        self.satellites: tuple[str, ...] = ()

    @property
    def present(self) -> bool:
        return self.misses < _MOST_MISSES

    @property
    def gone(self) -> bool:
        return not (self.present or self.depth)

    def sighted(self, peaks: SearchPeaks, members: np.ndarray, first_sample: int) -> None:
        """Its peaks, in a snapshot that began at that sample of the stream."""
        signal, rate_hz = self._receiver.signal, self._receiver.sample_rate_hz
        prns, dopplers_hz = peaks.prns[members].tolist(), peaks.dopplers_hz[members]
        elements = len(signal.replica_subcarrier)
        self.misses, self._first_sample = 0, first_sample
        self.satellites = tuple(map(signal.satellite_name, sorted(set(prns))))
        self._replicas = [signal.replica(prn) for prn in prns]
        self._signals = np.column_stack([
            elements * peaks.code_phases_chips[members],
            elements * signal.chip_rate_hz * (1 + dopplers_hz / signal.carrier_hz) / rate_hz,
            (self._receiver.if_hz + dopplers_hz) / rate_hz,
        ])  # fmt: skip

    def follow(
        self, samples: np.ndarray, first_sample: int, piece: int, times: int, span_s: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Its signature and its null's depth at `times` even times, up to `span_s` from now.

        `samples` (antennas, pieces) lie around the last of them, and start at `first_sample`.
        """
        signature, depth = self.signature, self.depth
        sums = []
        for first in range(0, samples.shape[1], piece):
            signals = self._signals.copy()
            signals[:, 0] += signals[:, 1] * (first_sample + first - self._first_sample)
            sums.append(native.despread(samples, first, piece, self._replicas, signals))
        correlations = np.concatenate(sums).astype(complex)
        powers, modes = np.linalg.eigh(scatter(correlations) / len(correlations))
        if powers[-1] > _CLEAR_LEVEL * energy(samples).mean() / len(sums):
            self.signature = remove_phase(modes[:, -1], inner(signature, modes[:, -1]))
        rate = 1 / _DEEPENING_S if self.present else -1 / _FADING_S
        self.depth = float(np.clip(depth + rate * span_s, 0, 1))
        return (
            unit_vectors(np.linspace(signature, self.signature, times + 1)[1:]),
            np.linspace(depth, self.depth, times + 1)[1:],
        )
