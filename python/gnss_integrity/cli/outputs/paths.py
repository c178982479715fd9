"""Checks on an output's path, made before a run that may last a day."""

import os
from collections.abc import Callable
from pathlib import Path

from ...errors import InputError
from ...io.outputs.atomic import refuse_overwriting, refuse_unwritable
from ..session import Session
from ..settings.flags import given_flags


def check_output(
    session: Session, name: str, path: str | Path, is_earlier: Callable[[Path], bool]
) -> None:
    """Without --overwrite, only an empty file or one that `is_earlier` knows may be replaced."""
    given = given_flags(session.settings.outputs)
    files = {flag.name: text for flag, text in given.items() if flag.metavar.startswith("FILE")}
    if files.pop(name) in ("", "-"):
        raise InputError(f"{name} needs the name of a file")
    for other, taken in files.items():
        if taken and os.path.realpath(taken) == os.path.realpath(path):
            raise InputError(f"{name} and {other} cannot both write {path}")
    refuse_overwriting(path, session.inputs)
    refuse_unwritable(path)
    filled = os.path.isfile(path) and os.path.getsize(path)
    if filled and not session.settings.outputs.overwrite and not is_earlier(Path(path)):
        raise InputError(
            f"{path} exists and was not written by {name}; --overwrite would replace it"
        )
