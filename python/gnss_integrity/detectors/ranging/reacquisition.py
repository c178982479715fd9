"""Judges each satellite that is acquired anew against the sky as it was before."""

from dataclasses import dataclass

import numpy as np

from ...conditioning.interval import INTERRUPTED, Status, tracked
from ...receiver.description import Receiver
from ...signals.catalog import SPEED_OF_LIGHT_M_S
from ..common.decision import WHOLE_SKY, Decision, Notice, Reading
from .sky_fit import LONGEST_OUTAGE_S, Observation, Sky, SkyFit, SkyFitter
from .sky_memory import SkyMemory

# A road vehicle. Chosen; checked by tests/detectors/ranging/test_reacquisition.py.
DEFAULT_TOP_SPEED_M_S = 50.0

# Below the first level a channel counts as lost. Below the second, or this far under the
# strongest, it may hold a jammer or a cross-correlation peak: it can fit, but raises no alarm.
# Chosen; checked by tests/detectors/ranging/test_reacquisition.py.
_SEEN_CN0_DBHZ = 30.0
_STRONG_CN0_DBHZ = 35.0
_CROSS_CORRELATION_DB = 18.0
# How long the loops get to settle, the bank to find the rest of a sky, and an alarm to bridge a
# loss of lock. Chosen; checked by tests/detectors/ranging/test_reacquisition.py.
_PULL_IN_S = 0.15
_GATHERING_S = 3.0
_BRIDGING_S = 2.0
# A lone error up to this may be a reflection, and is accepted after a while.
# Chosen; checked by tests/detectors/ranging/test_reacquisition.py.
_LONGEST_REFLECTION_M = 500.0
_REFLECTION_ALARM_S = 3.0
# Derived: some loss of samples fits any two satellites, and three fit one too often by chance.
_SMALLEST_SKY = 4
# So many wrong ranges at once are no coincidence, and so many PRNs before and after, with hardly
# one in common, are not two views of one sky.
# Chosen; checked by tests/detectors/ranging/test_reacquisition.py.
_FEWEST_SPOOFED = 3
_TOO_MANY_PRNS = 10
# A shorter outage that cannot be judged is not worth a warning. Chosen; not checked.
_LONG_OUTAGE_S = 30.0


@dataclass
class _Track:
    number: int
    since_s: float
    strong: bool = False
    """It has been too strong to be a false lock."""
    trusted: bool = False
    rejected: bool = False


@dataclass
class _Misfit:
    onset_s: float
    seen_s: float
    error_m: float | None
    """None for a PRN that has no range to compare."""
    tolerance_m: float

    @property
    def far(self) -> bool:
        return self.error_m is not None and abs(self.error_m) > _LONGEST_REFLECTION_M


