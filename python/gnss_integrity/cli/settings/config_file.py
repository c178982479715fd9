"""A TOML file that fills in the flags left off the command line."""

from pathlib import Path
from typing import Any

from ...errors import InputError, unknown_name
from ...io.text.decoding import read_toml
from ...io.text.quantities import is_number, parse_frequency_hz, parse_number
from .flags import Flag, Settings

CONFIG_VERSION = 1
_TABLES = ("receiver", "detector")


def with_config(kind: type[Settings], texts: dict[str, Any]) -> dict[str, Any]:
    """Keys are the long flags. [receiver] and [detector.NAME] hold the blocks' further options."""
    flags = _flags_by_key(kind)
    # The --config of `assess` is a design, not flags.
    if texts.get("config") is None or not flags.pop("config").names_a_path:
        return texts
    path, texts = Path(texts["config"]), dict(texts)
    content = read_toml(path)
    version = content.pop("version", CONFIG_VERSION)
    if version != CONFIG_VERSION:
        raise InputError(f"{path} has version {version!r}; this release reads {CONFIG_VERSION}")
    passed_over = _flags_by_key(kind.SHARES_CONFIG_WITH or kind).keys() - {"config", *flags}
    for written, value in content.items():
        key = written.replace("-", "_")
        if key in _TABLES:
            texts[key] = _checked_table(path, key, value)
        elif key not in flags and key not in passed_over:
            raise InputError(f"{path}: {unknown_name('key', written, [*flags, *_TABLES])}")
        elif key in flags and texts[key] is None and flags[key].name not in kind.HIDDEN_FLAGS:
            texts[key] = _flag_value(path, key, flags[key], value)
    return texts


def _flags_by_key(kind: type[Settings]) -> dict[str, Flag]:
    return {flag.key: flag for flag, _ in kind.flags() if flag.name.startswith("-")}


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


def _flag_value(path: Path, key: str, flag: Flag, value: Any) -> Any:
    """The value as the command line would have given it."""
    if bool(flag.metavar) == isinstance(value, bool) or isinstance(value, dict):
        expected = "true or false" if not flag.metavar else f"a value for --{key}"
        raise InputError(f"{path}: {key} must be {expected}, not {value!r}")
    if isinstance(value, bool):
        return value
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    if flag.names_a_path and text != "-" and "://" not in text:
        return str(path.parent / text)
    try:
        return int(text) if flag.parse is int else text
    except ValueError as error:
        raise InputError(f"{path}: {key}: {error}") from None
