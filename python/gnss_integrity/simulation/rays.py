"""Every arrival of a spreading code, direct, reflected or counterfeit, as one kind of ray."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..io.stored.scene import Scene
from ..io.stored.scene_draws import drawn_satellite, random_stream
from ..io.stored.scene_tables import Echo, EvilWaveform, RangeFault, Satellite, Source, Spoofer
from ..receiver.array_geometry import direction_vector
from ..signals.systems import E1B, SYSTEMS, Component, System, system_of
from ..signals.threats import Threat
from .clock import Clock
from .levels import cn0_change_db, level_change_db, obstruction_loss_db, ramp_share, shadowing_db
from .motion import direction_deg, doppler_cycles, heading_deg, moved_m
from .orbiting_sky import OrbitingSky, Path

# The bits repeat after as many as one GPS navigation message has.
_MESSAGE_BITS = 37_500
# Typical of a survey antenna over a roof: at the horizon, and overhead.
_GROUND_ECHO_DB = (-12.0, -24.0)
# Chosen: a healthy satellite's ringing falls to a fifth in each half cycle.
_HEALTHY_NEPER_PER_CYCLE = 3.0


class Timeline:
    """What all rays share over a stretch of tiles: phases at their edges, levels in the middle."""

    def __init__(self, scene: Scene, clock: Clock, edges_s: np.ndarray) -> None:
        self.edges_s = edges_s
        self.middles_s = (edges_s[:-1] + edges_s[1:]) / 2
        self.turned_deg = heading_deg(scene, self.middles_s)
        self.loss_db = obstruction_loss_db(scene, self.middles_s)
        self._scene = scene
        self._clock_cycles = -scene.signal.carrier_hz * clock.error_s(edges_s)
        self._moved_m = moved_m(scene, edges_s) if scene.speed_m_s or scene.accelerations else None
        self._paths: dict[OrbitingSky, dict[int, Path]] = {}

    def path(self, sky: OrbitingSky, prn: int) -> Path:
        if sky not in self._paths:
            # Samples are taken by the receiver's clock, and satellites move by the true one.
            behind_s = self._oscillator_cycles() / self._scene.signal.carrier_hz
            self._paths[sky] = sky.paths(self.edges_s + behind_s)
        return self._paths[sky][prn]

    def _oscillator_cycles(self, doppler_hz: float = 0, rate_hz_s: float = 0) -> np.ndarray:
        return doppler_cycles(self._scene, self.edges_s, doppler_hz, rate_hz_s) + self._clock_cycles

    def gains(
        self, satellite: Satellite, sky: OrbitingSky | None
    ) -> tuple[np.ndarray, np.ndarray | float]:
        """The carrier cycles gained by all motion and by the receiver's clock, and the chips by
        which the code is ahead beyond that."""
        signal = self._scene.signal
        if sky:
            path = self.path(sky, satellite.prn)
            cycles = self._oscillator_cycles() - path.carrier_m / signal.wavelength_m
            return cycles, signal.chip_rate_hz * sky.lead_s - 2 * path.ionosphere_m / signal.chip_m
        cycles = self._oscillator_cycles(satellite.doppler_hz, satellite.doppler_rate_hz_s)
        if self._moved_m is not None:
            towards = direction_vector(satellite.azimuth_deg, satellite.elevation_deg)
            cycles += self._moved_m @ towards / signal.wavelength_m
        return cycles, satellite.code_phase_chips


@dataclass(frozen=True, kw_only=True)
class Ray:
    """A satellite's signal, with offsets from its direct path."""

    satellite: Satellite
    source: Source
    """Gives the direction, and the time at which `phase_deg` holds."""
    start_s: float
    stop_s: float
    system: System | None = None
    """What it carries, if not the scene's signal."""
    sky: OrbitingSky | None = None
    """Gives its range and its message, in a scene with a place."""
    threat: Threat | None = None
    range_faults: tuple[RangeFault, ...] = ()
    mirror_depth_m: float = 0.0
    """Of the ground below the antenna, for an echo from it."""
    level_db: float = 0.0
    delay_chips: float = 0.0
    phase_deg: float = 0.0
    doppler_offset_hz: float = 0.0

    def on_its_path(self, timeline: Timeline) -> "Ray | None":
        """From where its orbit has taken the satellite, or None once that has set."""
        if self.sky is None or isinstance(self.source, Spoofer):
            return self
        path = timeline.path(self.sky, self.satellite.prn)
        if path.elevation_deg < 0:
            return None
        satellite = replace(
            self.satellite, azimuth_deg=path.azimuth_deg, elevation_deg=path.elevation_deg
        )
        source = self.source
        if isinstance(source, Satellite):
            source = _mirrored(satellite) if self.mirror_depth_m else satellite
        return replace(self, satellite=satellite, source=source)

    def _extra_ranges_m(self, time_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of the code and of the carrier. The ionosphere delays one as it advances the other."""
        code_m = self.satellite.divergence_m_s / 2 * time_s
        carrier_m = -code_m
        for fault in self.range_faults:
            code_m += fault.step_m + fault.divergence_m_s * (time_s - fault.start_s)
            carrier_m += fault.step_m
        if self.mirror_depth_m:
            elevation = np.radians(direction_deg(self.satellite, time_s)[1])
            detour_m = 2 * self.mirror_depth_m * abs(np.sin(elevation))
            return code_m + detour_m, carrier_m + detour_m
        return code_m, carrier_m

    def _offset_cycles(self, time_s: np.ndarray) -> np.ndarray:
        """The carrier's lead on the direct signal, apart from any drag."""
        source = self.source
        cycles = self.phase_deg / 360 + self.doppler_offset_hz * (time_s - source.start_s)
        if isinstance(source, Spoofer) and source.phase_ramp_deg:
            done = ramp_share(time_s, source.start_s, source.phase_ramp_s)
            cycles += source.phase_ramp_deg / 360 * done
        return cycles

    def phases(self, scene: Scene, timeline: Timeline) -> tuple[np.ndarray, np.ndarray]:
        """The code periods and the carrier cycles that have arrived by each tile's edge."""
        signal, satellite, source = scene.signal, self.satellite, self.source
        time_s, (cycles, ahead_chips) = timeline.edges_s, timeline.gains(satellite, self.sky)
        chips_per_cycle = signal.chip_rate_hz / signal.carrier_hz
        code_m, carrier_m = self._extra_ranges_m(time_s)
        chips = signal.chip_rate_hz * time_s + chips_per_cycle * cycles
        chips += ahead_chips - self.delay_chips - code_m / signal.chip_m
        if scene.l5 and scene.is_further:
            chips -= 1e-9 * scene.l5.delay_ns * signal.chip_rate_hz
        cycles += scene.if_hz * time_s + self._offset_cycles(time_s)
        cycles += satellite.phase_deg / 360 - carrier_m / signal.wavelength_m
        if isinstance(source, Spoofer):
            dragged_chips = source.drag_chips_s * np.maximum(time_s - source.drag_start_s, 0)
            chips -= dragged_chips
            if source.drag_carrier:
                cycles -= dragged_chips / chips_per_cycle
            if source.offset_moves_code:
                chips += chips_per_cycle * self.doppler_offset_hz * (time_s - source.start_s)
        first_epoch = 0 if self.sky else satellite.first_epoch or 0
        return chips / (self.system or signal).code_chips + first_epoch, cycles

    def amplitude(self, scene: Scene, timeline: Timeline) -> np.ndarray:
        """In each tile, or in all alike, beside noise of unit power."""
        satellite, source, time_s = self.satellite, self.source, timeline.middles_s
        cn0_dbhz = satellite.cn0_dbhz + self.level_db + cn0_change_db(satellite, time_s)
        if isinstance(source, Echo | Spoofer):
            cn0_dbhz = cn0_dbhz + level_change_db(source, time_s)
        if not isinstance(source, Spoofer):
            cn0_dbhz = cn0_dbhz + shadowing_db(scene, satellite, time_s) - timeline.loss_db
        amplitude = np.sqrt(10 ** (cn0_dbhz / 10) / scene.sample_rate_hz)
        if isinstance(source, Spoofer) and source.constant_sum:
            # |1 + a exp(j theta)| is 1 for a = -2 cos(theta).
            return amplitude * -2 * np.cos(2 * np.pi * self._offset_cycles(time_s))
        return amplitude


def _signs(
    scene: Scene, prn: int, purpose: str, secondary_code: str, epochs_per_symbol: int
) -> np.ndarray:
    if secondary_code:
        return np.array([1 - 2 * int(bit) for bit in secondary_code], np.int8)
    if not scene.data_bits:
        return np.ones(1, np.int8)
    bits = random_stream(scene.seed, purpose, prn).choice(np.array([1, -1], np.int8), _MESSAGE_BITS)
    return np.repeat(bits, epochs_per_symbol)


def period_signs(scene: Scene, prn: int, system: System | None = None) -> np.ndarray:
    """The sign of each code period, from the secondary code or the data bits; it repeats.

    With two components it is that of the first, and doubled where the second's is opposite.
    """
    if system is None:
        signal = scene.signal
        return _signs(scene, prn, "bits", signal.secondary_code, signal.epochs_per_symbol)

    def signs_of(part: Component) -> np.ndarray:
        return _signs(
            scene, prn, f"{system.name} bits", part.secondary_code, part.epochs_per_symbol
        )

    if len(system.components) == 1:
        return signs_of(system.components[0])
    first, second = map(signs_of, system.components)
    length = math.lcm(len(first), len(second))
    first, second = np.resize(first, length), np.resize(second, length)
    return np.where(first == second, first, 2 * first)


def _healthy_waveform(scene: Scene, satellite: Satellite) -> Threat | None:
    lag_chips = 1e-9 * satellite.lag_ns * scene.signal.chip_rate_hz
    if not satellite.ringing_mhz:
        return Threat("TM-A1", lag_chips=lag_chips) if lag_chips else None
    return Threat(
        "TM-C",
        lag_chips=lag_chips,
        ringing_mhz=satellite.ringing_mhz,
        damping_mneper_s=min(_HEALTHY_NEPER_PER_CYCLE * satellite.ringing_mhz, 1000),
    )


def _whole_ray(satellite: Satellite, system: System | None = None) -> Ray:
    return Ray(
        satellite=satellite,
        source=satellite,
        start_s=satellite.start_s,
        stop_s=satellite.stop_s,
        system=system,
    )


def _within(ray: Ray, start_s: float, stop_s: float) -> Ray:
    return replace(ray, start_s=max(ray.start_s, start_s), stop_s=min(ray.stop_s, stop_s))


def _direct_rays(scene: Scene, satellite: Satellite) -> Iterator[Ray]:
    """A ray for each stretch of time in which no fault of the satellite starts or stops."""
    every: list[EvilWaveform | RangeFault] = [*scene.evil_waveforms, *scene.range_faults]
    faults = [fault for fault in every if fault.prn == satellite.prn]
    edges_s = {0.0, np.inf, *(edge for each in faults for edge in (each.start_s, each.stop_s))}
    for start_s, stop_s in pairwise(sorted(edges_s)):
        now = [fault for fault in faults if fault.start_s <= start_s < fault.stop_s]
        threats = (fault.threat for fault in now if isinstance(fault, EvilWaveform))
        ray = replace(
            _within(_whole_ray(satellite), start_s, stop_s),
            threat=next(threats, _healthy_waveform(scene, satellite)),
            range_faults=tuple(fault for fault in now if isinstance(fault, RangeFault)),
        )
        yield ray
        if scene.site or scene.surroundings.galileo_satellites or scene.is_further:
            yield from _data_rays(scene, ray)


def _data_rays(scene: Scene, pilot: Ray) -> Iterator[Ray]:
    if scene.signal.data_code_bits:
        data_alone = replace(system_of(scene.signal), components=(E1B,))
        yield replace(pilot, system=data_alone, threat=None)


def _mirrored(satellite: Satellite) -> Satellite:
    return replace(
        satellite,
        elevation_deg=-satellite.elevation_deg,
        elevation_rate_deg_s=-satellite.elevation_rate_deg_s,
    )


def _ground_ray(direct: Ray, height_m: float) -> Ray:
    satellite, (horizon_db, overhead_db) = direct.satellite, _GROUND_ECHO_DB
    steepness = abs(math.sin(math.radians(satellite.elevation_deg)))
    image = _mirrored(satellite)
    level_db = horizon_db + (overhead_db - horizon_db) * steepness
    return replace(direct, source=image, mirror_depth_m=height_m, level_db=level_db, phase_deg=180)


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
        sky = OrbitingSky(scene, spoofer) if scene.site else None
        for index, prn in enumerate(spoofer.prns):
            victim = scene.satellite(prn) if prn in scene.prns else Satellite(prn=prn)
            ray = Ray(
                sky=sky,
                satellite=replace(drawn_satellite(scene, victim), cn0_changes=()),
                source=spoofer,
                start_s=spoofer.start_s,
                stop_s=spoofer.stop_s,
                level_db=0.0 if spoofer.constant_sum else spoofer.level_db,
                delay_chips=spoofer.delay_chips[index],
                phase_deg=spoofer.phase_deg[index],
                doppler_offset_hz=spoofer.doppler_offset_hz[index],
            )
            yield ray
            if sky or scene.is_further:
                yield from _data_rays(scene, ray)


def rays_of(scene: Scene) -> list[Ray]:
    direct = [ray for satellite in scene.satellites for ray in _direct_rays(scene, satellite)]
    height_m = scene.surroundings.antenna_height_m
    ground = [_ground_ray(ray, height_m) for ray in direct if height_m]
    others = [_whole_ray(each, SYSTEMS[each.system]) for each in scene.other_satellites]
    sky = OrbitingSky(scene) if scene.site else None
    true, echoes = (
        [replace(it, sky=sky) for it in rays] for rays in (direct + ground, _echo_rays(scene))
    )
    rays = [*true, *others, *echoes, *_spoofed_rays(scene)]
    return [ray for ray in rays if ray.start_s < ray.stop_s]
