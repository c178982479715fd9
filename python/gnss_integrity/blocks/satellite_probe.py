"""One satellite out of the status stream, as a plain stream for stock blocks."""

import numpy as np

from ..detectors.conditioning.interval import Status, tracked
from ..errors import InputError, unknown_name
from ..theory.ranges import check_range
from ..theory.receiver_description import Receiver
from .guarded import ItemBlock
from .status import detector_names, status_dtype

_PEAKS = {"taps": "measured", "expected_taps": "expected"}
_READINGS = ("statistic", "threshold", "alarm")
_QUANTITIES = (*_PEAKS, *_READINGS, "cn0_dbhz", "doppler_hz")


class satellite_probe(ItemBlock):
    """One item of `quantity` for each status item, which is ten a second.

    "taps" and "expected_taps" are complex vectors that follow `receiver.taps_chips`. The others
    are floats: "cn0_dbhz", "doppler_hz", and the "statistic", "threshold" and "alarm" (0 or 1)
    of `detector`. `no_reading` is sent while there is nothing to report.
    """

    def __init__(
        self,
        receiver: Receiver,
        prn: int,
        *,
        quantity: str = "taps",
        detector: str = "shape_residual",
        no_reading: float = 0.0,
    ) -> None:
        if quantity not in _QUANTITIES:
            raise unknown_name("quantity", quantity, _QUANTITIES)
        self._signal = receiver.signal
        self._prn = self._checked(prn)
        value = ("c8", (len(receiver.taps_chips),)) if quantity in _PEAKS else ("f4",)
        super().__init__(
            "satellite_probe", [status_dtype(receiver)], [np.dtype([("value", *value)])]
        )
        self._quantity, self._detector, self._no_reading = quantity, detector, float(no_reading)

    def set_prn(self, prn: int) -> None:
        """Turn to another satellite, also while the flowgraph runs."""
        self._prn = self._checked(prn)

    def _checked(self, prn: int) -> int:
        check_range("prn", prn, 1, self._signal.prn_count)
        if prn != int(prn):
            raise InputError(f"prn must be a whole number, not {prn}")
        return int(prn)

    def step(self, inputs: list[np.void], output: np.void) -> None:
        self.time_s = inputs[0]["time_s"]
        value = self._value(inputs[0])
        output["value"] = self._no_reading if value is None else value

    def _value(self, status: np.void) -> np.ndarray | float | None:
        satellites = tracked(status)
        satellite = next(iter(satellites[satellites["prn"] == self._prn]), None)
        if self._quantity in _READINGS:
            column = self._column(status)
            for readings in satellite, status["sky"]:
                if readings is not None and not np.isnan(readings["statistic"][column]):
                    return readings[self._quantity][column]
            return None
        if satellite is None:
            return None
        if self._quantity in _PEAKS:
            judged = satellite["status"] == Status.VALID
            return satellite[_PEAKS[self._quantity]] if judged else None
        return satellite[self._quantity]

    def _column(self, status: np.void) -> int:
        names = detector_names(status)
        if self._detector not in names:
            raise unknown_name("detector in use", self._detector, names)
        return names.index(self._detector)
