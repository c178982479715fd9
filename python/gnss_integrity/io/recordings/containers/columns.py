"""Samples as text, one a line: real, I and Q, or complex, however they were saved."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....errors import InputError
from ...text.decoding import decode_text, text_encoding, unreadable
from ...text.quantities import is_number, plain_characters
from ..pipes import ConvertedFile
from ..sources import MAX_CHANNELS, Overrides, Source
from .arrays import float_layout
from .contents import Contents

MAX_LINE_CHARACTERS = 1 << 16
_PIECE_CHARACTERS = 1 << 19
# So many rows of numbers tell a table from other bytes.
_FEWEST_ROWS = 4
_REAL = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?"
_COMPLEX = re.compile(rf"\(?(?:[+-]?{_REAL}(?=[+-]))?[+-]?{_REAL}[ij]\)?")
_NOT_FINITE = re.compile(r"[+-]?(nan|inf)", re.IGNORECASE)
_COMMENT = re.compile(r"^[ \t]*(?:[#%]|```).*", re.MULTILINE)
_I_NAMES = ("i", "re", "real", "inphase")
_Q_NAMES = ("q", "im", "imag", "imaginary", "quadrature")
_COUNTER_NAMES = ("t", "time", "n", "index", "sample", "")


@dataclass(frozen=True)
class _Table:
    separator: str
    """Empty for white space."""
    first_row: int
    """Lines before it are titles."""
    width: int
    used: list[int]
    is_complex: bool


def is_columns(head: bytes) -> bool:
    return _separator(_head_lines(head)) is not None


def refuse_other_text(path: Path, head: bytes) -> None:
    lines = [line for line in _head_lines(head) if line.strip()]
    text = "".join(lines)
    if len(lines) >= _FEWEST_ROWS and len(re.findall("[^ -~\t]", text)) < len(text) / 20:
        raise InputError(
            f"{path} is text, but a line such as {lines[-1][:60]!r} is not a row of plain numbers"
        )


def read_columns(path: Path, head: bytes, given: Overrides) -> Contents:
    table = _table(path, _head_lines(head))
    layout = float_layout(len(table.used), table.is_complex, given, str(path))
    encoding = text_encoding(head)
    next(_pieces(path, encoding, table), None)
    return Contents(Source(ConvertedFile(path, lambda: _pieces(path, encoding, table)), layout))


def _head_lines(head: bytes) -> list[str]:
    """Without the last, which may be cut."""
    try:
        return plain_characters(decode_text(head[: len(head) // 4 * 4], "")).split("\n")[:-1]
    except InputError:
        return []


def _cells(line: str, separator: str) -> list[str]:
    line = line.replace('"', "").rstrip(f"{separator} \t")
    return [cell.strip() for cell in line.split(separator or None)] if line else []


def _is_value(cell: str) -> bool:
    return len(cell) < 100 and bool(
        is_number(cell) or _COMPLEX.fullmatch(cell) or _NOT_FINITE.fullmatch(cell)
    )


def _is_row(line: str, separator: str) -> bool:
    cells = _cells(line, separator)
    return bool(cells) and all(map(_is_value, cells))


def _separator(lines: list[str]) -> str | None:
    """The one that makes numbers of most of the last lines. Others come before the comma."""
    last = [line for line in lines[-200:] if re.search(r"\d", line)][-40:]
    for separator in (";", "\t", ",", ""):
        rows = sum(separator in line and _is_row(line, separator) for line in last)
        if rows >= max(_FEWEST_ROWS, len(last) / 2):
            return separator
    return None


def _table(path: Path, lines: list[str]) -> _Table:
    separator = _separator(lines) or ""
    rows = {at: _cells(it, separator) for at, it in enumerate(lines) if _is_row(it, separator)}
    width = int(np.bincount([len(cells) for cells in rows.values()]).argmax())
    rows = {at: cells for at, cells in rows.items() if len(cells) == width}
    if width > MAX_CHANNELS:
        raise InputError(f"{path} has {width} columns; write one sample a line")
    first_row = min(rows)
    is_complex = any(_COMPLEX.fullmatch(cell) for cells in rows.values() for cell in cells)
    headings = [_cells(line.lstrip("#% "), separator) for line in lines[:first_row]]
    used = _named_columns([cells for cells in headings if len(cells) == width])
    if not used:
        used = list(range(width))
        if width > 1 and _counts_up([cells[0] for cells in rows.values()]):
            del used[0]
    return _Table(separator, first_row, width, used, is_complex)


def _named_columns(headings: list[list[str]]) -> list[int]:
    """Each I with its Q, or else all but those of the time. Empty if the headings do not tell."""
    for cells in headings:
        words = [re.split(r"[^a-z]", cell.lower().replace("-", ""))[0] for cell in cells]
        i, q = ([at for at, it in enumerate(words) if it in ns] for ns in (_I_NAMES, _Q_NAMES))
        if i and len(i) == len(q):
            return [column for pair in zip(i, q, strict=True) for column in pair]
        if len(words) > 1 and words[0] in _COUNTER_NAMES and words[1] not in _COUNTER_NAMES:
            return list(range(1, len(words)))
    return []


def _counts_up(cells: list[str]) -> bool:
    """As a time or an index does, and noise never for long."""
    if len(cells) < 16 or not all(map(is_number, cells)):
        return False
    values = [float(cell.replace(",", ".")) for cell in cells]
    return values == sorted(values) and values[0] < values[-1]


def _pieces(path: Path, encoding: str, table: _Table) -> Iterator[bytes]:
    try:
        with path.open(encoding=encoding, errors="replace") as file:
            for _ in range(table.first_row):
                file.readline(MAX_LINE_CHARACTERS)
            line_number = table.first_row + 1
            while text := file.read(_PIECE_CHARACTERS):
                text += (rest := file.readline(MAX_LINE_CHARACTERS))
                if len(rest) == MAX_LINE_CHARACTERS:
                    raise InputError(f"{path} has a line of over {MAX_LINE_CHARACTERS} characters")
                try:
                    yield _floats(text, table)
                except ValueError:
                    raise _bad_line(path, text, table, line_number) from None
                line_number += text.count("\n")
    except OSError as error:
        raise unreadable(path, error) from None


def _floats(text: str, table: _Table) -> bytes:
    if not text.isascii():
        text = plain_characters(text)
    if "#" in text or "%" in text or "`" in text:
        text = _COMMENT.sub("", text)
    text = text.replace('"', "").replace("\x1a", "")
    if table.separator != ",":
        text = text.replace(",", ".")
    if table.is_complex:
        text = re.sub(r"i\b", "j", text)
    # As white space, spare separators at the end of a line or on an empty one do no harm.
    text = text.replace(table.separator or " ", " ")
    if not text.strip():
        return b""
    values = np.loadtxt(
        io.StringIO(text), complex if table.is_complex else float, comments=None, ndmin=2
    )
    if values.shape[1] != table.width:
        raise ValueError("the width changes")
    with np.errstate(all="ignore"):
        return values[:, table.used].astype("c8" if table.is_complex else "f4").tobytes()


def _bad_line(path: Path, text: str, table: _Table, first_number: int) -> InputError:
    lines = text.split("\n")
    while len(lines) > 1:
        half = len(lines) // 2
        try:
            _floats("\n".join(lines[:half]), table)
            lines, first_number = lines[half:], first_number + half
        except ValueError:
            lines = lines[:half]
    return InputError(
        f"{path}, line {first_number}: {lines[0][:40]!r} is not {table.width} number(s)"
    )