class ReacquisitionTest:
    """While tracking is unbroken it only remembers the sky."""

    def __init__(self, receiver: Receiver, top_speed_m_s: float = DEFAULT_TOP_SPEED_M_S) -> None:
        self._signal = receiver.signal
        self._fewest_epochs = receiver.epochs_per_interval / 2
        self._fitter = SkyFitter(receiver.signal, top_speed_m_s)
        self._fitter_at_rest = SkyFitter(receiver.signal, 0.0)
        self._memory = SkyMemory()
        self._sky = self._false_sky = Sky(0.0, {})
        self._tracks: dict[int, _Track] = {}
        self._once_strong: set[int] = set()
        self._misfits: dict[int, _Misfit] = {}
        self._judged: set[tuple] = set()
        self._spoofed_since_s: float | None = None
        self._interrupted_s = -np.inf
        self._notices: dict[str, Notice] = {}

    def update(self, interval: np.void) -> Decision:
        self._follow(interval)
        now_s = self._sky.time_s
        waiting = {
            (prn, track.since_s, track.strong, now_s - track.since_s > _GATHERING_S)
            for prn, track in self._tracks.items()
            if self._is_waiting(track)
        }
        if waiting - self._judged:
            self._judge()
        self._judged = waiting
        if self._misfits:
            self._review_misfits()
        return self._decision()

    def _follow(self, interval: np.void) -> None:
        rows, now_s = tracked(interval), float(interval["time_s"])
        if int(interval["flags"]) & INTERRUPTED:
            self._interrupted_s = now_s
        names = ("prn", "track", "status", "epochs", "cn0_dbhz", "doppler_hz", "code_drift_chips_s")
        columns = [rows[name].tolist() for name in names]
        strong_dbhz = max(_STRONG_CN0_DBHZ, max(columns[4], default=0) - _CROSS_CORRELATION_DB)
        before, tracks, observations, confirmed = self._sky, {}, {}, {}
        for prn, number, status, epochs, cn0_dbhz, doppler_hz, drift, (_, phase) in zip(
            *columns, rows["code_phases_chips"].tolist(), strict=True
        ):
            if status == Status.RESET or epochs < self._fewest_epochs or cn0_dbhz < _SEEN_CN0_DBHZ:
                continue
            track = self._tracks.get(prn)
            if track is None or track.number != number:
                track = _Track(number, now_s)
            track.strong |= cn0_dbhz >= strong_dbhz
            tracks[prn], observations[prn] = track, Observation(phase, doppler_hz, drift)
            if track.trusted:
                # One interval late, since the last one before a loss may be disturbed.
                confirmed[prn] = before.observations[prn]
                if track.strong:
                    self._once_strong.add(prn)
        self._tracks, self._sky = tracks, Sky(now_s, observations)
        self._memory.add(Sky(before.time_s, confirmed))

    def _is_waiting(self, track: _Track) -> bool:
        judged = track.trusted or track.rejected
        return not judged and self._sky.time_s - track.since_s > _PULL_IN_S

    def _waiting(self) -> set[int]:
        return {prn for prn, track in self._tracks.items() if self._is_waiting(track)}

    def _trusted(self) -> set[int]:
        return {prn for prn, track in self._tracks.items() if track.trusted}

    def _rejected(self) -> set[int]:
        return {prn for prn, track in self._tracks.items() if track.rejected}

    def _kept_lock(self) -> set[int]:
        """A lone channel that kept its lock may have kept it on a jammer."""
        kept_lock = {prn for prn, track in self._tracks.items() if track.trusted and track.strong}
        return kept_lock if len(kept_lock) > 1 else set()

    def _view(self, prns: set[int]) -> Sky:
        return Sky(self._sky.time_s, {prn: self._sky.observations[prn] for prn in prns})

    def _judge(self) -> None:
        now_s = self._sky.time_s
        self._recognise_false_sky()
        agreeing = 0
        for before in self._memory.last_skies(self._waiting(), now_s):
            if self._waiting() & before.observations.keys():
                agreeing = max(agreeing, len(self._compare(before).members))
        if len(self._rejected()) >= max(_FEWEST_SPOOFED, len(self._trusted()) + 1):
            self._reject({prn for prn in self._waiting() if self._tracks[prn].strong})
            return
        self._judge_newcomers(beside_old_sky=agreeing >= _FEWEST_SPOOFED)
        gathered = {
            prn
            for prn in self._waiting()
            if self._tracks[prn].strong and now_s - self._tracks[prn].since_s > _GATHERING_S
        }
        self._accept_unchecked(gathered)

    def _recognise_false_sky(self) -> None:
        """By now the true sky's tolerance may have grown wide enough to take the false one in."""
        waiting, false_sky = self._waiting(), self._false_sky
        now = self._view(waiting | self._rejected())
        if (
            not waiting & false_sky.observations.keys()
            or now.time_s - false_sky.time_s > LONGEST_OUTAGE_S
        ):
            return
        fit = self._fitter.fit_any_time(false_sky, now)
        if not fit.convincing:
            return
        for before in self._memory.last_skies(fit.members, now.time_s)[-1:]:
            true_fit = self._fitter.fit_any_time(before, now)
            if fit.members <= true_fit.members and true_fit.spread_m < fit.spread_m:
                return
        errors = {prn: self._misfits[prn] for prn in fit.members & self._misfits.keys()}
        self._reject(fit.members & waiting)
        self._misfits |= errors

    def _compare(self, before: Sky) -> SkyFit:
        # Those that were blamed with a false sky may be the first of the true one.
        blamed = {prn for prn in self._rejected() if self._misfits[prn].error_m is None}
        waiting, kept_lock = self._waiting() | blamed, self._kept_lock()
        now = self._view(self._trusted() | waiting)
        fit = self._fitter.fit_any_time(before, now, kept_lock)
        if fit.outsiders & waiting and self._returns_from_a_drag_off(before, now, fit):
            self._accept(waiting & before.observations.keys())
            return fit
        sure = {prn for prn in waiting if self._tracks[prn].strong} & self._once_strong
        wrong = fit.outsiders & sure
        far = [prn for prn in wrong if abs(fit.errors_m[prn]) > _LONGEST_REFLECTION_M]
        if fit.convincing or len(fit.members & kept_lock) > 1:
            if not kept_lock:
                self._report_time_step(before, now, fit)
            self._accept(fit.members & waiting)
            self._reject(wrong, fit)
        elif len(sure & fit.errors_m.keys()) >= _SMALLEST_SKY and (
            len(far) > 1 or len(wrong) >= _FEWEST_SPOOFED
        ):
            self._reject(sure & fit.errors_m.keys(), fit)
        return fit

    def _returns_from_a_drag_off(self, before: Sky, now: Sky, fit: SkyFit) -> bool:
        """The tracked sky had left an older one, and this one has not."""
        compared = fit.errors_m.keys()
        if len(compared) < _SMALLEST_SKY:
            return False
        for older in self._memory.archive:
            if compared <= older.observations.keys():
                again = self._fitter_at_rest.fit(older, now)
                if again.convincing and not again.outsiders:
                    return bool(self._fitter_at_rest.fit(older, before).outsiders)
        return False

    def _judge_newcomers(self, *, beside_old_sky: bool) -> None:
        now_s, waiting = self._sky.time_s, self._waiting()
        new = {prn for prn in waiting if not self._memory.knows(prn, now_s)}
        self._once_strong -= new
        strong = {prn for prn in new if self._tracks[prn].strong}
        last_s, in_view = self._memory.last_view(without=self._trusted())
        if self._kept_lock() or in_view < _SMALLEST_SKY:
            self._accept(new)
        elif now_s - last_s > LONGEST_OUTAGE_S:
            self._accept_unchecked(new)
        elif not beside_old_sky and len(strong) >= max(_SMALLEST_SKY, _TOO_MANY_PRNS - in_view):
            self._reject(strong)

    def _accept(self, prns: set[int]) -> None:
        for prn in prns:
            self._tracks[prn].trusted, self._tracks[prn].rejected = True, False
            self._misfits.pop(prn, None)

    def _accept_unchecked(self, prns: set[int]) -> None:
        if self._spoofed_since_s is not None and self._rejected():
            self._reject(prns)
            return
        outage_s = min((self._tracks[prn].since_s for prn in prns), default=0.0)
        outage_s -= self._memory.last_view(without=())[0]
        if outage_s > _LONG_OUTAGE_S:
            self._warn(
                "long_outage",
                f"the sky is back after {outage_s:.0f} s, and it cannot be told whether it is the "
                "same one: a spoofer that took over meanwhile would not show",
                outage_s=round(outage_s, 1),
            )
        self._accept(prns)

    def _reject(self, prns: set[int], fit: SkyFit | None = None) -> None:
        now_s = self._sky.time_s
        for prn in prns:
            self._tracks[prn].rejected = True
            error_m, tolerance_m = (fit.errors_m[prn], fit.tolerance_m) if fit else (None, 1.0)
            self._misfits[prn] = _Misfit(now_s, now_s, error_m, tolerance_m)

    def _report_time_step(self, before: Sky, now: Sky, fit: SkyFit) -> None:
        """A gap that was seen has been reported as one."""
        if self._interrupted_s < before.time_s and fit.members <= (
            self._fitter.fit(before, now).members
        ):
            step_us = self._fitter.time_step_m(before, now, fit.members) / SPEED_OF_LIGHT_M_S * 1e6
            if step_us:
                self._warn(
                    "time_step",
                    f"the whole sky came back shifted by {step_us:.1f} µs: samples were lost "
                    "during the outage, or this is a repeater",
                    step_us=round(step_us, 2),
                )

    def _warn(self, code: str, message: str, **keys: float) -> None:
        self._notices[code] = Notice(code, message, keys)

    def _review_misfits(self) -> None:
        now_s = self._sky.time_s
        present = self._rejected()
        for prn in present:
            self._misfits[prn].seen_s = now_s
        misfits = self._misfits = {
            prn: it for prn, it in self._misfits.items() if now_s - it.seen_s < _BRIDGING_S
        }
        trusted = len(self._trusted())
        far = sum(it.far for it in misfits.values())
        if far >= _FEWEST_SPOOFED or len(misfits) >= max(_FEWEST_SPOOFED, trusted):
            self._spoofed_since_s = self._spoofed_since_s or now_s
        compared = sum(it.error_m is not None for it in misfits.values())
        if self._spoofed_since_s is None:
            self._accept({prn for prn in present if self._has_lapsed(misfits[prn])})
        elif compared < _FEWEST_SPOOFED <= trusted:
            # What is left was blamed with the rest, and is judged on its own now.
            for prn in present:
                self._tracks[prn].rejected = False
            self._misfits, self._false_sky = {}, Sky(0.0, {})
        elif len(present) >= _FEWEST_SPOOFED:
            self._false_sky = self._view(present)

    def _has_lapsed(self, misfit: _Misfit) -> bool:
        lasts_s = LONGEST_OUTAGE_S if misfit.far else _REFLECTION_ALARM_S
        return misfit.seen_s - misfit.onset_s > lasts_s

    def _decision(self) -> Decision:
        if not self._misfits:
            self._spoofed_since_s = None
        spoofed, now_s = self._spoofed_since_s is not None, self._sky.time_s
        count = max(len(self._misfits), _FEWEST_SPOOFED) * spoofed
        onset_s = self._spoofed_since_s or now_s
        readings = {WHOLE_SKY: Reading(spoofed, count, _FEWEST_SPOOFED, onset_s)}
        errors_m = {}
        for prn, misfit in sorted(self._misfits.items()):
            error_m, channel = abs(misfit.error_m or 0.0), self._signal.channel(prn)
            if spoofed or error_m > misfit.tolerance_m:
                statistic = max(error_m / misfit.tolerance_m, 1.0)
                readings[channel] = Reading(True, statistic, 1.0, misfit.onset_s)
            if error_m > misfit.tolerance_m:
                errors_m[channel.satellite] = round(error_m, 1)
        notices, self._notices = list(self._notices.values()), {}
        details = {"range_error_m": errors_m} if errors_m else {}
        return Decision("reacquisition", now_s, readings, details, notices)
