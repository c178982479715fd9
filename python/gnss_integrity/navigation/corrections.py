"""From pseudoranges to what a fix needs: the satellites' places, corrected ranges and weights."""

from collections.abc import Sequence

import numpy as np

from ..signals.catalog import SPEED_OF_LIGHT_M_S
from .atmosphere import ionosphere_m, obliquity, troposphere_m
from .ephemeris import FITTED_S
from .geodesy import EQUATOR_RADIUS_M, look_angles_deg, site_at
from .orbits import clock_offsets_s, satellite_positions_m, turned_with_the_earth_m
from .position import solve

# Standard deviations, checked by benchmarks/position.py. Noise, ground echoes and the atmosphere
# differ between satellites by the first overhead, and by more towards the horizon.
_OVERHEAD_M = 0.7
_LOWEST_SINE = 0.07
_NOISE_M_ROOT_HZ = 150.0
# At and below the horizon, the troposphere's delay exceeds the model's by about this much.
_GRAZING_DEG, _GRAZING_M = 2.0, 100.0
# A broadcast model leaves about half of the ionosphere. Without one, this much is left overhead.
_IONOSPHERE_LEFT_SHARE = 0.5
_UNMODELLED_IONOSPHERE_M = 4.0
# An orbit's error grows by this, times the square of the hours beyond its fit.
_AGEING_M = 15.0
# The corrections hold within this distance of the place that they were made for.
_NEAR_M = 1000.0
_MOST_PASSES = 4


class Ranges:
    """The usable rows of one epoch. `rates_m_s` are their mean rates over the last `span_s`."""

    def __init__(
        self, rows: np.ndarray, rates_m_s: np.ndarray, clock_s: float, span_s: float
    ) -> None:
        self.rows, self._clock_s, self._span_s = rows, clock_s, span_s
        orbits = rows["ephemeris"]
        sent_s = clock_s - rows["pseudorange_m"] / SPEED_OF_LIGHT_M_S
        sent_s = np.array([sent_s, sent_s - span_s])
        offsets_s = clock_offsets_s(orbits, sent_s)
        self._places_m = satellite_positions_m(orbits, sent_s - offsets_s)
        self._ranges_m = rows["pseudorange_m"] + SPEED_OF_LIGHT_M_S * offsets_s[0]
        self._rates_m_s = rates_m_s + SPEED_OF_LIGHT_M_S * (offsets_s[0] - offsets_s[1]) / span_s
        stale_h = np.maximum(np.abs(clock_s - orbits["epoch_s"]) - FITTED_S, 0) / 3600
        self._variances_m2 = (
            rows["sigma_m"] ** 2
            + orbits["accuracy_m"] ** 2
            + (_AGEING_M * stale_h**2) ** 2
            + _NOISE_M_ROOT_HZ**2 * 10 ** (-rows["cn0_dbhz"] / 10)
        )

    def settle(self, near_m: np.ndarray | None, ionosphere: Sequence[float]) -> np.ndarray | None:
        """Correct the rows for the place that they give, and return that, if there is one."""
        if near_m is None:
            beneath = self._places_m[0].mean(axis=0)
            near_m = EQUATOR_RADIUS_M * beneath / np.linalg.norm(beneath)
        for _ in range(_MOST_PASSES):
            self._correct(near_m, ionosphere)
            if (fix := solve(self.rows, near_m)) is None:
                return None
            if np.linalg.norm(fix.position_m - near_m) < _NEAR_M:
                return fix.position_m
            near_m = fix.position_m
        return None

    def _correct(self, near_m: np.ndarray, ionosphere: Sequence[float]) -> None:
        rows, site = self.rows, site_at(near_m)
        places_m = turned_with_the_earth_m(self._places_m, near_m)
        now_m, before_m = np.linalg.norm(places_m - near_m, axis=-1)
        directions_deg = look_angles_deg(places_m[0], site)
        delays_m = ionosphere_m(ionosphere, site, directions_deg, self._clock_s)
        sines = np.maximum(np.sin(np.radians(directions_deg[:, 1])), _LOWEST_SINE)
        rows["satellite_m"] = places_m[0]
        rows["corrected_m"] = self._ranges_m - delays_m - troposphere_m(site, directions_deg)
        rows["rate_m_s"] = self._rates_m_s - (now_m - before_m) / self._span_s
        slant_m = np.where(directions_deg[:, 1] < _GRAZING_DEG, _GRAZING_M, _OVERHEAD_M / sines)
        rows["sigma_m"] = np.sqrt(self._variances_m2 + slant_m**2)
        rows["shared_sigma_m"] = (
            _IONOSPHERE_LEFT_SHARE * delays_m
            if ionosphere
            else _UNMODELLED_IONOSPHERE_M * obliquity(directions_deg)
        )
