"""Observations and ephemerides as RINEX 3.04. Both files are whole at every moment."""

import os
import re
from collections import deque
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ... import __version__
from ...errors import InputError
from ...navigation.epoch import ranges_of
from ...navigation.gps_time import WEEK_MS, WEEK_S, calendar_time, nearest_repeat
from ...signals.catalog import Signal
from ..navigation.rinex import RECORD_FIELDS
from ..text.decoding import FilePath
from .atomic import is_written_in_place, refuse_unwritable
from .output_file import OutputFile, first_bytes

_END = f"{'':60}END OF HEADER\n"
_PROGRAM = "gnss-integrity"
_TIME_SYSTEMS = {"G": "GPS", "E": "GAL"}
# Epochs wait this long for the week, which every frame of 30 s tells.
_MOST_UNDATED_EPOCHS = 120
_SLIPPED, _HALF_CYCLE_UNKNOWN = 1, 2


def rinex_paths(stem: FilePath) -> tuple[Path, Path]:
    name = re.sub(r"\.(obs|nav)$", "", os.fspath(stem))
    if not os.path.basename(name) or name == "-" or os.path.isdir(name):
        raise InputError(f"RINEX needs the stem of two files' names, not {name!r}")
    return Path(f"{name}.obs"), Path(f"{name}.nav")


