"""Epochs of made-up ranges, and messages as symbols, with no samples behind them."""

from datetime import UTC, datetime

import numpy as np
from gnuradio.gnss_integrity.compiled import native
from gnuradio.gnss_integrity.navigation.constellations import built_in_constellation
from gnuradio.gnss_integrity.navigation.epoch import epoch_dtype, ranges_of
from gnuradio.gnss_integrity.navigation.geodesy import Site
from gnuradio.gnss_integrity.navigation.gps_time import UtcParameters, gps_seconds
from gnuradio.gnss_integrity.navigation.messages import inav, lnav
from gnuradio.gnss_integrity.navigation.messages.inav_reader import InavReader
from gnuradio.gnss_integrity.navigation.messages.lnav_reader import LnavReader
from gnuradio.gnss_integrity.receiver.array_geometry import direction_vector

SITE = Site(48.1, 11.6, 550.0)
START_UTC = datetime(2025, 6, 1, 12, tzinfo=UTC)
START_S = round(gps_seconds(START_UTC))
LIGHT_M_S = 299_792_458.0
SIGMA_M = 2.5
DIRECTIONS_DEG = np.array(
    [(10, 80), (40, 25), (130, 40), (200, 15), (250, 50), (320, 20), (90, 12), (170, 60), (285, 30)]
)


def epoch_at(time_s, *, count=9, east_m=0.0, east_m_s=0.0, errors_m=0.0, late_s=0.0, ppm=0.0):
    """As the navigator fills it. The sky's time is `late_s` behind the true one, and the
    receiver's clock runs fast by `ppm`."""
    epoch = np.zeros(1, epoch_dtype(16))[0]
    place_m = SITE.position_m + east_m * SITE.axes[0]
    whole_ms, rest_ms = divmod(1e3 * (late_s + 1e-6 * ppm * time_s), 1)
    for name, value in {
        "fresh": True,
        "timed": True,
        "dated": True,
        "time_s": time_s,
        "clock_ms": 1000 * (START_S + time_s) - whole_ms,
        "utc_offset_s": 18,
        "start_utc_offset_s": 18,
        "ionosphere": np.nan,
        "near_m": place_m if count >= 4 else np.nan,
        "count": count,
    }.items():
        epoch[name] = value
    rows, towards = ranges_of(epoch), direction_vector(*DIRECTIONS_DEG[:count].T)
    rows["prn"], rows["cn0_dbhz"], rows["sigma_m"] = 1 + np.arange(count), 45, SIGMA_M
    rows["observed"] = rows["usable"] = True
    rows["azimuth_elevation_deg"] = DIRECTIONS_DEG[:count]
    rows["satellite_m"] = SITE.position_m + 2.2e7 * towards @ SITE.axes
    distances_m = np.linalg.norm(rows["satellite_m"] - place_m, axis=1)
    rows["corrected_m"] = distances_m + LIGHT_M_S * rest_ms / 1e3 + errors_m
    rows["rate_m_s"] = 1e-6 * ppm * LIGHT_M_S - east_m_s * towards[:, 0]
    return epoch


def one_wrong(index, error_m, count=9):
    return error_m * (np.arange(count) == index)


class Broadcast:
    """A built-in satellite's message as symbols of 1 and -1, from a subframe's or page's start."""

    UTC = UtcParameters(18, 18, START_S - START_S % 604800 + 18, epoch_s=START_S - START_S % 604800)

    def __init__(self, system, start_s=START_S + 12):
        data = built_in_constellation(system, start_s)
        self.ephemeris, self.ionosphere = data.ephemerides[4], data.ionospheres[system]
        self.system, self.start_s = system, start_s + (system == "E")
        self.per_second = 50 if system == "G" else 250

    def symbols(self, seconds, ephemeris=None, from_s=0):
        told = self.ephemeris if ephemeris is None else ephemeris, self.ionosphere, self.UTC
        times_s = range(
            self.start_s + from_s, self.start_s + from_s + seconds, 6 if self.system == "G" else 2
        )
        if self.system == "G":
            units = [lnav.subframe_symbols(lnav.broadcast_subframe(it, *told)) for it in times_s]
        else:
            units = [inav.page_symbols(*inav.broadcast_page(it, *told)) for it in times_s]
        return 1.0 - 2 * np.concatenate(units)

    def reader(self, near_s=None):
        return new_reader(self.system, near_s or self.start_s)


def new_reader(system, near_s):
    return LnavReader(near_s) if system == "G" else InavReader(near_s, native.viterbi)
