"""The delays of the troposphere and of the ionosphere on L1, for directions (..., 2) in degrees."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial.polynomial import polyval

from ..signals.catalog import SIGNALS, SPEED_OF_LIGHT_M_S
from .geodesy import Site
from .gps_time import DAY_S, calendar_time, known_leap_seconds

_METRES_PER_TECU = 40.3e16 / SIGNALS["gps-l1ca"].carrier_hz ** 2
_NIGHT_DELAY_S = 5e-9
_SHELL_RADIUS_RATIO = 6371 / (6371 + 450)


def troposphere_m(site: Site, directions_deg: np.ndarray) -> np.ndarray:
    """Saastamoinen's zenith delay in a standard atmosphere, with the slant of RTCA DO-229."""
    height_m = min(max(site.height_m, -500), 40e3)
    pressure_hpa = 1013.25 * (1 - 2.2557e-5 * height_m) ** 5.2568
    zenith_m = 0.002277 * pressure_hpa + 0.12 * math.exp(-height_m / 2500)
    return zenith_m * 1.001 / np.sqrt(0.002001 + np.sin(_elevation_rad(directions_deg)) ** 2)


def ionosphere_m(
    coefficients: Sequence[float], site: Site, directions_deg: np.ndarray, gps_s: float
) -> np.ndarray:
    """GPS has eight coefficients and Galileo three. With none, it is the delay at night."""
    if len(coefficients) == 3:
        return _METRES_PER_TECU * _ntcm_g_tecu(coefficients, site, directions_deg, gps_s)
    return SPEED_OF_LIGHT_M_S * _klobuchar_s(coefficients or [0] * 8, site, directions_deg, gps_s)


def obliquity(directions_deg: np.ndarray) -> np.ndarray:
    """The ionosphere's slant delay over its vertical one."""
    return 1 + 16 * (0.53 - _elevation_rad(directions_deg) / np.pi) ** 3


def _elevation_rad(directions_deg: np.ndarray) -> np.ndarray:
    return np.radians(np.maximum(directions_deg[..., 1], 0))


def _klobuchar_s(
    coefficients: Sequence[float], site: Site, directions_deg: np.ndarray, gps_s: float
) -> np.ndarray:
    """IS-GPS-200, figure 20-4. Angles are in semicircles."""
    azimuth_rad = np.radians(directions_deg[..., 0])
    arc = 0.0137 / (_elevation_rad(directions_deg) / np.pi + 0.11) - 0.022
    latitude = np.clip(site.latitude_deg / 180 + arc * np.cos(azimuth_rad), -0.416, 0.416)
    longitude = site.longitude_deg / 180 + arc * np.sin(azimuth_rad) / np.cos(np.pi * latitude)
    geomagnetic = latitude + 0.064 * np.cos(np.pi * (longitude - 1.617))
    amplitude_s = np.maximum(polyval(geomagnetic, coefficients[:4]), 0)
    period_s = np.maximum(polyval(geomagnetic, coefficients[4:]), 72_000)
    phase = 2 * np.pi * ((DAY_S / 2 * longitude + gps_s) % DAY_S - 50_400) / period_s
    by_day = np.where(np.abs(phase) < 1.57, 1 - phase**2 / 2 + phase**4 / 24, 0)
    return obliquity(directions_deg) * (_NIGHT_DELAY_S + amplitude_s * by_day)


def _ntcm_g_tecu(
    coefficients: Sequence[float], site: Site, directions_deg: np.ndarray, gps_s: float
) -> np.ndarray:
    """Galileo's NTCM-G model, issue 1.0: the official stand-in for NeQuick, without its maps."""
    utc_s = gps_s - known_leap_seconds(gps_s)
    day = calendar_time(utc_s).timetuple().tm_yday
    azimuth, elevation = np.radians(directions_deg[..., 0]), _elevation_rad(directions_deg)
    below = math.radians(site.latitude_deg)

    # Where the signal pierces the shell.
    arc = np.pi / 2 - elevation - np.arcsin(_SHELL_RADIUS_RATIO * np.cos(elevation))
    latitude = _arcsin(
        math.sin(below) * np.cos(arc) + math.cos(below) * np.sin(arc) * np.cos(azimuth)
    )
    eastward = _arcsin(np.sin(arc) * np.sin(azimuth) / np.cos(latitude))
    longitude = math.radians(site.longitude_deg) + eastward
    pole, pole_longitude = math.radians(79.74), math.radians(-71.78)
    geomagnetic = _arcsin(
        math.sin(pole) * np.sin(latitude)
        + math.cos(pole) * np.cos(latitude) * np.cos(longitude - pole_longitude)
    )

    hour = 2 * np.pi * (utc_s % DAY_S) / DAY_S + longitude
    harmonics = 0.92519 * np.cos(hour - 2 * np.pi * 14 / 24)
    harmonics += 0.16951 * np.cos(2 * hour) + 0.00443 * np.sin(2 * hour)
    harmonics += 0.06626 * np.cos(3 * hour) + 0.00899 * np.sin(3 * hour)
    sun = math.radians(23.44) * math.sin(math.radians(0.9856 * (day - 80.7)))
    noon = np.cos(latitude - sun)
    daily = noon + 0.4 + (noon - 2 / np.pi * latitude * math.sin(sun)) * harmonics
    year = 2 * np.pi / 365.25
    seasonal = 1 + 0.21289 * math.cos(year * (day - 18)) - 0.15414 * math.cos(2 * year * (day - 6))
    crests = 1 + 1.14023 * np.exp(-(((np.degrees(geomagnetic) - 16) / 12) ** 2) / 2)
    crests += 1.20556 * np.exp(-(((np.degrees(geomagnetic) + 10) / 13) ** 2) / 2)
    first, second, third = coefficients
    ionisation = first**2 + 1633.33 * second**2 + 4802000 * third**2 + 3266.67 * first * third
    solar_tecu = 1.41808 + 0.13985 * math.sqrt(abs(ionisation))
    vertical = daily * seasonal * (1 - 0.38439 * np.cos(geomagnetic)) * crests * solar_tecu
    zenith_sine = _SHELL_RADIUS_RATIO * np.sin(0.9782 * (np.pi / 2 - elevation))
    return vertical / np.sqrt(1 - zenith_sine**2)


def _arcsin(sine: np.ndarray) -> np.ndarray:
    return np.arcsin(np.clip(sine, -1, 1))
