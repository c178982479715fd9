"""Find the arrivals that share a direction, and say how unlikely that is under a clean sky.

For k arrivals with distances d_i from its best centre, and any sharpnesses t_i, Chernoff's bound
with Laplace's approximation for the free centre puts the chance of so tight a cluster at

    exp(sum t_i d_i) * prod m(t_i) / m(sum t_i) / sqrt(pi (k - 1)),

with m as in `sky_spread`. The root is Bahadur and Rao's factor for k points on a line, its
smallest. The evidence is minus the logarithm, less the cost of choosing that subset among all.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...linear_algebra import scatter, unit_vectors
from .sky_spread import SkySpread

# Distances that members may have beyond their noise: from cross-correlation up to a mixture.
# Chosen; checked by benchmarks/common_direction.py.
_MODEL_ERRORS = np.geomspace(1e-3, 0.4, 8)
_CENTRE_STEPS = 3  # Refinements of a cluster's centre.


@dataclass(frozen=True)
class Cluster:
    evidence: float
    members: np.ndarray
    """Indices of the arrivals, at most one of each pair."""
    centre: np.ndarray


def best_cluster(
    arrivals: np.ndarray,
    noise_distances: np.ndarray,
    seeds: np.ndarray,
    spread: SkySpread,
    log_prior: np.ndarray,
) -> Cluster:
    """The subset with the most evidence.

    `arrivals` is (n, rays, antennas) with orthonormal rays, and `seeds` (any, antennas) are
    centres to start from. `log_prior[j, k]` weighs any one subset that takes j of the pairs
    and k of the single arrivals. With p pairs, arrivals i and p + i are pair i, and the
    singles follow.
    """
    pairs = log_prior.shape[0] - 1
    sharpness = np.minimum(1 / (_MODEL_ERRORS[:, None] + noise_distances), spread.max_sharpness)
    sharpness = sharpness[:, None, :]
    centres, gains = _settle_centres(arrivals, seeds, sharpness, spread)

    index = np.arange(len(arrivals))
    second_is_nearer = gains[..., pairs : 2 * pairs] > gains[..., :pairs]
    pools = (
        index[:pairs] + pairs * second_is_nearer,
        np.broadcast_to(index[2 * pairs :], gains[..., 2 * pairs :].shape),
    )
    paired, single = (_best_first(pool, gains) for pool in pools)

    def subset_sums(values: np.ndarray) -> np.ndarray:
        return (
            _running_sums(values, paired)[..., None] + _running_sums(values, single)[..., None, :]
        )

    centre_cost = spread.log_moment(np.maximum(subset_sums(sharpness), 1e-9))
    size = np.add(*np.indices(log_prior.shape))
    prefactor = np.log(np.pi * np.maximum(size - 1, 1)) / 2
    evidence = subset_sums(gains) + centre_cost + (prefactor + log_prior)
    scale, seed, from_pairs, from_singles = np.unravel_index(evidence.argmax(), evidence.shape)
    members = np.concatenate([paired[scale, seed, :from_pairs], single[scale, seed, :from_singles]])
    return Cluster(float(evidence.max()), members, centres[scale, seed])


def log_subset_prior(size_weights: np.ndarray) -> np.ndarray:
    """Share the weight of each size, 0 to n, among the subsets of that size."""
    count = len(size_weights) - 1
    with np.errstate(divide="ignore"):
        return np.log(size_weights / size_weights.sum() / special.binom(count, range(count + 1)))


def _settle_centres(
    arrivals: np.ndarray, seeds: np.ndarray, sharpness: np.ndarray, spread: SkySpread
) -> tuple[np.ndarray, np.ndarray]:
    """Move each seed to the middle of its neighbours, at each scale.

    Returns the centres (scales, seeds, antennas) and each arrival's log-likelihood ratio for
    belonging to them (scales, seeds, n).
    """
    count, rays, antennas = arrivals.shape
    all_rays = arrivals.reshape(-1, antennas)
    projectors = scatter(arrivals).reshape(count, -1)
    log_moments = spread.log_moment(sharpness)

    def gains_at(centres: np.ndarray) -> np.ndarray:
        held = np.abs(centres @ all_rays.conj().T) ** 2
        held = held.reshape(*centres.shape[:-1], count, rays).sum(axis=-1)
        return -sharpness * (1 - held) - log_moments

    centres = seeds
    for _ in range(_CENTRE_STEPS):
        weights = sharpness * special.expit(gains_at(centres)) + 1e-12
        weights /= weights.sum(axis=-1, keepdims=True)
        pull = (weights @ projectors).reshape(*weights.shape[:-1], antennas, antennas)
        # One power step suffices for rays. Planes leave a far smaller gap between eigenvalues.
        if rays == 1:
            centres = unit_vectors((pull @ centres[..., None])[..., 0])
        else:
            centres = np.linalg.eigh(pull)[1][..., -1]
    return centres, gains_at(centres)


def _best_first(pool: np.ndarray, gains: np.ndarray) -> np.ndarray:
    order = np.argsort(-np.take_along_axis(gains, pool, -1), axis=-1)
    return np.take_along_axis(pool, order, -1)


def _running_sums(values: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Sums of the first 0, 1, 2... of `values` in this order."""
    sums = np.zeros((*order.shape[:-1], order.shape[-1] + 1))
    np.cumsum(np.take_along_axis(values, order, -1), axis=-1, out=sums[..., 1:])
    return sums
