"""A JSON Lines file of events that survives a crash and never loses an earlier run."""

import json
import os
from pathlib import Path
from typing import BinaryIO

from ...errors import InputError
from ...verdicts.events import Event, event_line
from ..text.decoding import FilePath
from .output_file import OutputFile, first_bytes

_LONGEST_FIRST_LINE_BYTES = 1 << 16


class EventLog:
    """Appends to an earlier log unless told to `overwrite`. Each event is one unbuffered write."""

    def __init__(self, target: FilePath | BinaryIO, *, overwrite: bool = False) -> None:
        lead = b""
        if isinstance(target, str | os.PathLike) and not overwrite:
            lead = _continuation(Path(target))
        self._file = OutputFile(target, append=not overwrite)
        self._file.write(lead)

    def write(self, event: Event) -> None:
        self._file.write(event_line(event).encode())

    def close(self) -> None:
        self._file.close()


def _continuation(path: Path) -> bytes:
    """What must precede a new line: a killed run can leave half of one."""
    if not first_bytes(path, 1):
        return b""
    with path.open("rb") as file:
        first_line = file.readline(_LONGEST_FIRST_LINE_BYTES)
        file.seek(-1, os.SEEK_END)
        complete = file.read() == b"\n"
    try:
        is_log = first_line.startswith(b'{"schema"') or "event" in json.loads(first_line)
    except (ValueError, TypeError):
        is_log = False
    if not is_log:
        raise InputError(f"{path} exists and is not an event log; --overwrite would replace it")
    return b"" if complete else b"\n"
