"""`gnss-integrity simulate`: write a scene as a SigMF recording."""

import sys
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...io.outputs.atomic import refuse_overwriting, refuse_too_large
from ...io.recordings.sample_types import SampleType, sample_type_named
from ...io.recordings.sigmf.writer import (
    COLLECTION_SUFFIX,
    META_SUFFIX,
    SigmfWriter,
    sigmf_paths,
    write_collection,
)
from ...io.stored.scene import Scene
from ...io.stored.scene_file import load_scene
from ...simulation.synthesizer import scene_chunks
from ...simulation.truth import annotate_truth
from ..progress import progress_bar
from ..settings.flags import Settings, flag

_TOLERATED_CLIPPING = 1e-3
# Checking every sample for clipping would cost as much as making it.
_CLIPPING_STRIDE = 61


class SimulateSettings(Settings):
    scene: str = flag("scene SCENE.toml", "the scene; see docs/scenes.md", required=True)
    output: str = flag("--output OUT", "write OUT.sigmf-meta and -data", short="-o", required=True)
    format: str | None = flag(
        "--format NAME",
        "sample type, such as cf32, ci16 or ci8 (default: 32-bit floats, or 8-bit integers"
        " if the scene is quantised)",
    )


def _sample_type(scene: Scene, name: str | None) -> SampleType:
    letter, kind = ("r", "real") if scene.front_end.real else ("c", "complex")
    sample_type = sample_type_named(name or letter + ("i8" if scene.front_end.bits else "f32"))
    if sample_type.is_complex == scene.front_end.real:
        raise InputError(
            f"the scene's samples are {kind}: use --format {letter}{sample_type.name[1:]},"
            " or change `real` in its [front_end]"
        )
    return sample_type


def _clipped_samples(chunk: np.ndarray) -> float:
    """An estimate, as a mean over the antennas."""
    some = chunk[:, ::_CLIPPING_STRIDE]
    return float(np.mean(np.maximum(abs(some.real), abs(some.imag)) > 1)) * chunk.shape[1]


def run(settings: SimulateSettings) -> int:
    scene = load_scene(settings.scene)
    if scene.sample_count is None:
        raise InputError(f"{settings.scene}: a recording needs a duration_s")
    if Path(settings.output).is_dir():
        raise InputError(f"-o needs the name of a recording, and {settings.output!r} is a folder")
    if scene.second_band is None:
        _write(scene, settings.output, settings)
        return 0
    stem = str(sigmf_paths(settings.output)[0]).removesuffix(META_SUFFIX)
    refuse_overwriting(stem + COLLECTION_SUFFIX, [settings.scene])
    bands = [
        _write(it, f"{stem}-{it.signal.band.lower()}", settings)
        for it in (scene, scene.second_band)
    ]
    write_collection(stem + COLLECTION_SUFFIX, bands)
    print(f"Wrote {stem}{COLLECTION_SUFFIX}, which holds both")
    return 0


def _write(scene: Scene, output: str, settings: SimulateSettings) -> Path:
    """One band. Returns the path of its metadata."""
    assert scene.sample_count is not None
    sample_type = _sample_type(scene, settings.format)
    writer = SigmfWriter(
        output,
        sample_type=sample_type,
        sample_rate_hz=scene.sample_rate_hz,
        signal=scene.signals,
        if_hz=scene.if_hz,
        antenna_count=scene.antenna_count,
        bandwidth_hz=scene.bandwidth_hz,
        antenna_positions_m=scene.antenna_positions_m if scene.antenna_count > 1 else None,
        start_utc=scene.start_utc,
        description=f"Simulated from {Path(settings.scene).name}",
    )
    for path in (writer.meta_path, writer.data_path):
        refuse_overwriting(path, [settings.scene])
    size_bytes = scene.sample_count * scene.antenna_count * sample_type.sample_bits // 8
    refuse_too_large(writer.data_path, size_bytes)

    clipped = 0.0
    with writer, progress_bar("Simulating") as show:
        for chunk in scene_chunks(scene):
            writer.write(chunk)
            clipped += _clipped_samples(chunk)
            show(writer.sample_count, scene.sample_count)
        annotate_truth(scene, writer)
    if sample_type.kind != "f" and clipped > _TOLERATED_CLIPPING * scene.sample_count:
        print(
            f"gnss-integrity: warning: {clipped / scene.sample_count:.1%} of the samples clip as"
            f" {sample_type.name}; lower level_dbfs in [front_end], or write floats",
            file=sys.stderr,
        )
    print(
        f"Wrote {writer.meta_path}: {scene.duration_s:g} s, {scene.antenna_count} x"
        f" {sample_type.name}, {size_bytes / 1e6:.1f} MB"
    )
    return writer.meta_path
