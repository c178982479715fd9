"""Nulls for whatever stands above the noise, band by band, with no positions and no calibration."""

import numpy as np

from ..linear_algebra import hermitian

# Power from one direction over the noise. Nulling sets in at the first level and ends under the
# second; coupled antennas and a strong sky stay below that. A null deepens between the last two.
# Chosen; checked by benchmarks/mitigation.py.
_ENGAGING_LEVEL = 14.0
_RELEASING_LEVEL = 9.0
_SHALLOW_LEVEL, _DEEP_LEVEL = 5.0, 10.0
# Of the strongest direction. Less is no noise but rounding: a dead or a copied channel.
# Derived: single precision.
_ABSENT_SHARE = 1e-11
# A null outlasts its jammer by the first time and fades over the second, so that bursts and hops
# do not shake the carriers. Chosen; checked by tests/mitigation/test_weights.py.
_HOLD_S, _FADE_S = 1.0, 1.0
# In which the antennas' noise levels are learned.
# Chosen; checked by tests/mitigation/test_cleaner.py.
_NOISE_MEMORY_S = 0.2


def noise_amplitudes(covariances: np.ndarray) -> np.ndarray:
    """What the other antennas cannot predict of each, from some bands (n, antennas, antennas).

    It is the antenna's noise, within a few decibels, whether or not there are jammers.
    """
    inverse = np.linalg.pinv(covariances, _ABSENT_SHARE, hermitian=True)
    precision = np.median(np.einsum("...ii->...i", inverse).real, axis=0)
    live = np.einsum("nii->i", covariances).real > 0
    live &= precision > 0
    return np.where(live, precision, precision.max() or 1.0) ** -0.5


def null_filters(
    covariances: np.ndarray, core: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For covariances (..., bands, antennas, antennas) of antennas with about equal noise.

    Returns matrices of that shape, which bring every strong direction down to the noise and leave
    the others alone; the number of such directions in each band; and the strongest one's level.
    `core` are the bands in which the front end surely passes its noise.
    """
    powers, modes = np.linalg.eigh(covariances)
    present = powers > _ABSENT_SHARE * powers[..., -1:]
    noise = np.where(present, powers, powers[..., -1:]).min(axis=-1)
    noise = np.maximum(noise, np.median(noise[..., core], axis=-1, keepdims=True))
    levels = np.maximum(powers / np.where(noise > 0, noise, np.inf)[..., None], 1)
    depths = np.clip(np.log(levels / _SHALLOW_LEVEL) / np.log(_DEEP_LEVEL / _SHALLOW_LEVEL), 0, 1)
    filters = (modes * (levels ** (-depths / 2))[..., None, :]) @ hermitian(modes)
    return filters, depths.sum(axis=-1), levels[..., -1]


class JammerNulls:
    """Follows the jammers from one batch of covariances to the next, `spacing_s` apart in each."""

    def __init__(self, antennas: int, bands: int, core: np.ndarray, spacing_s: float) -> None:
        self.amplitudes = np.ones(antennas)
        """The antennas are divided by these before the filters."""
        self.counts = np.zeros(bands)
        """The most nulls that each band needed in the last batch, without those only held."""
        self.levels = np.ones(bands)
        """The strongest direction of each band over the noise, in the last batch."""
        self._core, self._spacing_s = core, spacing_s
        self._identity = np.eye(antennas)
        self._held = np.tile(self._identity.astype(complex), (bands, 1, 1))
        self._held_counts, self._ages_s = np.zeros(bands), np.zeros(bands)
        self._learned = False
        self._calm_s = np.inf

    def update(self, covariances: np.ndarray) -> np.ndarray | None:
        """Filters for (times, bands, antennas, antennas), or None while there is no jammer."""
        span_s = len(covariances) * self._spacing_s
        self._learn_noise(covariances[0, self._core], span_s)
        levelled = covariances / np.outer(self.amplitudes, self.amplitudes)
        filters, counts, levels = null_filters(levelled, self._core)
        engaged = self._calm_s < _HOLD_S + _FADE_S
        jammed = levels.max() > (_RELEASING_LEVEL if engaged else _ENGAGING_LEVEL)
        self._calm_s = 0.0 if jammed else self._calm_s + span_s
        self.counts = np.sort(counts, axis=0)[-min(2, len(counts))] * jammed
        self.levels = levels.max(axis=0)
        if not (engaged or jammed):
            self._held_counts[:] = 0
            return None
        for now, count in zip(filters, counts, strict=True):
            self._hold(now, count)
        return filters

    def _learn_noise(self, covariances: np.ndarray, span_s: float) -> None:
        if covariances.any():
            share = min(span_s / _NOISE_MEMORY_S, 1) if self._learned else 1
            self.amplitudes *= (noise_amplitudes(covariances) / self.amplitudes) ** share
            self._learned = True

    def _hold(self, filters: np.ndarray, counts: np.ndarray) -> None:
        """Adds to `filters` the nulls of jammers that have paused."""
        self._ages_s += self._spacing_s
        paused = (counts < self._held_counts - 0.5) & (self._ages_s < _HOLD_S + _FADE_S)
        fresh = ~paused
        self._held[fresh], self._held_counts[fresh] = filters[fresh], counts[fresh]
        self._ages_s[fresh] = 0
        if paused.any():
            faded = np.clip((self._ages_s[paused, None, None] - _HOLD_S) / _FADE_S, 0, 1)
            filters[paused] = ((1 - faded) * self._held[paused] + faded * self._identity) @ filters[
                paused
            ]
