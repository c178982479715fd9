"""Names the cause for each satellite of one family of codes, with its evidence and its size."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..conditioning.interval import Flag, tracked
from ..detectors.common.decision import Decision
from ..receiver.description import INTERVAL_S, Receiver
from ..signals.catalog import ChannelId
from .cause_filter import DECISION_TIMEOUT_S, CauseFilter
from .cause_model import RANGE_FAULT, SATELLITE_CAUSES, SPOOFING, Evidence, SkyEvidence
from .error_bound.peak_fit import PeakFitter
from .error_bound.peak_history import PeakHistory
from .evidence import SatelliteEvidence, satellite_evidence, whole_sky_alarms
from .spoofed_sky import SpoofedSky

CAUSES = ("multipath", "distortion", "evil_waveform", "range_fault", "jamming", "spoofing")
"""In rising order of harm."""

# Once a cause is named, the expensive fits and tests are repeated only this seldom.
# Chosen; checked by benchmarks/speed.py.
_INTERVALS_BETWEEN_FITS = 5
# The bound on a range fault, over the detector's estimate of it.
# Chosen; checked by benchmarks/range_error.py.
_RANGE_FAULT_MARGIN_RATIO = 1.3


@dataclass(frozen=True)
class Change:
    channel: ChannelId
    cause: str
    alarm: bool
    keys: dict[str, Any] = field(default_factory=dict)
    """Those that the event has beyond its cause and state."""


@dataclass
class _Satellite:
    """One that is in alarm, or was until lately."""

    filter: CauseFilter
    peak: PeakHistory
    detectors: set[str] = field(default_factory=set)
    counterfeit: bool = False
    distorted: bool = False
    measured_error_m: float = 0.0
    reported: str | None = None


class CauseFinder:
    """A satellite with an error under `min_range_error_m` is named only if it is spoofed."""

    def __init__(self, receiver: Receiver, min_range_error_m: float = 0.0) -> None:
        self._receiver = receiver
        self._min_range_error_m = min_range_error_m
        self._fitter = PeakFitter(receiver)
        self._satellites: dict[ChannelId, _Satellite] = {}
        self._sky = SpoofedSky(receiver)
        self.jammers: list[Decision] = []
        """The decisions that have found one."""
        self.spoofing: dict[str, set[str]] = {}
        """The `evidence` and the `signals`, while the family as a whole is spoofed."""

    def cause_of(self, channel: ChannelId) -> str | None:
        return self._satellites[channel].reported if channel in self._satellites else None

    @property
    def has_spoofed_satellites(self) -> bool:
        return any(it.reported == "spoofing" for it in self._satellites.values())

    @property
    def distrusted(self) -> set[ChannelId]:
        """Those that have a cause of their own, or are in alarm and await one."""
        cases = self._satellites.items()
        return {channel for channel, it in cases if it.reported or it.filter.cause is None}

    @property
    def range_errors_m(self) -> dict[ChannelId, float]:
        """Of the satellites that have a cause."""
        named = self._satellites.items()
        return {channel: self._range_error_m(it) for channel, it in named if it.reported}

    def update(self, interval: np.void, decisions: Sequence[Decision]) -> list[Change]:
        if not (
            self._satellites
            or self.jammers
            or self.spoofing
            or any(it.alarmed() for it in decisions)
        ):
            return []
        changes = self._satellite_changes(interval, decisions)
        self._judge_sky(decisions)
        return changes

    def _satellite_changes(self, interval: np.void, decisions: Sequence[Decision]) -> list[Change]:
        time_s = float(interval["time_s"])
        channels = self._receiver.signal.channels(tracked(interval)["prn"])
        evidence = satellite_evidence(decisions, channels, self._receiver.signal.rinex_letter)
        if interval["flags"] & Flag.NEW_FRONT_END:
            # That explains the alarms which have no cause yet.
            self._satellites = {name: it for name, it in self._satellites.items() if it.reported}
        for channel, own in evidence.items():
            if own.alarmed_detectors and channel not in self._satellites:
                self._satellites[channel] = _Satellite(
                    CauseFilter(time_s), PeakHistory(self._fitter)
                )
        routine = round(time_s / INTERVAL_S) % _INTERVALS_BETWEEN_FITS == 0
        for channel, satellite in self._satellites.items():
            if channel in channels and evidence[channel].alarmed_detectors:
                fresh = (
                    time_s - satellite.filter.opened_s <= DECISION_TIMEOUT_S
                    and not satellite.reported
                )
                satellite.peak.update(interval, channels.index(channel), fit=fresh or routine)
        explained = {name for name, it in self._satellites.items() if it.filter.cause is not None}
        spoofed_sky = self._sky.probability(
            interval,
            decisions,
            evidence,
            explained,
            [it.peak.latest for it in self._satellites.values() if it.peak.latest],
            test_arrivals=routine or len(explained) < len(self._satellites),
        )

        changes = []
        for channel, satellite in sorted(self._satellites.items()):
            own = evidence.get(channel) or SatelliteEvidence()
            self._weigh(satellite, own, spoofed_sky, interval)
            for decision in decisions:
                measured_m = decision.details.get("range_error_m", {}).get(channel.satellite)
                if measured_m is not None:
                    satellite.measured_error_m = abs(measured_m)
            changes += self._report(channel, satellite)
        if not self._satellites:
            self._sky = SpoofedSky(self._receiver)
        return changes

    def _weigh(
        self, satellite: _Satellite, own: SatelliteEvidence, spoofed_sky: float, interval: np.void
    ) -> None:
        satellite.detectors.update(own.alarmed_detectors)
        satellite.counterfeit |= bool(own.levels[Evidence.COUNTERFEIT])
        satellite.distorted = own.distortion >= 1
        levels = own.levels.copy()
        levels[Evidence.FAULT_SHAPE] = levels[Evidence.SHAPE] * satellite.peak.has_fault_shape
        if satellite.peak.fading and satellite.distorted:
            levels[Evidence.SECOND_ARRIVAL] = 1
            satellite.filter.fading = True
        satellite.filter.update(
            float(interval["time_s"]),
            levels,
            spoofed_sky,
            alarm=bool(own.alarmed_detectors),
            array=interval["live_antennas"].sum() > 1,
            last=bool(interval["flags"] & Flag.LAST),
        )

    def _report(self, channel: ChannelId, satellite: _Satellite) -> list[Change]:
        changes, cause = [], satellite.filter.cause
        if cause is not None and SATELLITE_CAUSES[cause] != satellite.reported:
            error_m = self._range_error_m(satellite)
            lasting_m = error_m if cause == RANGE_FAULT else satellite.peak.lasting_error_m
            if cause == SPOOFING and self._sky.levels[SkyEvidence.POWER_RISE]:
                satellite.detectors.add("power")
            if cause == SPOOFING or satellite.reported or lasting_m >= self._min_range_error_m:
                satellite.reported = SATELLITE_CAUSES[cause]
                keys = {"evidence": sorted(satellite.detectors), "range_error_m": error_m}
                changes.append(Change(channel, satellite.reported, True, keys))
        if satellite.filter.over:
            del self._satellites[channel]
            if satellite.reported:
                changes.append(Change(channel, satellite.reported, False))
        return changes

    def _range_error_m(self, satellite: _Satellite) -> float:
        signal, fit, cause = self._receiver.signal, satellite.peak.latest, satellite.filter.cause
        measured_m = _RANGE_FAULT_MARGIN_RATIO * satellite.measured_error_m
        if measured_m and (cause == RANGE_FAULT or satellite.counterfeit):
            return measured_m
        if satellite.counterfeit and not (satellite.distorted and fit and fit.overlapped):
            # A false peak may lie anywhere in the code.
            return signal.chip_m * signal.code_chips / 2
        if fit is None:
            return max(measured_m, signal.chip_m)
        return max(
            measured_m, fit.spoofed_range_error_m if cause == SPOOFING else fit.range_error_m
        )

    def _judge_sky(self, decisions: Sequence[Decision]) -> None:
        self.jammers, false_skies = whole_sky_alarms(decisions)
        spoofed = {name: it for name, it in self._satellites.items() if it.reported == "spoofing"}
        # One spoofed satellite is reported alone, unless it is the last of many.
        if not (false_skies or len(spoofed) > (not self.spoofing)):
            self.spoofing = {}
            return
        detectors = {it.detector for it in false_skies}
        signals = {self._receiver.signal.name} if false_skies else set()
        self.spoofing = {
            "evidence": detectors.union(*(it.detectors for it in spoofed.values())),
            "signals": signals.union(channel.signal for channel in spoofed),
        }
