"""A scene of several signals is one scene for each, under the same sky and on the same radio."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from ...errors import InputError
from ...receiver.front_end import FrontEnd
from ...signals.catalog import Signal
from ...signals.selection import ALL, Selection
from ...signals.systems import system_of
from .scene import Scene, SecondBand
from .scene_draws import completed, grounded, random_stream
from .scene_orbits import SET_BY_THE_ORBIT
from .scene_receiver import Radio
from .scene_tables import Satellite

_OF_ONE_SIGNAL = ("satellites", "echoes", "spoofers", "evil_waveforms", "range_faults")


def with_signals(scene: Scene, wanted: Selection) -> Scene:
    """The completed scene of the first signal, with those of the others in it."""
    first_band, *other_bands = sorted(wanted.bands)
    holds = FrontEnd(4e6, filter_bandwidth_hz=max(scene.bandwidth_hz, 1e5)).holds
    first, *further = wanted.in_band(first_band, holds)
    l5 = wanted.in_band("L5") if other_bands and (scene.l5 or not wanted.is_all) else []
    if scene.l5 and not l5:
        raise InputError("the table l5 needs gps-l5q beside a signal of L1")
    if l5 and first.rinex_letter != "G":
        raise InputError("gps-l5q as a second band needs gps-l1ca too")
    _check_named(scene, [first, *further, *l5])
    scene = (
        _with_directions(replace(scene, signal=first))
        if further or l5
        else replace(scene, signal=first)
    )
    own = _entries_of(scene, first)
    taken = {system_of(signal).name for signal in further}
    whole = completed(replace(scene, **own))
    return replace(
        whole,
        other_satellites=tuple(it for it in whole.other_satellites if it.system not in taken),
        other_signals=tuple(_further_signal(scene, whole, signal) for signal in further),
        second_band=_second_band(scene, whole, l5[0]) if l5 else None,
    )


def _check_named(scene: Scene, signals: Sequence[Signal]) -> None:
    known = {"", ALL, *(signal.name for signal in signals)}
    for table in _OF_ONE_SIGNAL:
        for name in {
            it for entry in getattr(scene, table) for it in entry.signal.split(",")
        } - known:
            raise InputError(f"{table}: {name} is not among the scene's signals")
    for band in {it.band for it in scene.jammers} - {"", *(signal.band for signal in signals)}:
        raise InputError(f"jammers: the scene has no band {band}")


def _with_directions(scene: Scene) -> Scene:
    """A spoofer or a jammer stands in one place, whichever signals it reaches."""
    spoofers = tuple(grounded(scene, "spoofer", *it) for it in enumerate(scene.spoofers))
    jammers = tuple(grounded(scene, "jammer", *it) for it in enumerate(scene.jammers))
    return replace(scene, spoofers=spoofers, jammers=jammers)


def _entries_of(scene: Scene, signal: Signal) -> dict[str, Any]:
    """An entry that names no signal is of the first, and a jammer of its band."""
    names = {signal.name, ALL, *[""] * (signal == scene.signal)}
    own: dict[str, Any] = {
        table: tuple(it for it in getattr(scene, table) if names & {*it.signal.split(",")})
        for table in _OF_ONE_SIGNAL
    }
    jammers = (it for it in scene.jammers if (it.band or scene.signal.band) == signal.band)
    return own | {"jammers": tuple(jammers)}


def _alone(scene: Scene, first: Scene, signal: Signal, own: dict[str, Any]) -> Scene:
    """With the first signal's array and motion, and without what else is that one's alone."""
    shared: dict[str, Any] = {"array": first.array, "turns": first.turns}
    left_out: dict[str, Any] = {
        "prns": (),
        "unhealthy_prns": (),
        "other_satellites": (),
        "l5": None,
    }
    return replace(scene, signal=signal, is_further=True, **shared | left_out | own)


def _further_signal(scene: Scene, first: Scene, signal: Signal) -> Scene:
    own, system = _entries_of(scene, signal), system_of(signal).name
    names = [it.name for it in fields(Satellite)]
    own["satellites"] += tuple(
        Satellite(**{name: getattr(it, name) for name in names})
        for it in scene.other_satellites
        if it.system == system
    )
    own |= {
        "jammers": (),
        "cn0_dbhz": (sum(scene.cn0_dbhz) / len(scene.cn0_dbhz),) if scene.cn0_dbhz else (),
    }
    if not signal.message:
        # SBAS and QZSS fly no orbits, and so have no false place either.
        own |= {
            "site": (),
            "track": (),
            "start_utc": None,
            "navigation": None,
            "ionosphere_scale": 1,
        }
        own["spoofers"] = tuple(it for it in own["spoofers"] if not (it.site or it.time_offset_s))
    elif scene.navigation and not len(scene.navigation.of_system(signal.rinex_letter)):
        own |= {"navigation": None, "start_utc": first.start_utc}
    return completed(_alone(scene, first, signal, own))


def _second_band(scene: Scene, first: Scene, signal: Signal) -> Scene:
    """Every GPS satellite sends L5 too, unless some are listed for it."""
    band, own = scene.l5 or SecondBand(), _entries_of(scene, signal)
    listed = {it.prn: it for it in own["satellites"]}
    for prn in listed:
        first.satellite(prn)
    satellites = [it for it in first.satellites if it.prn in listed or not listed]
    own["satellites"] = tuple(_on_l5(first, signal, it, listed.get(it.prn)) for it in satellites)
    unfiltered: dict[str, Any] = {} if band.bandwidth_hz else {"filter": "", "order": Radio.order}
    radio = replace(scene.front_end, bandwidth_hz=band.bandwidth_hz, **unfiltered)
    own |= {
        "sample_rate_hz": band.sample_rate_hz,
        "if_hz": band.if_hz,
        "front_end": radio,
        "l5": band,
        "cn0_dbhz": (),
        "slips": (),
        "front_end_changes": (),
    }
    return completed(_alone(scene, first, signal, own))


def _on_l5(first: Scene, signal: Signal, on_l1: Satellite, listed: Satellite | None) -> Satellite:
    ratio = signal.carrier_hz / first.signal.carrier_hz
    phase_deg = random_stream(first.seed, "phase on L5", on_l1.prn).uniform(0, 360)
    satellite = replace(on_l1, phase_deg=phase_deg, divergence_m_s=on_l1.divergence_m_s / ratio**2)
    if listed and not math.isnan(listed.cn0_dbhz):
        satellite = replace(satellite, cn0_dbhz=listed.cn0_dbhz)
    if listed and listed.stop_s < math.inf:
        satellite = replace(satellite, start_s=listed.start_s, stop_s=listed.stop_s)
    if first.site:
        left_open: dict[str, Any] = dict.fromkeys(SET_BY_THE_ORBIT, math.nan)
        return replace(satellite, **left_open)
    return replace(
        satellite,
        doppler_hz=ratio * on_l1.doppler_hz,
        doppler_rate_hz_s=ratio * on_l1.doppler_rate_hz_s,
        code_phase_chips=on_l1.code_phase_chips * signal.code_chips / first.signal.code_chips,
    )
