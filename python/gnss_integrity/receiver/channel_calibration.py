"""Each channel's complex gain, and whether a stored one still fits the sky.

A signature is gain * steering vector * any complex amplitude, element by element. Gains are
relative to the first antenna, in the units of the signatures: where those are scaled to unit
noise, they say how signal-to-noise ratios differ, not how amplifiers do.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..linear_algebra import principal_direction, unit_vectors

MISFIT_THRESHOLD = 0.1
"""Phase errors of some 20 degrees rms. A quarter turn on one of eight channels gives 0.22."""

_MIN_SATELLITES = 3
_OUTLIER_FACTOR = 6.0
_OUTLIER_FLOOR = 0.01
_MIN_COHERENCE = 0.2


@dataclass(frozen=True)
class ChannelCalibration:
    gains: np.ndarray
    """Complex, one an antenna; divide signatures by them to compensate."""
    used: np.ndarray
    """For each satellite given, whether it took part."""
    misfit: float


def channel_gains(phases_deg: ArrayLike, gains_db: ArrayLike = 0.0) -> np.ndarray:
    """Complex gains from offsets as people type them."""
    return 10 ** (np.asarray(gains_db) / 20) * np.exp(1j * np.radians(phases_deg))


def calibrate_from_sky(signatures: np.ndarray, steering: np.ndarray) -> ChannelCalibration:
    """Fit (satellites, antennas) to their steering vectors, leaving out a bad minority.

    A row of NaN, for a satellite of unknown direction, is skipped.
    """
    views, known = _views_of_the_channels(signatures, steering)
    if len(views) < _MIN_SATELLITES:
        raise InputError(
            f"a calibration needs {_MIN_SATELLITES} satellites of known direction, not {len(views)}"
        )
    # The view nearest to most others is a good one while the bad are a minority.
    distances = np.sort(_phase_distances(views, views), axis=-1)
    gains = views[distances[:, len(views) // 2].argmin()]
    for _ in range(2):
        errors = _phase_distances(views, gains)
        typical = np.sort(errors)[len(views) // 2]
        agree = errors <= max(_OUTLIER_FACTOR * typical, _OUTLIER_FLOOR)
        gains = principal_direction(views[agree])
    misfit = calibration_misfit(gains, signatures, steering)
    if misfit >= MISFIT_THRESHOLD:
        raise InputError(
            f"no set of channel phases fits the satellites (misfit {misfit:.2f}, limit "
            f"{MISFIT_THRESHOLD}); check the antennas' positions and order, the attitude, "
            "the site and the time, and that only a splitter recording is called one"
        )
    used = np.zeros(len(signatures), dtype=bool)
    used[np.flatnonzero(known)[agree]] = True
    return ChannelCalibration(_relative_to_first(gains), used, misfit)


def calibrate_from_splitter(signatures: np.ndarray) -> ChannelCalibration:
    """As `calibrate_from_sky`, for one antenna split into all channels."""
    return calibrate_from_sky(signatures, np.ones(signatures.shape))


def gains_from_common_source(covariance: np.ndarray) -> np.ndarray:
    """Gains from the samples' covariance when a strong noise or tone source feeds a splitter."""
    levels = np.sqrt(covariance.diagonal().real)
    if not levels.all():
        raise InputError(f"channel {levels.argmin()} is silent, so it cannot be calibrated")
    coherence = covariance / np.outer(levels, levels)
    if (weakest := np.abs(coherence).min()) < _MIN_COHERENCE:
        raise InputError(
            f"the channels share no strong signal (coherence {weakest:.2f}); "
            "is one source split into all of them?"
        )
    return _relative_to_first(levels * np.linalg.eigh(coherence)[1][:, -1])


def calibration_misfit(gains: np.ndarray, signatures: np.ndarray, steering: np.ndarray) -> float:
    """The median satellite's share of energy off its predicted direction, by phases alone.

    From `MISFIT_THRESHOLD` up the calibration should be set aside. A minority of echoes does
    not raise it; a spoofer on most satellites does, so ask only while none is seen. It is NaN
    with fewer than three satellites.
    """
    views, _ = _views_of_the_channels(signatures, steering)
    if len(views) < _MIN_SATELLITES:
        return np.nan
    return float(np.median(_phase_distances(views, gains)))


def _views_of_the_channels(
    signatures: np.ndarray, steering: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each usable satellite's own estimate of the gains, and which satellites are usable."""
    views = signatures * steering.conj()
    known = np.isfinite(views).all(axis=-1) & views.any(axis=-1)
    return unit_vectors(views[known]), known


def _phase_distances(views: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Real antennas differ by decibels from one direction to the next, so levels are ignored."""
    fit = np.exp(1j * np.angle(views)) @ np.exp(-1j * np.angle(gains)).T / views.shape[-1]
    return 1 - np.abs(fit) ** 2


def _relative_to_first(gains: np.ndarray) -> np.ndarray:
    if (level := np.abs(gains)).min() < 1e-3 * level.max():
        raise InputError(f"channel {level.argmin()} is silent, so it cannot be calibrated")
    return gains / gains[0]
