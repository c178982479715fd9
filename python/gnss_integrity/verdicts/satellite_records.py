"""Which satellites of one family of codes came and went, and what the summary says of each."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..conditioning.interval import Status, tracked
from ..signals.catalog import ChannelId, Signal
from .alarm_events import subject_keys
from .events import Event, make_event

DIRECTION_KEYS = ("azimuth_deg", "elevation_deg")


@dataclass
class _Record:
    doppler_hz: float
    cn0_dbhz: float
    judged_s: float = 0.0
    causes: list[str] = field(default_factory=list)
    range_error_m: float | None = None
    direction_deg: dict[str, float] = field(default_factory=dict)


class SatelliteRecords:
    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        self.tracks: dict[int, ChannelId] = {}
        self.records: dict[ChannelId, _Record] = {}

    def note_cause(self, channel: ChannelId, cause: str | None) -> None:
        if cause and (record := self.records.get(channel)) and cause not in record.causes:
            record.causes.append(cause)

    def note_error(self, channel: ChannelId, error_m: float) -> None:
        if record := self.records.get(channel):
            record.range_error_m = max(record.range_error_m or 0.0, error_m)

    def update(self, interval: np.void) -> list[Event]:
        rows = tracked(interval)
        before, self.tracks = (
            self.tracks,
            dict(zip(rows["track"].tolist(), self._signal.channels(rows["prn"]), strict=True)),
        )
        start_s = interval["time_s"] - interval["duration_s"]
        events = [
            make_event("lost", start_s, **subject_keys(channel))
            for track, channel in before.items()
            if track not in self.tracks
        ]
        events += [
            self._acquired_event(rows[index])
            for index in np.argsort(rows["prn"])
            if int(rows["track"][index]) not in before
        ]
        self._update_records(rows)
        return events

    def _acquired_event(self, row: np.void) -> Event:
        keys = {key: row[f"first_{key}"] for key in ("doppler_hz", "code_phase_chips", "cn0_dbhz")}
        subject = subject_keys(self._signal.channel(row["prn"]))
        return make_event("acquired", row["first_time_s"], **subject, **keys)

    def _update_records(self, rows: np.ndarray) -> None:
        fields = ["prn", "status", "epochs", "doppler_hz", "cn0_dbhz", "azimuth_elevation_deg"]
        columns = (rows[name].tolist() for name in fields)
        for prn, status, epochs, doppler_hz, cn0_dbhz, direction_deg in zip(*columns, strict=True):
            record = self.records.setdefault(
                self._signal.channel(prn), _Record(doppler_hz, cn0_dbhz)
            )
            if not math.isnan(direction_deg[0]):
                record.direction_deg = dict(zip(DIRECTION_KEYS, direction_deg, strict=True))
            if status == Status.VALID or (epochs and not record.judged_s):
                span_s = epochs * self._signal.epoch_s
                record.judged_s += span_s
                record.doppler_hz = doppler_hz
                record.cn0_dbhz += (cn0_dbhz - record.cn0_dbhz) * span_s / record.judged_s


def summarised(families: Iterable[SatelliteRecords]) -> dict[str, dict[str, Any]]:
    """By satellite. Its Doppler and its C/N0 are those of its first signal."""
    satellites: dict[str, dict[str, Any]] = {}
    for channel, record in (it for family in families for it in sorted(family.records.items())):
        keys = satellites.setdefault(
            channel.satellite,
            {
                "doppler_hz": record.doppler_hz,
                "cn0_dbhz": record.cn0_dbhz,
                "causes": [],
                "monitored_s": 0.0,
                "range_error_m": None,
                "signals": [],
                **record.direction_deg,
            },
        )
        keys["causes"] += [cause for cause in record.causes if cause not in keys["causes"]]
        keys["monitored_s"] = max(keys["monitored_s"], record.judged_s)
        keys["signals"].append(channel.signal)
        if record.range_error_m is not None:
            keys["range_error_m"] = max(keys["range_error_m"] or 0.0, record.range_error_m)
    return satellites
