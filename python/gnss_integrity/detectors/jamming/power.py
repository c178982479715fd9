"""Jamming, from the input's power and every satellite's C/N0; and each antenna's health."""

import numpy as np

from ...conditioning.interval import INTERRUPTED, Flag, Status, noise_correlation, tracked
from ...linear_algebra import median, unit_vectors
from ...receiver.description import INTERVAL_S, Receiver
from ..common.decision import WHOLE_SKY, Decision, Notice, Reading

# The loss of C/N0 that is jamming, how long it must last or be gone, and how long the quiet past is
# remembered. Chosen; checked by benchmarks/confusion.py.
DEFAULT_THRESHOLD_DB = 3.0
_CONFIRMING_INTERVALS = 3
_CLEARING_INTERVALS = 5
_BASELINE_MEMORY_S = 60.0
# With no quiet past to compare with, the evidence has to be this much stronger.
# Chosen; checked by tests/end_to_end/test_one_antenna.py.
_NO_BASELINE_MARGIN_DB = 3.0
# A step in power beyond this that leaves C/N0 alone is one of gain.
# Chosen; checked by tests/end_to_end/test_stream_faults.py.
_GAIN_STEP_DB = 0.5
# Changes of the noise and of the median C/N0 that point to a spoofer. One of equal power adds
# about 0.7 dB to the noise. Chosen; checked by benchmarks/confusion.py.
_RISE_DB = 0.15
_CHANGED_CN0_DB = 0.7
_RAISED_CN0_DB = 1.0
# A loss of C/N0 that no jammer explains. Chosen; checked by tests/end_to_end/test_one_antenna.py.
_WEAKENED_DB = 6.0
# A tone is new once its power, over the noise's, has doubled and grown by this.
# Chosen; checked by tests/end_to_end/test_one_antenna.py.
_NEW_TONE_RATIO = 0.02
# An antenna gets a notice at these levels. Chosen; checked by tests/end_to_end/test_arrays.py.
_CLIPPED_SHARE = 0.02
_DC_OVER_NOISE_RATIO = 1.0
# A notice stands until its level has fallen to this share. Chosen; not checked.
_NOTICE_CLEARING_SHARE = 0.25
# The share of satellites that must lose C/N0; the rest may have locked on to a tone.
# Chosen; checked by benchmarks/confusion.py.
_AFFECTED_SHARE = 0.8
# Of a satellite's power along the noise's direction, behind a splitter. Chosen; not checked.
_SPLITTER_SHARE = 0.9


def _db(ratio: np.ndarray | float) -> np.ndarray:
    return 10 * np.log10(np.maximum(ratio, 1e-30))


