"""Made-up constellations of the real ones' shape, and ephemerides issued anew for a later time."""

from typing import NamedTuple

import numpy as np

from .ephemeris import EPHEMERIS, FITTED_S, NavigationData, ephemeris_of
from .gps_time import WEEK_S
from .orbits import EARTH_RATE_RAD_S, mean_motion_rad_s


class _Walker(NamedTuple):
    planes: int
    per_plane: int
    phasing: int
    inclination_deg: float
    root_semi_major_axis: float
    node_rate_rad_s: float
    largest_eccentricity: float
    accuracy_m: float
    sources: int


_SHAPES = {
    "G": _Walker(6, 5, 1, 55, 5153.65, -8e-9, 0.015, 2.0, 1),
    "E": _Walker(3, 9, 1, 56, 5440.6, -5.5e-9, 0.0005, 3.12, 513),
}
# About the largest that real satellites have.
_SPREADS = {
    "crc_m": 300, "crs_m": 100, "cuc_rad": 8e-6, "cus_rad": 8e-6, "cic_rad": 2e-7, "cis_rad": 2e-7,
    "inclination_rate_rad_s": 3e-10, "clock_bias_s": 6e-4, "clock_drift": 1e-11,
    "group_delay_s": 1e-8,
}  # fmt: skip
_IONOSPHERES = {
    # Of a year of middling solar activity, in steps that the messages can hold.
    "G": (10 * 2**-30, 2**-27, -(2**-24), -(2**-24), 44 * 2**11, 2**14, -3 * 2**16, -(2**16)),
    "E": (70.0, 2**-2, 2**-8),
}


def built_in_constellation(system: str, gps_s: float) -> NavigationData:
    """The same for every scene, with an epoch near that time."""
    shape, random = _SHAPES[system], np.random.default_rng(ord(system))
    count, epoch_s = shape.planes * shape.per_plane, round(gps_s / FITTED_S) * FITTED_S
    records = np.zeros(count, EPHEMERIS)
    for index in range(count):
        plane, place = divmod(index, shape.per_plane)
        perigee_rad = random.uniform(-np.pi, np.pi)
        slot_rad = 2 * np.pi * (place / shape.per_plane + plane * shape.phasing / count)
        values = shape._asdict() | {
            "prn": index + 1,
            "eccentricity": random.uniform(0, shape.largest_eccentricity),
            "inclination_rad": np.radians(shape.inclination_deg),
            "node_at_week_rad": 2 * np.pi * plane / shape.planes,
            "perigee_rad": perigee_rad,
            "mean_anomaly_rad": slot_rad - perigee_rad,
            "fit_hours": 4,
        }
        records[index] = ephemeris_of(system, values)
    records = reissued(records, round(epoch_s / FITTED_S))
    for name, spread in _SPREADS.items():
        records[name] = random.uniform(-spread, spread, count)
    return NavigationData(records, _IONOSPHERES)


def reissued(records: np.ndarray, issues: int) -> np.ndarray:
    """The same orbits and clocks, described for an epoch that is two hours later for each issue."""
    later_s, new = issues * FITTED_S, records.copy()
    new["epoch_s"] += later_s
    new["clock_epoch_s"] += later_s
    issue_count = np.where(records["system"] == b"E", 1024, 256)
    new["issue"] = new["clock_issue"] = (records["issue"] + issues) % issue_count
    new["mean_anomaly_rad"] += mean_motion_rad_s(records) * later_s
    new["inclination_rad"] += records["inclination_rate_rad_s"] * later_s
    weeks_s = (new["epoch_s"] // WEEK_S - records["epoch_s"] // WEEK_S) * WEEK_S
    new["node_at_week_rad"] += records["node_rate_rad_s"] * later_s - EARTH_RATE_RAD_S * weeks_s
    for name in "mean_anomaly_rad", "node_at_week_rad":
        new[name] = (new[name] + np.pi) % (2 * np.pi) - np.pi
    gained = records["clock_drift_rate_per_s"] * later_s
    new["clock_bias_s"] += (records["clock_drift"] + gained) * later_s
    new["clock_drift"] += 2 * gained
    return new
