"""The description of an evil-waveform monitor that is to be assessed, and the published ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError, unknown_name
from ...limits import DEFAULT_DU_DB, DU_RANGE_DB, check_range, checked_count
from ...receiver.code_loop import CodeLoop
from ...receiver.description import Receiver
from ...receiver.signal_taps import FINEST_TAP_STEP_CHIPS, TRACKING_OFFSET_CHIPS
from ...receiver.user_spaces import USER_SPACES, UserSpace
from ...signals.catalog import DEFAULT_SIGNAL, signal_named
from ...signals.correlation import MODULATIONS, SUBCARRIER_AMPLITUDES
from ...signals.filters import FrontEndFilter
from ...signals.threats import MODELS, Threat, ThreatSpace, threat_space_for

TESTS = ("ratio", "chi-square", "matched-bank", "sqm2b")
RATIO_MODES = ("two-sided", "one-sided", "published")
RATIO_FAMILIES = ("simple", "difference", "sum")
NOISE_MODELS = ("filtered", "unfiltered")
# Weaker directions of the covariance hold more model error than signal on a real receiver.
# Chosen; not checked on a real receiver.
EIGENVALUE_FLOOR = 1e-3
# What a design may ask for. Chosen; not checked.
FALSE_ALARM_RANGE = (1e-15, 0.1)
_CHOICES = {"test": TESTS, "mode": RATIO_MODES, "noise": NOISE_MODELS}
_RANGES = {
    "eigenvalue_floor": (1e-9, 0.5),
    "cn0_dbhz": (10, 80),
    "averaging_s": (1e-3, 1e4),
    "false_alarm_probability": FALSE_ALARM_RANGE,
    "missed_detection_probability": (1e-9, 0.5),
    "max_error_m": (0, 1e4),
    "du_db": DU_RANGE_DB,
}
# Bounds on the work of an assessment. Chosen; not checked.
MOST_THREATS = 50_000
_FARTHEST_TAP_CHIPS = 16.0


def check_families(families: Sequence[str]) -> None:
    if not families:
        raise InputError(f"families must hold one or more of {', '.join(RATIO_FAMILIES)}")
    for family in families:
        if family not in RATIO_FAMILIES:
            raise unknown_name("family", family, RATIO_FAMILIES)


def default_tap_step_chips(chip_rate_hz: float, bandwidth_hz: float) -> float:
    """One independent sample, since closer taps add nothing; at most a quarter of a chip."""
    return min(0.25, chip_rate_hz / bandwidth_hz)


def _widest_spacing_chips(modulation: str) -> float:
    """Early and late then lie half-way down the main peak's flanks."""
    return 0.5 if modulation in SUBCARRIER_AMPLITUDES else 1.0


def bank_loop(front_end: FrontEndFilter) -> CodeLoop:
    """The correlator bank has only this one kind, whatever a design asks for."""
    return CodeLoop(front_end, 2 * TRACKING_OFFSET_CHIPS)


def sqm2b_taps_chips(spacings_chips: tuple[float, ...]) -> np.ndarray:
    """SQM2b's taps in their order: early 2, early 1, prompt, late 1, late 2."""
    first, second = spacings_chips
    return np.array([-second, -first, 0, first, second]) / 2