class RinexWriter:
    """Unless told to `overwrite`, it replaces only files of its own that have no record."""

    def __init__(self, stem: FilePath, signal: Signal, *, overwrite: bool = False) -> None:
        paths = rinex_paths(stem)
        for path in paths:
            refuse_unwritable(path)
            if is_written_in_place(path):
                raise InputError(f"{path} must be a plain file, since its header is rewritten")
            held = first_bytes(path, 4096)
            if held and not (
                overwrite or (_PROGRAM.encode() in held and held.endswith(_END.encode()))
            ):
                raise InputError(f"{path} exists; --overwrite would replace it")
        self._system, self._marker = signal.rinex_letter, re.sub(r"[^ -~]", "?", paths[0].stem)
        self._observations, self._navigation = map(OutputFile, paths)
        self._undated: deque[np.void] = deque(maxlen=_MOST_UNDATED_EPOCHS)
        self._carrier_arcs: dict[int, list[int]] = {}
        self._issues: dict[int, tuple[float, ...]] = {}
        self._first_s: float | None = None
        self._position_m: Sequence[float] = ()
        self._ionosphere: Sequence[float] = ()
        self._leap_s: int | None = None
        self._write_headers()

    def write(self, epoch: np.void, *, trusted: bool = False) -> None:
        """The header gets the first position that is `trusted`."""
        if not ranges_of(epoch)["observed"].any():
            return
        self._undated.append(epoch.copy())
        if not epoch["dated"]:
            return
        described = self._first_s, self._position_m, self._ionosphere, self._leap_s
        while self._undated:
            early = self._undated.popleft()
            clock_s = nearest_repeat(int(early["clock_ms"]), WEEK_MS, int(epoch["clock_ms"])) / 1e3
            self._first_s = self._first_s or clock_s
            rows = ranges_of(early)
            self._observations.write(self._epoch_text(clock_s, rows[rows["observed"]]).encode())
        if trusted and not self._position_m:
            self._position_m = epoch["near_m"].tolist()
        self._ionosphere = epoch["ionosphere"][np.isfinite(epoch["ionosphere"])].tolist()
        self._leap_s = round(float(epoch["utc_offset_s"]))
        if described != (self._first_s, self._position_m, self._ionosphere, self._leap_s):
            self._write_headers()
        for ephemeris in ranges_of(epoch)["ephemeris"]:
            prn, issue = int(ephemeris["prn"]), ephemeris[["issue", "epoch_s", "health"]].item()
            if prn and self._issues.get(prn) != issue:
                self._issues[prn] = issue
                self._navigation.write(_ephemeris_text(self._system, ephemeris).encode())

    @property
    def is_empty(self) -> bool:
        return self._first_s is None

    def close(self) -> None:
        self._observations.close()
        self._navigation.close()

    def _epoch_text(self, clock_s: float, rows: np.ndarray) -> str:
        time = calendar_time(clock_s)
        lines = [f"> {time:%Y %m %d %H %M}{time.second:11.7f}  0{len(rows):3d}"]
        for row in rows[rows["prn"].argsort()]:
            prn, arc = int(row["prn"]), row["carrier_arc"].tolist()
            flags = _HALF_CYCLE_UNKNOWN * (not row["half_cycle_known"])
            # Settling the half cycle may move the phase.
            flags |= _SLIPPED * (self._carrier_arcs.get(prn) != [*arc, flags])
            self._carrier_arcs[prn] = [*arc, flags & _HALF_CYCLE_UNKNOWN]
            strength = int(np.clip(row["cn0_dbhz"] // 6, 1, 9))
            phase = _field(row["carrier_cycles"], flags or " ", strength) if any(arc) else " " * 16
            fields = (
                _field(row["pseudorange_m"], " ", strength),
                phase,
                _field(row["doppler_hz"]),
                _field(row["cn0_dbhz"]),
            )
            lines.append(f"{self._system}{prn:02d}{''.join(fields)}".rstrip())
        return "\n".join(lines) + "\n"

    def _write_headers(self) -> None:
        """Each keeps its length, whatever is known."""
        system, first = self._system, calendar_time(self._first_s or 0)
        made = f"{_PROGRAM:40}{first:%Y%m%d %H%M%S} {_TIME_SYSTEMS[system]}", "PGM / RUN BY / DATE"
        start = "".join(f"{it:6d}" for it in first.timetuple()[:5]) + f"{first.second:13.7f}"
        observations = [
            (f"{3.04:9.2f}{'':11}{'OBSERVATION DATA':20}{system}", "RINEX VERSION / TYPE"),
            made,
            (self._marker, "MARKER NAME"),
            ("", "OBSERVER / AGENCY"),
            (f"{'':20}{_PROGRAM:20}{__version__}", "REC # / TYPE / VERS"),
            ("", "ANT # / TYPE"),
            ("".join(f"{it:14.4f}" for it in self._position_m or (0, 0, 0)), "APPROX POSITION XYZ"),
            (f"{0:14.4f}" * 3, "ANTENNA: DELTA H/E/N"),
            (f"{system}    4 C1C L1C D1C S1C", "SYS / # / OBS TYPES"),
            ("DBHZ", "SIGNAL STRENGTH UNIT"),
            (f"{1:10.3f}", "INTERVAL"),
            (f"{start}{'':5}{_TIME_SYSTEMS[system]}", "TIME OF FIRST OBS"),
            # Galileo's pilot is given the phase of its data component.
            (f"{system} L1C" + "  0.50000" * (system == "E"), "SYS / PHASE SHIFT"),
        ]
        navigation = [
            (f"{3.04:9.2f}{'':11}{'N: GNSS NAV DATA':20}{system}", "RINEX VERSION / TYPE"),
            made,
            *_ionosphere_lines(system, self._ionosphere),
            ("", "COMMENT") if self._leap_s is None else (f"{self._leap_s:6d}", "LEAP SECONDS"),
        ]
        for file, lines in (self._observations, observations), (self._navigation, navigation):
            text = "".join(f"{content:60.60}{label:20}\n" for content, label in lines)
            file.replace_start((text + _END).encode())


def _field(value: float, loss_of_lock: int | str = " ", strength: int | str = " ") -> str:
    return f"{value:14.3f}{loss_of_lock}{strength}" if abs(value) < 1e9 else " " * 16


def _ionosphere_lines(system: str, coefficients: Sequence[float]) -> list[tuple[str, str]]:
    names = ("GPSA", "GPSB") if system == "G" else ("GAL",)
    if not coefficients:
        return [("no ionosphere was broadcast during the run", "COMMENT")] * len(names)
    rows = np.reshape([*coefficients, 0][: 4 * len(names)], (-1, 4))
    return [
        (f"{name:5}" + "".join(f"{it:12.4E}" for it in row), "IONOSPHERIC CORR")
        for name, row in zip(names, rows, strict=True)
    ]


def _ephemeris_text(system: str, ephemeris: np.void) -> str:
    values = dict(zip(ephemeris.dtype.names or (), ephemeris.tolist(), strict=True))
    week = values["epoch_s"] // WEEK_S
    values |= {name: values[name] - week * WEEK_S for name in ("epoch_s", "sent_s")}
    values |= {"week": week, "spare": 0}
    fields = [f"{calendar_time(values['clock_epoch_s']):%Y %m %d %H %M %S}"]
    fields += [f"{values[name]:19.12E}" for name in RECORD_FIELDS[system]]
    lines = ["".join(fields[at : at + 4]) for at in range(0, len(fields), 4)]
    return f"{system}{values['prn']:02.0f} " + "\n    ".join(lines) + "\n"
