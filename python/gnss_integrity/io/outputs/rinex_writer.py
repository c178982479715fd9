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
from ...navigation.sky_clock import COARSE_ERROR_S, wrapped_ms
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
# Two systems' clocks show the same second within their coarse errors.
_FURTHEST_CARRIED_S = 0.06
_SLIPPED, _HALF_CYCLE_UNKNOWN = 1, 2


def rinex_paths(stem: FilePath) -> tuple[Path, Path]:
    name = re.sub(r"\.(obs|nav)$", "", os.fspath(stem))
    if not os.path.basename(name) or name == "-" or os.path.isdir(name):
        raise InputError(f"RINEX needs the stem of two files' names, not {name!r}")
    return Path(f"{name}.obs"), Path(f"{name}.nav")


class RinexWriter:
    """Unless told to `overwrite`, it replaces only files of its own that have no record."""

    def __init__(
        self, stem: FilePath, signals: Sequence[Signal], *, overwrite: bool = False
    ) -> None:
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
        self._signals = {signal.rinex_letter: signal for signal in signals}
        self._marker = re.sub(r"[^ -~]", "?", paths[0].stem)
        self._observations, self._navigation = map(OutputFile, paths)
        self._undated: deque[dict[str, np.void]] = deque(maxlen=_MOST_UNDATED_EPOCHS)
        self._carrier_arcs: dict[str, list[int]] = {}
        self._issues: dict[str, tuple[float, ...]] = {}
        self._first_s: float | None = None
        self._position_m: Sequence[float] = ()
        self._ionospheres: dict[str, Sequence[float]] = dict.fromkeys(self._signals, ())
        self._latest: dict[str, np.void] = {}
        self._leap_s: int | None = None
        self._write_headers()

    def write(self, epochs: np.ndarray, source: str, *, trusted: bool = False) -> None:
        """`epochs` has one for each signal. The clock is that of the signal named `source`, and
        the header gets its first position that is `trusted`."""
        for system, epoch in zip(self._signals, epochs, strict=True):
            if epoch["fresh"] and ranges_of(epoch)["observed"].any():
                self._latest[system] = epoch.copy()
                self._write_ephemerides(system, epoch)
        system = next(key for key, signal in self._signals.items() if signal.name == source)
        if not epochs[list(self._signals).index(system)]["fresh"] or system not in self._latest:
            return
        latest, self._latest = self._latest, {}
        epoch = latest[system]
        self._undated.append({system: epoch} | latest)
        if not epoch["dated"]:
            return
        described = self._first_s, self._position_m, self._ionospheres, self._leap_s
        while self._undated:
            early = self._undated.popleft()
            early_ms = int(next(iter(early.values()))["clock_ms"])
            clock_s = nearest_repeat(early_ms, WEEK_MS, int(epoch["clock_ms"])) / 1e3
            self._first_s = self._first_s or clock_s
            self._observations.write(self._epoch_text(clock_s, early).encode())
        if trusted and not self._position_m:
            self._position_m = epoch["near_m"].tolist()
        self._ionospheres = self._ionospheres | {
            key: it["ionosphere"][np.isfinite(it["ionosphere"])].tolist()
            for key, it in latest.items()
        }
        self._leap_s = round(float(epoch["utc_offset_s"]))
        if described != (self._first_s, self._position_m, self._ionospheres, self._leap_s):
            self._write_headers()

    def _write_ephemerides(self, system: str, epoch: np.void) -> None:
        if not epoch["dated"]:
            return
        for ephemeris in ranges_of(epoch)["ephemeris"]:
            name, issue = (
                f"{system}{ephemeris['prn']}",
                ephemeris[["issue", "epoch_s", "health"]].item(),
            )
            if ephemeris["prn"] and self._issues.get(name) != issue:
                self._issues[name] = issue
                self._navigation.write(_ephemeris_text(system, ephemeris).encode())

    @property
    def is_empty(self) -> bool:
        return self._first_s is None

    def close(self) -> None:
        self._observations.close()
        self._navigation.close()

    def _epoch_text(self, clock_s: float, epochs: dict[str, np.void]) -> str:
        """On the clock of the first epoch. A system that tells another time is left out."""
        lines, first = [], next(iter(epochs.values()))
        for system, epoch in epochs.items():
            later_s = float(first["time_s"] - epoch["time_s"])
            behind_s = wrapped_ms(first["clock_ms"] - epoch["clock_ms"]) / 1e3 - later_s
            if abs(behind_s) < 2 * COARSE_ERROR_S and abs(later_s) < _FURTHEST_CARRIED_S:
                rows = ranges_of(epoch)[ranges_of(epoch)["observed"]]
                signal = self._signals[system]
                cycles = signal.carrier_hz * behind_s - rows["doppler_hz"] * later_s
                rows["carrier_cycles"] += cycles
                rows["pseudorange_m"] += signal.wavelength_m * cycles
                lines += self._satellite_lines(system, rows)
        time = calendar_time(clock_s)
        heading = f"> {time:%Y %m %d %H %M}{time.second:11.7f}  0{len(lines):3d}"
        return "\n".join([heading, *lines]) + "\n"

    def _satellite_lines(self, system: str, rows: np.ndarray) -> list[str]:
        lines = []
        for row in rows[rows["prn"].argsort()]:
            name, arc = f"{system}{row['prn']:02d}", row["carrier_arc"].tolist()
            flags = _HALF_CYCLE_UNKNOWN * (not row["half_cycle_known"])
            # Settling the half cycle may move the phase.
            flags |= _SLIPPED * (self._carrier_arcs.get(name) != [*arc, flags])
            self._carrier_arcs[name] = [*arc, flags & _HALF_CYCLE_UNKNOWN]
            strength = int(np.clip(row["cn0_dbhz"] // 6, 1, 9))
            phase = _field(row["carrier_cycles"], flags or " ", strength) if any(arc) else " " * 16
            fields = (
                _field(row["pseudorange_m"], " ", strength),
                phase,
                _field(row["doppler_hz"]),
                _field(row["cn0_dbhz"]),
            )
            lines.append(f"{name}{''.join(fields)}".rstrip())
        return lines

    def _write_headers(self) -> None:
        """Each keeps its length, whatever is known."""
        systems, first = list(self._signals), calendar_time(self._first_s or 0)
        kind, time_system = "M" if len(systems) > 1 else systems[0], _TIME_SYSTEMS[systems[0]]
        made = f"{_PROGRAM:40}{first:%Y%m%d %H%M%S} {time_system}", "PGM / RUN BY / DATE"
        start = "".join(f"{it:6d}" for it in first.timetuple()[:5]) + f"{first.second:13.7f}"
        observations = [
            (f"{3.04:9.2f}{'':11}{'OBSERVATION DATA':20}{kind}", "RINEX VERSION / TYPE"),
            made,
            (self._marker, "MARKER NAME"),
            ("", "OBSERVER / AGENCY"),
            (f"{'':20}{_PROGRAM:20}{__version__}", "REC # / TYPE / VERS"),
            ("", "ANT # / TYPE"),
            ("".join(f"{it:14.4f}" for it in self._position_m or (0, 0, 0)), "APPROX POSITION XYZ"),
            (f"{0:14.4f}" * 3, "ANTENNA: DELTA H/E/N"),
            *((f"{it}    4 C1C L1C D1C S1C", "SYS / # / OBS TYPES") for it in systems),
            ("DBHZ", "SIGNAL STRENGTH UNIT"),
            (f"{1:10.3f}", "INTERVAL"),
            (f"{start}{'':5}{time_system}", "TIME OF FIRST OBS"),
            # Galileo's pilot is given the phase of its data component.
            *((f"{it} L1C" + "  0.50000" * (it == "E"), "SYS / PHASE SHIFT") for it in systems),
        ]
        navigation = [
            (f"{3.04:9.2f}{'':11}{'N: GNSS NAV DATA':20}{kind}", "RINEX VERSION / TYPE"),
            made,
            *(line for it in self._ionospheres.items() for line in _ionosphere_lines(*it)),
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
