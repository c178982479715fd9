"""Checks on an output's path, made before a run that may last a day."""

import os
from collections.abc import Callable
from pathlib import Path

from ...errors import InputError
from ...io.outputs.atomic import refuse_overwriting, refuse_unwritable
from ..session import Session

_FILE_OUTPUTS = ("events", "report", "annotations", "save_correlators")


def check_output(
    session: Session, flag: str, path: str | Path, is_earlier: Callable[[Path], bool]
) -> None:
    """Without --overwrite, only an empty file or one that `is_earlier` knows may be replaced."""
    name = f"--{flag.replace('_', '-')}"
    if getattr(session.arguments, flag) in ("", "-"):
        raise InputError(f"{name} needs the name of a file")
    for other in _FILE_OUTPUTS:
        taken = getattr(session.arguments, other, None)
        if other != flag and taken and os.path.realpath(taken) == os.path.realpath(path):
            raise InputError(f"{name} and --{other.replace('_', '-')} cannot both write {path}")
    refuse_overwriting(path, session.inputs)
    refuse_unwritable(path)
    filled = os.path.isfile(path) and os.path.getsize(path)
    if filled and not session.arguments.overwrite and not is_earlier(Path(path)):
        raise InputError(
            f"{path} exists and was not written by {name}; --overwrite would replace it"
        )