@dataclass(frozen=True, kw_only=True)
class MonitorDesign:
    """docs/assess.md explains the fields. Those that are `None` follow the signal or bandwidth."""

    name: str
    signal: str = DEFAULT_SIGNAL
    modulation: str | None = None
    prn: int | None = None
    bandwidth_hz: float
    filter: str = "ideal"
    filter_order: int = 6
    noise: str = "filtered"
    tracking_spacing_chips: float | None = None
    discriminator: str = "early-late"

    test: str = "ratio"
    mode: str = "two-sided"
    families: tuple[str, ...] = RATIO_FAMILIES
    tap_step_chips: float | None = None
    tap_pairs: int = 4
    eigenvalue_floor: float = EIGENVALUE_FLOOR
    monitor_spacings_chips: tuple[float, ...] = (0.15, 0.2)
    tap_deviations: tuple[float, ...] | None = None

    live: bool = False
    sample_rate_hz: float | None = None
    du_db: float = DEFAULT_DU_DB

    cn0_dbhz: float = 45.0
    averaging_s: float = 1.0
    false_alarm_probability: float = 1.5e-7
    missed_detection_probability: float = 1e-3
    max_error_m: float = 3.5

    threat_space: ThreatSpace | None = None
    user_space: UserSpace | None = None
    single_threats: tuple[Threat, ...] = ()

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise unknown_name(name, getattr(self, name), choices)
        if self.broadcast not in MODULATIONS:
            raise unknown_name("modulation", self.broadcast, MODULATIONS)
        for name, limits in _RANGES.items():
            check_range(name, getattr(self, name), *limits)
        if self.prn is not None:
            signal_named(self.signal).code(self.prn)
        FrontEndFilter(self.bandwidth_hz)
        self._check_taps()
        if self.live:
            self._check_live()
        _ = self.loop
        count = self.grid_size + len(self.single_threats)
        check_range("the number of threats", count, 1, MOST_THREATS)
        for threat in self.single_threats:
            if threat.model not in self.models:
                raise InputError(f"{threat.model} does not apply to {self.broadcast}")

    def _check_live(self) -> None:
        plain = self.mode == "two-sided" and self.noise == "filtered" and not self.tap_deviations
        if self.test not in ("ratio", "sqm2b") or not plain:
            raise InputError(
                "a live design is a two-sided ratio or sqm2b test under filtered thermal noise; "
                "set live = false for anything else"
            )

    def receiver(self) -> Receiver:
        """The correlator bank that a live design runs on."""
        rate_hz = self.sample_rate_hz or self.bandwidth_hz
        return Receiver(rate_hz, signal=self.signal, bandwidth_hz=self.bandwidth_hz)

    def _check_taps(self) -> None:
        check_families(self.families)
        checked_count("tap_pairs", self.tap_pairs, 1, 64)
        check_range("tap_step_chips", self.step_chips, 1e-3, _FARTHEST_TAP_CHIPS / self.tap_pairs)
        if len(self.monitor_spacings_chips) != 2:
            raise InputError("monitor_spacings_chips must hold two spacings")
        for spacing in self.monitor_spacings_chips:
            check_range("monitor_spacings_chips", spacing, 1e-3, 4)
        if self.tap_deviations is not None:
            if self.test != "sqm2b" or len(self.tap_deviations) != 4:
                raise InputError(
                    "tap_deviations is for the sqm2b test: early 1, late 1, early 2, late 2"
                )
            for deviation in self.tap_deviations:
                check_range("tap_deviations", deviation, 1e-6, 1)

    @property
    def chip_rate_hz(self) -> float:
        return signal_named(self.signal).chip_rate_hz

    @property
    def chip_m(self) -> float:
        return signal_named(self.signal).chip_m

    @property
    def broadcast(self) -> str:
        """The modulation in force."""
        return self.modulation or signal_named(self.signal).modulation

    @property
    def step_chips(self) -> float:
        if self.tap_step_chips is not None:
            return self.tap_step_chips
        step = default_tap_step_chips(self.chip_rate_hz, self.bandwidth_hz)
        return max(step, FINEST_TAP_STEP_CHIPS) if self.live else step

    @property
    def taps_chips(self) -> np.ndarray:
        if self.test == "sqm2b":
            return sqm2b_taps_chips(self.monitor_spacings_chips)
        return self.step_chips * np.arange(-self.tap_pairs, self.tap_pairs + 1)

    @property
    def loop(self) -> CodeLoop:
        front_end = FrontEndFilter(self.bandwidth_hz, filter=self.filter, order=self.filter_order)
        spacing = self.tracking_spacing_chips
        if spacing is None:
            spacing = min(2 * self.step_chips, _widest_spacing_chips(self.broadcast))
        return CodeLoop(front_end, spacing, discriminator=self.discriminator)

    @property
    def station_loop(self) -> CodeLoop:
        """The loop whose errors are the monitor's own."""
        return bank_loop(self.loop.front_end) if self.live else self.loop

    @property
    def adjacent_chips(self) -> float:
        """The autocorrelation of the PRN's code at one chip; zero for a random code."""
        if self.prn is None:
            return 0.0
        code = signal_named(self.signal).code(self.prn)
        return float(np.mean(code * np.roll(code, 1)))

    @property
    def models(self) -> list[str]:
        with_a2 = self.broadcast in SUBCARRIER_AMPLITUDES and self.space.size("TM-A2") > 0
        return [model for model in MODELS if with_a2 or model != "TM-A2"]

    @property
    def space(self) -> ThreatSpace:
        space = self.threat_space or threat_space_for(self.chip_rate_hz)
        return space if self.broadcast == "cboc" else replace(space, lags61_chips=(0.0,))

    @property
    def grid_size(self) -> int:
        return sum(map(self.space.size, self.models))

    def grid_threats(self) -> list[Threat]:
        """Every threat of the space that applies to the signal, model by model."""
        return self.space.threats(self.models)

    @property
    def users(self) -> UserSpace:
        return self.user_space or USER_SPACES[self.signal]

    def carried_to(self, signal: str, modulation: str | None = None) -> "MonitorDesign":
        """This monitor on another signal. Its taps keep their delays, as far as a chip allows."""
        broadcast = modulation or signal_named(signal).modulation
        if (signal, broadcast) == (self.signal, self.broadcast):
            return self
        stretch = signal_named(signal).chip_rate_hz / self.chip_rate_hz
        tap_stretch = min(stretch, max(1.0, 1 / self.taps_chips.max()))
        widest = _widest_spacing_chips(broadcast)
        step, spacing = self.tap_step_chips, self.tracking_spacing_chips
        return replace(
            self,
            signal=signal,
            modulation=modulation,
            prn=None,
            tap_step_chips=step and max(step * tap_stretch, 1e-3),
            monitor_spacings_chips=tuple(
                float(np.clip(pair * tap_stretch, 1e-3, 4)) for pair in self.monitor_spacings_chips
            ),
            tracking_spacing_chips=spacing and float(np.clip(spacing * stretch, 1e-3, widest)),
            threat_space=self.threat_space if stretch == 1 else None,
            user_space=self.user_space if stretch == 1 else None,
        )


