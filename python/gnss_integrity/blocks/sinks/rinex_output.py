"""Observations and ephemerides as RINEX files."""

import numpy as np

from ...io.outputs.rinex_writer import RinexWriter
from ...io.text.decoding import FilePath
from ...receiver.description import Receiver
from ..detectors.navigation import check_has_message
from ..runtime.status_item import message_signals, status_dtype
from .item_sink import ItemSink


class rinex_output(ItemSink):
    """Takes a monitor's status stream, and writes STEM.obs and STEM.nav in RINEX 3.04.

    They hold what was received, trusted or not. Earlier files are replaced only with `overwrite`.
    """

    def __init__(self, receiver: Receiver, stem: FilePath, *, overwrite: bool = False) -> None:
        check_has_message(receiver, "RINEX")
        self._writer = RinexWriter(stem, message_signals(receiver), overwrite=overwrite)
        super().__init__("rinex_output", status_dtype(receiver), self._write)

    def _write(self, items: np.ndarray) -> None:
        for index in np.flatnonzero(items["epochs"]["fresh"].any(axis=1)):
            position = items["position"][index]
            source = position["signal"].decode()
            self._writer.write(items["epochs"][index], source, trusted=position["trusted"])

    @property
    def is_empty(self) -> bool:
        """Epochs are written once the week is known."""
        return self._writer.is_empty

    def close(self) -> None:
        self._writer.close()
