"""Code Doppler between two acquisitions: a code runs fast in proportion to its Doppler."""

import numpy as np

from .catalog import Signal

# Several times the error of a code phase from a search, at the weakest C/N0 that it reports.
_TELLING_CHIPS = 0.12
_STRAY_CHIPS = 0.3


class CodeDrift:
    """Satellites whose code phases moved by `advance_chips` in `span_s`."""

    def __init__(
        self, signal: Signal, doppler_hz: np.ndarray, advance_chips: np.ndarray, span_s: float
    ) -> None:
        self._wrapped = signal.wrapped_chips
        self._predicted = predicted_drift_chips(signal, doppler_hz, span_s)
        self._drift = advance_chips - signal.chip_rate_hz * span_s

    def spectrum_is_inverted(self) -> bool | None:
        """Mirroring flips the Doppler and leaves the drift. None if they cannot tell."""
        predicted, drift = self._predicted, self._drift
        if len(drift) >= 3:
            # Errors of the IF and of the sample rate, and lost samples, move all satellites alike.
            first, second = np.triu_indices(len(drift), 1)
            predicted, drift = predicted[first] - predicted[second], drift[first] - drift[second]
        telling = abs(predicted) > _TELLING_CHIPS
        if not telling.any():
            return None
        ratio = float(np.median(self._wrapped(drift[telling]) / predicted[telling]))
        return ratio < 0 if 0.5 < abs(ratio) < 1.5 else None

    def follows_doppler(self) -> np.ndarray:
        """False for a cross-correlation peak, whose code drifts as the stronger signal's does."""
        excess = self._drift - self._predicted * (-1 if self.spectrum_is_inverted() else 1)
        agree = abs(self._wrapped(excess[:, None] - excess)) < _STRAY_CHIPS
        return agree[agree.sum(axis=1).argmax()] if len(excess) else np.zeros(0, bool)


def predicted_drift_chips(signal: Signal, doppler_hz: np.ndarray, span_s: float) -> np.ndarray:
    return doppler_hz / signal.carrier_hz * signal.chip_rate_hz * span_s


def drift_can_show(signal: Signal, doppler_hz: np.ndarray, span_s: float) -> bool:
    """Whether a second acquisition this much later is worth its search."""
    predicted = predicted_drift_chips(signal, np.append(doppler_hz, 0), span_s)
    return bool(np.ptp(predicted) > _TELLING_CHIPS)
