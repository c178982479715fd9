"""What each detector's reading is evidence of."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..detectors.common.decision import WHOLE_SKY, Decision, Reading
from ..signals.catalog import ChannelId
from .cause_model import Evidence

JAMMING_DETECTORS = ("interference", "power")
"""Their reading of the whole sky is of a jammer. Any other detector's is of a false sky."""

# A detector that is not listed is taken to test the peak's shape. A satellite's fault keeps the
# carrier's phase, so what SAM sees in quadrature is a second arrival, whatever its direction.
_EVIDENCE_OF_DETECTOR = {
    "sam": Evidence.SECOND_ARRIVAL,
    "sphericity": Evidence.SECOND_ARRIVAL,
    "rank_one": Evidence.SECOND_ARRIVAL,
    "direction_change": Evidence.SECOND_ARRIVAL,
    "code_carrier": Evidence.RANGE,
    "reacquisition": Evidence.RANGE,
    "raim": Evidence.RANGE,
    "cross_check": Evidence.RANGE,
    "navigation_message": Evidence.COUNTERFEIT,
    "array_glrt": Evidence.COUNTERFEIT,
    "second_peak": Evidence.COUNTERFEIT,
    "power": Evidence.COUNTERFEIT,
}
# These read in standard deviations, and the others in log-likelihood, which goes as their square.
_AMPLITUDE_DETECTORS = {
    "sqm_ratio",
    "sqm2b",
    "code_carrier",
    "reacquisition",
    "raim",
    "cross_check",
}


@dataclass
class SatelliteEvidence:
    levels: np.ndarray = field(default_factory=lambda: np.zeros(len(Evidence)))
    alarmed_detectors: list[str] = field(default_factory=list)

    def add(self, detector: str, kind: Evidence, reading: Reading) -> None:
        if reading.alarm:
            self.alarmed_detectors.append(detector)
        self.levels[kind] = max(self.levels[kind], _level(detector, kind, reading))

    @property
    def distortion(self) -> float:
        return float(max(self.levels[Evidence.SHAPE], self.levels[Evidence.SECOND_ARRIVAL]))


def whole_sky_alarms(decisions: Sequence[Decision]) -> tuple[list[Decision], list[Decision]]:
    """The decisions that have found a jammer, and those that have found the sky false."""
    alarmed = [it for it in decisions if WHOLE_SKY in it.readings and it.readings[WHOLE_SKY].alarm]
    return (
        [it for name in JAMMING_DETECTORS for it in alarmed if it.detector == name],
        [it for it in alarmed if it.detector not in JAMMING_DETECTORS],
    )


def shows_counterfeits(decisions: Sequence[Decision]) -> bool:
    """Whether they have found the sky false, or several satellites."""
    counterfeits = {
        channel
        for it in decisions
        if _EVIDENCE_OF_DETECTOR.get(it.detector) == Evidence.COUNTERFEIT
        for channel in it.alarmed() - {WHOLE_SKY}
    }
    return bool(whole_sky_alarms(decisions)[1]) or len(counterfeits) > 1


def satellite_evidence(
    decisions: Sequence[Decision], tracked: Sequence[ChannelId], system: str
) -> dict[ChannelId, SatelliteEvidence]:
    """A false sky is that of the family's first `system`, by which it was judged."""
    found = {channel: SatelliteEvidence() for channel in tracked}
    for decision in decisions:
        kind = _EVIDENCE_OF_DETECTOR.get(decision.detector, Evidence.SHAPE)
        for channel, reading in decision.readings.items():
            if channel != WHOLE_SKY and (reading.alarm or reading.statistic > 0):
                found.setdefault(channel, SatelliteEvidence()).add(decision.detector, kind, reading)
    for decision in whole_sky_alarms(decisions)[1]:
        for channel in (it for it in tracked if it.system == system):
            found[channel].add(
                decision.detector, Evidence.COUNTERFEIT, decision.readings[WHOLE_SKY]
            )
    return found


def _level(detector: str, kind: Evidence, reading: Reading) -> float:
    """A reading short of its threshold counts in part, but never as a counterfeit."""
    if reading.alarm or kind == Evidence.COUNTERFEIT:
        return float(reading.alarm)
    share = min(reading.statistic / reading.threshold, 1.0)
    return share**2 if detector in _AMPLITUDE_DETECTORS else share