class PowerMonitor:
    """The statistic is the loss of C/N0 in dB that added power explains.

    A step in gain raises the power and leaves C/N0; a fade lowers C/N0 and leaves the power.
    Neither is an alarm.
    """

    def __init__(self, receiver: Receiver, threshold_db: float = DEFAULT_THRESHOLD_DB) -> None:
        self._threshold_db = threshold_db
        self._levels_db = np.zeros((2, receiver.antennas))
        self._cn0_dbhz = np.full(receiver.signal.prn_count + 1, np.nan)
        self._cn0_counts = np.zeros(receiver.signal.prn_count + 1)
        self._tone_ratio = 0.0
        self._baseline_intervals = 0
        self._gain_step_intervals = 0
        self._weak_intervals = 0
        self._contrary_intervals = 0
        self._reading = Reading(False, 0.0, threshold_db, 0.0)
        self._standing_notices: set[tuple[str, int | None]] = set()

    def update(self, interval: np.void) -> Decision:
        time_s, notices = float(interval["time_s"]), []
        details: dict[str, bool] = {}
        if interval["flags"] & Flag.RETUNED:
            self._baseline_intervals = 0
        interrupted = interval["flags"] & INTERRUPTED & ~Flag.VANISHED
        if not interrupted and interval["power"].any() and interval["duration_s"] > 0.005:
            statistic, details = self._measure(interval)
            self._decide(statistic, time_s)
            # After a gap the satellites look weak too, until they are lost or found again.
            self._weak_intervals = (self._weak_intervals + 1) * details.pop("weakened")
            notices = self._new_notices(interval, self._weak_intervals > _CLEARING_INTERVALS)
        return Decision("power", time_s, {WHOLE_SKY: self._reading}, details, notices)

    def _measure(self, interval: np.void) -> tuple[float, dict[str, bool]]:
        rows, live = tracked(interval), interval["live_antennas"]
        levels_db = _db(np.stack([interval["power"], interval["prompt_noise"].diagonal().real]))
        if not self._baseline_intervals:
            self._levels_db, self._tone_ratio = levels_db, float(interval["tone_ratio"])
        total_rise_db, noise_rise_db = median((levels_db - self._levels_db).T[live])
        rise_db = max(total_rise_db, noise_rise_db)

        changes_db = rows["cn0_dbhz"] - self._cn0_dbhz[rows["prn"]]
        changes_db = changes_db[np.isfinite(changes_db)]
        had_sky = self._cn0_counts.any()
        drop_db = (
            -np.sort(changes_db)[round(_AFFECTED_SHARE * (len(changes_db) - 1))]
            if len(changes_db)
            else np.inf
            if had_sky
            else 0.0
        )
        new_tone = interval["tone_ratio"] > 2 * self._tone_ratio + _NEW_TONE_RATIO
        statistic = max(
            rise_db if new_tone else min(rise_db, drop_db),
            max(float(_db(1 + interval["tone_ratio"])), _point_source_db(interval))
            - _NO_BASELINE_MARGIN_DB,
            0.0,
        )
        changed = len(changes_db) > 2 and median(np.abs(changes_db)) > _CHANGED_CN0_DB
        raised = len(changes_db) > 2 and median(changes_db) > _RAISED_CN0_DB

        if statistic < self._threshold_db and not self._reading.alarm:
            stepped = abs(total_rise_db) > _GAIN_STEP_DB and not changed
            self._gain_step_intervals = self._gain_step_intervals + 1 if stepped else 0
            if self._gain_step_intervals >= _CONFIRMING_INTERVALS:
                self._baseline_intervals = self._gain_step_intervals = 0
            self._learn(interval, levels_db)
        return float(statistic), {
            "risen": bool(
                raised or (changed and noise_rise_db > _RISE_DB and statistic < self._threshold_db)
            ),
            "weakened": bool(
                len(changes_db) > 2
                and drop_db > _WEAKENED_DB
                and statistic < self._threshold_db / 2
            ),
        }

    def _learn(self, interval: np.void, levels_db: np.ndarray) -> None:
        longest = _BASELINE_MEMORY_S / INTERVAL_S
        self._baseline_intervals += 1
        step = 1 / min(self._baseline_intervals, longest)
        self._levels_db = self._levels_db + step * (levels_db - self._levels_db)
        self._tone_ratio += step * (interval["tone_ratio"] - self._tone_ratio)
        rows = tracked(interval)
        rows = rows[["prn", "cn0_dbhz"]][rows["status"] == Status.VALID]
        absent = np.ones(len(self._cn0_dbhz), dtype=bool)
        absent[tracked(interval)["prn"]] = False
        # A satellite that has been away a while comes back at another elevation.
        self._cn0_counts[absent] = np.maximum(self._cn0_counts[absent] - 1, 0)
        self._cn0_dbhz[self._cn0_counts == 0] = np.nan
        counts = self._cn0_counts[rows["prn"]] = np.minimum(
            self._cn0_counts[rows["prn"]] + 1, longest
        )
        before = np.nan_to_num(self._cn0_dbhz[rows["prn"]])
        self._cn0_dbhz[rows["prn"]] = before + (rows["cn0_dbhz"] - before) / counts

    def _decide(self, statistic: float, time_s: float) -> None:
        alarm, onset_s = self._reading.alarm, self._reading.onset_s
        contrary = statistic < self._threshold_db / 2 if alarm else statistic >= self._threshold_db
        self._contrary_intervals = self._contrary_intervals + 1 if contrary else 0
        if self._contrary_intervals >= (_CLEARING_INTERVALS if alarm else _CONFIRMING_INTERVALS):
            onset_s = onset_s if alarm else max(time_s - self._contrary_intervals * INTERVAL_S, 0)
            alarm, self._contrary_intervals = not alarm, 0
        self._reading = Reading(alarm, statistic, self._threshold_db, onset_s)

    def _new_notices(self, interval: np.void, weakened: bool) -> list[Notice]:
        """Each is given when its cause appears, and again only after that has clearly gone."""
        severities: dict[tuple[str, int | None], float] = {("weak_sky", None): float(weakened)}
        for antenna, power in enumerate(interval["power"]):
            severities["dead_antenna", antenna] = float(
                not interval["live_antennas"][antenna] or power == 0
            )
            severities["clipping", antenna] = interval["clipped_share"][antenna] / _CLIPPED_SHARE
            severities["dc_offset", antenna] = (
                abs(interval["dc"][antenna]) ** 2 / (_DC_OVER_NOISE_RATIO * power) if power else 0
            )
        new = [
            key
            for key, level in severities.items()
            if level >= 1 and key not in self._standing_notices
        ]
        noticed = self._standing_notices.union(new)
        self._standing_notices = {it for it in noticed if severities[it] > _NOTICE_CLEARING_SHARE}
        return [_notice(code, antenna, interval) for code, antenna in new]


def _point_source_db(interval: np.void) -> float:
    """How much one direction adds to the noise, unless the satellites lie there too."""
    live, rows = interval["live_antennas"], tracked(interval)
    correlation, deviations = noise_correlation(interval)
    if len(deviations) < 2 or not deviations.all():
        return 0.0
    powers, directions = np.linalg.eigh(correlation)
    signatures = rows["frame_signatures"].sum(axis=1)[:, live] / deviations
    signatures = unit_vectors(signatures[signatures.any(axis=1)])
    along_noise = np.abs(signatures @ directions[:, -1].conj()) ** 2
    # A splitter shares its noise and its satellites alike.
    if len(signatures) and median(along_noise) > _SPLITTER_SHARE:
        return 0.0
    return float(-_db(powers[:-1].mean()))


def _notice(code: str, antenna: int | None, interval: np.void) -> Notice:
    if antenna is None:
        return Notice(
            code,
            "every satellite has weakened with no rise in power: "
            "the antenna is obstructed, or an AGC hides a jammer",
        )
    messages = {
        "dead_antenna": "hears no satellites and is left out of the tests; "
        "check its cable, and that an active antenna is powered by a bias-tee",
        "clipping": f"clips {interval['clipped_share'][antenna]:.0%} of samples; lower the gain",
        "dc_offset": f"has a DC offset of {abs(interval['dc'][antenna]):.3g}, above its noise; "
        "it is removed, but an LO offset would avoid it",
    }
    return Notice(code, f"antenna {antenna} {messages[code]}", {"antenna": antenna})
