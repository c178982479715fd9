"""What `calibrate` learned from a clean recording, and the receiver that it holds for."""

from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..signals.catalog import signal_named

BIN_KINDS = ("cn0_dbhz", "elevation_deg")
PROCEDURES = ("statistics", "series")


@dataclass(frozen=True, kw_only=True)
class SetUp:
    """All of a receiver that a stored peak depends on."""

    signal: str
    sample_rate_hz: float
    antennas: int
    if_hz: float
    bandwidth_hz: float
    taps_chips: tuple[float, ...]

    def differences(self, other: "SetUp") -> list[str]:
        """Each as "a sample rate of this, not that"."""
        found = [
            f"{what}{mine}, not {theirs}"
            for (what, mine), (_, theirs) in zip(self._phrases(), other._phrases(), strict=True)
            if mine != theirs
        ]
        if not found and not np.allclose(self.taps_chips, other.taps_chips):
            return ["taps at other delays between the same ends"]
        return found

    def _phrases(self) -> list[tuple[str, str]]:
        taps = self.taps_chips
        return [
            ("the signal ", self.signal),
            ("a sample rate of ", f"{self.sample_rate_hz / 1e6:.7g} Msps"),
            ("an antenna count of ", str(self.antennas)),
            ("an IF of ", f"{self.if_hz / 1e6 + 0.0:.6g} MHz"),
            ("a bandwidth of ", f"{self.bandwidth_hz / 1e6:.6g} MHz"),
            ("", f"{len(taps)} taps from {taps[0]:g} to {taps[-1]:g} chips"),
        ]


@dataclass(frozen=True, eq=False)
class StoredPeak:
    taps: np.ndarray
    """Complex, on the scale of `TapModel`."""
    energy: float
    """Signal over noise of all that went into it."""


@dataclass(frozen=True, kw_only=True)
class SpreadBin:
    """How the metrics of healthy satellites scattered, from `lowest` up to the next bin."""

    lowest: float
    sums: int
    noise_scale: float
    """Their deviation from one interval to the next, over the modelled one."""
    tail_inflation: float
    floor_variance: float
    """What does not average down, in the units of the conditioner's `model_variance`."""
    sqm2b_thresholds: dict[str, tuple[float, ...]]
    """By procedure; one that found no thresholds is left out."""


@dataclass(frozen=True, kw_only=True)
class Spread:
    binned_by: str
    bins: tuple[SpreadBin, ...]
    sqm2b_preset: str
    sqm2b_averaging_s: float

    def bin_indices(self, cn0_dbhz: np.ndarray, elevation_deg: np.ndarray) -> np.ndarray:
        """The end bins take in what lies beyond, and the lowest an unknown elevation."""
        values = cn0_dbhz if self.binned_by == "cn0_dbhz" else np.nan_to_num(elevation_deg, nan=-90)
        return np.digitize(values, [entry.lowest for entry in self.bins[1:]])


@dataclass(frozen=True, kw_only=True, eq=False)
class Calibration:
    set_up: SetUp
    peaks: dict[int, StoredPeak] = field(default_factory=dict)
    """By PRN."""
    spread: Spread | None = None
    channel_gains: np.ndarray | None = None
    name: str = "the calibration"
    others: tuple["Calibration", ...] = ()
    """Of the further families of codes that were watched."""

    def of_signal(self, name: str) -> "Calibration | None":
        return next((it for it in (self, *self.others) if it.set_up.signal == name), None)

    def gains_in_band(self, band: str, antennas: int) -> np.ndarray | None:
        """The channels are the same for every signal of a band."""
        for it in (self, *self.others):
            fits = signal_named(it.set_up.signal).band == band and it.set_up.antennas == antennas
            if fits and it.channel_gains is not None:
                return it.channel_gains
        return None

    def check_fits(self, set_up: SetUp) -> None:
        if differences := self.set_up.differences(set_up):
            raise InputError(
                f"{self.name} was made for {'; '.join(differences)}; calibrate this receiver anew"
            )
