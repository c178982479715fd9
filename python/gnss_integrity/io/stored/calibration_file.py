"""The calibration file. docs/calibration.md lists the keys."""

# ruff: noqa: RUF009  (`key` is a dataclass field)

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np

from ... import __version__
from ...detectors.sqm.designs import SQM2B_PRESETS
from ...errors import InputError
from ...receiver.antenna_array import MAX_ANTENNAS
from ...receiver.calibration import (
    BIN_KINDS,
    PROCEDURES,
    Calibration,
    SetUp,
    Spread,
    SpreadBin,
    StoredPeak,
)
from ...receiver.signal_taps import MAX_TAPS
from ...signals.catalog import SIGNALS
from ...signals.selection import whole_family
from ..text.checked_keys import Reader, key, list_of, number, one_of, table, whole_number
from ..text.decoding import MAX_HAND_WRITTEN_BYTES, FilePath, read_json

KIND = "gnss-integrity calibration"
VERSION = 1
_MOST_ENTRIES = 100
_SQM2B_METRICS = 4


def _record(kind: type) -> Reader:
    """As `table`, but keys that a later release added are passed over."""
    known = {entry.name for entry in fields(kind)}

    def read(name: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            value = {entry: value[entry] for entry in known & value.keys()}
        return table(kind)(name, value)

    return read


def _complex_numbers(name: str, value: Any) -> np.ndarray:
    pairs = list_of(list_of(number(-1e6, 1e6), 2), MAX_TAPS)(name, value)
    if any(len(pair) != 2 for pair in pairs) or not np.any(pairs):
        raise InputError(f"{name} must be a list of [real, imaginary], not all zero")
    return np.array(pairs) @ [1, 1j]


def _thresholds(name: str, value: Any) -> dict[str, tuple[float, ...]]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a table of procedures")
    read = list_of(number(1e-9, 1e6), _MOST_ENTRIES)
    found = {each: read(each, value[each]) for each in PROCEDURES if each in value}
    if any(len(limits) != _SQM2B_METRICS for limits in found.values()):
        raise InputError(f"{name} must hold {_SQM2B_METRICS} values for each procedure")
    return found


@dataclass(frozen=True, kw_only=True)
class _Receiver:
    signal: str = key(one_of(list(SIGNALS)))
    sample_rate_hz: float = key(number(1, 1e10))
    antennas: int = key(whole_number(1, MAX_ANTENNAS))
    if_hz: float = key(number(-1e10, 1e10))
    bandwidth_hz: float = key(number(1, 1e10))
    taps_chips: tuple[float, ...] = key(list_of(number(-16, 16), MAX_TAPS))


@dataclass(frozen=True, kw_only=True)
class _Peak:
    prn: int = key(whole_number(1, 1000))
    energy: float = key(number(1, 1e15))
    taps: np.ndarray = key(_complex_numbers)


@dataclass(frozen=True, kw_only=True)
class _Bin:
    lowest: float = key(number(-90, 200))
    sums: int = key(whole_number(1, 10**12))
    noise_scale: float = key(number(1, 1e3))
    tail_inflation: float = key(number(1, 1e3))
    floor_variance: float = key(number(0, 1))
    sqm2b_thresholds: dict[str, tuple[float, ...]] = key(_thresholds)


@dataclass(frozen=True, kw_only=True)
class _Spread:
    binned_by: str = key(one_of(BIN_KINDS))
    bins: tuple[_Bin, ...] = key(list_of(_record(_Bin), _MOST_ENTRIES))
    sqm2b_preset: str = key(one_of(list(SQM2B_PRESETS)))
    sqm2b_averaging_s: float = key(number(0.1, 3))

    def spread(self) -> Spread:
        if not self.bins or np.any(np.diff([entry.lowest for entry in self.bins]) <= 0):
            raise InputError("spread needs one or more bins, in rising order")
        bins = tuple(SpreadBin(**vars(entry)) for entry in self.bins)
        return Spread(**vars(self) | {"bins": bins})


@dataclass(frozen=True, kw_only=True)
class _File:
    receiver: _Receiver = key(_record(_Receiver))
    peaks: tuple[_Peak, ...] = key(list_of(_record(_Peak), _MOST_ENTRIES), ())
    spread: _Spread | None = key(_record(_Spread), None)
    channel_gains: np.ndarray | None = key(_complex_numbers, None)

    def __post_init__(self) -> None:
        taps, antennas = len(self.receiver.taps_chips), self.receiver.antennas
        if not taps:
            raise InputError("taps_chips is empty")
        for peak in self.peaks:
            whole_family(self.receiver.signal).code(peak.prn)
            if len(peak.taps) != taps:
                raise InputError(f"PRN {peak.prn} has {len(peak.taps)} values for {taps} taps")
        gains = self.channel_gains
        if gains is not None and (len(gains) != antennas or not gains.all()):
            raise InputError(f"channel_gains needs a value, not zero, for {antennas} antennas")
        if self.spread:
            self.spread.spread()


def load_calibration(path: FilePath) -> Calibration:
    """Read what `gnss-integrity calibrate` wrote, for `Receiver(calibration=...)`."""
    content = read_json(path, max_bytes=MAX_HAND_WRITTEN_BYTES)
    if not isinstance(content, dict) or content.get("kind") != KIND:
        raise InputError(f"{path} is not a calibration; make one with 'gnss-integrity calibrate'")
    if (version := content.get("version")) != VERSION:
        raise InputError(f"{path} has version {version!r:.40}; this release reads {VERSION}")
    others = list_of(_record(_File), len(SIGNALS))(f"{path}: others", content.get("others", []))
    first = _calibration(_record(_File)(str(path), content), str(path))
    return replace(first, others=tuple(_calibration(file, str(path)) for file in others))


def _calibration(file: _File, name: str) -> Calibration:
    return Calibration(
        set_up=SetUp(**vars(file.receiver)),
        peaks={peak.prn: StoredPeak(peak.taps, peak.energy) for peak in file.peaks},
        spread=file.spread.spread() if file.spread else None,
        channel_gains=file.channel_gains,
        name=name,
    )


def _pairs(values: np.ndarray) -> list[list[float]]:
    return np.column_stack([values.real, values.imag]).round(7).tolist()


def _keys(calibration: Calibration) -> dict[str, Any]:
    gains = calibration.channel_gains
    return {
        "receiver": asdict(calibration.set_up),
        "channel_gains": None if gains is None else _pairs(gains),
        "spread": calibration.spread and asdict(calibration.spread),
        "peaks": [
            {"prn": prn, "energy": round(peak.energy), "taps": _pairs(peak.taps)}
            for prn, peak in sorted(calibration.peaks.items())
        ],
    }


def calibration_text(calibration: Calibration) -> str:
    """The file's content, with a line for each of its main keys."""
    content = {"kind": KIND, "version": VERSION, "made_by": __version__, **_keys(calibration)}
    if calibration.others:
        content["others"] = list(map(_keys, calibration.others))
    lines = [f'  "{name}": {json.dumps(value, allow_nan=False)}' for name, value in content.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"
