"""One description of the receiver, which every block takes, so that all sizes agree."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..limits import check_range, checked_count
from ..signals.catalog import DEFAULT_SIGNAL, Signal, signal_named
from .array_geometry import rotate_positions
from .calibration import Calibration, SetUp, Spread

MAX_ANTENNAS = 8
MAX_SLOTS = 32
MAX_TAPS = 128
LOWEST_RATE_HZ = 2e6
HIGHEST_RATE_HZ = 100e6

FRAME_S = 0.02
FRAMES_PER_INTERVAL = 5
INTERVAL_S = FRAME_S * FRAMES_PER_INTERVAL

TRACKING_OFFSET_CHIPS = 0.2
FILTER_POINTS_PER_SAMPLE = 64
FINEST_TAP_STEP_CHIPS = 0.04
_WIDEST_TAP_CHIPS = 2.0


class Sky(Protocol):
    def directions(self, names: Sequence[str], time_s: float) -> np.ndarray:
        """Azimuth and elevation (n, 2) in degrees at `time_s` after the start; NaN if unknown."""


class Receiver:
    """A signal, a front end, an array and a set of taps.

    `bandwidth_hz` is two-sided, and defaults to all that the samples can hold. `taps_chips`
    defaults to +-1 chip at a spacing that follows the bandwidth; the prompt and the code loop's
    taps at +-0.2 chip are always added. `full_scale` is the level at which samples clip.

    An array needs none of the rest. `antenna_positions_m` sharpens the spoofing test; with
    `channel_gains` (complex, one an antenna) it gives the spoofer's direction; with a `sky` too,
    each satellite is checked against its own. `attitude_deg` is heading, pitch and roll.

    A `calibration` from `load_calibration` brings the healthy peaks, their scatter and, unless
    they are given here, the channel gains.
    """

    def __init__(
        self,
        sample_rate_hz: float,
        *,
        signal: str | Signal = DEFAULT_SIGNAL,
        if_hz: float = 0.0,
        bandwidth_hz: float | None = None,
        real_samples: bool = False,
        antennas: int | None = None,
        antenna_positions_m: ArrayLike | None = None,
        attitude_deg: ArrayLike = (0.0, 0.0, 0.0),
        channel_gains: ArrayLike | None = None,
        sky: Sky | None = None,
        calibration: Calibration | None = None,
        taps_chips: ArrayLike | None = None,
        slots: int = 16,
        doppler_span_hz: float = 10e3,
        search_false_alarm_probability: float = 1e-4,
        full_scale: float | None = None,
    ) -> None:
        self.signal = signal if isinstance(signal, Signal) else signal_named(signal)
        check_range("sample_rate_hz", sample_rate_hz, LOWEST_RATE_HZ, HIGHEST_RATE_HZ)
        check_range("if_hz", if_hz, -sample_rate_hz / 2, sample_rate_hz / 2)
        check_range("doppler_span_hz", doppler_span_hz, 500, 200e3)
        check_range("search_false_alarm_probability", search_false_alarm_probability, 1e-12, 0.5)
        if full_scale is not None:
            check_range("full_scale", full_scale, 1e-6, 1e12)
        self.sample_rate_hz = float(sample_rate_hz)
        self.if_hz = float(if_hz)
        self.real_samples = bool(real_samples)
        self.slots = checked_count("slots", slots, 1, MAX_SLOTS)
        self.doppler_span_hz = float(doppler_span_hz)
        self.search_false_alarm_probability = float(search_false_alarm_probability)
        self.full_scale = full_scale
        self.antenna_positions_m = _positions(antenna_positions_m, antennas)
        if self.antenna_positions_m is not None:
            antennas = len(self.antenna_positions_m)
        elif antennas is None:
            antennas = 1
        self.antennas = checked_count("antennas", antennas, 1, MAX_ANTENNAS)
        self.attitude_deg = _numbers("attitude_deg", attitude_deg)
        if self.attitude_deg.shape != (3,):
            raise InputError("the attitude needs three angles: heading, pitch and roll")
        self.channel_gains = _channel_gains(channel_gains, self.antennas)
        self.sky = sky
        self.bandwidth_hz = self._usable_bandwidth_hz(bandwidth_hz)
        self.taps_chips = self._default_taps() if taps_chips is None else _checked_taps(taps_chips)
        self.calibration = calibration
        if calibration is not None:
            if not isinstance(calibration, Calibration):
                raise InputError(f"calibration must come from load_calibration: {calibration!r}")
            calibration.check_fits(self.set_up)
            if channel_gains is None:
                self.channel_gains = calibration.channel_gains

    @property
    def set_up(self) -> SetUp:
        return SetUp(
            signal=self.signal.name,
            sample_rate_hz=self.sample_rate_hz,
            antennas=self.antennas,
            if_hz=self.if_hz,
            bandwidth_hz=self.bandwidth_hz,
            taps_chips=tuple(self.taps_chips.round(9).tolist()),
        )

    @property
    def spread(self) -> Spread | None:
        """How the metrics of healthy satellites scatter, if a calibration says."""
        return self.calibration.spread if self.calibration else None

    def __str__(self) -> str:
        """Short enough for the face of a block in Companion."""
        return f"{self.antennas} x {self.sample_rate_hz / 1e6:.6g} Msps"

    def _image_free_bandwidth_hz(self) -> float:
        if not self.real_samples:
            return self.sample_rate_hz
        return 2 * min(abs(self.if_hz), self.sample_rate_hz / 2 - abs(self.if_hz))

    def _usable_bandwidth_hz(self, stated_hz: float | None) -> float:
        usable_hz = self._image_free_bandwidth_hz()
        if stated_hz is not None:
            check_range("bandwidth_hz", stated_hz, 1e5, 1e9)
            usable_hz = min(usable_hz, stated_hz)
        needed_hz = 0.9 * self.signal.chip_rate_hz * len(self.signal.replica_subcarrier)
        if usable_hz < needed_hz:
            raise InputError(
                f"{self.signal.name} needs a bandwidth of {needed_hz / 1e6:.3g} MHz or more, but "
                f"this rate, IF and bandwidth leave {usable_hz / 1e6:.3g} MHz"
            )
        return float(usable_hz)

    def _replica_cutoff_hz(self) -> float:
        """Passes the band with a margin, and stops short of aliases, images and the finest taps."""
        return min(
            0.45 * self._image_free_bandwidth_hz(),
            0.65 * self.bandwidth_hz,
            0.5 * self.signal.chip_rate_hz / FINEST_TAP_STEP_CHIPS,
        )

    def _default_taps(self) -> np.ndarray:
        nyquist_step_chips = self.signal.chip_rate_hz / (2 * self._replica_cutoff_hz())
        subdivisions = np.ceil(TRACKING_OFFSET_CHIPS / nyquist_step_chips - 0.05)
        taps_a_side = round(subdivisions / TRACKING_OFFSET_CHIPS)
        return np.arange(-taps_a_side, taps_a_side + 1) / taps_a_side

    def replica_filter(self) -> np.ndarray:
        """The low-pass filter on the replica, at FILTER_POINTS_PER_SAMPLE, with unit sum."""
        cutoff = self._replica_cutoff_hz() / self.sample_rate_hz
        elements_hz = self.signal.chip_rate_hz * len(self.signal.replica_subcarrier)
        # A short filter will do where little of the signal lies near its edge.
        relaxed = self.sample_rate_hz > 6 * elements_hz and cutoff > 0.4
        half_points = (4 if relaxed else 8) * FILTER_POINTS_PER_SAMPLE
        time_samples = np.arange(-half_points, half_points + 1) / FILTER_POINTS_PER_SAMPLE
        response = np.sinc(2 * cutoff * time_samples) * np.kaiser(len(time_samples), 4.5)
        return response / response.sum()

    @property
    def level_positions_m(self) -> np.ndarray | None:
        """The antennas in east, north and up, once the attitude is applied."""
        if self.antenna_positions_m is None:
            return None
        heading, pitch, roll = self.attitude_deg
        return rotate_positions(
            self.antenna_positions_m, heading_deg=heading, pitch_deg=pitch, roll_deg=roll
        )

    @property
    def epochs_per_frame(self) -> int:
        return round(FRAME_S / self.signal.epoch_s)

    @property
    def epochs_per_interval(self) -> int:
        return self.epochs_per_frame * FRAMES_PER_INTERVAL

    @property
    def spectrum_bins(self) -> int:
        """Bins of at most 1/64 of the chip rate: the window then leaves the tap noise unbiased."""
        return 2 ** int(np.ceil(np.log2(63 * self.sample_rate_hz / self.signal.chip_rate_hz)))


def _numbers(name: str, values: ArrayLike, kind: type = float) -> np.ndarray:
    try:
        numbers: np.ndarray = np.array(values, dtype=kind)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, not {values!r}") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{name} must be finite")
    return numbers


def _positions(positions_m: ArrayLike | None, antennas: int | None) -> np.ndarray | None:
    if positions_m is None:
        return None
    rows = _numbers("antenna_positions_m", positions_m)
    if rows.ndim != 2 or rows.shape[1] != 3:
        raise InputError("antenna_positions_m needs a row of east, north, up for each antenna")
    if antennas not in (None, len(rows)):
        raise InputError(f"there are {len(rows)} antenna positions for {antennas} antennas")
    return rows


def _channel_gains(gains: ArrayLike | None, antennas: int) -> np.ndarray | None:
    if gains is None:
        return None
    numbers = _numbers("channel_gains", gains, complex)
    if numbers.shape != (antennas,) or not numbers.all():
        raise InputError(
            f"there must be one channel gain, not zero, for each of {antennas} antennas"
        )
    return numbers


def _checked_taps(taps_chips: ArrayLike) -> np.ndarray:
    always = [-TRACKING_OFFSET_CHIPS, 0.0, TRACKING_OFFSET_CHIPS]
    taps = np.unique(np.round(np.append(_numbers("taps_chips", taps_chips), always), 9))
    if len(taps) > MAX_TAPS:
        raise InputError(
            f"at most {MAX_TAPS} taps, 0 and +-{TRACKING_OFFSET_CHIPS} included; got {len(taps)}"
        )
    if np.abs(taps).max() > _WIDEST_TAP_CHIPS:
        raise InputError(f"taps must lie within +-{_WIDEST_TAP_CHIPS:g} chips")
    return taps


def receiver_for(samples: Any, **options: Any) -> Receiver:
    """The receiver that fits a recording or a scene. `options` are further `Receiver` keywords."""
    described = {
        "signal": samples.signal,
        "if_hz": samples.if_hz,
        "bandwidth_hz": samples.bandwidth_hz,
        "real_samples": samples.real_samples,
        "antennas": samples.antenna_count,
        "antenna_positions_m": samples.antenna_positions_m,
        "full_scale": getattr(samples, "full_scale", None),
    }
    described |= getattr(samples, "receiver_options", {})
    return Receiver(samples.sample_rate_hz, **described | options)
