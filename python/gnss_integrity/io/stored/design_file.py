"""Read a monitor design from TOML. docs/assess.md lists the keys."""

# ruff: noqa: RUF009  (`key` is a dataclass field)

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...detectors.sqm.designs import (
    NOISE_MODELS,
    PRESETS,
    RATIO_FAMILIES,
    RATIO_MODES,
    TESTS,
    MonitorDesign,
    preset_named,
)
from ...errors import InputError, unknown_name
from ...receiver.code_loop import DISCRIMINATORS
from ...receiver.user_spaces import Region, butterworth_loop
from ...signals.catalog import SIGNALS
from ...signals.correlation import MODULATIONS
from ...signals.filters import FILTERS
from ...signals.threats import MODELS, Threat, steps
from ..text.checked_keys import (
    Reader,
    flag,
    key,
    list_of,
    number,
    one_of,
    table,
    tables,
    whole_number,
)
from ..text.decoding import FilePath, read_toml

SCHEMA = 1
_MOST_ENTRIES = 1000
_LONGEST_NAME = 200

# The design checks its own ranges.
_NUMBER = number(-math.inf, math.inf)
_NUMBERS = list_of(_NUMBER, _MOST_ENTRIES)
_WHOLE = whole_number(0, 10**6)


def _name(name: str, value: Any) -> str:
    text = re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", str(value)).strip()
    if isinstance(value, Mapping | list) or not 0 < len(text) <= _LONGEST_NAME:
        raise InputError(f"{name} must be a text of 1 to {_LONGEST_NAME} characters")
    return text


def _schema(name: str, value: Any) -> int:
    if _WHOLE(name, value) != SCHEMA:
        raise InputError(f"this version reads designs of schema {SCHEMA}, not {value}")
    return SCHEMA


def _axis(name: str, value: Any) -> tuple[float, ...]:
    """A list, or {first, last, step}."""
    if not isinstance(value, Mapping):
        values = _NUMBERS(name, value)
    elif set(value) == {"first", "last", "step"}:
        first, last, step = (_NUMBER(name, value[end]) for end in ("first", "last", "step"))
        if not (0 < step < math.inf and 0 <= (last - first) / step < _MOST_ENTRIES):
            raise InputError(f"{name} must go up from first to last in under {_MOST_ENTRIES} steps")
        values = steps(first, last, step)
    else:
        raise InputError(f"{name} must be a list, or a table of first, last and step")
    if not values:
        raise InputError(f"{name} is empty")
    return tuple(sorted(set(values)))


def _limits(name: str, value: Any) -> tuple[float, float]:
    values = _NUMBERS(name, value)
    if len(values) not in (1, 2):
        raise InputError(f"{name} must be [least, greatest]")
    return min(values), max(values)


def _corner(name: str, value: Any) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"{name} must be a list of [bandwidth_hz, spacing_chips]")
    return _NUMBER("bandwidth_hz", value[0]), _NUMBER("spacing_chips", value[1])


@dataclass(frozen=True, kw_only=True)
class _RegionTable:
    name: str = key(_name)
    discriminator: str = key(one_of(DISCRIMINATORS), "early-late")
    bandwidth_hz: tuple[float, float] | None = key(_limits, None)
    spacing_chips: tuple[float, float] | None = key(_limits, None)
    corners: tuple[tuple[float, float], ...] = key(list_of(_corner, _MOST_ENTRIES), ())

    def __post_init__(self) -> None:
        self.region()

    def region(self) -> Region:
        if self.corners and not (self.bandwidth_hz or self.spacing_chips):
            return Region(self.name, self.discriminator, self.corners)
        if self.bandwidth_hz and self.spacing_chips and not self.corners:
            return Region.box(self.name, self.discriminator, self.bandwidth_hz, self.spacing_chips)
        raise InputError("give either bandwidth_hz and spacing_chips, or corners")


@dataclass(frozen=True, kw_only=True)
class _ThreatTable:
    model: str = key(one_of(MODELS))
    lag_chips: float = key(_NUMBER, 0.0)
    lag61_chips: float = key(_NUMBER, 0.0)
    ringing_mhz: float = key(_NUMBER, 0.0)
    damping_mneper_s: float = key(_NUMBER, 0.0)

    def __post_init__(self) -> None:
        Threat(**vars(self))


