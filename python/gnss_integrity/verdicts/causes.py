"""Names a cause for each satellite by combining the detectors, with hysteresis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..conditioning.interval import Flag, tracked
from ..detectors.common.decision import WHOLE_SKY, Decision, Reading
from ..detectors.spoofing.common_direction import shared_arrival
from ..linear_algebra import energy, inner, principal_direction, without
from ..receiver.description import Receiver
from ..signals.catalog import ChannelId

CAUSES = ("distortion", "evil_waveform", "multipath", "spoofing", "jamming")
"""A satellite's cause can only move to the right while its alarm lasts."""

_SPOOFING_DETECTORS = {"array_glrt", "second_peak"}
# A satellite's fault keeps the carrier's phase. What SAM sees is in quadrature, and so is a
# second arrival too, even from a direction that the array cannot tell from the first.
_ARRIVAL_DETECTORS = {"rank_one", "sphericity", "direction_change", "sam"}

# What it takes to suspect a spoofer. Chosen; checked by benchmarks/confusion.py.
_FEWEST_SPOOFED = 3
_FADING_ARRIVAL_SNR = 2.0  # Off the beam, in one epoch.
# Of its threshold: a detector this far along is likely to alarm soon.
# Chosen; checked by benchmarks/confusion.py.
_NEAR_ALARM_SHARE = 0.5
_ELEVATED_SHARE = 0.25
# How long a cause waits for the evidence that would overrule it, outlasts its detectors, and
# remembers a rise in power. Chosen; checked by benchmarks/confusion.py.
_SHORT_WAIT_S = 0.25
_LONG_WAIT_S = 1.15
_CLEARING_S = 0.45
_RISE_MEMORY_S = 10.0
# A spoofer's signals are noise to each other. Only a greater loss than this is a jammer as well.
# Chosen; checked by benchmarks/confusion.py.
_SPOOFER_NOISE_DB = 8.0


@dataclass
class _Case:
    opened_s: float
    last_alarm_s: float
    likeliest: str | None = None
    cause: str | None = None
    """As announced."""


@dataclass(frozen=True)
class Change:
    channel: ChannelId
    cause: str
    alarm: bool


