"""Files that hold samples and no metadata, and the presets of well-known ones."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError, unknown_name
from .layouts import InterleavedLayout
from .pipes import Pipe, is_pipe
from .sample_types import SampleType, sample_type_named
from .sources import Source
from .stored_bytes import Extent, StoredBytes, file_part, file_size

LAYOUTS = ("interleaved", "consecutive")
_PROBE_BYTES = 1 << 15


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


def narrowed_type(path: Path, sample_type: SampleType, header_bytes: int) -> SampleType:
    """Some recorders put each value of 1 to 4 bits in an unsigned byte of its own."""
    if (sample_type.kind, sample_type.bits) != ("u", 8) or is_pipe(path):
        return sample_type
    if (room := file_size(path) - header_bytes - _PROBE_BYTES) < 0:
        return sample_type
    probes = [file_part(path, header_bytes + room * part // 4, _PROBE_BYTES) for part in range(5)]
    bits = int(np.frombuffer(b"".join(probes), np.uint8).max()).bit_length()
    if not 1 <= bits <= 4:
        return sample_type
    starts = (0, 8) if sample_type.is_complex else (0,)
    positions = ",".join(str(start + bit) for start in starts for bit in reversed(range(bits)))
    return sample_type_named(f"{sample_type.name[:2]}{bits}@{positions}/{8 * len(starts)}")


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
