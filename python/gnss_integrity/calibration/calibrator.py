"""Gathers what a calibration needs from the intervals of a clean recording."""

import numpy as np

from ..conditioning.interval import INTERRUPTED, tracked
from ..conditioning.sky_average import SkyAverage
from ..detectors.sqm.designs import MonitorDesign
from ..detectors.sqm.live_designs import ratio_design
from ..detectors.sqm.monitor import judged_rows
from ..detectors.sqm.sum_tests import conditioned_peak, cross_excess
from ..detectors.sqm.tolerant import (
    in_phase_covariance,
    metric_directions,
    metric_weights,
    noise_variances,
    tap_reader,
    variances_along,
)
from ..linear_algebra import scatter, unit_vectors
from ..receiver.array_geometry import steering_vector
from ..receiver.calibration import StoredPeak
from ..receiver.channel_calibration import calibrate_from_splitter, gains_from_common_source
from ..receiver.description import Receiver
from ..receiver.tap_model import TapModel

# A peak with less energy than this is more noise than the sky would leave on its own.
_LEAST_PEAK_ENERGY = 300.0


class Calibrator:
    """Satellites below `mask_deg` are left out; with a mask, so are those of unknown direction."""

    def __init__(
        self, receiver: Receiver, sqm2b: MonitorDesign, *, mask_deg: float | None, splitter: bool
    ) -> None:
        self._receiver, self._mask_deg, self._splitter = receiver, mask_deg, splitter
        model = TapModel(receiver)
        ratios = ratio_design(receiver, families=("simple",))
        self._ratios = tap_reader(model, ratios), metric_weights(ratios)
        self._sqm2b = tap_reader(model, sqm2b), metric_weights(sqm2b)
        numbers = ("cn0_dbhz", "elevation_deg", "model_variance")
        self._record = np.dtype(
            [
                ("prn", "i4"),
                *((name, "f4") for name in numbers),
                *((name, "f4", (len(self._ratios[1]),)) for name in ("shifts", "variances")),
                ("sqm2b", "f4", (len(self._sqm2b[1]),)),
            ]
        )
        self._records = bytearray()
        prns, antennas = receiver.signal.highest_prn + 1, receiver.antennas
        self._energies = np.zeros(prns)
        self._views = np.zeros((prns, antennas, antennas), dtype=complex)
        self._noise = np.zeros((antennas, antennas), dtype=complex)
        self.judged_s = np.zeros(prns)
        """By PRN."""
        self.dead_antennas = np.zeros(antennas, dtype=bool)

    @property
    def records(self) -> np.ndarray:
        """One for each satellite and interval. The simple ratios' `shifts` are in units of their
        noise at a signal-to-noise ratio of 1, and `variances` is what the model expects of them."""
        return np.frombuffer(bytes(self._records), self._record)

    def above_mask(self, elevation_deg: np.ndarray) -> np.ndarray:
        if self._mask_deg is None:
            return np.ones(np.shape(elevation_deg), dtype=bool)
        return elevation_deg >= self._mask_deg

    def add(self, interval: np.void) -> None:
        rows = tracked(interval)
        if not interval["flags"] & INTERRUPTED:
            self._noise += interval["prompt_noise"] * interval["duration_s"]
        chosen = judged_rows(rows)
        chosen = chosen[self.above_mask(rows["azimuth_elevation_deg"][chosen, 1])]
        if not len(chosen):
            return
        prns = rows["prn"][chosen]
        self._energies[prns] += rows["energy"][chosen]
        self.judged_s[prns] += rows["epochs"][chosen] * self._receiver.signal.epoch_s
        self.dead_antennas |= ~interval["live_antennas"]
        self._add_views(rows, chosen)
        # The short interval at the end of a recording would pass for a heavy tail.
        whole = rows["epochs"][chosen] > 0.9 * self._receiver.epochs_per_interval
        if whole.any():
            self._add_records(interval, chosen[whole])

    def _add_records(self, interval: np.void, chosen: np.ndarray) -> None:
        rows = tracked(interval)
        records = np.zeros(len(chosen), self._record)
        for name in ("prn", "cn0_dbhz", "model_variance"):
            records[name] = rows[name][chosen]
        records["elevation_deg"] = rows["azimuth_elevation_deg"][chosen, 1]
        departures = (rows["measured"][chosen] - rows["expected"][chosen]).real[..., None]

        reader, weights = self._sqm2b
        directions = metric_directions(conditioned_peak(interval, chosen, reader), weights)
        records["sqm2b"] = (directions[:, 0] @ reader @ departures)[..., 0]

        reader, weights = self._ratios
        peak = conditioned_peak(interval, chosen, reader)
        directions = metric_directions(peak, weights)
        directions = (directions / np.sqrt(noise_variances(directions, peak))[..., None])[:, 0]
        records["shifts"] = (directions @ reader @ departures)[..., 0]
        cross_covariance = variances_along(
            directions, in_phase_covariance(reader, interval["cross_covariance"])
        )
        cross = cross_excess(self._receiver, interval, 1)[chosen, None]
        records["variances"] = (1 + cross * cross_covariance) / rows["energy"][chosen, None]
        self._records += records.tobytes()

    def _add_views(self, rows: np.ndarray, chosen: np.ndarray) -> None:
        """Each satellite's view of the channels: its signature, less its motion."""
        views = unit_vectors(rows["frame_signatures"][chosen].sum(axis=1))
        positions = self._receiver.level_positions_m
        if not self._splitter and positions is not None:
            azimuth, elevation = rows["azimuth_elevation_deg"][chosen].T
            wavelength_m = self._receiver.signal.wavelength_m
            views *= steering_vector(positions, azimuth, elevation, wavelength_m).conj()
        self._views[rows["prn"][chosen]] += scatter(np.nan_to_num(views)[:, None])

    def peaks(self, memory: SkyAverage) -> dict[int, StoredPeak]:
        """The conditioner's own records. Their weight fades when a satellite sets, so it is
        counted here."""
        prns = np.flatnonzero((self._energies > _LEAST_PEAK_ENERGY) & memory.values.any(axis=1))
        return {int(n): StoredPeak(memory.values[n].copy(), self._energies[n]) for n in prns}

    def channel_gains(self) -> tuple[np.ndarray, int]:
        """The gains, and how many satellites gave them: none if a noise source did."""
        seen = self._views[self._views.any(axis=(1, 2))]
        if self._splitter and not len(seen):
            return gains_from_common_source(self._noise), 0
        # With the steering taken out, the sky looks as it would through a splitter.
        found = calibrate_from_splitter(np.linalg.eigh(seen)[1][..., -1])
        return found.gains, int(found.used.sum())
