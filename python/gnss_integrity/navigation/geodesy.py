"""Places on the WGS 84 ellipsoid, and Earth-fixed coordinates."""

import math
from typing import NamedTuple

import numpy as np

from ..receiver.array_geometry import azimuth_elevation_deg

EQUATOR_RADIUS_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)


class Site(NamedTuple):
    """North and east are positive, and the height is over the ellipsoid."""

    latitude_deg: float
    longitude_deg: float
    height_m: float = 0.0

    @property
    def axes(self) -> np.ndarray:
        """East, north and up, as rows."""
        latitude, longitude = math.radians(self.latitude_deg), math.radians(self.longitude_deg)
        sin, cos = math.sin(latitude), math.cos(latitude)
        x, y = math.cos(longitude), math.sin(longitude)
        return np.array([[-y, x, 0], [-sin * x, -sin * y, cos], [cos * x, cos * y, sin]])

    @property
    def position_m(self) -> np.ndarray:
        up = self.axes[2]
        normal_m = _normal_radius_m(up[2])
        return (normal_m * np.array([1, 1, 1 - _ECCENTRICITY_SQUARED]) + self.height_m) * up


def _normal_radius_m(latitude_sine: float) -> float:
    return EQUATOR_RADIUS_M / math.sqrt(1 - _ECCENTRICITY_SQUARED * latitude_sine**2)


def site_at(position_m: np.ndarray) -> Site:
    x, y, z = position_m.tolist()
    from_axis_m, sine, from_plane_m = math.hypot(x, y), 0.0, z
    # The vertical meets the axis below the centre; each pass finds that point 150 times better.
    for _ in range(6):
        from_plane_m = z + _ECCENTRICITY_SQUARED * _normal_radius_m(sine) * sine
        sine = from_plane_m / (math.hypot(from_axis_m, from_plane_m) or 1)
    return Site(
        math.degrees(math.atan2(from_plane_m, from_axis_m)),
        math.degrees(math.atan2(y, x)),
        math.hypot(from_axis_m, from_plane_m) - _normal_radius_m(sine),
    )


def look_angles_deg(positions_m: np.ndarray, site: Site) -> np.ndarray:
    """Azimuth and elevation (..., 2) of Earth-fixed positions (..., 3)."""
    return azimuth_elevation_deg((positions_m - site.position_m) @ site.axes.T)
