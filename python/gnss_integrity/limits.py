"""The limits and range checks that the parameters of threats, receivers and tests share."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError

DEFAULT_DU_DB = 12.0
"""The weakest echo worth an alarm, in dB below the direct signal."""
DU_RANGE_DB = (0, 30)


def check_range(name: str, value: Any, lowest: float, highest: float) -> None:
    """Refuse anything but a number from `lowest` to `highest`; NaN is outside every range."""
    if isinstance(value, bool) or not isinstance(value, float | int | Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    if not lowest <= value <= highest:
        raise InputError(f"{name} must be from {lowest:.6g} to {highest:.6g}, not {value}")


def checked_count(name: str, value: Any, lowest: int, highest: int) -> int:
    """As `check_range`, for a whole number."""
    check_range(name, value, lowest, highest)
    if value != int(value):
        raise InputError(f"{name} must be a whole number, not {value}")
    return int(value)


def checked_site(values: Any) -> tuple[float, ...]:
    """Latitude and longitude in degrees, and perhaps the height in metres."""
    site = checked_numbers("a site", values)
    if site.shape not in ((2,), (3,)):
        raise InputError("a site is latitude, longitude and optionally height")
    limits = {
        "latitude in degrees": (-90, 90),
        "longitude in degrees": (-180, 360),
        "height in metres": (-1e3, 2e6),
    }
    for value, (name, ends) in zip(site.tolist(), limits.items(), strict=False):
        check_range(f"the site's {name}", value, *ends)
    return tuple(site.tolist())


def checked_numbers(name: str, values: ArrayLike, kind: type = float) -> np.ndarray:
    try:
        numbers: np.ndarray = np.array(values, dtype=kind)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, not {values!r}") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{name} must be finite")
    return numbers
