"""Every arrival of a spreading code, direct, reflected or counterfeit, as one kind of ray."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..io.stored.scene import Scene
from ..io.stored.scene_draws import drawn_satellite, random_stream
from ..io.stored.scene_tables import Satellite, Source, Spoofer
from ..signals.threats import Threat
from .motion import doppler_cycles

# The bits repeat after as many as one GPS navigation message has.
_MESSAGE_BITS = 37_500


@dataclass(frozen=True, kw_only=True)
class Ray:
    """A satellite's signal, with offsets from its direct path."""

    satellite: Satellite
    source: Source
    """Gives the direction, and the time at which `phase_deg` holds."""
    start_s: float
    stop_s: float
    threat: Threat | None = None
    level_db: float = 0.0
    delay_chips: float = 0.0
    phase_deg: float = 0.0
    doppler_offset_hz: float = 0.0

    def phases(self, scene: Scene, time_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The code periods and the carrier cycles that have arrived by these times."""
        signal, satellite, source = scene.signal, self.satellite, self.source
        chips_per_cycle = signal.chip_rate_hz / signal.carrier_hz
        cycles = doppler_cycles(scene, satellite, time_s)
        chips = signal.chip_rate_hz * time_s + chips_per_cycle * cycles
        chips += satellite.code_phase_chips - self.delay_chips
        cycles += scene.if_hz * time_s + self.doppler_offset_hz * (time_s - source.start_s)
        cycles += (satellite.phase_deg + self.phase_deg) / 360
        if isinstance(source, Spoofer) and source.drag_chips_s:
            dragged_chips = source.drag_chips_s * np.maximum(time_s - source.drag_start_s, 0)
            chips -= dragged_chips
            if source.drag_carrier:
                cycles -= dragged_chips / chips_per_cycle
        return chips / signal.code_chips + (satellite.first_epoch or 0), cycles

    def cn0_dbhz(self, time_s: np.ndarray) -> float | np.ndarray:
        before_dbhz = self.satellite.cn0_dbhz
        level_dbhz: float | np.ndarray = before_dbhz + self.level_db
        for change in self.satellite.cn0_changes:
            done = np.clip((time_s - change.start_s) / max(change.ramp_s, 1e-9), 0, 1)
            level_dbhz = level_dbhz + done * (change.cn0_dbhz - before_dbhz)
            before_dbhz = change.cn0_dbhz
        return level_dbhz


def period_signs(scene: Scene, prn: int) -> np.ndarray:
    """The sign of each code period, from the secondary code or the data bits; it repeats."""
    if scene.signal.secondary_code:
        return scene.signal.secondary_signs()
    if not scene.data_bits:
        return np.ones(1, np.int8)
    bits = random_stream(scene.seed, "bits", prn).choice(np.array([1, -1], np.int8), _MESSAGE_BITS)
    return np.broadcast_to(bits[:, None], (len(bits), scene.signal.epochs_per_symbol)).flatten()


def _direct_rays(scene: Scene, satellite: Satellite) -> Iterator[Ray]:
    """One ray for each stretch of time in which the satellite's waveform stays the same."""
    faults = [fault for fault in scene.evil_waveforms if fault.prn == satellite.prn]
    whole = Ray(
        satellite=satellite, source=satellite, start_s=satellite.start_s, stop_s=satellite.stop_s
    )
    healthy_from_s = 0.0
    for fault in sorted(faults, key=lambda fault: fault.start_s):
        yield _within(whole, healthy_from_s, fault.start_s)
        yield replace(_within(whole, fault.start_s, fault.stop_s), threat=fault.threat)
        healthy_from_s = fault.stop_s
    yield _within(whole, healthy_from_s, np.inf)


def _within(ray: Ray, start_s: float, stop_s: float) -> Ray:
    return replace(ray, start_s=max(ray.start_s, start_s), stop_s=min(ray.stop_s, stop_s))


def _echo_rays(scene: Scene) -> Iterator[Ray]:
    for echo in scene.echoes:
        for direct in _direct_rays(scene, scene.satellite(echo.prn)):
            yield replace(
                _within(direct, echo.start_s, echo.stop_s),
                source=echo,
                level_db=echo.level_db,
                delay_chips=echo.delay_chips,
                phase_deg=echo.phase_deg,
                doppler_offset_hz=echo.doppler_offset_hz,
            )


def _spoofed_rays(scene: Scene) -> Iterator[Ray]:
    for spoofer in scene.spoofers:
        for index, prn in enumerate(spoofer.prns):
            victim = scene.satellite(prn) if prn in scene.prns else Satellite(prn=prn)
            yield Ray(
                satellite=replace(drawn_satellite(scene, victim), cn0_changes=()),
                source=spoofer,
                start_s=spoofer.start_s,
                stop_s=spoofer.stop_s,
                level_db=spoofer.level_db,
                delay_chips=spoofer.delay_chips[index],
                phase_deg=spoofer.phase_deg[index],
                doppler_offset_hz=spoofer.doppler_offset_hz[index],
            )


def rays_of(scene: Scene) -> list[Ray]:
    direct = [ray for satellite in scene.satellites for ray in _direct_rays(scene, satellite)]
    rays = [*direct, *_echo_rays(scene), *_spoofed_rays(scene)]
    return [ray for ray in rays if ray.start_s < ray.stop_s]
