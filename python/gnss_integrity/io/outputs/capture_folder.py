"""A folder of captures that stays within a quota, and in which nothing is ever replaced."""

import os
from datetime import datetime, timezone
from itertools import count
from pathlib import Path

from ...errors import InputError
from ..recordings.sigmf.writer import sigmf_paths
from ..text.decoding import FilePath

METADATA_BYTES = 1 << 16
"""Set aside for each capture's description."""


class CaptureFolder:
    def __init__(self, path: FilePath, quota_bytes: float) -> None:
        self.path = Path(path)
        self._quota_bytes = quota_bytes
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot keep captures in {path}: {error.strerror}") from None
        if not os.access(self.path, os.W_OK):
            raise InputError(f"cannot keep captures in {path}: it is not writable")

    def has_room(self, sample_bytes: int) -> bool:
        """Earlier runs count, and so does the part of a capture that a killed run left."""
        files = [*self.path.glob("alarm_*.sigmf-*"), *self.path.glob(".*.partial")]
        return sum(map(_size_bytes, files)) + sample_bytes + METADATA_BYTES <= self._quota_bytes

    def new_stem(self, moment: datetime | None, cause: str) -> Path:
        name = f"alarm_{moment or datetime.now(timezone.utc):%Y%m%dT%H%M%SZ}_{cause}"
        stems = (self.path / (f"{name}_{n}" if n > 1 else name) for n in count(1))
        return next(stem for stem in stems if not any(map(os.path.lexists, sigmf_paths(stem))))


def _size_bytes(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:  # Just moved away by the operator.
        return 0
