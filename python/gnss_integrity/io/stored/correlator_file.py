"""The correlator bank's frames as a .npy file, which also describes its receiver."""

import json
import os
import struct
from collections.abc import Iterator, Sequence
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from ...errors import InputError
from ...receiver.description import FRAME_S, Receiver
from ...signals.selection import signal_names
from ..recordings.stored_bytes import file_head
from ..text.decoding import FilePath

FORMAT = "gnss-integrity correlators"
VERSION = 1
SEVERAL_SIGNALS_VERSION = 2
"""Each further family of codes has its frames in a field named after its first signal."""

_PREFIX = npy.magic(1, 0)
_DESCRIBED = (
    "sample_rate_hz", "if_hz", "bandwidth_hz", "real_samples", "antennas", "antenna_positions_m",
    "attitude_deg", "taps_chips", "slots", "doppler_span_hz", "search_false_alarm_probability",
    "full_scale",
)  # fmt: skip


def is_correlator_file(path: FilePath) -> bool:
    head = file_head(path, 256)
    return head.startswith(npy.MAGIC_PREFIX) and FORMAT.encode() in head


def copy_fields(source: np.ndarray, target: np.ndarray) -> None:
    """By name, so that a stored file does not depend on how a release lays out its items."""
    if target.dtype.names is None:
        target[...] = source
        return
    for name in set(target.dtype.names).intersection(source.dtype.names or ()):
        copy_fields(source[name], target[name])


def family_parts(stored: np.ndarray, further_names: Sequence[str]) -> list[np.ndarray]:
    return [stored, *(stored[name] for name in further_names)]


class CorrelatorWriter:
    """The header counts the frames that are written, so the file is whole at every moment.

    A .npy header has no room for other keys; the description is the first field's title.
    """

    def __init__(self, path: FilePath, receiver: Receiver, frames: Sequence[np.dtype]) -> None:
        """`frames` has the type of each family's."""
        self._names = [family.signal.name for family in receiver.families[1:]]
        (first, *layout), *rest = _packed_fields(frames[0])
        rest += zip(self._names, map(_packed_fields, frames[1:]), strict=True)
        self._dtype = np.dtype([((json.dumps(_description(receiver)), first), *layout), *rest])
        self._path = path
        self._count = 0
        try:
            self._file = open(path, "wb")  # noqa: SIM115
            self._write_header()
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror or error}") from None

    def write(self, *families: np.ndarray) -> None:
        stored = np.zeros(len(families[0]), self._dtype)
        for frames, own in zip(families, family_parts(stored, self._names), strict=True):
            copy_fields(frames, own)
            # The bank leaves old values where it has no new ones.
            epochs = np.arange(own["taps"].shape[2])
            own["taps"][own["slots"]["valid_epochs"][..., None] >> epochs & 1 == 0] = 0
        try:
            self._file.seek(0, os.SEEK_END)
            self._file.write(stored.view(np.uint8).data)
            self._count += len(stored)
            self._write_header()
        except OSError as error:
            raise OSError(error.errno, f"cannot write {self._path}: {error.strerror}") from None

    def close(self) -> None:
        self._file.close()

    def _write_header(self) -> None:
        shape = f"({self._count:12d},)"
        text = f"{{'descr': {self._dtype.descr!r}, 'fortran_order': False, 'shape': {shape}, }}"
        text += " " * (-(len(_PREFIX) + 2 + len(text) + 1) % npy.ARRAY_ALIGN) + "\n"
        self._file.seek(0)
        self._file.write(_PREFIX + struct.pack("<H", len(text)) + text.encode("ascii"))
        self._file.flush()


