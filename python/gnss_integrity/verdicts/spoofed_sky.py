"""Has a spoofer taken the sky? If so, it is the cause on every satellite that alarms."""

from collections import deque
from collections.abc import Mapping, Sequence, Set

import numpy as np

from ..conditioning.interval import tracked
from ..detectors.common.decision import Decision
from ..detectors.spoofing.overlapping_arrivals import (
    count_sharing_a_delay,
    shared_arrival_statistic,
)
from ..receiver.description import Receiver
from ..signals.catalog import ChannelId
from .cause_filter import SURE_PROBABILITY
from .cause_model import Evidence, SkyEvidence, spoofed_sky_probability
from .error_bound.peak_fit import FittedDistortion
from .evidence import SatelliteEvidence

# The values at which each piece of evidence starts to count, and at which it counts in full.
# Chosen; checked by benchmarks/field.py.
_COUNTERFEIT_SATELLITES = (1, 3)
_DISTORTED_SATELLITES = (1.5, 3)
_DISTORTED_SHARE = (0.0, 0.75)
_POWER_RISE_DB = (1.0, 2.0)
_SHARED_ARRIVAL_LOG_RATIO = (1.5, 9.0)
_SHARED_DELAY_SHARE = (0.4, 0.65)
# Distortion, its delay and a rise in power count as far as the peaks were clean this many
# intervals before. Chosen; checked by benchmarks/field.py.
_TOGETHER_INTERVALS = 4
# One interval's arrivals may agree by chance, so the test is averaged with this gain.
# Chosen; checked by benchmarks/field.py.
_SHARED_ARRIVAL_GAIN = 0.4
# Weak satellites alarm later than the evidence for the spoofer lasts.
# Chosen; checked by benchmarks/confusion.py.
_DWELL_S = 10.0


class SpoofedSky:
    def __init__(self, receiver: Receiver) -> None:
        self.levels = np.zeros(len(SkyEvidence))
        self._receiver = receiver
        self._shared_arrival = 0.0
        self._sure_s = -np.inf
        self._widespread = deque([0.0], maxlen=_TOGETHER_INTERVALS)

    def probability(
        self,
        interval: np.void,
        decisions: Sequence[Decision],
        evidence: Mapping[ChannelId, SatelliteEvidence],
        explained: Set[ChannelId],
        fits: Sequence[FittedDistortion],
        *,
        test_arrivals: bool,
    ) -> float:
        """The `explained` satellites have their cause, so their distortion is no longer sudden.

        The `fits` are of the satellites in alarm.
        """
        time_s = float(interval["time_s"])
        channels = self._receiver.signal.channels(tracked(interval)["prn"])
        distortions = np.array([evidence[channel].distortion for channel in channels])
        distorted = float(distortions @ [channel not in explained for channel in channels])
        if test_arrivals and time_s - self._sure_s > _DWELL_S / 2:
            statistic = shared_arrival_statistic(self._receiver, interval, distortions >= 1)
            self._shared_arrival += _SHARED_ARRIVAL_GAIN * (statistic - self._shared_arrival)

        counterfeits = sum(it.levels[Evidence.COUNTERFEIT] for it in evidence.values())
        rise_db = max(decision.details.get("signal_rise_db", 0.0) for decision in decisions)
        self.levels[SkyEvidence.COUNTERFEITS] = _level(counterfeits, _COUNTERFEIT_SATELLITES)
        share = _level(distorted / max(len(channels), 1), _DISTORTED_SHARE)
        widespread = _level(distorted, _DISTORTED_SATELLITES) * share
        was_clean = 1 - self._widespread[0]
        self._widespread.append(widespread)
        self.levels[SkyEvidence.SUDDEN_DISTORTION] = widespread * was_clean
        self.levels[SkyEvidence.POWER_RISE] = _level(rise_db, _POWER_RISE_DB) * was_clean
        self.levels[SkyEvidence.SHARED_ARRIVAL] = _level(
            self._shared_arrival, _SHARED_ARRIVAL_LOG_RATIO
        )
        sharing = count_sharing_a_delay(
            np.array([fit.echo_delay_chips for fit in fits]),
            np.array([fit.echo_amplitude for fit in fits]),
        )
        self.levels[SkyEvidence.SHARED_DELAY] = was_clean * _level(
            sharing / max(len(channels), 1), _SHARED_DELAY_SHARE
        )
        probability = spoofed_sky_probability(self.levels)
        if probability >= SURE_PROBABILITY:
            self._sure_s = time_s
        return 1.0 if time_s - self._sure_s < _DWELL_S else probability


def _level(value: float, ends: tuple[float, float]) -> float:
    return min(max((value - ends[0]) / (ends[1] - ends[0]), 0.0), 1.0)
