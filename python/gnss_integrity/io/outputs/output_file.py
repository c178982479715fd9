"""A file that a run writes as it goes, unbuffered, so that a crash loses nothing."""

import os
from typing import BinaryIO

from ...errors import InputError
from ..text.decoding import FilePath


class OutputFile:
    def __init__(self, target: FilePath | BinaryIO, *, append: bool = False) -> None:
        if not isinstance(target, str | os.PathLike):
            self._file, self._name = target, "standard output"
            return
        self._name = os.fspath(target)
        try:
            self._file = open(target, "ab" if append else "wb", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise InputError(f"cannot write {self._name}: {error.strerror}") from None

    def write(self, data: bytes | memoryview) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise OSError(error.errno, f"cannot write {self._name}: {error.strerror}") from None

    def replace_start(self, data: bytes) -> None:
        self._file.seek(0)
        self.write(data)
        self._file.seek(0, os.SEEK_END)

    def close(self) -> None:
        self._file.close()


def first_bytes(path: FilePath, count: int) -> bytes:
    """Of a plain file; none of anything else."""
    if not os.path.isfile(path):
        return b""
    try:
        with open(path, "rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
