"""The fix against the site, and against where the Dopplers have taken it."""

import math
from collections.abc import Sequence

import numpy as np

from ...navigation.geodesy import Site
from ...navigation.position import FAULTED_SIGMAS, Fix

# Between fixes further apart than this, the antenna may have moved unseen: by what a car's
# acceleration and speed allow. Chosen; checked by tests/detectors/navigation/test_position_time.py.
_CONSECUTIVE_S = 1.6
_ACCELERATION_M_S2 = 8.0
_SPEED_CHANGE_M_S = 50.0
# A jump is summed over a few fixes. Once it stands, the Dopplers' own errors slowly outdate it.
# Chosen; checked by tests/detectors/navigation/test_position_time.py.
_KEPT_EACH_FIX = 0.7
_DOPPLER_ERROR_M_S = 0.1


class SiteDistance:
    """Without a height, only the distance over the ground counts."""

    def __init__(self, site: Sequence[float]) -> None:
        self._site, self._has_height = Site(*site), len(site) == 3

    def _site_m(self, fix: Fix) -> np.ndarray:
        site = self._site if self._has_height else self._site._replace(height_m=fix.site.height_m)
        return site.position_m

    def describe(self, fix: Fix) -> tuple[float, str]:
        """The distance in metres, and in words."""
        away_m = fix.position_m - self._site_m(fix)
        distance_m, up_m = float(np.linalg.norm(away_m)), float(self._site.axes[2] @ away_m)
        amount = f"{distance_m / 1e3:.1f} km" if distance_m > 1e3 else f"{distance_m:.0f} m"
        hint = ", mostly in height, which counts from the ellipsoid and not from the sea"
        return distance_m, f"the fix is {amount} from the site" + hint * (
            abs(up_m) > 0.9 * distance_m > 0 and distance_m < 200
        )

    def ratio(self, fix: Fix, tolerance_m: float) -> float:
        """Over 1 if it is out of tolerance, by more than noise or any one satellite explains."""
        away_m = fix.subsets_m - self._site_m(fix)
        squares_m2 = np.maximum(np.sum(away_m**2, axis=1), 1e-9)
        along = np.einsum("si,sij,sj->s", away_m, fix.subset_covariances_m2, away_m) / squares_m2
        limits_m = np.maximum(tolerance_m, FAULTED_SIGMAS * np.sqrt(np.abs(along)))
        return float(np.min(np.sqrt(squares_m2) / limits_m))


class PositionJump:
    def __init__(self) -> None:
        self.jump_m = np.zeros(3)
        """How far the fix has moved beyond what its velocity explains."""
        self._last: tuple[float, Fix] | None = None
        self._unseen_m = self._protection_m = 0.0
        self._standing = False

    def ratio(self, time_s: float, fix: Fix) -> float:
        """Of the jump to what the fixes' own errors allow. The fix must be `checked`."""
        (before_s, before), self._last = self._last or (time_s, fix), (time_s, fix)
        elapsed_s, velocity_m_s = time_s - before_s, fix.velocity_m_s
        if not self._standing:
            self.jump_m *= _KEPT_EACH_FIX
            self._unseen_m *= _KEPT_EACH_FIX
        if elapsed_s > _CONSECUTIVE_S:
            velocity_m_s = (velocity_m_s + before.velocity_m_s) / 2
            speed_m_s = _SPEED_CHANGE_M_S + math.hypot(*velocity_m_s)
            self._unseen_m += elapsed_s * min(_ACCELERATION_M_S2 * elapsed_s / 4, speed_m_s)
        self._unseen_m += _DOPPLER_ERROR_M_S * elapsed_s
        self.jump_m += fix.position_m - before.position_m - velocity_m_s * elapsed_s
        # What a poorer fix was off by stays in the sum, and is excused for as long.
        faded_m = _KEPT_EACH_FIX * self._protection_m
        self._protection_m = max(fix.protection_m, before.protection_m, faded_m)
        ratio = math.hypot(*self.jump_m) / (self._protection_m + self._unseen_m)
        self._standing = ratio >= 1
        return ratio
