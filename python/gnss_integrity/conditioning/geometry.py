"""Satellite directions, and the signatures that a calibrated array should see from them."""

import numpy as np

from ..receiver.array_geometry import steering_towards, steering_vector
from ..receiver.channel_calibration import MISFIT_THRESHOLD, calibration_misfit
from ..receiver.description import Receiver, Sky
from ..receiver.direction_finder import direction_grid, eigenvalue_ratio, search_directions
from .interval import Status, tracked

# So many misfits to the sky discredit a calibration. Signatures with this eigenvalue ratio are a
# spoofer's, and say nothing about it. Chosen; checked by tests/end_to_end/test_arrays.py.
_MISFITS_TO_SET_ASIDE = 3
_ONE_DIRECTION_RATIO = 0.9


class GeometryCheck:
    """A channel calibration is used only once it has been seen to fit the sky."""

    def __init__(self, receiver: Receiver, sky: Sky | None = None) -> None:
        self._receiver, self._sky = receiver, sky or receiver.sky
        self._misfits = 0
        self._fits = False

    def fill(self, interval: np.void) -> None:
        receiver, rows = self._receiver, tracked(interval)
        interval["calibration_set_aside"] = self._misfits >= _MISFITS_TO_SET_ASIDE
        if self._sky is not None and len(rows):
            names = [receiver.signal.satellite_name(prn) for prn in rows["prn"]]
            rows["azimuth_elevation_deg"] = self._sky.directions(names, float(interval["time_s"]))
        positions, gains = receiver.level_positions_m, receiver.channel_gains
        if positions is None or gains is None or not len(rows):
            return
        signatures = rows["frame_signatures"].sum(axis=1)
        azimuth, elevation = rows["azimuth_elevation_deg"].T
        steering = steering_vector(positions, azimuth, elevation, receiver.signal.wavelength_m)
        judged, live = rows["status"] == Status.VALID, interval["live_antennas"]
        if judged.sum() >= 3 and live.sum() > 1:
            chosen = np.ix_(judged, live)
            self._check(signatures[chosen], steering[chosen], gains[live], positions[live])
        if self._fits:
            # Real antennas differ by decibels from one direction to the next, so only phases count.
            rows["geometric_signature"] = (
                np.abs(signatures) * steering * np.exp(1j * np.angle(gains))
            )

    def _check(
        self, signatures: np.ndarray, steering: np.ndarray, gains: np.ndarray, positions: np.ndarray
    ) -> None:
        if eigenvalue_ratio(signatures) > _ONE_DIRECTION_RATIO:
            return
        misfit = calibration_misfit(gains, signatures, steering)
        if np.isnan(misfit):
            # Without directions, each satellite must at least be a plane wave from somewhere.
            grid = steering_towards(positions, direction_grid(), self._receiver.signal.wavelength_m)
            phases = np.exp(1j * (np.angle(signatures) - np.angle(gains)))
            best = search_directions(phases[:, None], grid)[1]
            misfit = calibration_misfit(gains, signatures, grid[best])
        self._fits = bool(misfit < MISFIT_THRESHOLD)
        self._misfits = 0 if self._fits else self._misfits + 1
