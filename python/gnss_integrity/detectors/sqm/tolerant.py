"""The evil-waveform tests as the live blocks run them: against a tolerance, on the bank's taps.

Each test is a set of directions: rows of weights, whose product with a peak's departure from
nominal is one metric's shift, or its negative. The blocks and `assess` both use this file.
"""

from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...receiver.tap_model import TapModel
from ..common.tolerance import Tolerance
from . import sqm2b
from .designs import MonitorDesign
from .ratio import prompt_weights, ratio_metrics, ratio_weights

# Floors that keep the algebra regular. Chosen; checked by tests/detectors/sqm/test_sqm_blocks.py.
_INTERPOLATION_RIDGE = 1e-9
_LEAST_VARIANCE = 1e-4  # The tracking pair's own difference is zero, and so is its noise.


@dataclass(frozen=True)
class HealthyPeak:
    """In-phase values at `read_offsets_chips`, along the last axis; other axes broadcast."""

    nominal: np.ndarray
    slope: np.ndarray
    echoes: np.ndarray
    """Complex, (..., delays, offsets): of echoes as strong as the peak."""
    noise: np.ndarray
    """Its covariance in a sum whose signal-to-noise ratio is 1."""


def read_offsets_chips(design: MonitorDesign) -> np.ndarray:
    """The design's taps, between the early and the late tap of its tracking pair."""
    half_spacing = design.loop.spacing_chips / 2
    return np.array([-half_spacing, *design.taps_chips, half_spacing])


def tap_reader(model: TapModel, design: MonitorDesign) -> np.ndarray:
    """The matrix (offsets, taps) that interpolates the bank's taps at `read_offsets_chips`.

    It is the least-squares interpolator for the peak's spectrum, so the taps may be uneven.
    """
    taps, offsets = model.receiver.taps_chips, read_offsets_chips(design)
    if np.abs(offsets).max() > min(-taps[0], taps[-1]) + 1e-6:
        raise InputError(
            f"the test needs taps out to {np.abs(offsets).max():.3g} chips on each side, but the "
            f"receiver's run from {taps[0]:g} to {taps[-1]:g}"
        )
    spectrum = np.abs(model.pulse)
    among, towards = (((spectrum * model.delay(at)) @ model.waves).real for at in (taps, offsets))
    return np.linalg.solve(among + _INTERPOLATION_RIDGE * np.eye(len(taps)), towards.T).T


def in_phase_covariance(reader: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    return reader @ np.ascontiguousarray(covariance.real) @ reader.T / 2


def metric_weights(design: MonitorDesign) -> np.ndarray:
    """The numerators of the design's metrics, over `read_offsets_chips`."""
    if design.test == "sqm2b":
        weights = sqm2b.WEIGHTS
    else:
        weights = ratio_weights(len(design.taps_chips), design.families)[0]
    return np.pad(weights, ((0, 0), (1, 1)))


def _centred(nominal: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Weights that give nothing for the nominal peak, whatever its amplitude."""
    return weights - ratio_metrics(nominal, weights)[..., None] * prompt_weights(weights.shape[1])


def timing_direction(nominal: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """Its product with a peak is how many slopes the tracking pair says that the peak has moved."""
    offsets = np.eye(nominal.shape[-1])
    pair = _centred(nominal, offsets[:1] - offsets[-1])[..., 0, :]
    return pair / np.sum(pair * slope, axis=-1, keepdims=True)


def metric_directions(peak: HealthyPeak, weights: np.ndarray) -> np.ndarray:
    """One direction (..., metrics, offsets) a metric, as read once the tracking pair is level.

    That takes out the timing error of the bank's own, wider, code loop.
    """
    centred, timing = _centred(peak.nominal, weights), timing_direction(peak.nominal, peak.slope)
    levelled = centred - centred @ peak.slope[..., None] * timing[..., None, :]
    return levelled / peak.nominal[..., weights.shape[1] // 2, None, None]


def both_sides(directions: np.ndarray) -> np.ndarray:
    return np.concatenate([directions, -directions], axis=-2)


def variances_along(directions: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    return np.maximum(np.sum(directions @ covariance * directions, axis=-1), 0)


def noise_variances(directions: np.ndarray, peak: HealthyPeak) -> np.ndarray:
    """Along each direction, in a sum whose signal-to-noise ratio is 1."""
    return np.maximum(variances_along(directions, peak.noise), _LEAST_VARIANCE)


def harmless_shifts(directions: np.ndarray, echoes: np.ndarray, tolerance: Tolerance) -> np.ndarray:
    """How far a harmless echo of the worst delay and phase moves a peak along each direction."""
    return tolerance.harmless_amplitude * np.abs(directions @ echoes.swapaxes(-1, -2)).max(axis=-1)
