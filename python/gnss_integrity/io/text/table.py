"""Tables as spreadsheets export them: any separator, title rows, columns in any order."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import InputError
from .quantities import is_number, parse_number, plain_characters

Column = tuple[str, ...]
"""A column's name in lower case, followed by other names for it."""


@dataclass(frozen=True)
class Cell:
    text: str
    heading: str
    """The words above the cell, in lower case, where a unit may be found."""
    place: str
    """File, line and column, for messages."""
    decimal_comma: bool

    def number(self) -> float:
        try:
            return parse_number(self.text, decimal_comma=self.decimal_comma)
        except InputError as error:
            raise InputError(f"{self.place}: {error}") from None


def _separator(lines: Sequence[str]) -> str:
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" ")):
        return declared[1]
    data = [line.strip(" ") for line in lines if re.search(r"\d", line)][-50:]
    for separator in ";\t":
        if 2 * sum(separator in line for line in data) >= len(data) or separator in "".join(
            data[-1:]
        ):
            return separator
    last = data[-1]
    spaced_decimals = re.search(r"\d +[-+\d]", last) and all(map(is_number, last.split()))
    return "," if "," in last and not spaced_decimals else " "


def _first_word(text: str) -> str:
    return re.split(r"[^a-z0-9]+", text.lower().lstrip("# "))[0]


class Table:
    def __init__(self, text: str, name: str) -> None:
        self._name = name
        lines = plain_characters(text).split("\n")
        self._separator = _separator(lines)
        self._rows: list[tuple[int, list[str]]] = []
        for number, line in enumerate(lines, start=1):
            try:
                cells = next(csv.reader([line], delimiter=self._separator, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"{name}, line {number}: {error}") from None
            cells = [cell.strip() for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                self._rows.append((number, cells))

    def select(self, *columns: Column) -> list[list[Cell]]:
        """The named columns of each row. Without a header they must stand alone and in order."""
        names = [column[0] for column in columns]
        first, header, positions = self._find_header(columns)
        width = len(header) or len(names)
        headings = [header[position].lower() if header else "" for position in positions]
        selected: list[list[Cell]] = []
        for number, cells in self._rows[first:]:
            if cells[0].startswith("#") and not any(map(is_number, cells[1:])):
                continue
            is_title = not header and len(cells) < width and not is_number(cells[0])
            if not selected and (is_title or not any(map(is_number, cells))):
                if header and len(cells) > max(positions):  # a row of units
                    headings = [
                        f"{h} {cells[p].lower()}" for h, p in zip(headings, positions, strict=True)
                    ]
                continue
            place = f"{self._name}, line {number}"
            if not max(positions) < len(cells) <= width:
                raise InputError(
                    f"{place}: {len(cells)} values where {width} are expected "
                    f"({', '.join(header or names)})"
                )
            selected.append(
                [
                    Cell(cells[position], heading, f"{place}, {name}", self._separator != ",")
                    for name, position, heading in zip(names, positions, headings, strict=True)
                ]
            )
        if not selected:
            raise InputError(f"{self._name} has no rows of {', '.join(names)}")
        return selected

    def _find_header(self, columns: Sequence[Column]) -> tuple[int, list[str], list[int]]:
        """Index of the row after the header, the header, and the place of each column in it."""
        missing = None
        for index, (_, cells) in enumerate(self._rows):
            words = [_first_word(cell) for cell in cells]
            found = [
                next((words.index(name) for name in column if name in words), -1)
                for column in columns
            ]
            if -1 not in found:
                return index + 1, cells, found
            if len(found) - found.count(-1) >= 2:
                missing = columns[found.index(-1)][0]
        if missing:
            raise InputError(f"{self._name} has no column {missing!r}")
        return 0, [], list(range(len(columns)))
