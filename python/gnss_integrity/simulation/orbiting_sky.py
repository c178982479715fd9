"""True ranges and true messages: what a constellation gives at the receiver, or a spoofer fakes."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..io.stored.scene import Scene
from ..io.stored.scene_orbits import constellation, start_s
from ..io.stored.scene_tables import Spoofer
from ..navigation.atmosphere import ionosphere_m, troposphere_m
from ..navigation.constellations import reissued
from ..navigation.ephemeris import FITTED_S
from ..navigation.geodesy import Site, look_angles_deg, site_at
from ..navigation.gps_time import WEEK_S, UtcParameters, known_leap_seconds
from ..navigation.messages import inav, lnav
from ..navigation.orbits import clock_offsets_s, satellite_positions_m, turned_with_the_earth_m
from ..signals.catalog import SIGNALS, SPEED_OF_LIGHT_M_S
from .motion import Route

# The values of RINEX's health that say that nothing of the signal is to be used.
_UNHEALTHY = {"lnav": 63, "inav": 2}
_KEPT_UNITS = 256
_L1_HZ = SIGNALS["gps-l1ca"].carrier_hz


class Path(NamedTuple):
    """Of one satellite over a stretch of time. Its clock is in the ranges."""

    carrier_m: np.ndarray
    ionosphere_m: np.ndarray
    """By twice this the code is later than the carrier."""
    azimuth_deg: float
    elevation_deg: float


class OrbitingSky:
    def __init__(self, scene: Scene, spoofer: Spoofer | None = None) -> None:
        first_s = start_s(scene, spoofer)
        data = constellation(scene, first_s)
        self._scene, self._signal, self._orbits = scene, scene.signal, data.ephemerides
        self._ionosphere = data.ionospheres[scene.signal.rinex_letter]
        self._route = Route(scene)
        self._false_place_m = Site(*spoofer.site).position_m if spoofer and spoofer.site else None
        # A GPS time is too large to hold nanoseconds, so code periods count from a whole second.
        assert scene.start_utc is not None
        fraction_s = scene.start_utc.microsecond / 1e6 + (spoofer.time_offset_s if spoofer else 0)
        self.lead_s = fraction_s % 1
        """By how much the first sample follows that second."""
        self._second = round(first_s - self.lead_s)
        self._unit_symbols = lru_cache(_KEPT_UNITS)(self._encoded)

    def paths(self, time_s: np.ndarray) -> dict[int, Path]:
        """For each PRN. All but the receiver's motion is smooth, and taken at three times."""
        nodes_s = np.linspace(time_s[0], time_s[-1], 3)
        places_m, at_nodes_m = self._places_m(time_s), self._places_m(nodes_s)[:, None]
        gps_s, travel_s = (self._second + self.lead_s + nodes_s)[:, None], np.zeros(1)
        for _ in range(3):
            sent_s = gps_s - travel_s
            sent_m = turned_with_the_earth_m(
                satellite_positions_m(self._orbits, sent_s), at_nodes_m
            )
            travel_s = np.linalg.norm(sent_m - at_nodes_m, axis=-1) / SPEED_OF_LIGHT_M_S
        air_m, charged_m = np.zeros((2, *travel_s.shape))
        for node, site in enumerate(map(site_at, at_nodes_m[:, 0])):
            directions_deg = look_angles_deg(sent_m[node], site)
            air_m[node] = troposphere_m(site, directions_deg)
            charged_m[node] = ionosphere_m(self._ionosphere, site, directions_deg, gps_s[node, 0])
        charged_m *= self._scene.ionosphere_scale * (_L1_HZ / self._signal.carrier_hz) ** 2
        rest_m = air_m - charged_m - SPEED_OF_LIGHT_M_S * clock_offsets_s(self._orbits, sent_s)

        share = (time_s - nodes_s[1]) / (nodes_s[2] - nodes_s[1])
        parabola = np.column_stack([share * (share - 1) / 2, 1 - share**2, share * (share + 1) / 2])
        apart_m = (parabola @ sent_m.reshape(3, -1)).reshape(len(time_s), -1, 3) - places_m[:, None]
        carriers_m = np.sqrt(np.einsum("tsi,tsi->ts", apart_m, apart_m)) + parabola @ rest_m
        rows = zip(carriers_m.T, (parabola @ charged_m).T, *directions_deg.T.tolist(), strict=True)
        return {int(prn): Path(*row) for prn, row in zip(self._orbits["prn"], rows, strict=True)}

    def _places_m(self, time_s: np.ndarray) -> np.ndarray:
        if self._false_place_m is None:
            return self._route.positions_m(time_s)
        return np.tile(self._false_place_m, (len(time_s), 1))

    def data_signs(self, prn: int, first_period: int, count: int) -> np.ndarray:
        """The message's sign in each code period, against that of a pilot beside it."""
        signal, galileo = self._signal, self._signal.message == "inav"
        # Galileo's pages begin at odd seconds.
        unit_s, late_s = (inav.PAGE_S, 1) if galileo else (lnav.SUBFRAME_S, 0)
        per_second = round(1 / signal.epoch_s)
        unit, skipped = divmod(
            (self._second - late_s) * per_second + first_period, unit_s * per_second
        )
        units = range(unit, unit + math.ceil((skipped + count) / (unit_s * per_second)))
        bits = np.concatenate([self._unit_symbols(prn, it * unit_s + late_s) for it in units])
        signs = 1 - 2 * bits[(skipped + np.arange(count)) // signal.epochs_per_symbol]
        return (-signs if galileo else signs).astype(np.int8)

    def _encoded(self, prn: int, sent_s: int) -> np.ndarray:
        """The subframe or page from that GPS time. An issue changes between frames of 30 s."""
        record = self._orbits[self._orbits["prn"] == prn]
        issues = int((sent_s - sent_s % 30 - record["epoch_s"][0]) / FITTED_S)
        ephemeris = reissued(record, issues)[0] if issues else record[0]
        if prn in self._scene.unhealthy_prns:
            ephemeris["health"] = _UNHEALTHY[self._signal.message]
        leap_s, week_s = known_leap_seconds(sent_s), sent_s - sent_s % WEEK_S
        utc = UtcParameters(leap_s, leap_s, week_s + leap_s, epoch_s=week_s)
        if self._signal.message == "inav":
            return inav.page_symbols(*inav.broadcast_page(sent_s, ephemeris, self._ionosphere, utc))
        return lnav.subframe_symbols(
            lnav.broadcast_subframe(sent_s, ephemeris, self._ionosphere, utc)
        )
