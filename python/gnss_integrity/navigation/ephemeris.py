"""One satellite's broadcast orbit and clock, as a record."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from .gps_time import DAY_S

_NUMBERS = (
    "prn", "issue", "clock_issue", "health", "accuracy_m", "sent_s",
    "epoch_s", "root_semi_major_axis", "eccentricity", "inclination_rad", "node_at_week_rad",
    "node_rate_rad_s", "perigee_rad", "mean_anomaly_rad", "motion_correction_rad_s",
    "inclination_rate_rad_s", "cuc_rad", "cus_rad", "crc_m", "crs_m", "cic_rad", "cis_rad",
    "clock_epoch_s", "clock_bias_s", "clock_drift", "clock_drift_rate_per_s",
    "group_delay_s", "e5a_group_delay_s", "sources", "fit_hours",
)  # fmt: skip
EPHEMERIS = np.dtype([*((name, float) for name in _NUMBERS), ("system", "S1")], align=True)
"""Times are GPS seconds. `health` and `sources` are as in RINEX, where GPS has its codes on L2 in
place of Galileo's data sources. An almanac leaves most fields zero."""

FNAV_SOURCE = 2
E1_HEALTH_BITS = 7
# Around the epoch. GPS fits its orbits for two hours each way, and Galileo's last four.
FITTED_S = 7200.0
USABLE_S = 2 * FITTED_S
DIRECTION_LIFE_S = 7 * DAY_S

# The least and the most that a satellite in service has. Two of Galileo's are stranded on
# eccentric orbits. Each is at least twice as wide as the range in the real files of the tests.
_POSSIBLE = {
    b"G": {"root_semi_major_axis": (5100, 5200), "eccentricity": (0, 0.06)},
    b"E": {"root_semi_major_axis": (5200, 5550), "eccentricity": (0, 0.25)},
}
_POSSIBLE_FOR_ALL = {"inclination_rad": (0.75, 1.15), "node_rate_rad_s": (-2e-8, -1e-9)}


def ephemeris_of(system: str, values: Mapping[str, float]) -> np.void:
    """Values that are no field are passed over."""
    return np.array([(*(values.get(name, 0) for name in _NUMBERS), system)], EPHEMERIS)[0]


def is_healthy(ephemeris: np.void) -> bool:
    """On L1. Galileo also warns by promising no accuracy, which RINEX writes as negative."""
    if ephemeris["system"] == b"E":
        return not int(ephemeris["health"]) & E1_HEALTH_BITS and bool(ephemeris["accuracy_m"] >= 0)
    return not ephemeris["health"]


def is_possible(ephemeris: np.void) -> bool:
    limits = _POSSIBLE[ephemeris["system"]] | _POSSIBLE_FOR_ALL
    return all(least <= ephemeris[name] <= most for name, (least, most) in limits.items())


@dataclass(frozen=True, eq=False)
class NavigationData:
    """What a navigation file holds."""

    ephemerides: np.ndarray
    ionospheres: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """For a system's letter, the coefficients of its model."""

    def of_system(self, letter: str) -> np.ndarray:
        return self.ephemerides[self.ephemerides["system"] == letter.encode()]

    @property
    def middle_s(self) -> float:
        return float(np.median(self.ephemerides["epoch_s"]))
