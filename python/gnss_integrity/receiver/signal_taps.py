"""How one signal is correlated behind a front end: its taps, and the filter on its replica."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..limits import checked_numbers
from ..signals.catalog import Signal
from .front_end import FrontEnd

MAX_TAPS = 128
TRACKING_OFFSET_CHIPS = 0.2
FILTER_POINTS_PER_SAMPLE = 64
FINEST_TAP_STEP_CHIPS = 0.04
_WIDEST_TAP_CHIPS = 2.0


class SignalTaps:
    def __init__(self, signal: Signal, front_end: FrontEnd, chips: ArrayLike | None = None) -> None:
        front_end.check_holds(signal)
        self.signal = signal
        self._sample_rate_hz = front_end.sample_rate_hz
        # Passes the band with a margin, and stops short of aliases, images and the finest taps.
        self._cutoff_hz = min(
            0.45 * front_end.image_free_bandwidth_hz,
            0.65 * front_end.bandwidth_hz,
            0.5 * signal.chip_rate_hz / FINEST_TAP_STEP_CHIPS,
        )
        self.offsets_chips = self._default_offsets() if chips is None else _checked_offsets(chips)

    def _default_offsets(self) -> np.ndarray:
        nyquist_step_chips = self.signal.chip_rate_hz / (2 * self._cutoff_hz)
        subdivisions = np.ceil(TRACKING_OFFSET_CHIPS / nyquist_step_chips - 0.05)
        taps_a_side = round(subdivisions / TRACKING_OFFSET_CHIPS)
        return np.arange(-taps_a_side, taps_a_side + 1) / taps_a_side

    def replica_filter(self) -> np.ndarray:
        """A low-pass filter at FILTER_POINTS_PER_SAMPLE, with unit sum."""
        cutoff = self._cutoff_hz / self._sample_rate_hz
        elements_hz = self.signal.chip_rate_hz * len(self.signal.replica_subcarrier)
        # A short filter will do where little of the signal lies near its edge.
        relaxed = self._sample_rate_hz > 6 * elements_hz and cutoff > 0.4
        half_points = (4 if relaxed else 8) * FILTER_POINTS_PER_SAMPLE
        time_samples = np.arange(-half_points, half_points + 1) / FILTER_POINTS_PER_SAMPLE
        response = np.sinc(2 * cutoff * time_samples) * np.kaiser(len(time_samples), 4.5)
        return response / response.sum()


def _checked_offsets(taps_chips: ArrayLike) -> np.ndarray:
    always = [-TRACKING_OFFSET_CHIPS, 0.0, TRACKING_OFFSET_CHIPS]
    taps = np.unique(np.round(np.append(checked_numbers("taps_chips", taps_chips), always), 9))
    if len(taps) > MAX_TAPS:
        raise InputError(
            f"at most {MAX_TAPS} taps, 0 and +-{TRACKING_OFFSET_CHIPS} included; got {len(taps)}"
        )
    if np.abs(taps).max() > _WIDEST_TAP_CHIPS:
        raise InputError(f"taps must lie within +-{_WIDEST_TAP_CHIPS:g} chips")
    return taps
