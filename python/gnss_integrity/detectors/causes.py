"""Names a cause for each satellite by combining the detectors, with hysteresis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..theory.receiver_description import Receiver
from .common_direction import shared_arrival
from .conditioning.interval import Flag, tracked
from .decision import WHOLE_SKY, Decision

CAUSES = ("distortion", "evil_waveform", "multipath", "spoofing", "jamming")
"""A satellite's cause can only move to the right while its alarm lasts."""

_SPOOFING_DETECTORS = {"array_glrt", "second_peak"}
_ARRIVAL_DETECTORS = {"rank_one", "sphericity", "direction_change"}

_FEWEST_SPOOFED = 3
_STIRRING_SHARE_OF_THRESHOLD = 0.5
# How long a cause waits for the evidence that would overrule it.
_EVIL_WAVEFORM_WAIT_S = 0.35
_LONGEST_WAIT_S = 1.15
_CLEARING_S = 0.45
_RISE_MEMORY_S = 10.0
# A spoofer's signals are noise to each other. Only a greater loss than this is a jammer as well.
_SPOOFER_NOISE_DB = 8.0


@dataclass
class _Case:
    opened_s: float
    last_alarm_s: float
    cause: str | None = None


@dataclass(frozen=True)
class Change:
    prn: int
    cause: str
    alarm: bool


class CauseFinder:
    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._cases: dict[int, _Case] = {}
        self._sky_causes: set[str] = set()
        self._jammed_since_s: float | None = None
        self._risen_s = -np.inf

    def cause_of(self, prn: int) -> str | None:
        own = self._cases[prn].cause if prn in self._cases else None
        return own or ("jamming" if "jamming" in self._sky_causes else None)

    @property
    def sky_causes(self) -> list[str]:
        return sorted(self._sky_causes)

    def update(self, interval: np.void, decisions: Sequence[Decision]) -> list[Change]:
        now_s, last = float(interval["time_s"]), bool(interval["flags"] & Flag.LAST)
        alarms: dict[int, set[str]] = {}
        stirring: dict[int, set[str]] = {}
        jamming_db = 0.0
        for decision in decisions:
            if decision.details.get("risen"):
                self._risen_s = now_s
            for prn, reading in decision.readings.items():
                if prn == WHOLE_SKY:
                    jamming_db = reading.statistic
                if reading.alarm:
                    alarms.setdefault(prn, set()).add(decision.detector)
                if (
                    reading.alarm
                    or reading.statistic > _STIRRING_SHARE_OF_THRESHOLD * reading.threshold
                ):
                    stirring.setdefault(prn, set()).add(decision.detector)
        jammed = alarms.pop(WHOLE_SKY, None) is not None
        for prn in alarms:
            self._cases.setdefault(prn, _Case(now_s, now_s)).last_alarm_s = now_s

        spoofed = self._spoofed(interval, alarms)
        newly_stirring = [
            prn for prn in stirring if prn not in self._cases or not self._cases[prn].cause
        ]
        # When much starts at once, a spoofer is likelier than a coincidence: wait for that test.
        crowded = len(newly_stirring) >= _FEWEST_SPOOFED or now_s == self._risen_s
        array = interval["live_antennas"].sum() > 1
        changes = []
        for prn, case in sorted(self._cases.items()):
            detectors = alarms.get(prn, set())
            cause = "spoofing" if prn in spoofed else _own_cause(detectors, array)
            wait_s = 0.0
            if cause == "evil_waveform":
                arriving = stirring[prn] & _ARRIVAL_DETECTORS
                wait_s = _LONGEST_WAIT_S if arriving else _EVIL_WAVEFORM_WAIT_S
            if crowded and cause != "spoofing":
                wait_s = _LONGEST_WAIT_S
            if (
                cause
                and _rank(cause) > _rank(case.cause)
                and (last or now_s - case.opened_s >= wait_s)
            ):
                case.cause = cause
                changes.append(Change(prn, cause, True))
            if now_s - case.last_alarm_s > _CLEARING_S:
                del self._cases[prn]
                changes += [Change(prn, case.cause, False)] if case.cause else []
        return self._sky_changes(now_s, last, jammed, jamming_db) + changes

    def _spoofed(self, interval: np.void, alarms: dict[int, set[str]]) -> set[int]:
        named = {prn for prn, detectors in alarms.items() if detectors & _SPOOFING_DETECTORS}
        rows = tracked(interval)
        distorted = {prn for prn, detectors in alarms.items() if detectors - _SPOOFING_DETECTORS}
        undecided = {prn for prn in distorted - named if self._cases[prn].cause != "spoofing"}
        if not undecided or len(distorted) < _FEWEST_SPOOFED:
            return named
        risen = interval["time_s"] - self._risen_s < _RISE_MEMORY_S
        most = 2 * len(distorted - named) >= len(set(rows["prn"]) - named) and not named
        if risen and most and interval["live_antennas"].sum() < 3:
            return named | distorted
        shared = self._sharing_an_arrival(interval, distorted)
        return (
            named
            | shared
            | (
                distorted
                if risen and most and not shared and self._waited(interval, undecided)
                else set()
            )
        )

    def _waited(self, interval: np.void, prns: set[int]) -> bool:
        opened_s = min(self._cases[prn].opened_s for prn in prns)
        return bool(interval["time_s"] - opened_s > _EVIL_WAVEFORM_WAIT_S)

    def _sharing_an_arrival(self, interval: np.void, prns: set[int]) -> set[int]:
        """A spoofer that overlaps the true peaks is one of the two arrivals of each."""
        rows, live = tracked(interval), interval["live_antennas"]
        chosen = np.isin(rows["prn"], list(prns)) & rows["signature"].any(axis=1)
        if live.sum() < 3 or chosen.sum() < _FEWEST_SPOOFED:
            return set()
        matched = rows["second_arrival"][chosen] @ rows["second_echoes"][chosen].conj().swapaxes(
            1, 2
        )
        second = np.linalg.svd(matched)[0][..., 0]
        colouring = np.linalg.inv(interval["antenna_whitener"][live][:, live])
        arrivals = np.stack([rows["signature"][chosen], second], axis=1)[..., live] @ colouring.T
        positions = self._receiver.level_positions_m
        result = shared_arrival(
            arrivals,
            positions_m=None if positions is None else positions[live],
            wavelength_m=self._receiver.signal.wavelength_m,
        )
        return set(rows["prn"][chosen][result.members].tolist()) if result.alarm else set()

    def _sky_changes(
        self, now_s: float, last: bool, jammed: bool, jamming_db: float
    ) -> list[Change]:
        causes = {"spoofing"} & {case.cause for case in self._cases.values()}
        self._jammed_since_s = (self._jammed_since_s or now_s) if jammed else None
        if self._jammed_since_s is not None:
            explained = causes and jamming_db < _SPOOFER_NOISE_DB
            waited = last or now_s > self._jammed_since_s
            if "jamming" in self._sky_causes or (waited and not explained):
                causes.add("jamming")
        changes = [
            Change(WHOLE_SKY, cause, cause in causes) for cause in sorted(causes ^ self._sky_causes)
        ]
        self._sky_causes = causes
        return changes


def _own_cause(detectors: set[str], array: bool) -> str | None:
    if not detectors:
        return None
    if not array:
        return "distortion"
    # SAM alone means that the distortion does not stand still, as a satellite's fault would.
    return (
        "multipath" if detectors & _ARRIVAL_DETECTORS or detectors == {"sam"} else "evil_waveform"
    )


def _rank(cause: str | None) -> int:
    return -1 if cause is None else CAUSES.index(cause)
