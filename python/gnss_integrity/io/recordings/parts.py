"""Recordings that were saved in consecutive parts."""

from collections.abc import Sequence
from pathlib import Path

from ...errors import InputError
from .pipes import Pipe
from .sources import Description, Gap, Source, check_alike
from .stored_bytes import StoredBytes, file_head

# Formats name themselves in so many bytes.
_MAGIC_BYTES = 4


def header_sizes(paths: Sequence[Path], header_bytes: int) -> list[int]:
    """A recorder heads each part, but a file that was split has its header in the first alone."""
    heads = [file_head(path, min(header_bytes, _MAGIC_BYTES)) for path in paths]
    return [header_bytes if head == heads[0] else 0 for head in heads]


def end_to_end(parts: Sequence[Description]) -> Description:
    """Join the parts' bytes, so that a cut may fall inside a sample."""
    whole = parts[0]
    if len(parts) == 1:
        return whole
    stored = [_stored_bytes(part) for part in parts]
    size, first = stored[0][0].size, whole.sources[0]
    for before, part, own in zip(parts, parts[1:], stored[1:], strict=False):
        _check_follows(whole, before, part)
        start = first.samples_in(size)
        if whole.sample_limit is None:
            whole.gaps += [Gap(start + gap.sample_index, gap.lost_s) for gap in part.gaps]
            whole.sample_limit = None if part.sample_limit is None else start + part.sample_limit
        whole.files += part.files
        whole.warnings += [warning for warning in part.warnings if warning not in whole.warnings]
        size += own[0].size
    whole.sources = [
        Source(StoredBytes([extent for own in pieces for extent in own.extents]), source.layout)
        for source, pieces in zip(whole.sources, zip(*stored, strict=True), strict=True)
    ]
    whole.sigmf_metadata = None
    return whole


def _stored_bytes(part: Description) -> list[StoredBytes]:
    stored = []
    for source in part.sources:
        if isinstance(source.data, Pipe):
            raise InputError(
                f"--join is for plain files, and {source.data.name} is a pipe, text or compressed"
            )
        stored.append(source.data)
    return stored


def _check_follows(whole: Description, before: Description, part: Description) -> None:
    check_alike(whole, part)
    if _codings(part) != _codings(whole):
        raise InputError(
            f"{whole.files[0]} and {part.files[0]} differ in their sample type or their channels"
        )
    if before.start_utc and part.start_utc and part.start_utc < before.start_utc:
        raise InputError(f"{part.files[0]} starts before {before.files[0]}: name them in order")


def _codings(part: Description) -> list[tuple]:
    layouts = [source.layout for source in part.sources]
    return [
        (getattr(it, "sample_type", None), it.channel_count, it.record_bytes, it.record_samples)
        for it in layouts
    ]
