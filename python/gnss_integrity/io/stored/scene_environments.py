"""What surrounds a real antenna, and ready-made settings of it. docs/scenes.md explains them."""

# ruff: noqa: RUF009  (`key` is a dataclass field)

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...errors import InputError
from ..text.checked_keys import key, list_of, number, one_of, whole_number
from .scene_tables import CN0_DBHZ, MAX_ENTRIES, TIME_S

CORNER_S = 4.0


@dataclass(frozen=True, kw_only=True)
class Surroundings:
    gps_satellites: int = key(whole_number(0, 32), 0)
    galileo_satellites: int = key(whole_number(0, 36), 0)
    sbas_satellites: int = key(whole_number(0, 39), 0)
    qzss_satellites: int = key(whole_number(0, 10), 0)
    cn0_by_elevation_dbhz: tuple[float, ...] = key(list_of(CN0_DBHZ, MAX_ENTRIES), ())
    antenna_height_m: float = key(number(0, 1000), 0.0)
    lag_spread_ns: float = key(number(0, 50), 0.0)
    divergence_spread_m_s: float = key(number(0, 10), 0.0)
    shadowing_db: float = key(number(0, 30), 0.0)
    wall_echo_share: float = key(number(0, 1), 0.0)
    corner_interval_s: float = key(TIME_S, 0.0)

    def __post_init__(self) -> None:
        if len(self.cn0_by_elevation_dbhz) not in (0, 2):
            raise InputError("cn0_by_elevation_dbhz must be a list of two: horizon and overhead")
        if 0 < self.corner_interval_s < CORNER_S:
            raise InputError(f"corner_interval_s must be 0 for none, or {CORNER_S:g} or more")


# h0, h-1 and h-2, typical of such oscillators in the literature.
GOOD_TCXO = (2e-21, 1e-22, 2e-20)
POOR_TCXO = (2e-19, 7e-21, 2e-20)

_OPEN_SKY = {
    "gps_satellites": 10,
    "galileo_satellites": 8,
    "sbas_satellites": 2,
    "cn0_by_elevation_dbhz": (37, 50),
    "antenna_height_m": 1.5,
    "lag_spread_ns": 4,
    "divergence_spread_m_s": 0.003,
}
_TOWN = {"shadowing_db": 4, "wall_echo_share": 0.4, "corner_interval_s": 12}
_ROOF = {
    "surroundings": _OPEN_SKY,
    "array": {"coupling": 0.12},
    "front_end": {"clock_noise": GOOD_TCXO},
}
_ENVIRONMENTS: dict[str, dict[str, Any]] = {
    "none": {},
    "roof": _ROOF,
    "street": _ROOF | {"surroundings": _OPEN_SKY | _TOWN, "speed_m_s": 8},
}
ENVIRONMENT = one_of(tuple(_ENVIRONMENTS))


def _over(defaults: Any, given: Any) -> Any:
    if isinstance(defaults, Mapping) and isinstance(given, Mapping):
        return {name: _over(defaults.get(name), given.get(name)) for name in (*given, *defaults)}
    return defaults if given is None else given


def with_environment(mapping: Mapping[str, Any]) -> Mapping[str, Any]:
    """A scene's keys, with those of its environment where it gives none."""
    name = mapping.get("environment")
    return _over(
        _ENVIRONMENTS["none" if name is None else ENVIRONMENT("environment", name)], mapping
    )
