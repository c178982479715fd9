"""From files, folders and patterns to a list of recordings, each named once."""

import glob
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ..stored.correlator_file import is_correlator_file
from .containers.recognition import describes_itself
from .ion.reader import METADATA_SUFFIXES
from .opening import open_recording
from .sigmf.containers import ARCHIVE_SUFFIXES
from .sigmf.reader import ENTRY_SUFFIXES
from .sigmf.writer import DATA_SUFFIX, META_SUFFIX

MOST_RECORDINGS = 100_000

_ENTRY_POINTS = (*ENTRY_SUFFIXES, *METADATA_SUFFIXES)
_NEVER_SAMPLES = (
    ".csv", ".htm", ".html", ".jpg", ".json", ".jsonl", ".log", ".md", ".pdf", ".png", ".py",
    ".rnx", ".sh", ".toml", ".tsv", ".txt", ".yaml", ".yml",
)  # fmt: skip


class Found(NamedTuple):
    recordings: list[Path]
    """Absolute. A name that leads nowhere is kept, to fail when its turn comes."""
    passed_over: list[Path]
    """Files in folders that have no metadata, when `options` give no format either."""


def find_recordings(names: Iterable[str], options: Mapping[str, Any], *, avoid: Path) -> Found:
    """`options` are the keywords of `open_recording`. The folder `avoid` is not searched."""
    named: dict[Path, bool] = {}
    for name in names:
        for path, in_folder in _expand(name, Path(os.path.realpath(avoid))):
            named[path] = named.get(path, False) or not in_folder
            if len(named) > MOST_RECORDINGS:
                raise InputError(f"a batch takes at most {MOST_RECORDINGS} files")
    described = [path for path in named if _has_metadata(path)]
    parts = {part for path in described for part in _parts_of(path, options)}
    has_format = options.get("format") is not None or options.get("preset") is not None
    found, seen = Found([], []), set(parts)
    for path, explicit in named.items():
        if (real := os.path.realpath(path)) not in seen:
            seen.add(real)
            wanted = explicit or has_format or _has_metadata(path)
            (found.recordings if wanted else found.passed_over).append(path)
    return found


def _expand(name: str, avoid: Path) -> Iterator[tuple[Path, bool]]:
    """Each file, and whether it was only come across in a folder."""
    if name in ("", "-"):
        raise InputError("a batch takes files, folders and patterns, not standard input")
    matches = [] if os.path.lexists(name) else sorted(glob.glob(name, recursive=True))
    for match in matches or [name]:
        path = Path(os.path.abspath(match))
        if path.is_dir():
            yield from ((file, True) for file in _files_in(path, avoid))
        elif not matches or not match.lower().endswith(_NEVER_SAMPLES):
            yield path, False


def _files_in(top: Path, avoid: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"cannot read the folder {error.filename}: {error.strerror}")

    for folder, folders, files in os.walk(top, onerror=refuse):
        folders[:] = sorted(
            name for name in folders if name[0] != "." and Path(folder, name).resolve() != avoid
        )
        for name in sorted(files):
            if name[0] != "." and not name.lower().endswith(_NEVER_SAMPLES):
                yield Path(folder, name)


def _has_metadata(path: Path) -> bool:
    by_name = path.name.lower().endswith(_ENTRY_POINTS)
    return by_name or is_correlator_file(path) or describes_itself(path)


def _parts_of(path: Path, options: Mapping[str, Any]) -> set[str]:
    """The other files of the recording: samples, and the members of a collection."""
    if not path.is_file() or path.name.lower().endswith(ARCHIVE_SUFFIXES):
        return set()
    files = [path.with_suffix(DATA_SUFFIX)] if path.suffix == META_SUFFIX else []
    # Unreadable metadata is reported when its turn comes.
    with suppress(InputError):
        files += open_recording(path, **options).files
    return set(map(os.path.realpath, files)) - {os.path.realpath(path)}
