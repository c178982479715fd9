"""One description of the receiver, which every block takes, so that all sizes agree."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..limits import check_range, checked_count, checked_site
from ..signals.catalog import DEFAULT_SIGNAL, Signal, signal_named
from .antenna_array import AntennaArray
from .calibration import Calibration, SetUp, Spread
from .front_end import FrontEnd
from .signal_taps import SignalTaps

MAX_SLOTS = 32

FRAME_S = 0.02
FRAMES_PER_INTERVAL = 5
INTERVAL_S = FRAME_S * FRAMES_PER_INTERVAL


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

    The fix is checked against `site`, which is latitude, longitude and perhaps height, and its
    time against `start_utc`, that of the first sample. `navigation`, from `load_navigation`,
    gives a fix sooner, and ephemerides to check the broadcast ones against.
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
        site: Sequence[float] | None = None,
        start_utc: datetime | None = None,
        navigation: Any = None,
    ) -> None:
        self.signal = signal if isinstance(signal, Signal) else signal_named(signal)
        self.front_end = FrontEnd(
            sample_rate_hz, if_hz, bool(real_samples), bandwidth_hz, full_scale
        )
        self.array = AntennaArray(antennas, antenna_positions_m, attitude_deg, channel_gains)
        self.taps = SignalTaps(self.signal, self.front_end, taps_chips)
        self.sky = sky
        self.site = None if site is None else checked_site(site)
        if not isinstance(start_utc, datetime | None):
            raise InputError(f"start_utc must be a datetime, not {start_utc!r}")
        if not (navigation is None or hasattr(navigation, "ephemerides")):
            raise InputError(f"navigation must come from load_navigation: {navigation!r}")
        self.start_utc, self.navigation = start_utc, navigation
        self.slots = checked_count("slots", slots, 1, MAX_SLOTS)
        check_range("doppler_span_hz", doppler_span_hz, 500, 200e3)
        check_range("search_false_alarm_probability", search_false_alarm_probability, 1e-12, 0.5)
        self.doppler_span_hz = float(doppler_span_hz)
        self.search_false_alarm_probability = float(search_false_alarm_probability)

        # Each keyword is an attribute too.
        self.sample_rate_hz, self.if_hz = float(sample_rate_hz), float(if_hz)
        self.real_samples, self.full_scale = bool(real_samples), full_scale
        self.bandwidth_hz = self.front_end.bandwidth_hz
        self.antennas, self.antenna_positions_m = self.array.antennas, self.array.positions_m
        self.attitude_deg, self.channel_gains = self.array.attitude_deg, self.array.channel_gains
        self.taps_chips = self.taps.offsets_chips

        self.calibration = calibration
        if calibration is not None:
            if not isinstance(calibration, Calibration):
                raise InputError(f"calibration must come from load_calibration: {calibration!r}")
            calibration.check_fits(self.set_up)
            if channel_gains is None:
                self.channel_gains = self.array.channel_gains = calibration.channel_gains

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

    def replica_filter(self) -> np.ndarray:
        return self.taps.replica_filter()

    @property
    def level_positions_m(self) -> np.ndarray | None:
        return self.array.level_positions_m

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
