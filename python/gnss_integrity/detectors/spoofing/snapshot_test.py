"""Spoofing tests on the peaks of a search, which needs no tracking."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...receiver.description import Receiver
from ...signals.catalog import ChannelId
from ..common.decision import Decision, Reading
from ..common.thresholds import SKY_LIFETIME_S, snapshot_threshold
from .common_direction import CommonDirection, CommonDirectionTest
from .common_direction_published import PublishedGlrt
from .impossible_echo import ImpossibleEchoTest
from .search_peaks import SearchPeaks
from .second_peak import second_peaks

# An alarm clears after so many searches without it.
# Chosen; checked by tests/acquisition/test_spoofing_search.py.
_CLEARING_SNAPSHOTS = 2
# Of a false alarm on one sky. It would name every satellite, and last for minutes.
# Chosen; not checked.
_LOOSEST_PROBABILITY = 1e-3


class SnapshotTest:
    """Holds a test's result from one snapshot to the next."""

    def __init__(
        self, receiver: Receiver, false_alarm_hours: float, *, published: bool = False
    ) -> None:
        false_alarm_hours = max(false_alarm_hours, SKY_LIFETIME_S / _LOOSEST_PROBABILITY / 3600)
        self.detector = "array_glrt" if receiver.antennas > 1 else "second_peak"
        self._signal = receiver.signal
        self._test: Callable[[SearchPeaks], CommonDirection]
        if receiver.antennas == 1:
            self._test = partial(second_peaks, snapshot_threshold(false_alarm_hours))
        elif published:
            self._test = PublishedGlrt(receiver)
        else:
            test = CommonDirectionTest(
                receiver.antennas,
                false_alarm_hours=false_alarm_hours,
                positions_m=receiver.level_positions_m,
                wavelength_m=receiver.signal.wavelength_m,
                calibration=receiver.channel_gains,
            )
            self._test = lambda peaks: test(peaks.prns, peaks.signatures, peaks.noise_correlation)
        self._joins = receiver.antennas > 1 and not published
        self._echo_test = None if published else ImpossibleEchoTest(receiver.signal)
        self._readings: dict[ChannelId, Reading] = {}
        self._missed: dict[ChannelId, int] = {}
        self._details: dict[str, float] = {}
        self._narrow_alarm_s = -np.inf

    def add(self, peaks: SearchPeaks, time_s: float, beside: SearchPeaks | None = None) -> None:
        """`beside` are the peaks of another system in the band, from about the same time."""
        result, alone = (
            self._tested(peaks, beside),
            self._spoofed_alone(peaks, time_s, complete=True),
        )
        # Live, a search can end after the narrow searches of later snapshots.
        if time_s < self._narrow_alarm_s and not (result.alarm or alone):
            return
        self._missed = {
            channel: missed + 1
            for channel, missed in self._missed.items()
            if missed + 1 < _CLEARING_SNAPSHOTS
        }
        self._record(peaks, result, alone, time_s)

    def add_narrow(
        self, peaks: SearchPeaks, time_s: float, beside: SearchPeaks | None = None
    ) -> None:
        """Only some of the sky's peaks, which can raise an alarm but not clear one."""
        result, alone = (
            self._tested(peaks, beside),
            self._spoofed_alone(peaks, time_s, complete=False),
        )
        if result.alarm or alone:
            self._narrow_alarm_s = time_s
            self._record(peaks, result, alone, time_s)

    def _tested(self, peaks: SearchPeaks, beside: SearchPeaks | None) -> CommonDirection:
        """Alone, and then together with the other system, which pays for the second try."""
        alone = self._test(peaks)
        if (
            beside is None
            or alone.alarm
            or not (self._joins and len(peaks.prns) and len(beside.prns))
        ):
            return alone
        both = self._test(
            replace(
                peaks,
                prns=np.append(peaks.prns, beside.prns + self._signal.highest_prn),
                signatures=np.vstack([peaks.signatures, beside.signatures]),
            )
        )
        own = both.members[both.members < len(peaks.prns)]
        together = replace(both, statistic=both.statistic - np.log(2), members=own)
        return together if len(own) and together.statistic > alone.statistic else alone

    def _spoofed_alone(
        self, peaks: SearchPeaks, time_s: float, *, complete: bool
    ) -> set[ChannelId]:
        prns = self._echo_test.update(peaks, time_s, complete=complete) if self._echo_test else ()
        return {self._signal.channel(prn) for prn in prns}

    def _record(
        self, peaks: SearchPeaks, result: CommonDirection, alone: set[ChannelId], time_s: float
    ) -> None:
        members = self._signal.channels(peaks.prns[result.members])
        statistics = dict.fromkeys(members, result.statistic)
        statistics |= {it: max(statistics.get(it, 0.0), result.threshold) for it in alone}
        self._missed |= dict.fromkeys([*alone, *(members if result.alarm else ())], 0)
        onsets = {
            channel: reading.onset_s for channel, reading in self._readings.items() if reading.alarm
        }
        self._readings = {
            channel: Reading(
                channel in self._missed,
                statistics.get(channel, 0.0),
                result.threshold,
                onsets.get(channel, max(time_s - peaks.integration_s, 0.0)),
            )
            for channel in sorted({*self._signal.channels(peaks.prns), *self._missed})
        }
        self._details = {}
        if result.azimuth_deg is not None and result.elevation_deg is not None:
            self._details = {
                "azimuth_deg": result.azimuth_deg,
                "elevation_deg": result.elevation_deg,
            }

    def decision(self, time_s: float) -> Decision:
        return Decision(self.detector, time_s, self._readings, self._details)
