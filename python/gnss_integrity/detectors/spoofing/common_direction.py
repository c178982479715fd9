"""The default spoofing test of an array: which search peaks share one direction?

It needs neither antenna positions nor calibration. The statistic is minus the logarithm of a
bound on the chance that an authentic sky holds such a cluster; see `cluster_search`.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...errors import InputError
from ...linear_algebra import energy, principal_direction, unit_vectors
from ...receiver.array_geometry import line_array
from ...receiver.direction_finder import DirectionFinder
from ..common.thresholds import SKY_LIFETIME_S, snapshot_threshold
from .cluster_search import best_cluster, log_subset_prior
from .sky_spread import SkySpread, sky_spread

# One false alarm in 100,000 skies. Chosen; checked by benchmarks/common_direction.py.
DEFAULT_FALSE_ALARM_HOURS = SKY_LIFETIME_S / 1e-5 / 3600

# Bounds on the work of one test. Chosen; not checked.
_MAX_ANTENNAS = 32
_MAX_PEAKS = 256
# A clean sky, and the smallest spoofer. Chosen; checked by benchmarks/common_direction.py.
_MAX_TILT_DEG = 30.0  # Of an array whose positions are given.
_MIN_MEMBERS = 3
SECOND_PEAK_PROBABILITY = 0.02  # That an authentic PRN has one.
# Second peaks supply at most this share of the threshold: many echoes alone are no spoofer.
# Chosen; checked by benchmarks/common_direction.py.
_MAX_SECOND_PEAK_SHARE = 0.7
# Above the noise along its own direction. A search can pick noise peaks of about 20.
# Chosen; checked by tests/detectors/spoofing/test_common_direction.py.
_MIN_PEAK_SNR = 30.0
# C/A cross-correlation reaches -21 dB, and such a peak has its parent's signature.
# Chosen; checked by tests/detectors/spoofing/test_common_direction.py.
CROSS_CORRELATION_LEVEL = 10 ** (-18 / 10)
# Planes can meet where no real ray lies, which the bound does not count.
# Chosen; checked by tests/detectors/spoofing/test_common_direction.py.
_FREE_CENTRE_COST = np.log(4)
# Of the best antenna's power: a weaker one is left out.
# Chosen; checked by tests/detectors/spoofing/test_common_direction.py.
_DEAD_ANTENNA_SHARE = 10 ** (-13 / 10)


@dataclass(frozen=True)
class CommonDirection:
    statistic: float
    """0 when there is no evidence, or too little to test."""
    threshold: float
    members: np.ndarray
    """Indices of the inputs that share the direction. Below the threshold, the best guess."""
    signature: np.ndarray | None = None
    """Their unit signature (antennas,), as the channels see it."""
    azimuth_deg: float | None = None
    elevation_deg: float | None = None

    @property
    def alarm(self) -> bool:
        return self.statistic >= self.threshold


class CommonDirectionTest:
    """Call it with the peaks of one snapshot.

    Without `positions_m` (antennas, 3) it assumes the least favourable sensible array, a level
    line at half a wavelength. With them it allows any heading and 30 degrees of tilt.
    `calibration` is each channel's complex gain; with positions it yields the direction.
    """

    def __init__(
        self,
        antennas: int,
        *,
        false_alarm_hours: float = DEFAULT_FALSE_ALARM_HOURS,
        positions_m: ArrayLike | None = None,
        wavelength_m: float | None = None,
        calibration: ArrayLike | None = None,
    ) -> None:
        if not 2 <= antennas <= _MAX_ANTENNAS:
            raise InputError(
                f"a direction test needs 2 to {_MAX_ANTENNAS} antennas, not {antennas}"
            )
        if not 0 < false_alarm_hours < np.inf:
            raise InputError(f"the time between false alarms must be positive: {false_alarm_hours}")
        self.threshold = snapshot_threshold(false_alarm_hours)
        self._antennas = antennas
        self._positions = _in_wavelengths(positions_m, wavelength_m, antennas)
        _spread(self._positions, np.arange(antennas), rays=1)
        self._finder = None
        if self._positions is not None and calibration is not None:
            if np.shape(calibration) != (antennas,):
                raise InputError(f"the calibration needs one gain for each of {antennas} antennas")
            self._channel_phases = np.exp(1j * np.angle(np.asarray(calibration, dtype=complex)))
            self._finder = DirectionFinder(self._positions, 1.0)

    def __call__(
        self, prns: ArrayLike, signatures: ArrayLike, noise_covariance: ArrayLike
    ) -> CommonDirection:
        """Test peaks (n,), at most two a PRN, with `signatures` (n, antennas)."""
        prns, signatures, noise = self._checked(prns, signatures, noise_covariance)
        nothing = CommonDirection(0.0, self.threshold, np.zeros(0, dtype=int))
        peaks, pairs = _pairs_first(prns, _usable_peaks(signatures, noise))
        if len(peaks) - pairs < _MIN_MEMBERS:
            return nothing

        # Unequal gains would shrink the array and pull all signatures together.
        power = np.mean(np.abs(unit_vectors(signatures[peaks])) ** 2, axis=0)
        live = np.flatnonzero(power > _DEAD_ANTENNA_SHARE * power.max())
        if len(live) < 2:
            return nothing
        gains = np.sqrt(power[live])
        levelled = signatures[np.ix_(peaks, live)] / gains
        noise = noise[np.ix_(live, live)] / np.outer(gains, gains)
        rays = unit_vectors(levelled)
        noise_distances = (np.trace(noise).real - _noise_along(rays, noise)) / energy(levelled)

        cluster = best_cluster(
            rays[:, None, :],
            np.maximum(noise_distances, 0),
            rays,
            _spread(self._positions, live, rays=1),
            _log_prior(pairs, len(peaks) - 2 * pairs, _MAX_SECOND_PEAK_SHARE * self.threshold),
        )
        members = np.sort(peaks[cluster.members])
        signature = principal_direction(signatures[members])
        direction = None
        if self._finder and cluster.evidence >= self.threshold:
            direction = self._finder.find(signature / self._channel_phases)
        return CommonDirection(
            max(cluster.evidence, 0.0), self.threshold, members, signature, *(direction or ())
        )

    def _checked(
        self, prns: ArrayLike, signatures: ArrayLike, noise_covariance: ArrayLike
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        numbers, noise = np.ravel(prns), np.asarray(noise_covariance, dtype=complex)
        vectors = np.asarray(signatures, dtype=complex)
        if len(numbers) > _MAX_PEAKS:
            raise InputError(f"at most {_MAX_PEAKS} peaks can be tested, not {len(numbers)}")
        expected = (len(numbers), self._antennas)
        if (len(numbers) and vectors.shape != expected) or noise.shape != (self._antennas,) * 2:
            raise InputError(
                f"{len(numbers)} peaks on {self._antennas} antennas do not fit signatures of "
                f"shape {vectors.shape} and a noise covariance of shape {noise.shape}"
            )
        vectors = vectors.reshape(expected)
        return numbers, np.where(np.isfinite(vectors).all(-1, keepdims=True), vectors, 0), noise


def shared_arrival(
    subspaces: np.ndarray,
    *,
    false_alarm_probability: float = 1e-2,
    positions_m: ArrayLike | None = None,
    wavelength_m: float | None = None,
) -> CommonDirection:
    """Do most satellites that have two arrivals have one of them in common?

    `subspaces` (n, 2, antennas) holds two vectors that span each satellite's arrivals. A spoofer
    that overlaps the authentic peaks is in all of them; independent echoes are not. Evidence
    takes three satellites on four antennas or more, or four satellites on three.
    """
    count, _, antennas = subspaces.shape
    threshold = float(-np.log(false_alarm_probability))
    fewest = _MIN_MEMBERS + (antennas == 3)
    if antennas < 3 or count < fewest:
        return CommonDirection(0.0, threshold, np.zeros(0, dtype=int))
    gains = np.ones(antennas)
    for _ in range(4):
        planes = np.linalg.qr((subspaces / gains).swapaxes(-1, -2))[0].swapaxes(-1, -2)
        levelled_by = gains
        gains = gains * np.sqrt(np.maximum(energy(planes, axis=(0, 1)) / count, 0.01))
    neighbours = [np.concatenate([planes, np.roll(planes, step, 0)], axis=1) for step in (1, 2)]
    sizes = _size_weights(count, none=0, every=0.25)
    sizes[: max(fewest, count // 2 + 1)] = 0
    positions = _in_wavelengths(positions_m, wavelength_m, antennas)
    cluster = best_cluster(
        planes,
        np.zeros(count),
        principal_direction(np.concatenate(neighbours)),
        _spread(positions, np.arange(antennas), rays=2),
        log_subset_prior(sizes)[None, :] - _FREE_CENTRE_COST,
    )
    signature = unit_vectors(cluster.centre * levelled_by)
    return CommonDirection(
        max(cluster.evidence, 0.0), threshold, np.sort(cluster.members), signature
    )


def _in_wavelengths(
    positions_m: ArrayLike | None, wavelength_m: float | None, antennas: int
) -> np.ndarray | None:
    if positions_m is None:
        return None
    positions = np.asarray(positions_m, dtype=float)
    if positions.shape != (antennas, 3) or not np.isfinite(positions).all():
        raise InputError(f"antenna positions must be {antennas} rows of east, north and up")
    if wavelength_m is None or not wavelength_m > 0:
        raise InputError("antenna positions need a positive wavelength")
    return positions / wavelength_m


def _spread(positions: np.ndarray | None, live: np.ndarray, *, rays: int) -> SkySpread:
    if positions is None:
        return _cached_spread(tuple(line_array(len(live), 0.5).flat), 0.0, rays)
    return _cached_spread(tuple(positions[live].flat), _MAX_TILT_DEG, rays)


@lru_cache(maxsize=64)
def _cached_spread(coordinates: tuple[float, ...], max_tilt_deg: float, rays: int) -> SkySpread:
    return sky_spread(np.reshape(coordinates, (-1, 3)), max_tilt_deg=max_tilt_deg, rays=rays)


def _noise_along(rays: np.ndarray, noise: np.ndarray) -> np.ndarray:
    return np.sum((rays.conj() @ noise) * rays, axis=-1).real


def _usable_peaks(signatures: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Indices, strongest first, of the peaks that are neither noise nor cross-correlation."""
    rays, strength = unit_vectors(signatures), energy(signatures)
    loudest_along = np.max(np.abs(rays.conj() @ signatures.T) ** 2, axis=-1, initial=0)
    floor = np.maximum(
        _MIN_PEAK_SNR * _noise_along(rays, noise), CROSS_CORRELATION_LEVEL * loudest_along
    )
    order = np.argsort(-strength, kind="stable")
    return order[(strength > floor)[order]]


