"""The correlator bank's frames as a .npy file, which also describes its receiver."""

import json
import os
import struct
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from ...errors import InputError
from ...receiver.description import FRAME_S, Receiver
from ..recordings.stored_bytes import file_head
from ..text.decoding import FilePath

FORMAT = "gnss-integrity correlators"
VERSION = 1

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


class CorrelatorWriter:
    """The header counts the frames that are written, so the file is whole at every moment.

    A .npy header has no room for other keys; the description is the first field's title.
    """

    def __init__(self, path: FilePath, receiver: Receiver, frame: np.dtype) -> None:
        (first, *layout), *rest = _packed_fields(frame)
        self._dtype = np.dtype([((json.dumps(_description(receiver)), first), *layout), *rest])
        self._path = path
        self._count = 0
        try:
            self._file = open(path, "wb")  # noqa: SIM115
            self._write_header()
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror or error}") from None

    def write(self, frames: np.ndarray) -> None:
        stored = np.zeros(len(frames), self._dtype)
        copy_fields(frames, stored)
        # The bank leaves old values where it has no new ones.
        epochs = np.arange(stored["taps"].shape[2])
        stored["taps"][stored["slots"]["valid_epochs"][..., None] >> epochs & 1 == 0] = 0
        try:
            self._file.seek(0, os.SEEK_END)
            self._file.write(stored.view(np.uint8).data)
            self._count += len(frames)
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
            self.start_utc = datetime.fromtimestamp(start_s, UTC) if start_s > 0 else None
        except InputError:
            raise
        except Exception as error:  # numpy's header parser has errors of many kinds
            raise InputError(f"{path} is a damaged file of correlators: {error!r}") from None
        if self.count < promised:
            self.warnings.append(f"{path} is cut short: it has {self.count} of {promised} frames.")

    def _describe(self, description: dict[str, Any]) -> None:
        if description["version"] != VERSION:
            raise InputError(
                f"{self.path} has version {description['version']!r}; this release reads {VERSION}"
            )
        if self.dtype.hasobject:
            raise ValueError("it holds objects")
        stored = description["receiver"]
        options = {name: stored[name] for name in ("signal", *_DESCRIBED)}
        if stored["channel_gains"] is not None:
            options["channel_gains"] = np.array(stored["channel_gains"]) @ [1, 1j]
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


def _packed_fields(dtype: np.dtype) -> list[tuple]:
    return [
        (
            name,
            _packed_fields(base) if (base := dtype[name].base).names else base,
            dtype[name].shape,
        )
        for name in dtype.names or ()
    ]


def _description(receiver: Receiver) -> dict[str, Any]:
    gains = receiver.channel_gains
    described = {
        "signal": receiver.signal.name,
        **{name: np.asarray(getattr(receiver, name)).tolist() for name in _DESCRIBED},
        "channel_gains": None if gains is None else [[gain.real, gain.imag] for gain in gains],
    }
    extras = {
        "navigation": receiver.sky or receiver.navigation,
        "calibration": receiver.calibration,
    }
    left_out = [name for name, value in extras.items() if value is not None]
    return {"format": FORMAT, "version": VERSION, "receiver": described, "left_out": left_out}