@dataclass(frozen=True, kw_only=True)
class _ThreatSpaceTable:
    lags_chips: tuple[float, ...] | None = key(_axis, None)
    lags61_chips: tuple[float, ...] | None = key(_axis, None)
    tm_b_ringing_mhz: tuple[float, ...] | None = key(_axis, None)
    tm_c_ringing_mhz: tuple[float, ...] | None = key(_axis, None)
    dampings_mneper_s: tuple[float, ...] | None = key(_axis, None)


@dataclass(frozen=True, kw_only=True)
class _UserSpaceTable:
    bandwidths_hz: tuple[float, ...] | None = key(_axis, None)
    spacings_chips: tuple[float, ...] | None = key(_axis, None)
    reference_bandwidth_hz: float | None = key(_NUMBER, None)
    reference_spacing_chips: float | None = key(_NUMBER, None)


_READERS: dict[str, Reader] = {
    "schema": _schema,
    "preset": one_of(list(PRESETS)),
    "name": _name,
    "signal": one_of(list(SIGNALS)),
    "modulation": one_of(MODULATIONS),
    "prn": _WHOLE,
    "sample_rate_hz": _NUMBER,
    "bandwidth_hz": _NUMBER,
    "filter": one_of(FILTERS),
    "filter_order": _WHOLE,
    "noise": one_of(NOISE_MODELS),
    "tracking_spacing_chips": _NUMBER,
    "discriminator": one_of(DISCRIMINATORS),
    "test": one_of(TESTS),
    "mode": one_of(RATIO_MODES),
    "families": list_of(one_of(RATIO_FAMILIES), len(RATIO_FAMILIES)),
    "tap_step_chips": _NUMBER,
    "tap_pairs": _WHOLE,
    "eigenvalue_floor": _NUMBER,
    "monitor_spacings_chips": _NUMBERS,
    "tap_deviations": _NUMBERS,
    "live": flag,
    "du_db": _NUMBER,
    "cn0_dbhz": _NUMBER,
    "averaging_s": _NUMBER,
    "false_alarm_probability": _NUMBER,
    "missed_detection_probability": _NUMBER,
    "max_error_m": _NUMBER,
    "threat_space": table(_ThreatSpaceTable),
    "user_space": table(_UserSpaceTable),
    "protected_regions": tables(_RegionTable, _MOST_ENTRIES),
    "threats": tables(_ThreatTable, _MOST_ENTRIES),
}


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _with_spaces(
    design: MonitorDesign,
    threat_space: _ThreatSpaceTable | None,
    user_space: _UserSpaceTable | None,
    regions: tuple[_RegionTable, ...] | None,
) -> MonitorDesign:
    if threat_space is not None:
        design = replace(design, threat_space=replace(design.space, **_given(vars(threat_space))))
    if user_space is None and regions is None:
        return design
    users, changes = design.users, _given(vars(user_space or _UserSpaceTable()))
    changes["reference"] = butterworth_loop(
        changes.pop("reference_bandwidth_hz", users.reference.front_end.bandwidth_hz),
        changes.pop("reference_spacing_chips", users.reference.spacing_chips),
    )
    if regions is not None:
        changes["regions"] = tuple(entry.region() for entry in regions)
    return replace(design, user_space=replace(users, **changes))


def design_from_keys(keys: Mapping[str, Any]) -> MonitorDesign:
    """The preset that `keys` names, or else "generic", with the other keys changed."""
    values = {}
    for name, value in keys.items():
        if name not in _READERS:
            raise unknown_name("key", name, _READERS)
        values[name] = _READERS[name](name, value)
    values.pop("schema", None)

    rate_hz = values.get("sample_rate_hz")
    if rate_hz is not None and values.setdefault("bandwidth_hz", rate_hz) > rate_hz:
        raise InputError(
            f"a bandwidth of {values['bandwidth_hz'] / 1e6:g} MHz does not fit in a sample rate "
            f"of {rate_hz / 1e6:g} Msps"
        )
    design = preset_named(values.pop("preset", "generic"))
    if values.get("signal", design.signal) != design.signal:
        design = design.carried_to(values["signal"], values.get("modulation"))
    spaces = [
        values.pop(name, None) for name in ("threat_space", "user_space", "protected_regions")
    ]
    values["single_threats"] = tuple(Threat(**vars(entry)) for entry in values.pop("threats", ()))
    return _with_spaces(replace(design, **values), *spaces)


def load_design(path: FilePath, overrides: Mapping[str, Any] | None = None) -> MonitorDesign:
    """Read a design file. `overrides` take the place of its keys."""
    keys = {"name": Path(path).stem[:_LONGEST_NAME], **read_toml(path), **(overrides or {})}
    try:
        return design_from_keys(keys)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
