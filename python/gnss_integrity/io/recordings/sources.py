"""What each kind of metadata is reduced to: bytes, their layout, and facts about the signal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...signals.catalog import Signal
from .layouts import Layout
from .pipes import Pipe
from .sample_types import SampleType
from .stored_bytes import StoredBytes

MAX_CHANNELS = 1024
# Half of the way from L5 to L1.
SAME_BAND_HZ = 199e6
# Bytes decoded at a time. Each batch has to win the GIL back several times.
_BATCH_BYTES = 1 << 21


class BandMissingError(InputError):
    """The metadata says that the recording is of another band."""


class Overrides(NamedTuple):
    """What the user said that changes how metadata is read; None where nothing was said."""

    signal: Signal | None
    sample_type: SampleType | None
    channels: int | None
    rate_hz: float | None
    if_hz: float | None


class Gap(NamedTuple):
    sample_index: int
    """The first sample after the gap."""
    lost_s: float


@dataclass(frozen=True, eq=False)
class Source:
    """One stream of bytes, which holds one antenna or several."""

    data: StoredBytes | Pipe
    layout: Layout

    def samples_in(self, byte_count: int) -> int:
        return byte_count // self.layout.record_bytes * self.layout.record_samples

    def position_of(self, sample: int) -> int:
        """Where the record that holds `sample` starts."""
        return sample // self.layout.record_samples * self.layout.record_bytes

    def truncation_warnings(self, byte_count: int) -> list[str]:
        spare = byte_count % self.layout.record_bytes
        if not spare:
            return []
        return [
            f"{self.data.name} ends in a truncated sample; its last {spare} byte(s) are ignored."
        ]

    def read(self, first_sample: int, outputs: Mapping[int, np.ndarray]) -> None:
        """Fill the arrays, which are keyed by channel and equally long."""
        layout, count = self.layout, len(next(iter(outputs.values())))
        batch_records = max(_BATCH_BYTES // layout.record_bytes, 1)
        done = 0
        while done < count:
            inside = (first_sample + done) % layout.record_samples
            whole = 0 if inside else min((count - done) // layout.record_samples, batch_records)
            records = np.empty(max(whole, 1) * layout.record_bytes, np.uint8)
            self.data.read_into(self.position_of(first_sample + done), records)
            step = whole * layout.record_samples or min(
                layout.record_samples - inside, count - done
            )
            parts = {channel: output[done : done + step] for channel, output in outputs.items()}
            if whole:
                layout.decode(records, parts)
            else:
                record = {
                    channel: np.empty(layout.record_samples, np.complex64) for channel in parts
                }
                layout.decode(records, record)
                for channel, part in parts.items():
                    part[:] = record[channel][inside : inside + step]
            done += step


@dataclass
class Description:
    """Sources and what their metadata says of them; None where it is silent."""

    sources: list[Source]
    files: list[Path]
    signal: Signal
    sample_rate_hz: float | None = None
    if_hz: float | None = None
    bandwidth_hz: float | None = None
    conjugate: bool = False
    antenna_positions_m: np.ndarray | None = None
    start_utc: datetime | None = None
    sample_limit: int | None = None
    gaps: list[Gap] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    sigmf_metadata: dict[str, Any] | None = None
    """Of the first source."""
    signal_names: str | None = None
    """The signals that the metadata asks for."""
    in_band: bool | None = None
    """Whether the metadata puts the carrier of `signal` inside the sampled band."""


def check_alike(first: Description, other: Description) -> None:
    names = f"{first.files[0]} and {other.files[0]}"
    for fact in ("sample_rate_hz", "if_hz", "conjugate"):
        ours, theirs = getattr(first, fact), getattr(other, fact)
        if ours != theirs and (None in (ours, theirs) or abs(ours - theirs) > 1e-3):
            raise InputError(f"{names} differ in {fact}: {ours} against {theirs}")
    if first.signal != other.signal:
        raise InputError(f"{names} differ in their signal")


def side_by_side(parts: Sequence[Description]) -> Description:
    """Join recordings of different antennas, made at the same time."""
    first = parts[0]
    for part in parts[1:]:
        names = f"{first.files[0]} and {part.files[0]}"
        check_alike(first, part)
        if (part.gaps, part.sample_limit) != (first.gaps, first.sample_limit):
            raise InputError(f"{names} differ in their captures")
        if first.start_utc and part.start_utc and first.start_utc != part.start_utc:
            apart_s = abs(part.start_utc - first.start_utc).total_seconds()
            first.warnings.append(
                f"{names} start {apart_s:g} s apart, but are read as simultaneous."
            )
        first.sources += part.sources
        first.files += part.files
        first.warnings += [warning for warning in part.warnings if warning not in first.warnings]
    positions = [p.antenna_positions_m for p in parts if p.antenna_positions_m is not None]
    first.antenna_positions_m = np.concatenate(positions) if len(positions) == len(parts) else None
    return first