class SavedCorrelators:
    """An opened file. Like a recording, it describes its receiver to `receiver_for`."""

    def __init__(self, path: FilePath) -> None:
        self.path = Path(path)
        self.warnings: list[str] = []
        try:
            with open(path, "rb") as file:
                npy.read_magic(file)
                (promised,), _, self.dtype = npy.read_array_header_1_0(file)
                self._offset = file.tell()
            self._describe(json.loads(self.dtype.fields["header"][2]))
            self.count = min(
                promised, (self.path.stat().st_size - self._offset) // self.dtype.itemsize
            )
            if self.count < 1:
                raise InputError(f"{path} holds no frames")
            start_s = float(next(self.chunks(1))["header"]["start_utc_s"][0])
            self.start_utc = datetime.fromtimestamp(start_s, timezone.utc) if start_s > 0 else None
        except InputError:
            raise
        except Exception as error:  # numpy's header parser has errors of many kinds
            raise InputError(f"{path} is a damaged file of correlators: {error!r}") from None
        if self.count < promised:
            self.warnings.append(f"{path} is cut short: it has {self.count} of {promised} frames.")

    def _describe(self, description: dict[str, Any]) -> None:
        if description["version"] not in (VERSION, SEVERAL_SIGNALS_VERSION):
            raise InputError(
                f"{self.path} has version {description['version']!r}; "
                f"this release reads {VERSION} and {SEVERAL_SIGNALS_VERSION}"
            )
        if self.dtype.hasobject:
            raise ValueError("it holds objects")
        options = _receiver_options(description["receiver"])
        if "second_band" in description:
            options["second_band"] = Receiver(**_receiver_options(description["second_band"]))
        receiver = Receiver(**options)
        self.signal = receiver.signal
        self.sample_rate_hz = options.pop("sample_rate_hz")
        self.if_hz, self.bandwidth_hz = receiver.if_hz, receiver.bandwidth_hz
        self.real_samples, self.antenna_count = receiver.real_samples, receiver.antennas
        self.antenna_positions_m = options.pop("antenna_positions_m")
        self.receiver_options = options
        self.left_out = set(description["left_out"])
        """What the run also had, and is not stored: "navigation" and "calibration"."""

    @property
    def duration_s(self) -> float:
        return self.count * FRAME_S

    def chunks(self, frames: int) -> Iterator[np.ndarray]:
        with self.path.open("rb") as file:
            file.seek(self._offset)
            for first in range(0, self.count, frames):
                size = min(frames, self.count - first) * self.dtype.itemsize
                yield np.frombuffer(file.read(size), self.dtype)


def _receiver_options(stored: dict[str, Any]) -> dict[str, Any]:
    options = {name: stored[name] for name in ("signal", *_DESCRIBED)}
    if stored["channel_gains"] is not None:
        options["channel_gains"] = np.array(stored["channel_gains"]) @ [1, 1j]
    return options


def _packed_fields(dtype: np.dtype) -> list[tuple]:
    return [
        (
            name,
            _packed_fields(base) if (base := dtype[name].base).names else base,
            dtype[name].shape,
        )
        for name in dtype.names or ()
    ]


def _described(receiver: Receiver) -> dict[str, Any]:
    gains = receiver.channel_gains
    return {
        "signal": signal_names(family.signal for family in receiver.bands[0]),
        **{name: np.asarray(getattr(receiver, name)).tolist() for name in _DESCRIBED},
        "slots": receiver.slots_asked,
        "channel_gains": None if gains is None else [[gain.real, gain.imag] for gain in gains],
    }


def _description(receiver: Receiver) -> dict[str, Any]:
    extras = {
        "navigation": receiver.sky or receiver.navigation,
        "calibration": next(filter(None, (it.calibration for it in receiver.families)), None),
    }
    left_out = [name for name, value in extras.items() if value is not None]
    version = VERSION if len(receiver.signals) == 1 else SEVERAL_SIGNALS_VERSION
    bands = {"receiver": receiver, "second_band": receiver.second_band}
    described = {key: _described(band) for key, band in bands.items() if band}
    return {"format": FORMAT, "version": version, **described, "left_out": left_out}
