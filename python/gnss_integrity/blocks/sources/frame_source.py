"""Plays saved correlators in the place of the bank."""

import numpy as np

from ...conditioning.interval import Flag
from ...errors import InputError
from ...io.stored.correlator_file import SavedCorrelators, copy_fields, family_parts
from ...receiver.description import Receiver
from ..runtime.python_block import WORK_DONE, PythonBlock
from ..runtime.stream_items import frame_dtype


class FrameSource(PythonBlock):
    """An output for each family of codes."""

    def __init__(self, saved: SavedCorrelators, receiver: Receiver) -> None:
        self._names = [family.signal.name for family in receiver.families[1:]]
        items = list(map(frame_dtype, receiver.families))
        fits = set(self._names) <= set(saved.dtype.names or ()) and all(
            map(_fits, [saved.dtype, *(saved.dtype[name] for name in self._names)], items)
        )
        if not fits or not np.allclose(saved.receiver_options["taps_chips"], receiver.taps_chips):
            raise InputError(f"{saved.path} was saved with other taps or slots than these")
        super().__init__("frame_source", [], items)
        self._saved = saved
        self._frames = saved.chunks(1)
        self._left = saved.count
        self._prns = [[0, *family.signal.prns] for family in receiver.families]

    def process(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> tuple[int, int]:
        count = min(*map(len, outputs), self._left)
        families = [frames[:count] for frames in outputs]
        for frames in families:
            frames.view(np.uint8)[:] = 0
        for index in range(count):
            for stored, frames in zip(
                family_parts(next(self._frames), self._names), families, strict=True
            ):
                copy_fields(stored, frames[index : index + 1])
        if damaged := min(filter(None, map(_first_damaged, families, self._prns)), default=None):
            number = self._saved.count - self._left + damaged
            self.error = InputError(f"{self._saved.path} is damaged at frame {number}")
            return 0, WORK_DONE
        self._left -= count
        for frames in families if count and not self._left else ():
            # An interrupted run never marked its end.
            frames["header"]["flags"][-1] |= Flag.LAST
        return 0, count or WORK_DONE


def _fits(stored: np.dtype, item: np.dtype) -> bool:
    return all(
        name in (stored.names or ()) and stored[name].shape == item[name].shape
        for name in item.names or ()
        # Older files lack them, and give no position.
        if name != "observables" or name in (stored.names or ())
    )


def _first_damaged(frames: np.ndarray, known_prns: list[int]) -> int | None:
    """Counted from 1."""
    prns, header = frames["slots"]["prn"], frames["header"]
    sound = np.isin(prns, known_prns).all(axis=1)
    sound &= (header["time_s"] >= 0) & (header["time_s"] < 1e10)
    sound &= (header["duration_s"] >= 0) & (header["duration_s"] < 1)
    sound &= np.isfinite(frames["taps"]).all(axis=(1, 2, 3, 4))
    observed = frames["observables"]
    values = [observed[name] for name in ("pseudorange_m", "carrier_cycles", "doppler_hz")]
    values += [observed["origin_ms"], observed["first_symbol"], observed["symbols"].sum(axis=2)]
    sound &= (np.abs(values) < 1e14).all(axis=(0, 2))
    sound &= ((observed["prn"] == prns) | (observed["arc"] == 0)).all(axis=1)
    return None if sound.all() else int(sound.argmin()) + 1
