"""What a scene holds, as the annotations of its recording."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from ..io.recordings.sigmf.writer import SigmfWriter
from ..io.stored.scene import Scene
from ..io.stored.scene_tables import Timed


def _labelled(scene: Scene) -> Iterator[tuple[str, Timed]]:
    yield from (("satellite", entry) for entry in scene.satellites)
    yield from (("echo", entry) for entry in scene.echoes)
    yield from (("spoofer", entry) for entry in scene.spoofers)
    yield from (("jammer", entry) for entry in scene.jammers)
    yield from (("evil_waveform", entry) for entry in scene.evil_waveforms)
    yield from (("acceleration", entry) for entry in scene.accelerations)
    yield from (("turn", entry) for entry in scene.turns)


def annotate_truth(scene: Scene, writer: SigmfWriter) -> None:
    """Label the samples written so far with every table of the scene, drawn values included."""
    array, radio = scene.array, asdict(scene.front_end)
    receiver = {name: value for name, value in radio.items() if value not in (None, "")}
    receiver |= {name: getattr(array, name) for name in ("gains_db", "phases_deg", "delays_ns")}
    writer.annotate(0, writer.sample_count, "receiver", truth={"seed": scene.seed, **receiver})

    for label, entry in _labelled(scene):
        truth: dict[str, Any] = asdict(entry)
        first, end = (
            round(min(truth.pop(name) * scene.sample_rate_hz, writer.sample_count))
            for name in ("start_s", "stop_s")
        )
        prns = [truth["prn"]] if "prn" in truth else truth.get("prns", [])
        names = [scene.signal.satellite_name(prn) for prn in prns]
        if first < end:
            writer.annotate(first, end - first, label, comment=" ".join(names), truth=truth)
