"""The places where SigMF files lie: a folder, a tar archive or a zip archive."""

import tarfile
import zipfile
from pathlib import Path
from typing import IO, Any

from ....errors import InputError
from ...text.decoding import MAX_TEXT_BYTES, decode_text, parse_json, read_json
from ..stored_bytes import Extent, file_size

ARCHIVE_SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_MAX_MEMBERS = 10_000


class Folder:
    def __init__(self) -> None:
        self.files: list[Path] = []

    def json(self, path: Path) -> Any:
        file_size(path)
        self.files.append(path)
        return read_json(path)

    def extent(self, path: Path) -> Extent:
        self.files.append(path)
        return Extent(path, 0, file_size(path))


class Archive:
    """Members are read where they lie: nothing is extracted to disk."""

    def __init__(self, path: Path) -> None:
        file_size(path)
        self.files = [path]
        self._path = path
        self._members: dict[Path, tarfile.TarInfo | zipfile.ZipInfo] = {}
        try:
            self._list_members()
        except Exception as error:  # each decompressor has errors of its own
            reason = str(error).partition(":\n")[0]
            raise InputError(f"{path} is not a readable SigMF archive: {reason}") from None

    def _list_members(self) -> None:
        if self._path.suffix.lower() == ".zip":
            with zipfile.ZipFile(self._path) as archive:
                self._members = {self._path / m.filename: m for m in archive.infolist()}
            return
        with tarfile.open(self._path) as tar:
            for count, member in enumerate(tar):
                if count == _MAX_MEMBERS:
                    raise InputError(f"it has more than {_MAX_MEMBERS} members")
                if member.isreg():
                    self._members[self._path / member.name] = member

    def named(self, suffix: str) -> list[Path]:
        # macOS adds a "._" companion of each file to an archive.
        return sorted(p for p in self._members if p.suffix == suffix and p.name[:2] != "._")

    def json(self, path: Path) -> Any:
        file, size = self._open(path)
        if size > MAX_TEXT_BYTES:
            raise InputError(f"{path} is too large: the limit for it is {MAX_TEXT_BYTES >> 20} MiB")
        try:
            data = file.read(size)
        except Exception as error:
            raise InputError(f"cannot read {path}: {error}") from None
        return parse_json(decode_text(data, path), path)

    def extent(self, path: Path) -> Extent:
        file, size = self._open(path)
        return Extent(path, 0, size, member=file)

    def _open(self, path: Path) -> tuple[IO[bytes], int]:
        """Each member gets its own decompressor, so that antennas can be read side by side."""
        if (member := self._members.get(path)) is None:
            raise InputError(f"{self._path} has no member {path.name}")
        try:
            if isinstance(member, zipfile.ZipInfo):
                return zipfile.ZipFile(self._path).open(member), member.file_size
            return tarfile.ExFileObject(tarfile.open(self._path), member), member.size
        except Exception as error:
            raise InputError(f"cannot read {path}: {error}") from None
