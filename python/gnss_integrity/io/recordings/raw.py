"""Files that hold samples and no metadata, and the presets of well-known ones."""

from pathlib import Path
from typing import NamedTuple

from ...errors import InputError, unknown_name
from .layouts import InterleavedLayout
from .pipes import Pipe, is_pipe
from .sample_types import SampleType
from .sources import Source
from .stored_bytes import Extent, StoredBytes, file_size

LAYOUTS = ("interleaved", "consecutive")


class Preset(NamedTuple):
    format: str
    sample_rate_hz: float


PRESETS = {
    "texbat": Preset("ci16_le", 25e6),
    "oakbat": Preset("ci16_le", 5e6),
    "gps-sdr-sim": Preset("ci16_le", 2.6e6),
    "gps-sdr-sim-8bit": Preset("ci8", 2.6e6),
    "gps-sdr-sim-1bit": Preset("cu1", 2.6e6),
}


def preset_named(name: str) -> Preset:
    if str(name).lower() not in PRESETS:
        raise unknown_name("preset", name, PRESETS)
    return PRESETS[name.lower()]


def raw_sources(
    path: Path, sample_type: SampleType, *, channels: int, layout: str, header_bytes: int
) -> list[Source]:
    if layout not in LAYOUTS:
        raise unknown_name("layout", layout, LAYOUTS)
    runs = channels if layout == "consecutive" else 1
    decoder = InterleavedLayout(sample_type, channels // runs)
    if is_pipe(path):
        if runs > 1:
            raise InputError("a pipe cannot hold consecutive channels; save it as a file first")
        return [Source(Pipe(path, header_bytes), decoder)]
    size = file_size(path)
    if header_bytes >= size:
        raise InputError(f"{path} has {size} bytes: a header of {header_bytes} leaves no samples")
    run_bytes = (size - header_bytes) // runs
    if runs > 1 and (size - header_bytes) % (runs * decoder.record_bytes):
        raise InputError(
            f"the {size - header_bytes} bytes of {path} are not {runs} equal runs of "
            f"{sample_type.name} samples"
        )
    return [
        Source(StoredBytes([Extent(path, header_bytes + run * run_bytes, run_bytes)]), decoder)
        for run in range(runs)
    ]
