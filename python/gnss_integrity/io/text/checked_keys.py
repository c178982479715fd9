"""Fill frozen dataclasses from TOML or JSON tables, checking each key's name, type and range."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, field, fields
from typing import Any, TypeVar

import numpy as np

from ...errors import InputError, unknown_name
from ...limits import check_range, checked_count
from .quantities import parse_frequency_hz, parse_number, plain_characters

Table = TypeVar("Table")
Reader = Callable[[str, Any], Any]
"""Takes a key's name and value, and returns the checked value."""


def key(read: Reader, default: Any = MISSING) -> Any:
    """Declare a field that a table may set; without a default it must."""
    return field(default=default, metadata={"read": read})


def read_keys(kind: type[Table], mapping: Any) -> Table:
    """Build `kind` from a mapping. A value of None counts as left out."""
    if not isinstance(mapping, Mapping):
        raise InputError(f"expected a table of keys, not {mapping!r:.40}")
    declared = {entry.name: entry for entry in fields(kind) if entry.metadata}  # type: ignore[arg-type]
    values = {}
    for name, value in mapping.items():
        if name not in declared:
            raise unknown_name("key", name, declared)
        if value is not None:
            values[name] = declared[name].metadata["read"](name, value)
    for name, entry in declared.items():
        if entry.default is MISSING and name not in values:
            raise InputError(f"{name} is missing")
    return kind(**values)


def number(lowest: float, highest: float) -> Reader:
    def read(name: str, value: Any) -> float:
        if isinstance(value, str):
            try:
                value = parse_frequency_hz(value) if name.endswith("_hz") else parse_number(value)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        if isinstance(value, int) and value.bit_length() > 64:
            raise InputError(f"{name} is too large")
        check_range(name, value, lowest, highest)
        return float(value)

    return read


def whole_number(lowest: int, highest: int) -> Reader:
    def read(name: str, value: Any) -> int:
        return checked_count(name, number(lowest, highest)(name, value), lowest, highest)

    return read


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {value!r:.40}")
    return bool(value)


def one_of(choices: Sequence[str]) -> Reader:
    def read(name: str, value: Any) -> str:
        for choice in choices:
            if choice.lower() == plain_characters(str(value)).strip().lower():
                return choice
        raise unknown_name(name, value, choices)

    return read


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range | np.ndarray) and getattr(value, "ndim", 1) > 0


def list_of(read_item: Reader, most: int) -> Reader:
    """A lone value stands for a list of one."""

    def read(name: str, value: Any) -> tuple[Any, ...]:
        items = value if _is_list(value) else [value]
        if len(items) > most:
            raise InputError(f"{name} has {len(items)} entries; the limit is {most}")
        return tuple(read_item(name, item) for item in items)

    return read


def table(kind: type) -> Reader:
    def read(name: str, value: Any) -> Any:
        try:
            return read_keys(kind, value)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    return read


def tables(kind: type, most: int) -> Reader:
    def read(name: str, value: Any) -> tuple[Any, ...]:
        entries = list_of(lambda _, entry: entry, most)(name, value)
        return tuple(table(kind)(f"{name} entry {n}", entry) for n, entry in enumerate(entries, 1))

    return read


def one_each(name: str, values: Sequence[float], count: int, owners: str) -> tuple[float, ...]:
    """Repeat a single value `count` times, or check that there are that many."""
    if len(values) not in (1, count):
        raise InputError(f"{name} has {len(values)} values for {count} {owners}")
    return tuple(values) * (count // len(values))
