"""Interference, from the samples alone: it needs no satellite and no quiet past."""

from collections import Counter, deque

import numpy as np

from ...conditioning.interval import Flag
from ...receiver.description import INTERVAL_S, Receiver
from ..common.decision import WHOLE_SKY, Decision, Notice, Reading
from .bursts import BurstMeter, beside_a_step
from .classifier import NO_INTERFERENCE, Estimate, ExcerptAnalyser
from .power import DEFAULT_THRESHOLD_DB
from .power_model import decibels

# A smaller loss gets no warning. The real recordings' spurs and DME pulses stay under it.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_NOTABLE_LOSS = 10**0.05
# Bursts are plain at any level, and an AGC or a coarse quantiser hides most of their power.
# Chosen; checked by benchmarks/field.py.
_NOTABLE_BURST_LOSS = 1.01
# A chirp's loss is understated behind a coarse quantiser, so it is jamming from this share of the
# threshold. With less, DME that is taken for a chirp would be too.
# Chosen; checked by benchmarks/field.py.
_CHIRP_THRESHOLD_SHARE = 0.8
# The estimates of this many intervals are averaged, and this many of them must show a loss.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_AVERAGED_INTERVALS = 5
_CONFIRMING_INTERVALS = 2
# An alarm clears once the loss in dB has stayed under this share of the threshold, or as soon as
# the interference has gone.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_CLEARING_SHARE = 0.6
_CLEARING_INTERVALS = 10
# The warning is given anew after so long without interference.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_QUIET_INTERVALS = 600
# In an input this short, one burst is all that can be seen.
# Chosen; checked by tests/detectors/jamming/test_interference.py.
_BRIEF_INPUT_S = 0.25

_DESCRIPTIONS = {
    "noise": "narrow-band noise",
    "tone": "tones or spurs",
    "chirp": "a swept jammer",
    "pulsed": "pulses",
}


class InterferenceDetector:
    """The statistic is the loss of C/N0 in dB; of a comb of spurs, what is left once it is cut."""

    def __init__(
        self, receiver: Receiver, excerpt_samples: int, threshold_db: float = DEFAULT_THRESHOLD_DB
    ) -> None:
        self._analyser = ExcerptAnalyser(receiver, excerpt_samples)
        self._threshold_db = threshold_db
        self._antenna = 0
        self._bursts = BurstMeter()
        self._estimates: deque[Estimate] = deque(maxlen=_AVERAGED_INTERVALS)
        self._alarm = False
        self._onset_s = 0.0
        self._details: dict[str, str | float] = {}
        self._notable_intervals = 0
        self._low_intervals = 0
        self._quiet_intervals = 0
        self._warned = False

    def update(self, header: np.void, excerpts: np.ndarray) -> Decision:
        """`header` is the sample screen's, and `excerpts` those that it holds."""
        time_s, last = float(header["time_s"]), bool(header["flags"] & Flag.LAST)
        brief = last and time_s < _BRIEF_INPUT_S
        found = self._estimate(header, excerpts, brief)
        loss_db, counted_db = decibels(found.loss), decibels(found.counted_loss)
        notable = found.loss > _NOTABLE_LOSS or found.kind == "pulsed"
        self._notable_intervals = (self._notable_intervals + 1) * notable
        self._quiet_intervals = (self._quiet_intervals + 1) * (not notable)
        self._warned &= self._quiet_intervals < _QUIET_INTERVALS
        threshold_db = self._threshold_db * (_CHIRP_THRESHOLD_SHARE if found.kind == "chirp" else 1)
        self._decide(counted_db, threshold_db, time_s)
        if notable:
            self._details = {"kind": found.kind, "loss_db": round(loss_db, 1)}

        notices = []
        # The average has to settle first, or every alarm would begin with a warning.
        settled = self._notable_intervals > _AVERAGED_INTERVALS or (last and notable)
        if settled and not self._alarm and not self._warned:
            notices.append(Notice("interference", _message(found), self._details))
        self._warned |= bool(notices) or self._alarm
        reading = Reading(self._alarm, counted_db, threshold_db, self._onset_s)
        details = self._details if self._alarm else {}
        return Decision("interference", time_s, {WHOLE_SKY: reading}, details, notices)

    def _estimate(self, header: np.void, excerpts: np.ndarray, brief: bool) -> Estimate:
        envelope = header["envelope"][: header["slices"]]
        if header["antenna"] != self._antenna:
            self._antenna, self._bursts = int(header["antenna"]), BurstMeter()
        self._bursts.add(envelope)
        if len(excerpts):
            steady = ~beside_a_step(envelope, header["excerpt_slices"][: len(excerpts)])
            self._estimates.append(self._analyser.estimate(excerpts[steady]))
        elif not header["flags"] & Flag.LAST:
            self._estimates.append(NO_INTERFERENCE)

        found = NO_INTERFERENCE
        notable = [it for it in self._estimates if it.loss > _NOTABLE_LOSS]
        if len(notable) >= (1 if brief else _CONFIRMING_INTERVALS):
            found = Estimate(
                Counter(it.kind for it in reversed(notable)).most_common(1)[0][0],
                *np.mean([(it.loss, it.counted_loss) for it in self._estimates], axis=0).tolist(),
            )
        burst_loss = self._bursts.loss(fewest_bursts=1 if brief else 2)
        # The envelope samples quick pulses too, and the excerpts measure those better.
        if burst_loss > _NOTABLE_BURST_LOSS and burst_loss - 1 > 2 * (found.loss - 1):
            return Estimate("pulsed", burst_loss, burst_loss)
        return found

    def _decide(self, loss_db: float, threshold_db: float, time_s: float) -> None:
        if not self._alarm and loss_db >= threshold_db:
            self._alarm = True
            self._onset_s = max(time_s - (self._notable_intervals + 1) * INTERVAL_S, 0.0)
        low = loss_db < _CLEARING_SHARE * threshold_db
        self._low_intervals = (self._low_intervals + 1) * low
        if self._low_intervals >= _CLEARING_INTERVALS or self._quiet_intervals > 2:
            self._alarm = False


def _message(found: Estimate) -> str:
    loss_db, left_db = decibels(found.loss), decibels(found.counted_loss)
    message = f"{_DESCRIPTIONS[found.kind]} in the band: a receiver loses {loss_db:.1f} dB"
    if found.counted_loss < found.loss:
        message += f", and {left_db:.1f} dB with the spurs cut out; look for a clock or USB nearby"
    return message
