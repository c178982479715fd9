"""What a container is reduced to, and the limits that all containers share."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone
from pathlib import Path

from ....errors import InputError
from ..layouts import InterleavedLayout, Layout
from ..sources import Gap, Overrides, Source
from ..stored_bytes import Extent, StoredBytes

# One bit of noise in each double packs 64 to 1, so samples stay far below this.
MAX_PACKING_RATIO = 200
# Room for a start that holds only zeros.
_FREE_UNPACKED_BYTES = 256 << 20


@dataclass
class Contents:
    """The samples, and what the container says of them; None where it is silent."""

    source: Source
    sample_rate_hz: float | None = None
    tuned_hz: float | None = None
    start_utc: datetime | None = None
    gaps: list[Gap] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    other_files: list[Path] = field(default_factory=list)


def stored_source(extents: list[Extent], layout: Layout, given: Overrides) -> Source:
    """`layout` is the header's, which the flags override."""
    sample_type = given.sample_type or getattr(layout, "sample_type", None)
    if sample_type is not None and (given.sample_type or given.channels):
        layout = InterleavedLayout(sample_type, given.channels or layout.channel_count)
    elif given.channels not in (None, layout.channel_count):
        raise InputError("--channels overrides this file's header only together with --format")
    return Source(StoredBytes(extents), layout)


def check_packing(path: Path, packed_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > _FREE_UNPACKED_BYTES + MAX_PACKING_RATIO * packed_bytes:
        raise InputError(
            f"{path} unpacks to over {MAX_PACKING_RATIO} times its size, which a radio's samples "
            "never do; if it is meant, unpack it first"
        )


def plausible_utc(seconds_since_1970: float) -> datetime | None:
    """None for a clock that was never set, and counts from the recorder's start."""
    if not 3e8 < seconds_since_1970 < 1e10:
        return None
    return datetime(1970, 1, 1, tzinfo=timezone.utc) + timedelta(seconds=seconds_since_1970)
