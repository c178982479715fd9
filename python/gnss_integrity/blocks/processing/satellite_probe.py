"""One satellite out of the status stream, as a plain stream for stock blocks."""

import mmap

import numpy as np

from ...conditioning.interval import Status, tracked
from ...errors import unknown_name
from ...limits import checked_count
from ...receiver.channel_table import ChannelTable
from ...receiver.description import Receiver
from ...signals.catalog import signal_named
from ..runtime.python_block import PythonBlock
from ..runtime.status_item import detector_names, status_dtype

_PEAKS = {"taps": "measured", "in_phase": "measured", "expected_in_phase": "expected"}
_READINGS = ("statistic", "threshold", "alarm")
_QUANTITIES = (*_PEAKS, *_READINGS, "cn0_dbhz", "doppler_hz")


def probed_family(receiver: Receiver, signal: str | None) -> Receiver:
    families = {it.name: family for family in receiver.families for it in family.signal.members}
    if signal and signal not in families:
        raise unknown_name("signal of this receiver", signal, families)
    return families[signal or receiver.signal.name]


class satellite_probe(PythonBlock):
    """One item of `quantity` for each status item, which is ten a second.

    "taps" is a complex vector that follows `receiver.taps_chips`, scaled so that the expected
    peak is 1. "in_phase" is its real part, to draw against "expected_in_phase". The others are
    floats: "cn0_dbhz", "doppler_hz", and the "statistic", "threshold" and "alarm" (0 or 1) of
    `detector`. `no_reading` is sent while there is nothing to report. `signal` is the one that
    has the PRN, and by default the receiver's first.

    With `twice`, each item is sent two times. The QT GUI Vector Sink of GNU Radio 3.10.5 needs
    that: it draws the item after the one it is given.
    """

    def __init__(
        self,
        receiver: Receiver,
        prn: int,
        *,
        quantity: str = "taps",
        detector: str = "shape_residual",
        no_reading: float = 0.0,
        twice: bool = False,
        signal: str | None = None,
    ) -> None:
        if quantity not in _QUANTITIES:
            raise unknown_name("quantity", quantity, _QUANTITIES)
        family = probed_family(receiver, signal)
        self._signal = signal_named(signal or receiver.signal.name)
        self._channels, self._taps = ChannelTable(receiver), len(family.taps_chips)
        self._channel = self._checked(prn)
        shape = (self._taps,) if quantity in _PEAKS else ()
        item = np.dtype([("value", "c8" if quantity == "taps" else "f4", shape)])
        super().__init__("satellite_probe", [status_dtype(receiver)], [item])
        # A buffer that does not fill whole pages draws a warning on standard output.
        self.set_min_output_buffer(0, mmap.PAGESIZE)
        self._copies = 2 if twice else 1
        self.set_output_multiple(self._copies)
        self._quantity, self._detector, self._no_reading = quantity, detector, float(no_reading)

    def set_prn(self, prn: int) -> None:
        """Turn to another satellite, also while the flowgraph runs."""
        self._channel = self._checked(prn)

    def _checked(self, prn: int) -> int:
        prns = self._signal.own_prns
        channel = self._signal.channel(checked_count("prn", prn, prns[0], prns[-1]))
        return self._channels.number(channel)

    def process(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> tuple[int, int]:
        status, copies = inputs[0][0], outputs[0][: self._copies]
        self.time_s = status["time_s"]
        value = self._value(status)
        copies["value"] = self._no_reading if value is None else value
        return 1, len(copies)

    def _value(self, status: np.void) -> np.ndarray | float | None:
        satellites = tracked(status)
        satellite = next(iter(satellites[satellites["channel"] == self._channel]), None)
        if self._quantity in _READINGS:
            column = self._column(status)
            for readings in satellite, status["sky"]:
                if readings is not None and not np.isnan(readings["statistic"][column]):
                    return readings[self._quantity][column]
            return None
        if satellite is None:
            return None
        if self._quantity not in _PEAKS:
            return satellite[self._quantity]
        if satellite["status"] != Status.VALID:
            return None
        peak = satellite[_PEAKS[self._quantity]][: self._taps] / np.abs(satellite["expected"]).max()
        return peak if self._quantity == "taps" else peak.real

    def _column(self, status: np.void) -> int:
        names = detector_names(status)
        if self._detector not in names:
            raise unknown_name("detector in use", self._detector, names)
        return names.index(self._detector)
