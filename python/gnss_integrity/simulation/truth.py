"""What a scene holds, as the annotations of its recording."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

from ..io.recordings.sigmf.writer import SigmfWriter
from ..io.stored.scene import Scene
from ..io.stored.scene_environments import Surroundings
from ..io.stored.scene_tables import Timed
from ..signals.catalog import SIGNALS
from ..signals.systems import SYSTEMS, system_of
from .slips import Slips

_NOT_OF_AN_ORBIT = ("doppler_hz", "doppler_rate_hz_s", "code_phase_chips", "first_epoch")


def _labelled(scene: Scene) -> Iterator[tuple[str, Timed]]:
    for other in scene.other_signals:
        for label, entry in _labelled(other):
            if hasattr(entry, "signal"):
                yield label, replace(entry, signal=other.signal.name)  # type: ignore[call-arg]
    yield from (("satellite", entry) for entry in scene.satellites)
    yield from (("echo", entry) for entry in scene.echoes)
    yield from (("spoofer", entry) for entry in scene.spoofers)
    yield from (("jammer", entry) for entry in scene.jammers)
    yield from (("evil_waveform", entry) for entry in scene.evil_waveforms)
    yield from (("acceleration", entry) for entry in scene.accelerations)
    yield from (("turn", entry) for entry in scene.turns)
    yield from (("other_satellite", entry) for entry in scene.other_satellites)
    yield from (("obstruction", entry) for entry in scene.obstructions)
    yield from (("range_fault", entry) for entry in scene.range_faults)
    yield from (("front_end_change", entry) for entry in scene.front_end_changes)


def _names(scene: Scene, truth: dict[str, Any]) -> str:
    signal = SIGNALS.get(truth.get("signal", ""), scene.signal)
    system = SYSTEMS[truth["system"]] if "system" in truth else system_of(signal)
    prns = [truth["prn"]] if "prn" in truth else truth.get("prns", [])
    return " ".join(map(system.satellite_name, prns))


def annotate_truth(scene: Scene, writer: SigmfWriter) -> None:
    """Label the samples written so far with every table of the scene, drawn values included."""
    array, radio, count = scene.array, asdict(scene.front_end), writer.sample_count
    receiver = {name: value for name, value in radio.items() if value not in (None, "")}
    for name in ("gains_db", "phases_deg", "delays_ns", "coupling"):
        receiver[name] = getattr(array, name)
    receiver |= {"seed": scene.seed, "speed_m_s": scene.speed_m_s}
    if scene.site:
        receiver |= {"site": scene.site, "unhealthy_prns": scene.unhealthy_prns}
    writer.annotate(0, count, "receiver", truth=receiver)
    if scene.surroundings != Surroundings():
        writer.annotate(0, count, "surroundings", truth=asdict(scene.surroundings))

    slips = Slips(scene)
    for label, entry in _labelled(scene):
        truth = {name: value for name, value in asdict(entry).items() if value != ""}
        if scene.site and label == "satellite":
            truth = {name: truth[name] for name in truth if name not in _NOT_OF_AN_ORBIT}
        first, end = (
            round(min(slips.recorded_sample(truth.pop(name) * scene.sample_rate_hz), count))
            for name in ("start_s", "stop_s")
        )
        if first < end:
            writer.annotate(first, end - first, label, comment=_names(scene, truth), truth=truth)
    for slip in scene.slips:
        if (first := round(slip.start_s * scene.sample_rate_hz)) < count:
            truth = {"samples": slip.samples, "antennas": slip.antennas}
            writer.annotate(first, 1, "slip", truth=truth)
