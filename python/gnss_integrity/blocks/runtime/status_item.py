"""The verdict block's output stream: all that a display or a report needs of one interval."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...conditioning.interval import tracked
from ...detectors.common.decision import WHOLE_SKY, Decision
from ...navigation.epoch import epoch_dtype
from ...receiver.description import Receiver
from ...signals.catalog import Signal
from ...verdicts.event_builder import EventBuilder
from ...verdicts.trusted_fix import TrustedFix
from .stream_items import stream_item

MAX_DETECTORS = 16
_COPIED_FROM_SATELLITE = (
    "prn",
    "status",
    "doppler_hz",
    "cn0_dbhz",
    "azimuth_elevation_deg",
    "measured",
    "expected",
)
_COPIED_FROM_INTERVAL = ("time_s", "start_utc_s", "flags", "power", "live_antennas", "count")

POSITION = np.dtype(
    [
        ("current", "?"),
        ("trusted", "?"),
        ("reason", "S80"),
        ("utc_s", "f8"),  # since 1970
        ("latitude_deg", "f8"),
        ("longitude_deg", "f8"),
        ("height_m", "f8"),
        ("protection_m", "f8"),
        # East, north and up.
        ("velocity_m_s", "f8", (3,)),
        ("covariance_m2", "f8", (3, 3)),
        # Of precision: in position, horizontal and vertical.
        ("dilutions", "f8", (3,)),
        ("used_prns", "u8"),  # bit n for PRN n
    ]
)


def status_dtype(receiver: Receiver) -> np.dtype:
    """Columns of `statistic`, `threshold` and `alarm` follow `detectors`; NaN is no reading.

    The first `count` of `satellites` are in use. `status` is 2 while a satellite is judged,
    and `measured` and `expected` are then its peak at `receiver.taps_chips`. `range_error_m` is
    NaN while it has no cause of its own, and `coverage` is the share of the run so far in which
    `sky_judged` was true.

    `position` has a fix while it is `current`, and else only the `reason`. `epoch` has the raw
    observations and the ephemerides, in the one item a second in which it is `fresh`.
    """
    taps = len(receiver.taps_chips)
    readings = [
        ("statistic", "f4", (MAX_DETECTORS,)),
        ("threshold", "f4", (MAX_DETECTORS,)),
        ("alarm", "?", (MAX_DETECTORS,)),
        ("cause", "S16"),
    ]
    satellite = [
        ("prn", "i4"),
        ("status", "i4"),
        ("doppler_hz", "f8"),
        ("cn0_dbhz", "f8"),
        ("azimuth_elevation_deg", "f8", (2,)),
        ("measured", "c8", (taps,)),
        ("expected", "c8", (taps,)),
        *readings,
        ("range_error_m", "f4"),
    ]
    return stream_item(
        ("time_s", "f8"),
        ("start_utc_s", "f8"),
        ("flags", "u4"),
        ("count", "i4"),
        ("detectors", "S24", (MAX_DETECTORS,)),
        ("satellites", satellite, (receiver.slots,)),
        ("sky", readings),
        ("power", "f8", (receiver.antennas,)),
        ("live_antennas", "?", (receiver.antennas,)),
        ("coverage", "f4"),
        ("sky_judged", "?"),
        ("position", POSITION),
        ("epoch", epoch_dtype(receiver.slots)),
    )


def detector_names(status: np.void) -> list[str]:
    return [name.decode() for name in status["detectors"] if name]


def write_position(epoch: np.void, latest: TrustedFix, item: np.void) -> None:
    item["epoch"]["fresh"] = False
    if epoch["fresh"]:
        item["epoch"] = epoch
    fix = latest.fix
    values: tuple[Any, ...] = (*[np.nan] * 8, 0)
    if fix and latest.current:
        axes = fix.site.axes
        values = (
            latest.utc().timestamp(),
            *fix.site,
            fix.protection_m,
            axes @ fix.velocity_m_s,
            axes @ fix.covariance_m2 @ axes.T,
            fix.dilutions,
            sum(1 << prn for prn in fix.prns.tolist()),
        )
    item["position"] = np.array((latest.current, latest.trusted, latest.reason, *values), POSITION)


def write_status(
    signal: Signal,
    interval: np.void,
    decisions: Sequence[Decision],
    verdict: EventBuilder,
    item: np.void,
) -> None:
    for name in _COPIED_FROM_INTERVAL:
        item[name] = interval[name]
    rows, satellites = tracked(interval), tracked(item)
    for name in _COPIED_FROM_SATELLITE:
        satellites[name] = rows[name]
    channels = signal.channels(rows["prn"])
    causes, errors_m = verdict.causes, verdict.causes.range_errors_m
    item["coverage"], item["sky_judged"] = verdict.coverage.share, verdict.coverage.sky_judged
    satellites["range_error_m"] = [errors_m.get(channel, np.nan) for channel in channels]
    satellites["cause"] = [causes.cause_of(channel) or "" for channel in channels]
    item["sky"]["cause"] = ",".join(causes.sky_causes)
    item["detectors"] = [decision.detector for decision in decisions] + [""] * (
        MAX_DETECTORS - len(decisions)
    )

    table = np.full((len(channels) + 1, MAX_DETECTORS, 3), np.nan)
    row_of = {channel: row for row, channel in enumerate([*channels, WHOLE_SKY])}
    for column, decision in enumerate(decisions):
        shown = {row_of[name]: it[:3] for name, it in decision.readings.items() if name in row_of}
        if shown:
            table[list(shown), column] = list(shown.values())
    for target, values in ((satellites, table[:-1]), (item["sky"], table[-1])):
        target["statistic"], target["threshold"] = values[..., 1], values[..., 2]
        target["alarm"] = values[..., 0] == 1
