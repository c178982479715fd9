"""The error that blames the user's input rather than the program."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """A bad argument or file. The message names the cause; the command exits with status 2."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Build the error for a name outside `known`, suggesting the nearest one."""
    choices = list(known)
    nearest = get_close_matches(str(name), choices, n=1, cutoff=0.4)
    hint = f"did you mean {nearest[0]!r}? " if nearest else ""
    return InputError(f"unknown {kind} {name!r}; {hint}known: {', '.join(choices)}")


def optional_module(name: str, purpose: str, debian_package: str) -> ModuleType:
    """Import a package that the main job does without, or say how to get it."""
    try:
        return import_module(name)
    except ImportError:
        raise InputError(f"{purpose} needs {name}: apt install {debian_package}") from None
