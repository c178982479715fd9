"""The verdict block's output stream: all that a display or a report needs of one interval."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...conditioning.interval import tracked
from ...detectors.common.decision import WHOLE_SKY
from ...navigation.epoch import epoch_dtype, ranges_of
from ...receiver.channel_table import ChannelTable
from ...receiver.description import Receiver
from ...signals.catalog import Signal
from ...verdicts.event_builder import EventBuilder, Family
from ...verdicts.trusted_fix import TrustedFix
from .stream_items import stream_item

MAX_DETECTORS = 16
_COPIED_FROM_SATELLITE = (
    "prn",
    "status",
    "doppler_hz",
    "cn0_dbhz",
    "azimuth_elevation_deg",
)
_COPIED_FROM_INTERVAL = (
    "time_s",
    "start_utc_s",
    "flags",
)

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
        ("signal", "S12"),
        # It is that of a new second.
        ("fresh", "?"),
    ]
)


def detector_columns(receiver: Receiver) -> int:
    """Several signals bring the cross-check, and two bands may have both spoofing searches."""
    return MAX_DETECTORS + 2 * (len(receiver.families) > 1)


def message_signals(receiver: Receiver) -> list[Signal]:
    """Those that give a fix, in the order of a status item's `epochs`."""
    return [family.signal for family in receiver.families if family.signal.message]


def status_dtype(receiver: Receiver) -> np.dtype:
    """Columns of `statistic`, `threshold` and `alarm` follow `detectors`; NaN is no reading.

    The first `count` of `satellites` are in use. `status` is 2 while a satellite is judged,
    and `measured` and `expected` are then its peak at `receiver.taps_chips`. `range_error_m` is
    NaN while it has no cause of its own, and `coverage` is the share of the run so far in which
    `sky_judged` was true.

    With several families of codes, each has its satellites in turn. `signal` says whose a row is,
    and `channel` is a number that no other satellite or signal has. A peak has its own family's
    taps, and then zeros. Antennas are those of every band.

    `position` has a fix while it is `current`, and else only the `reason`. `epochs` has each
    system's raw observations and ephemerides, in the one item a second in which they are `fresh`.
    """
    families, columns = receiver.families, detector_columns(receiver)
    taps = max(len(family.taps_chips) for family in families)
    readings = [
        ("statistic", "f4", (columns,)),
        ("threshold", "f4", (columns,)),
        ("alarm", "?", (columns,)),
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
        ("signal", "S12"),
        ("channel", "i4"),
    ]
    return stream_item(
        ("time_s", "f8"),
        ("start_utc_s", "f8"),
        ("flags", "u4"),
        ("count", "i4"),
        ("detectors", "S24", (columns,)),
        ("satellites", satellite, (sum(family.slots for family in families),)),
        ("sky", readings),
        ("power", "f8", (receiver.input_count,)),
        ("live_antennas", "?", (receiver.input_count,)),
        ("coverage", "f4"),
        ("sky_judged", "?"),
        ("position", POSITION),
        (
            "epochs",
            epoch_dtype(max(it.slots for it in families)),
            (len(message_signals(receiver)) or 1,),
        ),
    )


def detector_names(status: np.void) -> list[str]:
    return [name.decode() for name in status["detectors"] if name]