class CauseFinder:
    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._cases: dict[ChannelId, _Case] = {}
        self._sky_causes: set[str] = set()
        self._jammed_since_s: float | None = None
        self._risen_s = -np.inf

    def cause_of(self, channel: ChannelId) -> str | None:
        own = self._cases[channel].cause if channel in self._cases else None
        return own or ("jamming" if "jamming" in self._sky_causes else None)

    @property
    def sky_causes(self) -> list[str]:
        return sorted(self._sky_causes)

    def update(self, interval: np.void, decisions: Sequence[Decision]) -> list[Change]:
        now_s, last = float(interval["time_s"]), bool(interval["flags"] & Flag.LAST)
        if any(decision.details.get("risen") for decision in decisions):
            self._risen_s = now_s
        alarms = _detectors_by_channel(decisions, lambda reading: reading.alarm)
        near_alarm, elevated = (
            _detectors_by_channel(decisions, partial(_beyond, share))
            for share in (_NEAR_ALARM_SHARE, _ELEVATED_SHARE)
        )
        alarms.pop(WHOLE_SKY, None)
        for channel in alarms:
            self._cases.setdefault(channel, _Case(now_s, now_s)).last_alarm_s = now_s

        spoofed = self._spoofed(interval, alarms)
        crowd_wait_s = self._crowd_wait_s(now_s, near_alarm)
        array = interval["live_antennas"].sum() > 1
        changes = []
        for channel, case in sorted(self._cases.items()):
            detectors = alarms.get(channel, set())
            # Choosing the cause of an alarm takes less evidence than raising one.
            if detectors and not case.cause:
                detectors = detectors | near_alarm[channel]
            found = "spoofing" if channel in spoofed else _own_cause(detectors, array)
            case.likeliest = max(case.likeliest, found, key=_rank)
            wait_s = 0.0 if case.likeliest == "spoofing" else crowd_wait_s
            if case.likeliest == "evil_waveform":
                arriving = elevated.get(channel, set()) & _ARRIVAL_DETECTORS
                wait_s = max(wait_s, _LONG_WAIT_S if arriving else _SHORT_WAIT_S)
            over = now_s - case.last_alarm_s > _CLEARING_S
            if (
                case.likeliest
                and case.likeliest != case.cause
                and (last or over or now_s - case.opened_s >= wait_s)
            ):
                case.cause = case.likeliest
                changes.append(Change(channel, case.cause, True))
            if over and case.cause:
                del self._cases[channel]
                changes.append(Change(channel, case.cause, False))
        return self._sky_changes(now_s, last, decisions) + changes

    def _crowd_wait_s(self, now_s: float, near_alarm: dict[ChannelId, set[str]]) -> float:
        """When much starts at once, a spoofer is likelier than a coincidence: await that test."""
        if now_s - self._risen_s < _LONG_WAIT_S:
            return _LONG_WAIT_S
        unnamed = [
            channel
            for channel in near_alarm
            if channel not in self._cases or not self._cases[channel].cause
        ]
        return _SHORT_WAIT_S if len(unnamed) >= _FEWEST_SPOOFED else 0.0

    def _spoofed(self, interval: np.void, alarms: dict[ChannelId, set[str]]) -> set[ChannelId]:
        named = {
            channel for channel, detectors in alarms.items() if detectors & _SPOOFING_DETECTORS
        }
        distorted = {
            channel for channel, detectors in alarms.items() if detectors - _SPOOFING_DETECTORS
        }
        undecided = [
            self._cases[channel]
            for channel in distorted - named
            if self._cases[channel].cause != "spoofing"
        ]
        if not undecided or len(distorted) < _FEWEST_SPOOFED:
            return named
        shared = self._sharing_an_arrival(interval, distorted)
        now_s, antennas = interval["time_s"], interval["live_antennas"].sum()
        # One antenna names only the peaks that stand apart, and the others may overlap.
        if antennas > 1 and (named or shared):
            return named | shared
        # Directions name the satellites more exactly, so an array gives them time first.
        patience_s = _SHORT_WAIT_S if antennas > 2 else 0.0
        waited = now_s - min(case.opened_s for case in undecided) >= patience_s
        risen = now_s - self._risen_s < _RISE_MEMORY_S
        crowded = waited and risen and 2 * len(distorted) >= interval["count"]
        return named | distorted if crowded else named

    def _sharing_an_arrival(self, interval: np.void, channels: set[ChannelId]) -> set[ChannelId]:
        """A spoofer that overlaps the true peaks is one of the two arrivals of each."""
        rows, live = tracked(interval), interval["live_antennas"]
        chosen = np.isin(rows["prn"], [channel.prn for channel in channels]) & rows[
            "signature"
        ].any(axis=1)
        if live.sum() < 3 or chosen.sum() < _FEWEST_SPOOFED:
            return set()
        matched = rows["second_arrival"][chosen] @ rows["second_echoes"][chosen].conj().swapaxes(
            1, 2
        )
        steady = principal_direction(matched.swapaxes(1, 2))
        # A spoofer with a Doppler of its own cancels in those sums, but not in the epochs' power.
        signatures = rows["signature"][chosen]
        columns = rows["epoch_columns"][chosen].swapaxes(2, 3).reshape(len(steady), -1, len(live))
        columns = without(columns.astype(complex), signatures)
        fading = principal_direction(columns)
        power = energy(inner(fading[:, None], columns)) / columns.shape[1]
        second = np.where((power > _FADING_ARRIVAL_SNR)[:, None], fading, steady)
        colouring = np.linalg.inv(interval["antenna_whitener"][live][:, live])
        arrivals = np.stack([signatures, second], axis=1)[..., live] @ colouring.T
        positions = self._receiver.level_positions_m
        result = shared_arrival(
            arrivals,
            positions_m=None if positions is None else positions[live],
            wavelength_m=self._receiver.signal.wavelength_m,
        )
        members = self._receiver.signal.channels(rows["prn"][chosen][result.members])
        return set(members) if result.alarm else set()

    def _sky_changes(self, now_s: float, last: bool, decisions: Sequence[Decision]) -> list[Change]:
        causes = {"spoofing"} & {case.cause for case in self._cases.values()}
        readings = [it.readings[WHOLE_SKY] for it in decisions if WHOLE_SKY in it.readings]
        jammed = any(reading.alarm for reading in readings)
        self._jammed_since_s = (self._jammed_since_s or now_s) if jammed else None
        if self._jammed_since_s is not None:
            explained = causes and readings[0].statistic < _SPOOFER_NOISE_DB
            waited = last or now_s > self._jammed_since_s
            if "jamming" in self._sky_causes or (waited and not explained):
                causes.add("jamming")
        changes = [
            Change(WHOLE_SKY, cause, cause in causes) for cause in sorted(causes ^ self._sky_causes)
        ]
        self._sky_causes = causes
        return changes


def _detectors_by_channel(
    decisions: Sequence[Decision], counts: Callable[[Reading], bool]
) -> dict[ChannelId, set[str]]:
    detectors: dict[ChannelId, set[str]] = {}
    for decision in decisions:
        for channel, reading in decision.readings.items():
            if counts(reading):
                detectors.setdefault(channel, set()).add(decision.detector)
    return detectors


def _beyond(share: float, reading: Reading) -> bool:
    return reading.alarm or reading.statistic > share * reading.threshold


def _own_cause(detectors: set[str], array: bool) -> str | None:
    if not detectors:
        return None
    if not array:
        return "distortion"
    return "multipath" if detectors & _ARRIVAL_DETECTORS else "evil_waveform"


def _rank(cause: str | None) -> int:
    return -1 if cause is None else CAUSES.index(cause)
