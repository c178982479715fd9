"""Plays saved correlators in the place of the bank."""

import numpy as np

from ...conditioning.interval import Flag
from ...errors import InputError
from ...io.stored.correlator_file import SavedCorrelators, copy_fields
from ...receiver.description import Receiver
from ..runtime.python_block import WORK_DONE, PythonBlock
from ..runtime.stream_items import frame_dtype


class FrameSource(PythonBlock):
    def __init__(self, saved: SavedCorrelators, receiver: Receiver) -> None:
        item = frame_dtype(receiver)
        stored_taps = saved.receiver_options["taps_chips"]
        fits = all(
            name in (saved.dtype.names or ()) and saved.dtype[name].shape == item[name].shape
            for name in item.names or ()
            # Older files lack them, and give no position.
            if name != "observables" or name in (saved.dtype.names or ())
        )
        if not fits or not np.allclose(stored_taps, receiver.taps_chips):
            raise InputError(f"{saved.path} was saved with other taps or slots than these")
        super().__init__("frame_source", [], [item])
        self._saved = saved
        self._frames = saved.chunks(1)
        self._left = saved.count
        self._prn_count = receiver.signal.prn_count

    def process(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> tuple[int, int]:
        count = min(len(outputs[0]), self._left)
        frames = outputs[0][:count]
        frames.view(np.uint8)[:] = 0
        for index in range(count):
            copy_fields(next(self._frames), frames[index : index + 1])
        if damaged := self._first_damaged(frames):
            number = self._saved.count - self._left + damaged
            self.error = InputError(f"{self._saved.path} is damaged at frame {number}")
            return 0, WORK_DONE
        self._left -= count
        if count and not self._left:
            # An interrupted run never marked its end.
            frames["header"]["flags"][-1] |= Flag.LAST
        return 0, count or WORK_DONE

    def _first_damaged(self, frames: np.ndarray) -> int | None:
        """Counted from 1."""
        prns, header = frames["slots"]["prn"], frames["header"]
        sound = ((prns >= 0) & (prns <= self._prn_count)).all(axis=1)
        sound &= (header["time_s"] >= 0) & (header["time_s"] < 1e10)
        sound &= (header["duration_s"] >= 0) & (header["duration_s"] < 1)
        sound &= np.isfinite(frames["taps"]).all(axis=(1, 2, 3, 4))
        observed = frames["observables"]
        values = [observed[name] for name in ("pseudorange_m", "carrier_cycles", "doppler_hz")]
        values += [observed["origin_ms"], observed["first_symbol"], observed["symbols"].sum(axis=2)]
        sound &= (np.abs(values) < 1e14).all(axis=(0, 2))
        sound &= ((observed["prn"] == prns) | (observed["arc"] == 0)).all(axis=1)
        return None if sound.all() else int(sound.argmin()) + 1
