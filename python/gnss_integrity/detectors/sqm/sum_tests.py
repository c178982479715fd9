"""The blocks' evil-waveform tests: each turns sliding sums into one statistic a satellite."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from ...conditioning.interval import tracked
from ...errors import InputError, unknown_name
from ...linear_algebra import unit_vectors
from ...receiver.calibration import PROCEDURES
from ...receiver.description import Receiver
from ..common.cross_correlation import cross_correlation_excess
from ..common.tolerance import Tolerance
from . import ratio, sqm2b, whitened
from .bank_view import BankView
from .designs import MonitorDesign
from .prediction import thermal_covariance
from .sliding_sums import Sums, without_largest
from .tails import sigma_multiple
from .tolerant import (
    HealthyPeak,
    both_sides,
    harmless_shifts,
    in_phase_covariance,
    metric_directions,
    metric_weights,
    noise_variances,
    variances_along,
)

# A sum must reach this share of the threshold without its largest interval: a glitch is no fault.
# Chosen; checked by tests/detectors/sqm/test_sqm_blocks.py.
_CONFIRMING_SHARE = 0.5


class SumTest(ABC):
    threshold = 1.0

    def __init__(self, receiver: Receiver, design: MonitorDesign) -> None:
        self._receiver = receiver
        self._design = design
        self._view = BankView(design, receiver)
        self.reader = self._view.reader
        self._weights = metric_weights(design)

    @abstractmethod
    def statistics(self, interval: np.void, chosen: np.ndarray, sums: Sums) -> np.ndarray:
        """A value (rows, sums) for each of the `chosen` rows of the interval."""

    def _bin_indices(self, interval: np.void, chosen: np.ndarray) -> np.ndarray:
        rows = tracked(interval)
        assert self._receiver.spread is not None
        return self._receiver.spread.bin_indices(
            rows["cn0_dbhz"][chosen], rows["azimuth_elevation_deg"][chosen, 1]
        )


def conditioned_peak(interval: np.void, chosen: np.ndarray, reader: np.ndarray) -> HealthyPeak:
    """Of the `chosen` rows, with a second axis that broadcasts against the sums."""
    rows = tracked(interval)
    return HealthyPeak(
        rows["expected"][chosen, None].real @ reader.T,
        rows["slope"][chosen, None].real @ reader.T,
        rows["echoes"][chosen, None] @ reader.T,
        in_phase_covariance(reader, rows["noise"][chosen, None]),
    )


def cross_excess(receiver: Receiver, interval: np.void, intervals: int) -> np.ndarray:
    """For every row, the factor on `cross_covariance` in a sum of so many intervals."""
    rows = tracked(interval)
    epochs = intervals * receiver.epochs_per_interval
    return cross_correlation_excess(
        receiver.signal, rows["doppler_hz"], rows["neighbour_snr"], epochs
    )


class TolerantRatios(SumTest):
    """The statistic is the largest shift beyond a harmless echo's, in standard deviations."""

    def __init__(self, receiver: Receiver, design: MonitorDesign) -> None:
        super().__init__(receiver, design)
        self._tolerance = Tolerance(design.du_db)
        bins = receiver.spread.bins if receiver.spread else ()
        self._noise_gains = np.array([(one.noise_scale * one.tail_inflation) ** 2 for one in bins])
        self._floors = np.array([one.floor_variance * one.tail_inflation**2 for one in bins])
        self.threshold = self._prepare(design.false_alarm_probability)

    def _prepare(self, probability: float) -> float:
        """Returns the threshold."""
        return float(sigma_multiple(probability / (2 * len(self._weights))))

    def _directions(self, peak: HealthyPeak, sums: Sums) -> np.ndarray:
        return both_sides(metric_directions(peak, self._weights))

    def statistics(self, interval: np.void, chosen: np.ndarray, sums: Sums) -> np.ndarray:
        peak = conditioned_peak(interval, chosen, self.reader)
        directions = self._directions(peak, sums)
        harmless = harmless_shifts(directions, peak.echoes, self._tolerance)
        deviations = np.sqrt(self._variances(interval, chosen, sums, peak, directions))
        shifts = (directions @ sums.departure[..., None])[..., 0]
        counts = np.maximum(sums.counts, 2)[..., None]
        confirmed = (without_largest(sums, directions) - harmless) * np.sqrt(1 - 1 / counts)
        beyond = np.minimum(shifts - harmless, confirmed / _CONFIRMING_SHARE)
        return np.max(beyond / deviations, axis=-1, initial=0)

    def _variances(
        self,
        interval: np.void,
        chosen: np.ndarray,
        sums: Sums,
        peak: HealthyPeak,
        directions: np.ndarray,
    ) -> np.ndarray:
        thermal, lasting = sums.inverse_energy, sums.model_variance
        if len(self._floors):
            bins = self._bin_indices(interval, chosen)[:, None]
            thermal, lasting = thermal * self._noise_gains[bins], lasting + self._floors[bins]
        cross = sums.inverse_energy * np.column_stack(
            [cross_excess(self._receiver, interval, count)[chosen] for count in sums.counts.max(0)]
        )
        cross_covariance = in_phase_covariance(self.reader, interval["cross_covariance"])
        noise = (thermal + lasting)[..., None] * noise_variances(directions, peak)
        return noise + cross[..., None] * variances_along(directions, cross_covariance)


