"""A TOML file that fills in the flags left off the command line."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...errors import InputError, unknown_name
from ...io.text.decoding import read_toml
from ...io.text.quantities import is_number, parse_frequency_hz, parse_number

CONFIG_VERSION = 1
_TABLES = ("receiver", "detector")
_NOT_SETTINGS = {"help", "config"}


def add_config_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", metavar="FILE.toml", help="flags as keys; the command line overrides them"
    )
    parser.set_defaults(parser=parser, **{table: {} for table in _TABLES})


def apply_config(
    arguments: argparse.Namespace,
    *,
    shared_with: Callable[[argparse.ArgumentParser], None] = lambda _: None,
) -> None:
    """Keys are the long flags. [receiver] and [detector.NAME] hold the blocks' further options.

    `shared_with` is another command's `add_arguments`. Keys that only it knows are passed over,
    so that one file serves both commands.
    """
    if arguments.config is None:
        return
    path = Path(arguments.config)
    content = read_toml(path)
    version = content.pop("version", CONFIG_VERSION)
    if version != CONFIG_VERSION:
        raise InputError(f"{path} has version {version!r}; this release reads {CONFIG_VERSION}")
    flags = _flags_by_key(arguments.parser)
    shared_with(other_command := argparse.ArgumentParser())
    passed_over = _flags_by_key(other_command).keys() - flags.keys()
    for written, value in content.items():
        key = written.replace("-", "_")
        if key in _TABLES:
            setattr(arguments, key, _checked_table(path, key, value))
        elif key in passed_over:
            continue
        elif key not in flags:
            raise InputError(f"{path}: {unknown_name('key', written, [*flags, *_TABLES])}")
        elif getattr(arguments, flags[key].dest) is None:
            setattr(arguments, flags[key].dest, _flag_value(path, key, flags[key], value))


def names_a_path(action: argparse.Action) -> bool:
    return str(action.metavar).startswith(("FILE", "FOLDER"))


def _flags_by_key(parser: argparse.ArgumentParser) -> dict[str, argparse.Action]:
    return {
        action.option_strings[-1].removeprefix("--").replace("-", "_"): action
        for action in parser._actions
        if action.option_strings and action.dest not in _NOT_SETTINGS
    }


def _checked_table(path: Path, key: str, table: Any) -> dict[str, Any]:
    nested = key == "detector"
    if not isinstance(table, dict) or (
        nested and not all(isinstance(v, dict) for v in table.values())
    ):
        raise InputError(f"{path}: {key} must be a table, as in [{key}{'.sam' * nested}]")
    try:
        return _with_numbers(key, table)
    except InputError as error:
        raise InputError(f"{path}: [{key}]: {error}") from None


def _with_numbers(key: str, value: Any) -> Any:
    """People quote numbers, and a flag's value may be quoted too."""
    if isinstance(value, dict):
        return {name: _with_numbers(name, item) for name, item in value.items()}
    if isinstance(value, list):
        return [_with_numbers(key, item) for item in value]
    if isinstance(value, str) and key.endswith("_hz"):
        return parse_frequency_hz(value)
    if isinstance(value, str) and is_number(value):
        return int(value) if value.strip().isdecimal() else parse_number(value)
    return value


def _flag_value(path: Path, key: str, action: argparse.Action, value: Any) -> Any:
    """The value as the command line would have given it."""
    if (action.nargs == 0) != isinstance(value, bool) or isinstance(value, dict):
        expected = "true or false" if action.nargs == 0 else f"a value for --{key}"
        raise InputError(f"{path}: {key} must be {expected}, not {value!r}")
    if isinstance(value, bool):
        return value
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    if names_a_path(action) and text != "-":
        return str(path.parent / text)
    try:
        return action.type(text) if callable(action.type) else text
    except ValueError as error:
        raise InputError(f"{path}: {key}: {error}") from None
