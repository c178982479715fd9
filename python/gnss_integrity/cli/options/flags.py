"""Turns the text of flags into values, naming the flag that is wrong."""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ...io.recordings.checks import option
from ...io.text.quantities import parse_number

Readers = dict[str, tuple[str, Callable[[Any], Any]]]
"""For each flag, the keyword it becomes and the parser of its text."""


def given_flags(arguments: argparse.Namespace, flags: Iterable[str]) -> dict[str, Any]:
    values = {flag: getattr(arguments, flag.replace("-", "_")) for flag in flags}
    return {flag: value for flag, value in values.items() if value is not None}


def setting_files(arguments: argparse.Namespace) -> list[Path]:
    """The files that flags name and a run reads. Not every command has every flag."""
    flags = ("config", "antennas", "navigation", "calibration")
    return [Path(name) for flag in flags if (name := getattr(arguments, flag, None))]


def parsed_flag(
    arguments: argparse.Namespace, flag: str, parse: Callable[[Any], Any], default: Any = None
) -> Any:
    text = getattr(arguments, flag.replace("-", "_"))
    return default if text is None else option(f"--{flag}", text, parse)


def parsed_flags(arguments: argparse.Namespace, readers: Readers) -> dict[str, Any]:
    """Flags that were not given are left out."""
    return {
        readers[flag][0]: parsed_flag(arguments, flag, readers[flag][1])
        for flag in given_flags(arguments, readers)
    }


def parse_words(text: str) -> list[str]:
    return text.replace(",", " ").split()


def parse_numbers(text: str) -> list[float]:
    return [parse_number(word) for word in parse_words(text)]