class StatusWriter:
    def __init__(self, receiver: Receiver) -> None:
        self._channels = ChannelTable(receiver)
        self._columns = detector_columns(receiver)
        self._first_of_bands = [receiver.families.index(band[0]) for band in receiver.bands]

    def write(
        self,
        intervals: Sequence[np.void],
        epochs: Sequence[np.void],
        verdict: EventBuilder,
        item: np.void,
    ) -> None:
        for name in _COPIED_FROM_INTERVAL:
            item[name] = intervals[0][name]
        for name in ("power", "live_antennas"):
            item[name] = np.concatenate([intervals[index][name] for index in self._first_of_bands])
        item["count"] = sum(interval["count"] for interval in intervals)
        item["coverage"], item["sky_judged"] = verdict.coverage.share, verdict.coverage.sky_judged
        item["sky"]["cause"] = ",".join(verdict.sky.names)
        names = verdict.detectors
        item["detectors"] = names + [""] * (self._columns - len(names))

        first, skies = 0, []
        for family, interval in zip(verdict.families, intervals, strict=True):
            rows = tracked(interval)
            satellites = item["satellites"][first : first + len(rows)]
            skies.append(self._write_family(rows, family, verdict, satellites))
            first += len(rows)
        # Where a detector reads the sky of several families, the highest reading is shown.
        sky = np.array(skies)
        ranks = np.nan_to_num(1e9 * sky[..., 0] + sky[..., 1] / sky[..., 2], nan=-np.inf)
        _write_readings(sky[ranks.argmax(axis=0), np.arange(self._columns)], item["sky"])
        own = [
            it for family, it in zip(verdict.families, epochs, strict=True) if family.signal.message
        ]
        write_position(
            dict(zip(verdict.position.fixes, own or epochs, strict=False)),
            verdict.position.chosen,
            item,
        )

    def _write_family(
        self, rows: np.ndarray, family: Family, verdict: EventBuilder, satellites: np.ndarray
    ) -> np.ndarray:
        """Returns its readings of the whole sky."""
        for name in _COPIED_FROM_SATELLITE:
            satellites[name] = rows[name]
        for name in ("measured", "expected"):
            taps = rows[name].shape[1]
            satellites[name][:, :taps], satellites[name][:, taps:] = rows[name], 0
        channels, errors_m = family.signal.channels(rows["prn"]), family.causes.range_errors_m
        satellites["signal"] = [channel.signal for channel in channels]
        satellites["channel"] = list(map(self._channels.number, channels))
        satellites["range_error_m"] = [errors_m.get(channel, np.nan) for channel in channels]
        satellites["cause"] = [verdict.cause_of(family, channel) or "" for channel in channels]

        table = np.full((len(channels) + 1, self._columns, 3), np.nan)
        row_of = {channel: row for row, channel in enumerate([*channels, WHOLE_SKY])}
        alone = len(verdict.families) == 1
        for port, decision in enumerate(family.decisions):
            shown = {
                row_of[name]: it[:3] for name, it in decision.readings.items() if name in row_of
            }
            if shown:
                column = port if alone else verdict.detectors.index(decision.detector)
                table[list(shown), column] = list(shown.values())
        _write_readings(table[:-1], satellites)
        return table[-1]


def _write_readings(values: np.ndarray, target: np.ndarray | np.void) -> None:
    target["statistic"], target["threshold"] = values[..., 1], values[..., 2]
    target["alarm"] = values[..., 0] == 1


def write_position(epochs: dict[str, np.void], latest: TrustedFix, item: np.void) -> None:
    item["epochs"]["fresh"] = False
    for target, epoch in zip(item["epochs"], epochs.values(), strict=True):
        if epoch["fresh"]:
            for name in set(epoch.dtype.names or ()) - {"ranges"}:
                target[name] = epoch[name]
            ranges_of(target)[:] = ranges_of(epoch)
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
    state, fresh = (latest.current, latest.trusted, latest.reason), epochs[latest.signal]["fresh"]
    item["position"] = np.array((*state, *values, latest.signal, fresh), POSITION)


def overlay_satellites(status: np.void, cleaned: np.void, item: np.void) -> None:
    """`status`, with the satellites as a monitor behind the mitigator tracks them."""
    for name in set(status.dtype.names or ()) - {"epochs"}:
        item[name] = status[name]
    item["sky_judged"] |= cleaned["sky_judged"]
    item["coverage"] = max(status["coverage"], cleaned["coverage"])
    rows, places = item["satellites"], tracked(status)["channel"].tolist()
    for row in tracked(cleaned):
        if row["channel"] in places:
            own = rows[places.index(row["channel"])]
            for name in "doppler_hz", "cn0_dbhz", "azimuth_elevation_deg":
                own[name] = row[name]
            own["cause"] = own["cause"] or row["cause"]
        elif item["count"] < len(rows):
            rows[item["count"]] = row
            # Its readings are in the columns of other detectors.
            own = rows[item["count"]]
            own["statistic"], own["threshold"], own["alarm"] = np.nan, np.nan, False
            item["count"] += 1
