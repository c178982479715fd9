"""From the metrics of a clean recording to their scatter and SQM2b's thresholds, bin by bin."""

from dataclasses import dataclass, replace

import numpy as np

from ..assessment.user_sweep import sweep_users
from ..detectors.sqm import sqm2b
from ..detectors.sqm.bank_view import BankView
from ..detectors.sqm.designs import MonitorDesign
from ..detectors.sqm.sqm2b_thresholds import thresholds_from_series, thresholds_from_statistics
from ..detectors.sqm.tails import series_deviations, tail_inflation
from ..errors import InputError
from ..receiver.calibration import Spread, SpreadBin
from ..receiver.description import INTERVAL_S, Receiver

FEWEST_SUMS = 30
_BIN_WIDTHS = {"cn0_dbhz": 3.0, "elevation_deg": 15.0}
# What changes within so many intervals counts as noise, and the rest as a floor.
_STRETCH_INTERVALS = 10


@dataclass(frozen=True, kw_only=True)
class SpreadOptions:
    binned_by: str = "cn0_dbhz"
    inflate_tails: bool = True
    series_multiples: tuple[float, float] = (10.0, 12.0)


def learn_spread(
    records: np.ndarray, receiver: Receiver, design: MonitorDesign, options: SpreadOptions
) -> tuple[Spread | None, list[str]]:
    """From `Calibrator.records`, for the SQM2b `design`; and what could not be learned."""
    records = records[np.argsort(records["prn"], kind="stable")]
    length = round(design.averaging_s / INTERVAL_S)
    groups, counts = _runs(records["prn"], length)
    series = _means(records["sqm2b"], groups)[counts == length]
    if len(series) < FEWEST_SUMS:
        return None, [
            f"no thresholds were learned: that takes {FEWEST_SUMS} sums of "
            f"{design.averaging_s:g} s from all satellites together, and there are {len(series)}"
        ]
    values = records[options.binned_by]
    series_values = _means(values[:, None], groups)[counts == length, 0]
    edges = _edges(series_values, _BIN_WIDTHS[options.binned_by])
    hazards = _hazardous_shifts(receiver, design)
    bins, notes = [], []
    for index, lowest in enumerate(edges):
        inside = series[np.digitize(series_values, edges[1:]) == index]
        thresholds, failures = _sqm2b_thresholds(inside, hazards, design, options)
        notes += [f"from {options.binned_by} {lowest:g} up, {failure}" for failure in failures]
        scale, inflation, floor = _scatter(records[np.digitize(values, edges[1:]) == index])
        bins.append(
            SpreadBin(
                lowest=lowest,
                sums=len(inside),
                noise_scale=round(scale, 4),
                tail_inflation=round(inflation, 4) if options.inflate_tails else 1.0,
                floor_variance=round(floor, 10),
                sqm2b_thresholds=thresholds,
            )
        )
    spread = Spread(
        binned_by=options.binned_by,
        bins=tuple(bins),
        sqm2b_preset=design.name,
        sqm2b_averaging_s=design.averaging_s,
    )
    return spread, notes


def _runs(sorted_prns: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Cut each satellite's records into runs: the run of each record, and each run's count."""
    places = np.arange(len(sorted_prns)) - np.searchsorted(sorted_prns, sorted_prns)
    groups = np.cumsum(places % length == 0) - 1
    return groups, np.bincount(groups)


def _means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    sums = np.column_stack([np.bincount(groups, column) for column in values.T])
    return sums / np.bincount(groups)[:, None]


def _edges(values: np.ndarray, width: float) -> list[float]:
    """The lower edges of bins of this width, joined until each holds enough sums."""
    lowests, counts = np.unique(np.floor(values / width) * width, return_counts=True)
    edges, held, left = [], FEWEST_SUMS, len(values)
    for lowest, count in zip(lowests.tolist(), counts, strict=True):
        if min(held, left) >= FEWEST_SUMS:
            edges.append(lowest)
            held = 0
        held, left = held + count, left - count
    return edges


def _scatter(records: np.ndarray) -> tuple[float, float, float]:
    """The noise scale, the tail inflation and the floor of one bin."""
    groups, counts = _runs(records["prn"], _STRETCH_INTERVALS)
    means, kept = _means(records["shifts"], groups), counts[groups] > 1
    if kept.sum() < FEWEST_SUMS / 2:
        return 1.0, 1.0, 0.0
    variances = records["variances"] * (1 - 1 / counts[groups])[:, None]
    scores = (records["shifts"] - means[groups])[kept] / np.sqrt(variances[kept])
    scale = max(float(scores.std()), 1.0)
    # The tails need covering only as far as the scale, which is at least 1, does not.
    inflation = max(float(tail_inflation(scores.reshape(-1, 1))[0] * scores.std()) / scale, 1.0)
    foreseen = scale**2 * _means(records["variances"], groups) / counts[:, None]
    foreseen += _means(records["model_variance"][:, None], groups)
    # Where noise is small the floor shows best, so those runs count most.
    floor = np.average(means**2 - foreseen, weights=foreseen**-2)
    return scale, inflation, max(float(floor), 0.0)


def _hazardous_shifts(receiver: Receiver, design: MonitorDesign) -> np.ndarray:
    """Of the threats that give too large an error at a corner of some protected region."""
    reference = design.users.reference
    corners = replace(
        design.users,
        bandwidths_hz=(reference.front_end.bandwidth_hz,),
        spacings_chips=(reference.spacing_chips,),
    )
    users = sweep_users(replace(design, user_space=corners), jobs=1)
    seen = BankView(design, receiver).observe(design.grid_threats())
    shifts = sqm2b.sqm2b_metrics(seen.taps) - sqm2b.sqm2b_metrics(seen.nominal)
    return shifts[users.hazardous(design.max_error_m)]


def _sqm2b_thresholds(
    series: np.ndarray, hazards: np.ndarray, design: MonitorDesign, options: SpreadOptions
) -> tuple[dict[str, tuple[float, ...]], list[str]]:
    allowed, epochs = design.false_alarm_probability, len(series)
    deviations = series_deviations(series)
    if options.inflate_tails:
        deviations *= tail_inflation(series)
    equal = float(
        sqm2b.equal_thresholds(
            np.ones(1), false_alarm_probability=allowed, calibration_epochs=epochs
        )[0]
    )
    searches = {
        "statistics": lambda: thresholds_from_statistics(
            deviations,
            hazards,
            false_alarm_probability=allowed,
            multiple_range=(equal - 1, equal + 3),
            calibration_epochs=epochs,
        ),
        "series": lambda: thresholds_from_series(
            series,
            hazards,
            false_alarm_probability=allowed,
            multiple_range=options.series_multiples,
            inflate_tails=options.inflate_tails,
        ),
    }
    found, failures = {}, []
    for procedure, search in searches.items():
        try:
            found[procedure] = tuple(float(f"{limit:.5g}") for limit in search().thresholds)
        except InputError as error:
            failures.append(f"the {procedure} procedure failed: {error}")
    return found, failures
