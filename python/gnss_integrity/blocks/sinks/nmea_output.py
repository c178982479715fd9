"""The trusted fix as NMEA, for gpsd and whatever else follows a receiver."""

import os
import re

import numpy as np

from ...conditioning.interval import tracked
from ...errors import InputError
from ...io.outputs.line_server import LineServer
from ...io.outputs.nmea import nmea_text
from ...io.outputs.output_file import OutputFile, first_bytes
from ...io.text.decoding import FilePath
from ...receiver.description import Receiver
from ..detectors.navigation import check_has_message
from ..runtime.status_item import message_signals, status_dtype
from .item_sink import ItemSink

_LIKE_AN_ADDRESS = re.compile(r".*://.*|tcp:.*|[^/]*:\d+")


def is_nmea_file(path: FilePath) -> bool:
    return first_bytes(path, 2) == b"$G"


class nmea_output(ItemSink):
    """Takes a monitor's status stream, and sends GGA, RMC, GSA, GST, ZDA and GSV once a second.

    `destination` is a file, or tcp://HOST:PORT to listen on. An earlier file of NMEA is continued
    unless `overwrite` is set.
    """

    def __init__(
        self, receiver: Receiver, destination: FilePath, *, overwrite: bool = False
    ) -> None:
        check_has_message(receiver, "NMEA")
        self._signals = message_signals(receiver)
        self._output: LineServer | OutputFile
        if os.fspath(destination).startswith("tcp://"):
            self._output = LineServer(os.fspath(destination))
        elif _LIKE_AN_ADDRESS.fullmatch(os.fspath(destination)):
            raise InputError(f"NMEA goes to a file or to tcp://HOST:PORT, not to {destination}")
        elif not overwrite and first_bytes(destination, 1) and not is_nmea_file(destination):
            raise InputError(f"{destination} exists and is not NMEA; --overwrite would replace it")
        else:
            self._output = OutputFile(destination, append=not overwrite)
        super().__init__("nmea_output", status_dtype(receiver), self._send)

    def _send(self, items: np.ndarray) -> None:
        for index in np.flatnonzero(items["position"]["fresh"]):
            status = items[index]
            self._output.write(
                nmea_text(self._signals, status["position"], tracked(status)).encode()
            )

    def close(self) -> None:
        """Free the file or the port."""
        self._output.close()
