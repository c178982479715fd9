"""Turns the text of flags into values, naming the flag that is wrong."""

import argparse
from collections.abc import Callable, Iterable
from typing import Any

from ..errors import InputError

Readers = dict[str, tuple[str, Callable[[Any], Any]]]
"""For each flag, the keyword it becomes and the parser of its text."""


def given_flags(arguments: argparse.Namespace, flags: Iterable[str]) -> dict[str, Any]:
    values = {flag: getattr(arguments, flag.replace("-", "_")) for flag in flags}
    return {flag: value for flag, value in values.items() if value is not None}


def parsed_flags(arguments: argparse.Namespace, readers: Readers) -> dict[str, Any]:
    """Flags that were not given are left out."""
    options = {}
    for flag, text in given_flags(arguments, readers).items():
        keyword, parse = readers[flag]
        try:
            options[keyword] = parse(text)
        except InputError as error:
            raise InputError(f"--{flag}: {error}") from None
    return options
