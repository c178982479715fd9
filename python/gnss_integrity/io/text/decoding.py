"""The one way in for text files, however an editor or a spreadsheet saved them."""

import codecs
import json
import re
import sys
from os import PathLike
from pathlib import Path
from typing import Any

from ...errors import InputError
from .table import Table
from .toml_repair import repair_toml

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

FilePath = str | PathLike[str]

MAX_TEXT_BYTES = 64 << 20
MAX_HAND_WRITTEN_BYTES = 4 << 20

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)


def unreadable(path: FilePath, error: OSError) -> InputError:
    """Build the error for a file that the system would not open."""
    if isinstance(error, FileNotFoundError):
        return InputError(f"{path}: no such file")
    if isinstance(error, IsADirectoryError):
        return InputError(f"{path} is a folder, not a file")
    return InputError(f"cannot read {path}: {error.strerror or error}")


def text_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 4:
        return "utf-16-be"
    return "utf-8-sig"


def decode_text(data: bytes, name: FilePath) -> str:
    """Decode a file's bytes, with every line ending in a line feed."""
    encoding = text_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Keys and numbers are ASCII in every code page: only comments and names can suffer.
        text = data.decode("cp1252" if encoding == "utf-8-sig" else encoding, errors="replace")
        text = text.removeprefix(codecs.BOM_UTF8.decode("cp1252"))
    if re.search("[\x00-\x08]", text):
        raise InputError(f"{name} is not a text file")
    return _CODE_FENCE.sub("", text.replace("\r\n", "\n").replace("\r", "\n"))


def read_text(path: FilePath, *, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """Read UTF-8, UTF-16 or a Windows code page. An empty or oversized file is refused."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    if len(data) > max_bytes:
        raise InputError(f"{path} is too large: the limit for it is {max_bytes / 2**20:g} MiB")
    text = decode_text(data, path)
    if not text.strip():
        raise InputError(f"{path} is empty")
    return text


def parse_json(text: str, name: FilePath) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}") from None


def read_json(path: FilePath, *, max_bytes: int = MAX_TEXT_BYTES) -> Any:
    return parse_json(read_text(path, max_bytes=max_bytes), path)


def read_toml(path: FilePath) -> dict[str, Any]:
    """Read TOML, forgiving a title row, decimal commas and semicolons between list items."""
    text = read_text(path, max_bytes=MAX_HAND_WRITTEN_BYTES)
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(repair_toml(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def read_table(path: FilePath) -> Table:
    """Read a CSV file; pick its columns with `Table.select`."""
    return Table(read_text(path, max_bytes=MAX_HAND_WRITTEN_BYTES), str(path))
