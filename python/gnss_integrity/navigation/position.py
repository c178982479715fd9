"""The fix: weighted least squares, fault detection and exclusion, and a protection level.

The protection level is by solution separation. Whichever one satellite is at fault, the fix
without it is sound, and the truth lies near that one.
"""

import math
from collections.abc import Set
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from .epoch import ranges_of
from .geodesy import Site, site_at

# Standard deviations that a sound error exceeds once in 1e7 fixes, and in 1e5. The second
# serves where a satellite must have failed as well.
FAULT_FREE_SIGMAS, FAULTED_SIGMAS = 5.33, 4.42
RESIDUAL_THRESHOLD = 5.5
"""Of one residual in its own deviations, which noise exceeds once in 3e7 fixes."""
_FALSE_ALARM_PROBABILITY = 1e-7
# The worst satellite is surely the faulty one if leaving it out gains so much more, in chi-square,
# than leaving out the next.
_CLEAR_LEAD = 9.0
_MOST_EXCLUDED_SHARE = 1 / 3
UNKNOWNS = 4
# A range that the others cannot check is taken to be wrong by about a chip.
_UNCHECKED_ERROR_M = 300.0
_HEIGHTS_M = (-20e3, 3e6)
_MOST_STEPS = 10
_CONVERGED_M = 1.0
# Beyond this the geometry is singular but for rounding, as when satellites share an orbit.
_LARGEST_VARIANCE_M2 = 1e10


@dataclass(frozen=True)
class Fix:
    """Vectors are Earth-fixed. Arrays run over the satellites in `prns`."""

    prns: np.ndarray
    position_m: np.ndarray
    clock_m: float
    """How far the receiver's clock is ahead."""
    velocity_m_s: np.ndarray
    clock_rate_m_s: float
    covariance_m2: np.ndarray
    design: np.ndarray
    chi_square: float
    residual_sigmas: np.ndarray
    subsets_m: np.ndarray
    """The position without each satellite."""
    subset_covariances_m2: np.ndarray
    faults: tuple[tuple[int, float, float], ...] = ()
    """Of each satellite that was excluded and is surely at fault: its PRN, its residual in
    standard deviations, and its error in metres."""

    @cached_property
    def site(self) -> Site:
        return site_at(self.position_m)

    @property
    def redundancy(self) -> int:
        return len(self.prns) - UNKNOWNS

    @cached_property
    def consistent(self) -> bool:
        """Four ranges always are."""
        return not self.redundancy or bool(
            np.abs(self.residual_sigmas).max() < RESIDUAL_THRESHOLD
            and self.chi_square < special.chdtri(self.redundancy, _FALSE_ALARM_PROBABILITY)
        )

    @property
    def checked(self) -> bool:
        return self.redundancy > 0 and self.consistent

    @cached_property
    def protection_m(self) -> float:
        """Bounds the distance from the truth, height included. NaN unless the fix is `checked`."""
        if not self.checked:
            return math.nan
        deviations_m = np.sqrt(np.trace(self.subset_covariances_m2, axis1=1, axis2=2))
        apart_m = np.linalg.norm(self.subsets_m - self.position_m, axis=1)
        fault_free_m = FAULT_FREE_SIGMAS * math.sqrt(self.covariance_m2.trace())
        return max(fault_free_m, float(np.max(apart_m + FAULTED_SIGMAS * deviations_m)))

    @cached_property
    def dilutions(self) -> np.ndarray:
        """Of precision: in position, horizontal and vertical."""
        axes = self.site.axes
        east, north, up = np.diag(
            axes @ np.linalg.pinv(self.design.T @ self.design)[:3, :3] @ axes.T
        )
        return np.sqrt([east + north + up, east + north, up])


def fix_of(epoch: np.void, left_out: Set[int] = frozenset()) -> Fix | None:
    """From all of its usable ranges, but for the PRNs `left_out`."""
    if np.isnan(epoch["near_m"][0]):
        return None
    rows = ranges_of(epoch)
    fix = solve(rows[rows["usable"] & ~np.isin(rows["prn"], [*left_out])], epoch["near_m"])
    return fix and replace(fix, clock_rate_m_s=fix.clock_rate_m_s + float(epoch["code_drift_m_s"]))


def solve(rows: np.ndarray, near_m: np.ndarray) -> Fix | None:
    """The worst ranges are excluded until the rest agree. If they never do, none is."""
    whole = fix = _fit(rows, near_m)
    kept, suspects = rows, []
    fewest = max(UNKNOWNS + 1, len(rows) - int(_MOST_EXCLUDED_SHARE * len(rows)))
    while fix and not fix.consistent and len(kept) > fewest:
        *_, second, worst = np.abs(fix.residual_sigmas).argsort()
        sigmas = float(abs(fix.residual_sigmas[worst]))
        if sigmas**2 - fix.residual_sigmas[second] ** 2 > _CLEAR_LEAD:
            suspects.append((kept[worst], sigmas))
        kept = np.delete(kept, worst)
        fix = _fit(kept, fix.position_m)
    if not (fix and fix.consistent):
        fix, suspects = whole, []
    if not (fix and _HEIGHTS_M[0] < fix.site.height_m < _HEIGHTS_M[1]):
        return None
    faults = []
    for row, sigmas in suspects:
        expected_m = np.linalg.norm(row["satellite_m"] - fix.position_m) + fix.clock_m
        faults.append((int(row["prn"]), sigmas, float(row["corrected_m"] - expected_m)))
    return replace(fix, faults=tuple(faults)) if faults else fix


def _fit(rows: np.ndarray, near_m: np.ndarray) -> Fix | None:
    if len(rows) < UNKNOWNS:
        return None
    shared_m = rows["shared_sigma_m"]
    weights = np.linalg.inv(np.diag(rows["sigma_m"] ** 2) + np.outer(shared_m, shared_m))
    state, design = np.append(near_m, 0.0), np.ones((len(rows), UNKNOWNS))
    for _ in range(_MOST_STEPS):
        away_m = state[:3] - rows["satellite_m"]
        distances_m = np.linalg.norm(away_m, axis=1)
        design[:, :3] = away_m / distances_m[:, None]
        try:
            covariance = np.linalg.inv(design.T @ weights @ design)
        except np.linalg.LinAlgError:
            return None
        if not all(0 < variance < _LARGEST_VARIANCE_M2 for variance in covariance.diagonal()):
            return None
        gain = covariance @ design.T @ weights
        misses_m = rows["corrected_m"] - distances_m - state[3]
        step = gain @ misses_m
        state += step
        if np.abs(step[:3]).max() < _CONVERGED_M:
            break
    else:
        return None

    residuals_m = misses_m - design @ step
    weighted = weights @ residuals_m
    checks = np.maximum(np.diag(weights - weights @ design @ gain), _UNCHECKED_ERROR_M**-2)
    slopes, rates = gain[:3].T, gain @ rows["rate_m_s"]
    return Fix(
        rows["prn"],
        state[:3],
        float(state[3]),
        rates[:3],
        float(rates[3]),
        covariance[:3, :3],
        design,
        float(residuals_m @ weighted),
        weighted / np.sqrt(checks),
        state[:3] - slopes * (weighted / checks)[:, None],
        covariance[:3, :3] + slopes[:, :, None] * slopes[:, None] / checks[:, None, None],
    )
