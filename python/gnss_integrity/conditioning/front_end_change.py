"""Notices a new filter or antenna that no tag has announced: every peak steps to one new shape."""

from collections import deque

import numpy as np

from ..linear_algebra import energy, inner, median

# Over a peak's energy: a smaller common misfit raises no alarm, and is learned in time anyway.
# Chosen; checked by benchmarks/field.py.
_LEAST_MISFIT_ENERGY = 2e-4
# Derived: an echo on one or two satellites must not outvote the rest.
_FEWEST_SATELLITES = 4
# Three quarters of the satellites must show this share of the common misfit, and it must be this
# share of all misfit. Chosen; checked by tests/conditioning/test_front_end_change.py.
_COMMON_SHARE = 0.5
# A filter shapes the noise too, by more than this between some two parts of the band.
# Chosen; checked by benchmarks/field.py.
_SPECTRUM_STEP_DB = 1.5
_BANDS = 16
_SPECTRUM_INTERVALS = 10
# Otherwise the misfit must stand still, as that of a spoofer that pulls does not: from when its
# average has settled until it is accepted, it may move by this share of its energy.
# Chosen; checked by tests/conditioning/test_front_end_change.py.
_SETTLED_INTERVALS = 12
_ACCEPTED_INTERVALS = 70
_MOVED_SHARE = 0.1
# A second signal on every peak adds power: more than this over the usual level, which follows a
# rise by so much an interval. Chosen; checked by tests/conditioning/test_front_end_change.py.
_LARGEST_RISE_DB = 1.5
_FOLLOWED_RISE_DB = 0.05


class FrontEndChange:
    def __init__(self) -> None:
        self._spectra_db: deque[np.ndarray] = deque(maxlen=_SPECTRUM_INTERVALS)
        self._usual_dbhz = np.inf
        self._misfit_intervals = 0
        self._settled_misfit = np.zeros(0)

    def update(
        self,
        misfits: np.ndarray,
        variances: np.ndarray,
        cn0_dbhz: np.ndarray,
        whitener: np.ndarray,
        spectrum: np.ndarray,
    ) -> bool:
        """Whether it has changed. `misfits` (satellites, taps) are recent means, with noise of
        these `variances` in each whitened entry."""
        self._spectra_db.append(10 * np.log10(spectrum.reshape(_BANDS, -1).sum(axis=1) + 1e-30))
        if len(misfits) < _FEWEST_SATELLITES:
            return False
        # A strong satellite has no more say than the typical one.
        weights = 1 / np.maximum(variances, median(variances))
        weights /= weights.sum()
        level_dbhz, common = float(median(cn0_dbhz)), weights @ misfits
        if not _are_alike(misfits @ whitener.T, variances, weights):
            self._usual_dbhz = min(self._usual_dbhz + _FOLLOWED_RISE_DB, level_dbhz)
            self._misfit_intervals = 0
            return False
        self._misfit_intervals += 1
        if self._misfit_intervals == _SETTLED_INTERVALS:
            self._settled_misfit = common
        # The first interval of a spoofer pulls every code loop alike, before the levels show it.
        if self._misfit_intervals == 1 or level_dbhz > self._usual_dbhz + _LARGEST_RISE_DB:
            return False
        if self._misfit_intervals < _SPECTRUM_INTERVALS:
            return bool(np.ptp(self._spectra_db[-1] - self._spectra_db[0]) > _SPECTRUM_STEP_DB)
        return self._misfit_intervals >= _ACCEPTED_INTERVALS and bool(
            energy(whitener @ (common - self._settled_misfit))
            < _MOVED_SHARE * energy(whitener @ common)
        )


def _are_alike(white_misfits: np.ndarray, variances: np.ndarray, weights: np.ndarray) -> bool:
    common = weights @ white_misfits
    if energy(common) < _LEAST_MISFIT_ENERGY:
        return False
    # Against the others alone, a satellite's noise and its own echo add nothing.
    others = (common - weights[:, None] * white_misfits) / (1 - weights[:, None])
    shared = inner(others, white_misfits).real
    own = energy(white_misfits) - white_misfits.shape[1] * variances
    typical = median(shared)
    return bool(
        typical > max(_LEAST_MISFIT_ENERGY, _COMMON_SHARE * float(median(own)))
        and np.sort(shared)[len(shared) // 4] > _COMMON_SHARE * typical
    )
