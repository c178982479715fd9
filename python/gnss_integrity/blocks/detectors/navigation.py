"""The checks of the ranges, the fix, the time and the messages, as blocks."""

from dataclasses import replace

import numpy as np

from ...conditioning.interval import Flag
from ...detectors.common.decision import Decision
from ...detectors.navigation.message_checks import MessageTest
from ...detectors.navigation.position_time import PositionTimeTest
from ...detectors.navigation.raim import RaimTest
from ...errors import InputError
from ...limits import check_range
from ...receiver.description import Receiver
from ..runtime.compute_lock import COMPUTE_LOCK
from ..runtime.stream_items import interval_item
from .decision_block import DecisionBlock


def check_has_message(receiver: Receiver, user: str) -> None:
    if not any(signal.message for signal in receiver.signals):
        raise InputError(f"{user} needs a navigation message, and {receiver.signal.name} has none")


def check_tolerances(receiver: Receiver, site_m: float | None, time_s: float | None) -> None:
    if site_m is not None:
        check_has_message(receiver, "a site tolerance")
        check_range("site_tolerance_m", site_m, 1, 2e7)
        if receiver.site is None:
            raise InputError("a site tolerance needs a site (--site)")
    if time_s is not None:
        check_has_message(receiver, "a time tolerance")
        check_range("time_tolerance_s", time_s, 1e-6, 1e9)


class _EpochBlock(DecisionBlock):
    """Decides once a second, and repeats that in between. Subclasses implement `check`."""

    def __init__(self, name: str, receiver: Receiver) -> None:
        check_has_message(receiver, name)
        super().__init__(name, interval_item(receiver))
        self.compute_lock = COMPUTE_LOCK.held
        self._last = Decision(name, 0.0, {})

    def check(self, item: np.void) -> Decision:
        raise NotImplementedError

    def decide(self, item: np.void) -> Decision:
        notices = []
        if item["epoch"]["fresh"]:
            self._last = self.check(item)
            notices = self._last.notices
        last, time_s = self._last, float(item["interval"]["time_s"])
        return Decision(last.detector, time_s, last.readings, last.details, notices)


class raim(_EpochBlock):
    """Alarms on a satellite whose range disagrees with the fix of the others. It takes six."""

    def __init__(self, receiver: Receiver) -> None:
        super().__init__("raim", receiver)
        self._test = RaimTest(receiver)

    def check(self, item: np.void) -> Decision:
        return self._test.decide(item["epoch"])


class navigation_message(_EpochBlock):
    """Alarms on a satellite that tells another time than the rest, is below the horizon, or sends
    an ephemeris that is impossible or is not the file's. Warns of one that is unhealthy."""

    def __init__(self, receiver: Receiver) -> None:
        super().__init__("navigation_message", receiver)
        self._test = MessageTest(receiver)

    def check(self, item: np.void) -> Decision:
        return self._test.decide(item["epoch"])


class position_time(_EpochBlock):
    """Alarms when the fix or its time jumps, or is further than a tolerance from the receiver's
    `site` or `start_utc`. The source's clock stands in for the latter.

    The oscillator's drift is allowed for, unless it is `disciplined` by a true clock.
    """

    def __init__(
        self,
        receiver: Receiver,
        *,
        site_tolerance_m: float | None = None,
        time_tolerance_s: float | None = None,
        disciplined: bool = False,
    ) -> None:
        check_tolerances(receiver, site_tolerance_m, time_tolerance_s)
        super().__init__("position_time", receiver)
        self._test = PositionTimeTest(
            receiver, site_tolerance_m, time_tolerance_s, disciplined=bool(disciplined)
        )

    def check(self, item: np.void) -> Decision:
        return self._test.decide(item["epoch"], float(item["interval"]["start_utc_s"]))

    def decide(self, item: np.void) -> Decision:
        decision = super().decide(item)
        if item["interval"]["flags"] & Flag.LAST:
            return replace(decision, notices=decision.notices + self._test.closing_notices())
        return decision
