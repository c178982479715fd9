"""The antennas, and what is known of their places and their channels."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..limits import checked_count, checked_numbers
from .array_geometry import rotate_positions

MAX_ANTENNAS = 8


class AntennaArray:
    def __init__(
        self,
        antennas: int | None = None,
        positions_m: ArrayLike | None = None,
        attitude_deg: ArrayLike = (0.0, 0.0, 0.0),
        channel_gains: ArrayLike | None = None,
    ) -> None:
        self.positions_m = None if positions_m is None else _positions(positions_m, antennas)
        if self.positions_m is not None:
            antennas = len(self.positions_m)
        count = 1 if antennas is None else antennas
        self.antennas = checked_count("antennas", count, 1, MAX_ANTENNAS)
        self.attitude_deg = checked_numbers("attitude_deg", attitude_deg)
        if self.attitude_deg.shape != (3,):
            raise InputError("the attitude needs three angles: heading, pitch and roll")
        self.channel_gains = None if channel_gains is None else _gains(channel_gains, self.antennas)

    @property
    def level_positions_m(self) -> np.ndarray | None:
        """The antennas in east, north and up, once the attitude is applied."""
        if self.positions_m is None:
            return None
        heading, pitch, roll = self.attitude_deg
        return rotate_positions(
            self.positions_m, heading_deg=heading, pitch_deg=pitch, roll_deg=roll
        )


def _positions(positions_m: ArrayLike, antennas: int | None) -> np.ndarray:
    rows = checked_numbers("antenna_positions_m", positions_m)
    if rows.ndim != 2 or rows.shape[1] != 3:
        raise InputError("antenna_positions_m needs a row of east, north, up for each antenna")
    if antennas not in (None, len(rows)):
        raise InputError(f"there are {len(rows)} antenna positions for {antennas} antennas")
    return rows


def _gains(gains: ArrayLike, antennas: int) -> np.ndarray:
    numbers = checked_numbers("channel_gains", gains, complex)
    if numbers.shape != (antennas,) or not numbers.all():
        raise InputError(
            f"there must be one channel gain, not zero, for each of {antennas} antennas"
        )
    return numbers