class _WhitenedTest(TolerantRatios):
    """The tracking pair is left out, since these tests fit the delay themselves."""

    def _operator(self, peak: HealthyPeak) -> np.ndarray:
        operator, _ = whitened.residual_operator(
            peak.nominal[..., 1:-1], peak.slope[..., 1:-1], peak.noise[..., 1:-1, 1:-1]
        )
        return np.pad(operator, [(0, 0)] * (operator.ndim - 1) + [(1, 1)])


class TolerantChiSquare(_WhitenedTest):
    """The one direction is the residual's own, so without a tolerance the shift is its length."""

    def _prepare(self, probability: float) -> float:
        # The measured noise decides the rank; the bound for full rank holds whatever that is.
        return float(np.sqrt(chdtri(len(self._design.taps_chips) - 2, probability)))

    def _directions(self, peak: HealthyPeak, sums: Sums) -> np.ndarray:
        operator = self._operator(peak)
        return unit_vectors(sums.departure[..., None, :] @ operator.swapaxes(-1, -2)) @ operator


class TolerantMatchedBank(_WhitenedTest):
    """One direction for each of the threats that stand for the whole grid."""

    def _prepare(self, probability: float) -> float:
        seen = self._view.observe(self._design.grid_threats())
        departures = np.pad(seen.taps - seen.nominal, ((0, 0), (1, 1)))
        operator = self._operator(self._view.healthy_peak())
        self._signatures = whitened.thin_signatures(departures, operator)
        return float(sigma_multiple(probability / len(self._signatures)))

    def _directions(self, peak: HealthyPeak, sums: Sums) -> np.ndarray:
        operator = self._operator(peak)
        return whitened.bank_templates(self._signatures, operator) @ operator


class PublishedRatios(SumTest):
    """Sousa's: an ideal peak of a random code, unfiltered noise, one side only, no tolerance."""

    def __init__(self, receiver: Receiver, design: MonitorDesign) -> None:
        super().__init__(receiver, design)
        self._nominal = self._view.healthy_peak().nominal
        at_unit_energy = replace(design, cn0_dbhz=30.0, averaging_s=1e-3)
        self._unit_thresholds = ratio.ratio_thresholds(
            self._nominal[1:-1],
            thermal_covariance(at_unit_energy, "unfiltered"),
            false_alarm_probability=design.false_alarm_probability,
            mode="published",
            families=design.families,
        )
        families = ratio.ratio_weights(len(design.taps_chips), design.families)[1]
        self._two_sided = ratio.alarms_on_both_sides(families, "published")

    def statistics(self, interval: np.void, chosen: np.ndarray, sums: Sums) -> np.ndarray:
        thresholds = self._unit_thresholds * np.sqrt(sums.inverse_energy)[..., None]
        decision = ratio.threshold_test(
            sums.measured, self._nominal, self._weights, thresholds, self._two_sided
        )
        return np.nan_to_num(decision.statistic) * sums.full


class PublishedSqm2b(SumTest):
    """Thevenon's: the preset's filter gives the peak, and the taps count as independent."""

    def __init__(self, receiver: Receiver, design: MonitorDesign) -> None:
        super().__init__(receiver, design)
        peak = self._view.healthy_peak()
        self._directions = metric_directions(peak, self._weights)
        self._prompt = peak.nominal[len(peak.nominal) // 2]
        # Early 1, late 1, early 2 and late 2.
        tap_deviations = np.sqrt(peak.noise.diagonal())[[2, 4, 1, 5]] / self._prompt
        self._unit_thresholds = sqm2b.equal_thresholds(
            sqm2b.published_deviations(tap_deviations),
            false_alarm_probability=design.false_alarm_probability,
        )

    def statistics(self, interval: np.void, chosen: np.ndarray, sums: Sums) -> np.ndarray:
        shifts = self._prompt * ratio.ratio_metrics(sums.measured, self._directions)
        thresholds = self._unit_thresholds * np.sqrt(sums.inverse_energy)[..., None]
        return np.nan_to_num(np.abs(shifts / thresholds).max(axis=-1)) * sums.full


class StoredSqm2b(SumTest):
    """The expected peak, and the thresholds that one of Thevenon's procedures gave `calibrate`."""

    def __init__(self, receiver: Receiver, design: MonitorDesign, procedure: str) -> None:
        super().__init__(receiver, design)
        if procedure not in PROCEDURES:
            raise unknown_name("procedure", procedure, PROCEDURES)
        bins = receiver.spread.bins if receiver.spread else ()
        if not bins or any(procedure not in one.sqm2b_thresholds for one in bins):
            raise InputError(
                f"the {procedure} procedure needs a calibration that holds its thresholds"
            )
        self._thresholds = np.array([one.sqm2b_thresholds[procedure] for one in bins])

    def statistics(self, interval: np.void, chosen: np.ndarray, sums: Sums) -> np.ndarray:
        peak = conditioned_peak(interval, chosen, self.reader)
        directions = metric_directions(peak, self._weights)
        shifts = (directions @ sums.departure[..., None])[..., 0]
        # A satellite weaker than those of its bin must not alarm on its thermal noise.
        least = sqm2b.equal_thresholds(
            np.sqrt(sums.inverse_energy[..., None] * noise_variances(directions, peak)),
            false_alarm_probability=self._design.false_alarm_probability,
        )
        thresholds = np.maximum(self._thresholds[self._bin_indices(interval, chosen), None], least)
        return np.abs(shifts / thresholds).max(axis=-1) * sums.full


TOLERANT_TESTS: dict[str, type[TolerantRatios]] = {
    "ratio": TolerantRatios,
    "chi-square": TolerantChiSquare,
    "matched-bank": TolerantMatchedBank,
}
