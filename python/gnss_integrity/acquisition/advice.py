"""Why a recording shows no sky, or a poor one. A flag is advised only once it has been tried."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..compiled import native
from ..errors import InputError
from ..io.recordings import diagnostics
from ..io.recordings.containers.recognition import container_name
from ..io.recordings.format_guess import (
    is_surely_misread,
    likelier_types,
    other_packed_types,
    stored_head,
)
from ..io.recordings.layouts import InterleavedLayout
from ..io.recordings.opening import Recording
from ..io.recordings.pipes import is_read_once
from ..io.recordings.recording import Antenna
from ..io.recordings.sample_types import SampleType
from ..io.recordings.sources import Source
from ..native_config import native_config
from ..receiver.description import receiver_for
from ..signals.code_doppler import CodeDrift
from .code_phase_history import code_phase_history

# What one trial searches, and a first look at a blind guess. A satellite counts from this level,
# and a sky from so many of them.
# Chosen; checked by tests/cli/test_advice.py.
_TRIAL_S = 0.01
_GLANCE_S = 0.003
_COUNTED_DBHZ = 36.0
_FEWEST_SATELLITES = 2
# With no satellite fewer, a trial is better if their powers add up to this much more.
# Chosen; checked by tests/cli/test_advice.py.
_BETTER_RATIO = 10**0.1
# Chosen; checked by tests/cli/test_advice.py.
_HISTORY_S = 0.3
_MOST_HISTORY_SAMPLES = 1 << 22
_FEWEST_JUMPS = 3
# Derived: orbits give 3e-6, and an inverted spectrum twice that.
_LEAST_RATE_ERROR = 10e-6
# From the defaults of common radios, front ends and simulators.
_COMMON_RATES_HZ = (2e6, 2.046e6, 2.048e6, 2.4e6, 2.5e6, 2.6e6, 4e6, 4.092e6, 5e6, 8e6, 10e6,
                    16e6, 16.368e6, 20e6, 25e6)  # fmt: skip
# From IS-GPS-200: the length of the C/A code. Longer ones take too long to try at random.
_SHORT_CODE_CHIPS = 1023
# Chosen; not checked.
_FILE_TIMEOUT_S = 30.0


def examinations(recording: Recording) -> list["Examination"]:
    """One for each band."""
    return [Examination(band) for band in (recording, recording.second_band) if band]


class _Trial(NamedTuple):
    cause: str
    flags: str
    recording: Recording


class Examination:
    """Looks at the first samples of a recording, before or after it is read."""

    def __init__(self, recording: Recording) -> None:
        recording = replace(recording, signals=(), second_band=None)
        empty = diagnostics.empty_start_samples(recording)
        self._empty_start = diagnostics.empty_start_findings(recording, empty)
        self._whole = diagnostics.skipping(recording, empty)
        # An idle pipe has been waited for already.
        head = _samples(self._whole, round(_TRIAL_S * recording.sample_rate_hz))
        self._has_samples = head.shape[1] > 1
        # The median one is neither dead nor jammed.
        best = np.argsort(head.std(axis=1))[len(head) // 2] if self._has_samples else 0
        self._recording = replace(
            self._whole, antennas=[recording.antennas[best]], antenna_positions_m=None, warnings=[]
        )

    @cached_property
    def is_misread(self) -> bool:
        """Whether the sample type is so surely wrong that nothing should be judged."""
        return bool(self._likelier_types) and is_surely_misread(self._recording)

    def findings(self, *, monitored: bool = False) -> list[str]:
        """What the bytes show. A search is made only if they cast doubt on the sample type."""
        if not self._has_samples:
            return []
        if self._wrong_type:
            return [*self._empty_start, self._wrong_type]
        health = diagnostics.front_end_findings(self._whole, monitored=monitored)
        return self._empty_start + self._piped_container() + health

    def why_unwatched(self, *, shows_sky: bool = False) -> list[str]:
        """The likeliest cause, if one can be shown, of finding no sky or of not holding on to it.

        Give `shows_sky` if a better search than the quick one here has found satellites.
        """
        if not self._has_samples or self._wrong_type:
            return []
        recording = self._recording
        is_brief = (recording.sample_limit or np.inf) < _HISTORY_S / 3 * recording.sample_rate_hz
        if shows_sky and (is_brief or recording.signal.code_chips > _SHORT_CODE_CHIPS):
            return []
        if len(self._peaks) >= _FEWEST_SATELLITES:
            cause = self._timing_fault()
        elif shows_sky:
            return []
        else:
            promising = (
                [it for it in rivals if _search(it.recording, _GLANCE_S)]
                for rivals in self._trials_without_a_sky()
            )
            cause = next(filter(None, map(self._best_of, promising)), "")
        return [cause] if cause else []

    @cached_property
    def _likelier_types(self) -> list[SampleType]:
        return likelier_types(self._recording) if self._has_samples else []

    @cached_property
    def _peaks(self) -> list[Any]:
        return _search(self._recording)

    @cached_property
    def _wrong_type(self) -> str:
        trials = [it for other in self._likelier_types for it in self._as_type(other)]
        advice = self._best_of(trials)
        if advice or not self.is_misread:
            return advice
        # Behind a dongle's clock, the sky shows only in the wide search. Swapping the bytes of
        # small values loses next to nothing.
        widen = not self._peaks and self._likelier_types[0].bits == 8
        return self._best_of(trials[:1], widen=widen, ratio=1 / _BETTER_RATIO) or (
            "The bytes are not noise of the sample type that was given, so nothing is judged. "
            "No other type that was tried shows more satellites."
        )

    def _piped_container(self) -> list[str]:
        data = self._recording.sources[0].data
        if not is_read_once(data) or not (name := container_name(bytes(stored_head(self._whole)))):
            return []
        return [f"What comes from {data.name} is {name}, and a pipe is read as raw samples."]

    def _best_of(
        self, trials: list[_Trial], *, widen: bool = False, ratio: float = _BETTER_RATIO
    ) -> str:
        if not trials:
            return ""
        best, to_beat = None, self._peaks
        for trial in trials:
            peaks = _search(trial.recording, widen=widen)
            enough = len(peaks) >= max(len(to_beat), _FEWEST_SATELLITES)
            if enough and _power(peaks) > ratio * _power(to_beat):
                best, to_beat = trial, peaks
        if best is None:
            return ""
        gain = f"{len(to_beat)} satellites show, against {len(self._peaks)}"
        if len(to_beat) == len(self._peaks):
            gain_db = float(10 * np.log10(_power(to_beat) / _power(self._peaks)))
            gain = "as many satellites show" + f", {gain_db:.1f} dB stronger" * (gain_db > 0.1)
        return f"{best.cause}: try {best.flags}. With that, {gain}."

    def _trials_without_a_sky(self) -> Iterator[list[_Trial]]:
        """Groups of rivals, the likeliest group first."""
        recording = self._recording
        layout = recording.sources[0].layout
        yield self._mirrored()
        if recording.signal.code_chips > _SHORT_CODE_CHIPS:
            return
        if isinstance(layout, InterleavedLayout):
            given = layout.sample_type
            if not given.positions:
                yield self._as_type(replace(given, is_complex=not given.is_complex))
            yield [it for other in other_packed_types(recording) for it in self._as_type(other)]
            yield [
                _Trial(f"The file holds {count} antenna(s)", f"--channels {count}", other)
                for count in (1, 2, 4)
                if count != layout.channel_count
                for other in [_with_layout(recording, InterleavedLayout(given, count))]
            ]
        quarter_hz = recording.sample_rate_hz / 4
        usual_hz = [quarter_hz] if recording.real_samples else [0.0, quarter_hz, -quarter_hz]
        yield [self._at_if(if_hz) for if_hz in usual_hz if abs(if_hz) != abs(recording.if_hz)]
        for rate_hz in sorted(_COMMON_RATES_HZ, key=lambda it: abs(it - recording.sample_rate_hz)):
            if rate_hz != recording.sample_rate_hz and abs(recording.if_hz) < rate_hz / 2:
                other = replace(recording, sample_rate_hz=rate_hz, bandwidth_hz=None)
                yield [_Trial("The sample rate is wrong", f"--rate {_mega(rate_hz)}", other)]

    def _as_type(self, sample_type: SampleType) -> list[_Trial]:
        recording = self._recording
        layout = InterleavedLayout(sample_type, recording.sources[0].layout.channel_count)
        other = _with_layout(recording, layout)
        cause, flags = f"The samples are {sample_type.name}", f"--format {sample_type.name}"
        if sample_type.is_complex != recording.real_samples:
            return [_Trial(cause, flags, other)]
        usual_hz = 0.0 if sample_type.is_complex else recording.sample_rate_hz / 4
        return [
            _Trial(cause, f"{flags} --if {_mega(if_hz)}", replace(other, if_hz=if_hz))
            for if_hz in dict.fromkeys([abs(recording.if_hz) or usual_hz, usual_hz])
        ]

    def _at_if(self, if_hz: float) -> _Trial:
        other = replace(self._recording, if_hz=if_hz)
        return _Trial("The carrier is at another IF", f"--if={_mega(if_hz)}", other)

    def _mirrored(self) -> list[_Trial]:
        """Conjugating and negating the IF find the same peaks. The codes' drift tells which."""
        recording = self._recording
        if recording.real_samples or not recording.if_hz:
            return []
        negated = self._at_if(-recording.if_hz)
        if _is_inverted(negated.recording) is False:
            return [negated]
        flags = "leaving out --conjugate" if recording.conjugate else "--conjugate"
        other = replace(recording, conjugate=not recording.conjugate)
        return [_Trial("The spectrum is inverted", flags, other)]

    def _timing_fault(self) -> str:
        recording, rate_hz = self._recording, self._recording.sample_rate_hz
        count = min(round(_HISTORY_S * rate_hz), _MOST_HISTORY_SAMPLES)
        # A gap that the metadata declares is no news.
        count = min([count, *(gap.sample_index for gap in recording.gaps)])
        history = code_phase_history(recording, _samples(recording, count)[0], self._peaks[:2])
        if history is None:
            return ""
        if history.jumps >= _FEWEST_JUMPS:
            return (
                f"Samples keep going missing: the satellites' codes jump {history.jumps} times in "
                f"the first {history.span_s:.2f} s, or about every "
                f"{1e3 * history.span_s / history.jumps:.0f} ms. The recorder did not keep up."
            )
        # One oscillator that is off moves code and carrier alike, and a wrong IF only the carrier.
        error = history.code_rate_error - self._peaks[0].doppler_hz / recording.signal.carrier_hz
        if history.jumps or min(abs(error), abs(history.code_rate_error)) < _LEAST_RATE_ERROR:
            return ""
        true_hz = rate_hz / (1 + error)
        # The roundest rate that the measurement allows.
        rounded = (round(true_hz, digits) for digits in range(-5, 1))
        true_hz = next(it for it in rounded if abs(it / true_hz - 1) < _LEAST_RATE_ERROR / 4)
        return (
            f"The sample rate that was given is {abs(rate_hz / true_hz - 1) * 1e6:.0f} ppm too "
            f"{'high' if error > 0 else 'low'}, by the pace of the satellites' codes: "
            f"try --rate {true_hz:.0f}."
        )


