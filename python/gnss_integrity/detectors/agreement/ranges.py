"""What the signals are compared by: each satellite's range, range rate and level."""

from dataclasses import dataclass

import numpy as np

from ...conditioning.code_minus_carrier import distortion_shifts_m
from ...conditioning.interval import Status, tracked
from ...receiver.description import INTERVAL_S
from ...signals.catalog import SPEED_OF_LIGHT_M_S, Signal

# Derived: every code period is a whole number of these, so ranges are known within one.
_PERIOD_S = 1e-3
_PERIOD_M = SPEED_OF_LIGHT_M_S * _PERIOD_S
# A fainter peak may be cross-correlation.
# Chosen; checked by benchmarks/field.py.
_FAINTEST_DBHZ = 32.0
# Derived: a track that lacks one frame of its interval has no mean code phase yet.
_LEAST_TRACKED_S = 0.85 * INTERVAL_S

RANGE = np.dtype(
    [
        ("prn", "i4"),
        ("range_m", "f8"),
        ("rate_m_s", "f8"),
        # The range's standard deviation, and how far an echo that shows may have moved it.
        ("noise_m", "f8"),
        ("echo_m", "f8"),
        ("cn0_dbhz", "f8"),
        # The signal's own power, which a jammer leaves alone.
        ("power_db", "f8"),
    ]
)


@dataclass(frozen=True)
class Ranges:
    """Of one system's satellites that can be judged, at the end of an interval."""

    time_s: float
    flags: int
    rows: np.ndarray
    tracked_prns: np.ndarray

    def beside(self, other: "Ranges") -> tuple[np.ndarray, np.ndarray]:
        """The rows of the satellites that both have: its own, and the other's."""
        _, own, others = np.intersect1d(
            self.rows["prn"], other.rows["prn"], assume_unique=True, return_indices=True
        )
        return self.rows[own], other.rows[others]


def wrapped_m(difference_m: np.ndarray) -> np.ndarray:
    return (difference_m + _PERIOD_M / 2) % _PERIOD_M - _PERIOD_M / 2


def ranges_in(interval: np.void, signal: Signal) -> Ranges:
    time_s, every = float(interval["time_s"]), tracked(interval)
    ranges = np.zeros(len(every), RANGE)
    for name in ("prn", "cn0_dbhz"):
        ranges[name] = every[name]
    chips = every["code_phases_chips"][:, 1]
    ranges["range_m"] = SPEED_OF_LIGHT_M_S * (time_s % _PERIOD_S) - signal.chip_m * chips
    ranges["rate_m_s"] = -signal.wavelength_m * every["doppler_hz"]
    ranges["noise_m"], ranges["echo_m"] = every["code_noise_m"], distortion_shifts_m(every)
    noise = interval["prompt_noise"].trace().real
    ranges["power_db"] = every["cn0_dbhz"] + 10 * np.log10(noise + 1e-30)
    fit = (
        (every["status"] == Status.VALID)
        & every["steady"]
        & every["phase_locked"]
        & (every["prn"] < signal.own_prns.stop)
        & (every["cn0_dbhz"] > _FAINTEST_DBHZ)
        & (every["epochs"] * signal.epoch_s > _LEAST_TRACKED_S)
    )
    return Ranges(time_s, int(interval["flags"]), ranges[fit], every["prn"].copy())
