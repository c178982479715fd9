"""One description of the receiver, which every block takes, so that all sizes agree."""

from collections.abc import Sequence
from copy import copy
from datetime import datetime
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..limits import check_range, checked_count, checked_site
from ..signals.catalog import DEFAULT_SIGNAL, Signal
from ..signals.selection import ALL, SignalNames, code_families, select_signals
from .antenna_array import AntennaArray
from .calibration import Calibration, SetUp, Spread
from .front_end import FrontEnd
from .signal_taps import SignalTaps

MAX_SLOTS = 32
"""For one family of codes."""
MAX_SIGNALS = 48

FRAME_S = 0.02
FRAMES_PER_INTERVAL = 5
INTERVAL_S = FRAME_S * FRAMES_PER_INTERVAL


class Sky(Protocol):
    def directions(self, names: Sequence[str], time_s: float) -> np.ndarray:
        """Azimuth and elevation (n, 2) in degrees at `time_s` after the start; NaN if unknown."""


class Receiver:
    """Signals, a front end, an array and a set of taps.

    `signal` is a name, a list of names, or "all" for every L1 signal that the band holds. The
    inputs of a `second_band`, which is a receiver of L5, follow those of L1. If the list has both
    bands, that one is like L1 unless it is given. `families` has a receiver for each family of
    codes, as the single blocks take it: GPS L1 C/A with SBAS and QZSS, Galileo E1, and GPS L5.
    `slots` is how many satellites a family tracks; one of several systems has twice as many.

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
        signal: SignalNames = DEFAULT_SIGNAL,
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
        second_band: "Receiver | None" = None,
    ) -> None:
        wanted = select_signals(signal)
        self.front_end = FrontEnd(
            sample_rate_hz, if_hz, bool(real_samples), bandwidth_hz, full_scale
        )
        self.array = AntennaArray(antennas, antenna_positions_m, attitude_deg, channel_gains)
        self.sky = sky
        self.site = None if site is None else checked_site(site)
        if not isinstance(start_utc, datetime | None):
            raise InputError(f"start_utc must be a datetime, not {start_utc!r}")
        if not (navigation is None or hasattr(navigation, "ephemerides")):
            raise InputError(f"navigation must come from load_navigation: {navigation!r}")
        self.start_utc, self.navigation = start_utc, navigation
        most_slots = MAX_SLOTS if len(wanted.signals) == 1 else MAX_SIGNALS
        self.slots_asked = checked_count("slots", slots, 1, most_slots)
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

        first_band, *other_bands = sorted(wanted.bands)
        signals = code_families(wanted.in_band(first_band, self.front_end.holds))
        if not isinstance(calibration, Calibration | None):
            raise InputError(f"calibration must come from load_calibration: {calibration!r}")
        self.families = [self]
        """A receiver for each family of codes. The first one's signal and taps are its own too."""
        if second_band is None and other_bands and not wanted.is_all:
            l5 = wanted.in_band(other_bands[0])
            second_band = self._of_family(l5[0], taps_chips, calibration)
        elif second_band is not None:
            second_band = self._joined(second_band, first_band, calibration)
        self.second_band: Receiver | None = second_band
        if len(signals) > 1 or second_band:
            self.families = [self._of_family(it, taps_chips, calibration) for it in signals]
            self.families += [second_band] if second_band else []
        self._set_signal(signals[0], taps_chips, calibration)
        if calibration and not any(family.calibration for family in self.families):
            calibration.check_fits(self.set_up)

    def _set_signal(
        self, signal: Signal, taps_chips: ArrayLike | None, calibration: Calibration | None
    ) -> None:
        self.signal, self.taps = signal, SignalTaps(signal, self.front_end, taps_chips)
        self.taps_chips = self.taps.offsets_chips
        self.slots = min(self.slots_asked * (1 + bool(signal.companions)), MAX_SLOTS)
        self._calibrate(calibration)

    def _calibrate(self, calibration: Calibration | None) -> None:
        self.calibration = calibration and calibration.of_signal(self.signal.name)
        if self.calibration:
            self.calibration.check_fits(self.set_up)
        if calibration and self.channel_gains is None:
            self.array = copy(self.array)
            gains = calibration.gains_in_band(self.signal.band, self.antennas)
            self.channel_gains = self.array.channel_gains = gains

    def _of_family(
        self, signal: Signal, taps_chips: ArrayLike | None, calibration: Calibration | None
    ) -> "Receiver":
        family = copy(self)
        family.families, family.second_band = [family], None
        if signal.band == "L5":
            # Channel gains that are typed in are those of L1.
            family.array = copy(self.array)
            family.channel_gains = family.array.channel_gains = None
        family._set_signal(signal, taps_chips, calibration)
        return family

    def _joined(self, other: object, band: str, calibration: Calibration | None) -> "Receiver":
        """It stands at the same site, under the same sky."""
        if not isinstance(other, Receiver) or (band, other.signal.band) != ("L1", "L5"):
            raise InputError("second_band is a Receiver of L5, for a Receiver of L1")
        joined = copy(other)
        joined.families, joined.sky = [joined], other.sky or self.sky
        if other.calibration is None:
            joined._calibrate(calibration)
        return joined

    @property
    def signals(self) -> list[Signal]:
        return [member for family in self.families for member in family.signal.members]

    @property
    def bands(self) -> list[list["Receiver"]]:
        """The families of each band, in the order of the inputs."""
        return [self.families[:-1], self.families[-1:]] if self.second_band else [self.families]

    @property
    def input_count(self) -> int:
        return self.antennas + (self.second_band.antennas if self.second_band else 0)

    def as_one_stream(self) -> "Receiver":
        """Behind a mitigator: one complex stream that cannot clip, and that no calibration fits."""
        single = copy(self)
        single.front_end = FrontEnd(self.sample_rate_hz, self.if_hz, False, self.bandwidth_hz)
        single.real_samples, single.full_scale, single.calibration = False, None, None
        single.array, single.antennas = AntennaArray(), 1
        single.antenna_positions_m = single.channel_gains = None
        single.families = [single if it is self else it.as_one_stream() for it in self.families]
        return single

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


_OF_EVERY_BAND = ("slots", "doppler_span_hz", "search_false_alarm_probability", "attitude_deg")


def receiver_for(samples: Any, **options: Any) -> Receiver:
    """The receiver that fits a recording or a scene. `options` are further `Receiver` keywords."""
    described = {
        "signal": getattr(samples, "signals", None) or samples.signal,
        "if_hz": samples.if_hz,
        "bandwidth_hz": samples.bandwidth_hz,
        "real_samples": samples.real_samples,
        "antennas": samples.antenna_count,
        "antenna_positions_m": samples.antenna_positions_m,
        "full_scale": getattr(samples, "full_scale", None),
    }
    described |= getattr(samples, "receiver_options", {})
    if options.get("signal") == ALL and getattr(samples.signal, "band", None) == "L5":
        del options["signal"]
    if second_band := getattr(samples, "second_band", None):
        shared = {name: options[name] for name in _OF_EVERY_BAND if name in options}
        described["second_band"] = receiver_for(second_band, **shared)
    return Receiver(samples.sample_rate_hz, **described | options)
