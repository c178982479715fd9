"""GPS and Galileo orbits from a RINEX 2 or 3 navigation file, read by georinex."""

import io
import re
import warnings

import numpy as np

from ...errors import InputError
from ...navigation.orbits import GPS_EPOCH, ORBIT, WEEK_S, nearest_repeat

_FIRST_LINE = re.compile(r"^.{60}RINEX VERSION / TYPE", re.MULTILINE)
_WIDTH = 19
_RECORD_LINES = 8
_FIRST_LINE_WITH_SPARES = 5
# georinex's names, in the order of ORBIT.
_FIELDS = "Toe sqrtA Eccentricity Io Omega0 OmegaDot omega M0 DeltaN IDOT"


def read_rinex(text: str, name: str) -> tuple[list[str], np.ndarray] | None:
    """The satellite's name and the orbit of every record, or None when the text is no RINEX."""
    first = _FIRST_LINE.search(text[:4096])
    if not first:
        return None
    version, kind = first[0][:9].strip(), first[0][20]
    if kind == "O":
        raise InputError(f"{name} is a RINEX observation file; a navigation file is needed")
    if not version.startswith(("2", "3")):
        raise InputError(f"{name} is RINEX {version}; only versions 2 and 3 can be read")
    try:
        import georinex
    except ImportError:
        raise InputError(
            f"{name} is a RINEX file, which needs the optional package georinex. Install it with "
            f"`pip install georinex numpy=={np.__version__}` (GNU Radio needs this numpy), "
            "or give a YUMA or SEM almanac"
        ) from None

    header, end, body = text[first.start() :].partition("END OF HEADER")
    if not end:
        raise InputError(f"{name} is cut short: its RINEX header does not end")
    lines = [*(header + end).split("\n"), *_regular_records(body, 3 if version < "3" else 4)]
    lines = [line for line in lines if line.strip()]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            records = georinex.rinexnav(io.StringIO("\n".join(lines) + "\n"), use={"G", "E"})
    except (ValueError, LookupError, TypeError, NotImplementedError) as error:
        raise InputError(f"{name} is not a valid RINEX navigation file: {error}") from None
    if "sqrtA" not in records:
        return [], np.zeros(0, ORBIT)

    present = np.isfinite(records["sqrtA"].values)
    at_time, of_satellite = np.nonzero(present)
    orbits = np.zeros(len(at_time), ORBIT)
    for ours, theirs in zip(ORBIT.names or (), _FIELDS.split(), strict=True):
        orbits[ours] = records[theirs].values[present]
    # The record's own date settles the week; writers disagree about the week field.
    since_epoch = records.time.values[at_time] - np.datetime64(GPS_EPOCH.date())
    orbits["epoch_s"] = nearest_repeat(
        orbits["epoch_s"], WEEK_S, since_epoch / np.timedelta64(1, "s")
    )
    return records.sv.values[of_satellite].tolist(), orbits


def _regular_records(body: str, indent: int) -> list[str]:
    """The lines of each whole record, once, with zeros in the blank spare fields.

    Without a word, georinex drops a satellite that has a blank field or a repeated record,
    stops at an empty line, and reads the missing end of a record as zeros.
    """
    records: dict[str, list[str]] = {}
    for record in re.split(r"\n(?= ?\S)", body):
        lines = [line.ljust(indent + 4 * _WIDTH) for line in record.split("\n") if line.strip()]
        if len(lines) == _RECORD_LINES:
            for row in range(_FIRST_LINE_WITH_SPARES, _RECORD_LINES):
                fields = (lines[row][indent + _WIDTH * k :][:_WIDTH] for k in range(4))
                lines[row] = " " * indent + "".join(
                    (f.strip() or "0").rjust(_WIDTH) for f in fields
                )
            records[lines[0][: indent + _WIDTH]] = lines
    return [line for lines in records.values() for line in lines]
