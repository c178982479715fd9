"""Peak-shape tests that use the whole tap covariance: chi-square, and a bank of matched filters.

Taps lie along the last axis and other axes broadcast. `covariance` is in the taps' own units.
`nominal` and `slope` (the healthy peak and its derivative) may have any scale, since amplitude
and delay are projected out.
"""

import numpy as np
from scipy.special import chdtri

from ...limits import check_range
from ...linear_algebra import unit_vectors
from .designs import EIGENVALUE_FLOOR
from .linear_limits import Decision, union_share
from .tails import sigma_multiple

# Every threat keeps a template this close to it.
# Chosen; checked by tests/detectors/sqm/test_statistics.py.
_THINNING_COSINE = 0.98
_RANK_TOLERANCE = 1e-9  # Of the largest eigenvalue: the rest is rounding.


def residual_operator(
    nominal: np.ndarray,
    slope: np.ndarray,
    covariance: np.ndarray,
    *,
    eigenvalue_floor: float = EIGENVALUE_FLOOR,
) -> tuple[np.ndarray, np.ndarray]:
    """The matrix that turns taps into a white residual, and the residual's degrees of freedom."""
    values, vectors = np.linalg.eigh(covariance)
    kept = values > eigenvalue_floor * values[..., -1:]
    whitener = np.swapaxes(vectors, -1, -2) / np.sqrt(np.where(kept, values, np.inf))[..., None]
    nuisance = whitener @ np.stack(np.broadcast_arrays(nominal, slope), axis=-1)
    basis, strengths, _ = np.linalg.svd(nuisance, full_matrices=False)
    present = strengths > _RANK_TOLERANCE * strengths[..., :1]
    basis = basis * present[..., None, :]
    freedom = kept.sum(axis=-1) - present.sum(axis=-1)
    operator = whitener - basis @ np.swapaxes(basis, -1, -2) @ whitener
    return operator * (freedom > 0)[..., None, None], freedom


def _residual(operator: np.ndarray, taps: np.ndarray) -> np.ndarray:
    return (operator @ taps[..., None])[..., 0]


def chi_square_test(
    taps: np.ndarray,
    nominal: np.ndarray,
    slope: np.ndarray,
    covariance: np.ndarray,
    *,
    false_alarm_probability: float,
    eigenvalue_floor: float = EIGENVALUE_FLOOR,
) -> Decision:
    """The energy of the residual. With no degree of freedom left it is zero and never alarms."""
    check_range("false_alarm_probability", false_alarm_probability, 1e-100, 0.5)
    operator, freedom = residual_operator(
        nominal, slope, covariance, eigenvalue_floor=eigenvalue_floor
    )
    energy = np.sum(_residual(operator, taps) ** 2, axis=-1)
    threshold = chdtri(np.maximum(freedom, 1), false_alarm_probability)
    return Decision(energy, np.broadcast_to(threshold, energy.shape))


def bank_templates(signatures: np.ndarray, operator: np.ndarray) -> np.ndarray:
    """The unit residual of each signature (the noise-free taps under one threat)."""
    return unit_vectors(signatures @ np.swapaxes(operator, -1, -2))


def thin_signatures(signatures: np.ndarray, operator: np.ndarray) -> np.ndarray:
    """A subset in which every signature finds a template with a cosine of 0.98 or more."""
    templates = bank_templates(signatures, operator)
    uncovered = templates.any(axis=1)
    chosen = []
    while uncovered.any():
        chosen.append(int(uncovered.argmax()))
        uncovered &= templates @ templates[chosen[-1]] < _THINNING_COSINE
    return signatures[chosen or [0]]


def bank_threshold(templates: np.ndarray, false_alarm_probability: float) -> float:
    """The threshold for one bank, lowered by as much as its templates overlap."""
    templates = templates[templates.any(axis=1)]
    single = false_alarm_probability / max(len(templates), 1)
    threshold = float(sigma_multiple(single))
    for _ in range(2 if len(templates) else 0):
        share = union_share(templates, np.full(len(templates), threshold))
        threshold = float(sigma_multiple(single / share))
    return threshold


def matched_bank_test(
    taps: np.ndarray,
    nominal: np.ndarray,
    slope: np.ndarray,
    covariance: np.ndarray,
    signatures: np.ndarray,
    *,
    false_alarm_probability: float,
    eigenvalue_floor: float = EIGENVALUE_FLOOR,
    threshold: float | None = None,
) -> Decision:
    """The best match of the residual with a signature, in standard deviations.

    The taps' prompt must be positive. Without a `threshold` from `bank_threshold`, the templates
    count as disjoint, which is safe and a few per cent less sensitive.
    """
    check_range("false_alarm_probability", false_alarm_probability, 1e-100, 0.5)
    operator, _ = residual_operator(nominal, slope, covariance, eigenvalue_floor=eigenvalue_floor)
    best = _residual(bank_templates(signatures, operator), _residual(operator, taps)).max(axis=-1)
    if threshold is None:
        threshold = float(sigma_multiple(false_alarm_probability / signatures.shape[-2]))
    return Decision(best, np.full_like(best, threshold))