def _pairs_first(prns: np.ndarray, peaks: np.ndarray) -> tuple[np.ndarray, int]:
    """Order the peaks as `best_cluster` wants them, and count the PRNs that have two."""
    same = prns[peaks, None] == prns[peaks]
    rank, doubled = np.tril(same, -1).sum(axis=-1), same.sum(axis=-1) > 1
    first, second = (peaks[doubled & (rank == place)] for place in (0, 1))
    by_prn = [part[np.argsort(prns[part])] for part in (first, second)]
    return np.concatenate([*by_prn, peaks[~doubled]]), len(first)


def _size_weights(count: int, *, none: float, every: float) -> np.ndarray:
    """Prior weight of a spoofer taking 0 to `count` PRNs of a group, with extra on the ends."""
    weights = np.full(count + 1, (1 - none - every) / (count + 1))
    weights[0] += none
    weights[-1] += every
    return weights


def _log_prior(pairs: int, singles: int, max_pair_credit: float) -> np.ndarray:
    """Weight of one subset that takes j PRNs with two peaks and k with one, for every j and k."""
    from_pairs, from_singles = np.arange(pairs + 1)[:, None], np.arange(singles + 1)
    pair_sizes = _size_weights(pairs, none=0.05, every=0.7)
    if pairs >= _MIN_MEMBERS:
        single_sizes = _size_weights(singles, none=0.65, every=0.1)
    else:
        single_sizes = _size_weights(singles, none=0, every=0.4)
        single_sizes[: _MIN_MEMBERS - pairs] = 0
    prior = log_subset_prior(pair_sizes)[:, None] - from_pairs * np.log(2)
    prior = prior + log_subset_prior(single_sizes)
    so_many_pairs = special.bdtrc(pairs - 1, pairs + singles, SECOND_PEAK_PROBABILITY)
    credit = min(-np.log(so_many_pairs), max_pair_credit)
    prior += credit * (from_pairs >= max(2, pairs / 2))
    return np.where(from_pairs + from_singles >= _MIN_MEMBERS, prior, -np.inf)
