"""Write files so that a reader sees the old content or all of the new, never a part."""

import errno
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ...errors import InputError
from ..text.decoding import FilePath


def is_written_in_place(path: FilePath) -> bool:
    """A device or a pipe, such as /dev/stdout, must be written to and not replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def refuse_overwriting(output: FilePath, inputs: Iterable[FilePath]) -> None:
    """Raise if `output` is one of `inputs`, under whatever name."""
    for source in inputs:
        if os.path.isfile(output) and os.path.isfile(source) and os.path.samefile(output, source):
            raise InputError(f"{output} is an input of this run and will not be overwritten")


def refuse_unwritable(output: FilePath) -> None:
    """Raise now what `atomic_output` would raise later."""
    target = Path(os.path.realpath(output))
    try:
        if target.is_dir() or os.fspath(output).endswith(os.sep):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        if not is_written_in_place(output):
            tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from None


def refuse_too_large(data_path: Path, size_bytes: float) -> None:
    if data_path.parent.is_dir():
        free_bytes = shutil.disk_usage(data_path.parent).free
        if size_bytes > free_bytes:
            raise InputError(
                f"the recording needs {size_bytes / 1e9:.1f} GB,"
                f" and {data_path.parent} has {free_bytes / 1e9:.1f} GB free"
            )


@contextmanager
def atomic_output(path: FilePath) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` once the block ends without an exception."""
    target = Path(path)
    in_place = is_written_in_place(target)
    if not in_place:
        target = Path(os.path.realpath(target))
    scratch = target if in_place else target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        file = scratch.open("wb" if in_place else "xb")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        with file:
            yield file
        if not in_place:
            scratch.replace(target)
    finally:
        if not in_place:
            scratch.unlink(missing_ok=True)


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Write a whole file; text is stored as UTF-8."""
    with atomic_output(path) as file:
        file.write(content.encode(errors="replace") if isinstance(content, str) else content)