def _mega(frequency_hz: float) -> str:
    return f"{frequency_hz / 1e6:.10g}M" if frequency_hz else "0"


def _with_layout(recording: Recording, layout: InterleavedLayout) -> Recording:
    """The same bytes, read another way."""
    source, channel = recording.antennas[0]
    other = Source(source.data, layout)
    first = other.samples_in(source.position_of(recording.first_sample) + layout.record_bytes - 1)
    limit = None if source.data.size is None else max(other.samples_in(source.data.size) - first, 0)
    return replace(
        recording,
        antennas=[Antenna(other, channel % layout.channel_count)],
        first_sample=first,
        sample_limit=limit,
        conjugate=recording.conjugate and layout.is_complex,
    )


def _samples(recording: Recording, count: int) -> np.ndarray:
    """A pipe is not waited for: the other antennas' pipes would fill up meanwhile."""
    timeout_s = 0.0 if is_read_once(recording.sources[0].data) else _FILE_TIMEOUT_S
    return diagnostics.first_samples(recording, count, timeout_s)


def _search(recording: Recording, span_s: float = _TRIAL_S, *, widen: bool = False) -> list[Any]:
    """The satellites that count, the strongest first."""
    span_s = max(span_s, 3 * recording.signal.epoch_s)
    samples = _samples(recording, int(np.ceil(span_s * recording.sample_rate_hz)))
    if samples.shape[1] < 2 * recording.signal.epoch_s * recording.sample_rate_hz:
        return []
    try:
        config = native_config(receiver_for(recording))
    except InputError:  # the trial's rate or IF does not suit the signal
        return []
    peaks = native.search(config, native.take_snapshot(config, samples), widen=widen).peaks
    return [peak for peak in peaks if peak.cn0_dbhz > _COUNTED_DBHZ]


def _power(peaks: list[Any]) -> float:
    return float(sum(10 ** (peak.cn0_dbhz / 10) for peak in peaks))


def _is_inverted(recording: Recording) -> bool | None:
    before = {peak.prn: peak.code_phase_chips for peak in _search(recording)}
    if not before:
        return None
    room = (recording.sample_limit or np.inf) - 2 * _TRIAL_S * recording.sample_rate_hz
    later = int(max(min(_HISTORY_S * recording.sample_rate_hz, room), 0))
    again = [peak for peak in _search(diagnostics.skipping(recording, later)) if peak.prn in before]
    return CodeDrift(
        recording.signal,
        np.array([peak.doppler_hz for peak in again]),
        np.array([peak.code_phase_chips - before[peak.prn] for peak in again]),
        later / recording.sample_rate_hz,
    ).spectrum_is_inverted()