def _sousa(
    name: str, signal: str, modulation: str | None, spacing: float, step: float
) -> MonitorDesign:
    return MonitorDesign(
        name=name,
        signal=signal,
        modulation=modulation,
        bandwidth_hz=24.552e6,
        tracking_spacing_chips=spacing,
        tap_step_chips=step,
        mode="published",
        cn0_dbhz=50.0,
        averaging_s=0.1,
        max_error_m=1.0,
    )


def _thevenon(
    name: str, signal: str, bandwidth_hz: float, spacing: float, pairs: tuple[float, float]
) -> MonitorDesign:
    # The published noise statistics are not available: C/N0 and averaging are our assumption.
    return MonitorDesign(
        name=name,
        signal=signal,
        bandwidth_hz=bandwidth_hz,
        filter="butterworth",
        tracking_spacing_chips=spacing,
        test="sqm2b",
        monitor_spacings_chips=pairs,
        cn0_dbhz=40.0,
        false_alarm_probability=3.162e-4,
        missed_detection_probability=1.82e-2,
    )


PRESETS = {
    design.name: design
    for design in (
        _sousa("sousa-bpsk1", "gps-l1ca", None, 0.1, 0.02),
        _sousa("sousa-bpsk10", "gps-l5q", None, 1.0, 0.15),
        _sousa("sousa-cboc", "galileo-e1c", None, 0.1, 0.02),
        _sousa("sousa-boc", "galileo-e1c", "boc", 0.1, 0.02),
        _thevenon("rims-c", "gps-l1ca", 16e6, 0.1, (0.15, 0.2)),
        _thevenon("novatel-g3", "gps-l1ca", 24e6, 0.1, (0.15, 0.2)),
        _thevenon("esa-l1", "gps-l1ca", 24e6, 0.365, (0.15, 0.2)),
        _thevenon("esa-l5", "gps-l5q", 24e6, 0.5, (1.28, 1.1)),
        MonitorDesign(name="generic", bandwidth_hz=20e6),
        # The longer sum of the default block, as one of five detectors that share 1000 hours.
        MonitorDesign(
            name="live", bandwidth_hz=20e6, live=True, cn0_dbhz=48.0, false_alarm_probability=2.8e-9
        ),
    )
}
SQM2B_PRESETS = {name: design for name, design in PRESETS.items() if design.test == "sqm2b"}


def preset_named(name: str) -> MonitorDesign:
    if name not in PRESETS:
        raise unknown_name("preset", name, PRESETS)
    return PRESETS[name]


def default_preset(signal: str) -> MonitorDesign:
    """The first preset made for the signal, or else for its codes."""
    codes = signal_named(signal).code_bits
    designs = (it for it in PRESETS.values() if signal_named(it.signal).code_bits is codes)
    return next(designs).carried_to(signal)
