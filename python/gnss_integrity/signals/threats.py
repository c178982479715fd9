"""The ICAO threat models of a faulty satellite ("evil waveforms"), and grids over them."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import product
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, unknown_name
from ..limits import check_range

# The allowed range of each parameter that a model has. Beyond half a subcarrier period a
# TM-A2 lag would swallow a whole pulse, and the closed forms stop being true.
_LAG = {"lag_chips": (-1.0, 1.0)}
_RINGING = {"ringing_mhz": (0.1, 1000.0), "damping_mneper_s": (0.1, 1000.0)}
_LIMITS = {
    "TM-A1": _LAG,
    "TM-A2": {"lag_chips": (-1 / 2, 1 / 2), "lag61_chips": (-1 / 12, 1 / 12)},
    "TM-B": _RINGING,
    "TM-C": _LAG | _RINGING,
}
MODELS = tuple(_LIMITS)
PARAMETERS = ("lag_chips", "lag61_chips", "ringing_mhz", "damping_mneper_s")


@dataclass(frozen=True)
class Threat:
    """One distortion of a satellite's waveform.

    TM-A1 moves the falling edges of the whole signal by `lag_chips` (negative: a lead).
    TM-A2 moves those of the BOC(1,1) subcarrier by `lag_chips` and those of the BOC(6,1)
    subcarrier by `lag61_chips`. TM-B rings after every edge. TM-C is TM-A1, then TM-B.
    """

    model: str
    _: KW_ONLY
    lag_chips: float = 0.0
    lag61_chips: float = 0.0
    ringing_mhz: float = 0.0
    """The damped frequency fd."""
    damping_mneper_s: float = 0.0
    """The damping factor sigma: the ringing decays as exp(-sigma t)."""

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise unknown_name("threat model", self.model, MODELS)
        limits = _LIMITS[self.model]
        for name in PARAMETERS:
            if name in limits:
                check_range(f"{name} of {self.model}", getattr(self, name), *limits[name])
            elif getattr(self, name) != 0:
                raise InputError(f"{self.model} has no {name}; it takes {', '.join(limits)}")

    @property
    def rings(self) -> bool:
        return self.ringing_mhz > 0

    @property
    def parameters(self) -> dict[str, float]:
        """The values of the parameters that this model has."""
        return {name: getattr(self, name) for name in _LIMITS[self.model]}


def ringing_response(
    frequency_hz: ArrayLike, ringing_mhz: ArrayLike, damping_mneper_s: ArrayLike
) -> np.ndarray:
    """The frequency response of TM-B's second-order filter. The arguments broadcast."""
    laplace = 2e-6j * np.pi * np.asarray(frequency_hz)
    damping = np.asarray(damping_mneper_s)
    natural_squared = damping**2 + (2 * np.pi * np.asarray(ringing_mhz)) ** 2
    return natural_squared / (laplace**2 + 2 * damping * laplace + natural_squared)


def steps(first: float, last: float, step: float) -> tuple[float, ...]:
    """Values from `first` in equal steps, ending with `last` even if that step is shorter."""
    return (*np.round(np.arange(first, last - 1e-6 * step, step), 9).tolist(), last)


def _without_zero(values: Sequence[float]) -> tuple[float, ...]:
    return tuple(value for value in values if value != 0)


_DAMPINGS_MNEPER_S = steps(0.8, 8.8, 1)


@dataclass(frozen=True, kw_only=True)
class ThreatSpace:
    """The axes of a grid of threats. TM-A and TM-C share the lags, TM-B and TM-C the dampings."""

    lags_chips: tuple[float, ...]
    lags61_chips: tuple[float, ...] = (-0.08, -0.04, 0.0, 0.04, 0.08)
    tm_b_ringing_mhz: tuple[float, ...]
    tm_c_ringing_mhz: tuple[float, ...]
    dampings_mneper_s: tuple[float, ...] = _DAMPINGS_MNEPER_S

    def __post_init__(self) -> None:
        for name, model, parameter in (
            ("lags_chips", "TM-A1", "lag_chips"),
            ("lags61_chips", "TM-A2", "lag61_chips"),
            ("tm_b_ringing_mhz", "TM-B", "ringing_mhz"),
            ("tm_c_ringing_mhz", "TM-C", "ringing_mhz"),
            ("dampings_mneper_s", "TM-B", "damping_mneper_s"),
        ):
            for value in getattr(self, name):
                check_range(name, value, *_LIMITS[model][parameter])

    def axes(self, model: str) -> dict[str, tuple[float, ...]]:
        """The values of each parameter of a model. TM-A2 leaves out lags it cannot have."""
        if model not in MODELS:
            raise unknown_name("threat model", model, MODELS)
        lags = self.lags_chips
        if model == "TM-A2":
            lags = tuple(lag for lag in lags if abs(lag) <= _LIMITS[model]["lag_chips"][1])
        ringing = self.tm_b_ringing_mhz if model == "TM-B" else self.tm_c_ringing_mhz
        values = (lags, self.lags61_chips, ringing, self.dampings_mneper_s)
        return {n: axis for n, axis in zip(PARAMETERS, values, strict=True) if n in _LIMITS[model]}

    def size(self, model: str) -> int:
        return prod(map(len, self.axes(model).values()))

    def grid(self, model: str) -> list[Threat]:
        """Every threat of one model; the last parameter varies fastest."""
        axes = self.axes(model)
        points = product(*axes.values())
        return [Threat(model, **dict(zip(axes, point, strict=True))) for point in points]

    def threats(self, models: Sequence[str] = ("TM-A1", "TM-B", "TM-C")) -> list[Threat]:
        return [threat for model in models for threat in self.grid(model)]


ICAO_L1_SPACE = ThreatSpace(
    lags_chips=_without_zero(steps(-0.12, 0.12, 0.01)),
    tm_b_ringing_mhz=steps(4, 17, 1),
    tm_c_ringing_mhz=steps(7.3, 13, 1),
)
L5_SPACE = ThreatSpace(
    lags_chips=_without_zero(steps(-0.6, 0.6, 0.1)),
    tm_b_ringing_mhz=steps(1, 24, 1),
    tm_c_ringing_mhz=steps(1, 24, 1),
)
"""The space that Thevenon et al. (2014) propose for the L5 pilot."""


def threat_space_for(chip_rate_hz: float) -> ThreatSpace:
    """The published space whose chip rate (1.023 or 10.23 Mcps) is nearer."""
    return ICAO_L1_SPACE if chip_rate_hz < 5e6 else L5_SPACE
