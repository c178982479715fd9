"""Cleans one stream: cuts the bins of whichever length of frame does best, then blanks pulses."""

from typing import Any

import numpy as np

from ..compiled import native
from ..linear_algebra import energy
from ..mitigation.layout import Layout
from ..mitigation.removals import Removal

# Frames are a segment long, and shorter by these factors, down to 4 us.
# Chosen; checked by benchmarks/mitigation.py.
_SHORTENINGS = (1, 4, 16, 64, 256)
_BLANKED_BLOCK_S = 0.25e-6
# The lengths are tried on so many segments: this often, and when the power changes by so much.
# Another one is taken only if it gains the last figure.
# Chosen; checked by tests/mitigation/test_cleaner.py.
_TRIAL_SEGMENTS = 4
_TRIAL_PERIOD_S = 0.5
_CHANGE_DB = 0.7
_WORTHWHILE_DB = 0.4
_JUDGED_BINS = 256


def fall_db(before: float, after: float) -> float:
    return float(10 * np.log10(before / after)) if before > 0 and after > 0 else 0.0


def mean_power(samples: np.ndarray) -> float:
    return float(np.vdot(samples, samples).real) / len(samples)


def spectrum(samples: np.ndarray) -> np.ndarray:
    """The power in each of some bins, in FFT order. White noise has its own power in each."""
    window = np.kaiser(_JUDGED_BINS, 9)
    frames = samples[: len(samples) // _JUDGED_BINS * _JUDGED_BINS].reshape(-1, _JUDGED_BINS)
    return energy(np.fft.fft(frames * window), axis=0) / (len(frames) * energy(window))


class Excision:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.margin = layout.segment // 2
        self._cutters = [
            native.BinCutter(layout.signal_shares(size), layout.core(size), layout.segment // size)
            for size in (layout.segment // factor for factor in _SHORTENINGS)
        ]
        self._block = max(round(_BLANKED_BLOCK_S * layout.rate_hz), 1)
        self._shares = layout.signal_shares(_JUDGED_BINS)
        self._cutter: Any = None
        self._untried_s, self._tried_power = np.inf, 0.0

    def clean(
        self, stream: np.ndarray, count: int, usual_power: float
    ) -> tuple[np.ndarray, dict[str, Removal]]:
        """`stream` is a step with `margin` on either side, and may be changed.

        Only `count` samples of the step are real. `usual_power` is that of the last step, cleaned.
        """
        removals, step = {}, self._layout.step
        samples = stream[self.margin : -self.margin]
        self._choose(stream, count)
        power = mean_power(samples)
        if self._cutter is not None:
            samples, _ = self._cutter.cut(stream[None], self.margin, step)
            before, power = power, mean_power(samples)
            kind = "narrow_bands" if self._cutter in self._cutters[:2] else "sweeps"
            removals[kind] = Removal(fall_db(before, power))
        if native.blank_pulses(samples[:count], self._block, usual_power):
            removals["pulses"] = Removal(fall_db(power, mean_power(samples)))
        return samples, removals

    def _choose(self, stream: np.ndarray, count: int) -> None:
        """Tries every length on the loudest part of the step, where an onset or a burst is."""
        segment = self._layout.segment
        segments = count // segment
        if segments < _TRIAL_SEGMENTS:
            return
        rows = stream[self.margin : self.margin + segments * segment].reshape(-1, segment)
        powers = np.convolve([mean_power(row) for row in rows], np.ones(_TRIAL_SEGMENTS), "valid")
        self._untried_s += self._layout.step_s
        changed = abs(fall_db(powers.max(), self._tried_power)) > _CHANGE_DB
        if not (changed or self._untried_s > _TRIAL_PERIOD_S):
            return
        self._untried_s, self._tried_power = 0.0, powers.max()
        first = self.margin + segment * int(powers.argmax())
        options = [None, *self._cutters]
        scores_db = np.array([self._score_db(stream, first, option) for option in options])
        # Doing nothing is preferred to all, and the present length to the other lengths.
        scores_db[options.index(self._cutter)] += _WORTHWHILE_DB / 2
        scores_db[0] += _WORTHWHILE_DB
        self._cutter = options[scores_db.argmax()]

    def _score_db(self, stream: np.ndarray, first: int, cutter: Any) -> float:
        """The C/N0 that it leaves, but for a constant."""
        count = _TRIAL_SEGMENTS * self._layout.segment
        samples, cut_share = stream[first : first + count].copy(), 0.0
        if cutter is not None:
            samples, cut_share = cutter.cut(stream[None], first, count)
        kept = (1 - cut_share) * (1 - native.blank_pulses(samples, self._block))
        return fall_db(kept**2, spectrum(samples) @ self._shares)
