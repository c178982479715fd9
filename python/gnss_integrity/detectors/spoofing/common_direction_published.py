"""The direct array test of Rachitskaya and its relatives: do all PRNs share one direction?

`signatures` are (..., PRNs, antennas) with white unit noise, and `steering` is a grid
(directions, antennas) of unit-modulus vectors. The default is in `common_direction`.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...receiver.array_geometry import azimuth_elevation_deg, random_directions, steering_towards
from ...receiver.description import Receiver
from ...receiver.direction_finder import direction_grid, search_directions
from .common_direction import CommonDirection
from .search_peaks import SearchPeaks

# Bounds the time that a simulated threshold takes. Chosen; not checked.
_MAX_SKIES = 4_000_000
# The sky's level. Chosen; checked by tests/end_to_end/test_arrays.py.
_PUBLISHED_CN0_DBHZ = 45.0
# The paper's threshold comes from simulated skies, which cannot reach much rarer events.
# Chosen; checked by tests/end_to_end/test_arrays.py.
_PUBLISHED_FALSE_ALARM_PROBABILITY = 1e-3


def published_statistic(signatures: np.ndarray, steering: np.ndarray) -> np.ndarray:
    """T_P, the mean energy in the best beam. Strong authentic signals raise it too."""
    return search_directions(signatures, steering)[0] / signatures.shape[-2]


def complex_noise(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Circular Gaussian noise of unit variance."""
    return rng.normal(scale=np.sqrt(0.5), size=(*shape, 2)).view(complex)[..., 0]


def noisy_signatures(
    rng: np.random.Generator, steering: np.ndarray, snr_db: ArrayLike
) -> np.ndarray:
    """Rays (..., antennas) of random carrier phase and this SNR an antenna, in unit noise."""
    carrier = np.exp(2j * np.pi * rng.random(steering.shape[:-1]))
    amplitude = 10 ** (np.asarray(snr_db) / 20) * carrier
    return amplitude[..., None] * steering + complex_noise(rng, steering.shape)


def simulated_threshold(
    statistic: Callable[[np.ndarray], np.ndarray],
    positions_m: ArrayLike,
    wavelength_m: float,
    *,
    satellites: int,
    snr_db: ArrayLike,
    false_alarm_probability: float,
) -> float:
    """The upper quantile of `statistic` over authentic skies, uniform above 10 degrees."""
    if not 40 / _MAX_SKIES <= false_alarm_probability < 1:
        raise InputError(
            f"a simulated threshold needs a probability from {40 / _MAX_SKIES:g} to 1, "
            f"not {false_alarm_probability:g}"
        )
    rng = np.random.default_rng(0)
    batch = 10_000
    values = []
    for _ in range(int(np.ceil(40 / false_alarm_probability / batch))):
        directions = random_directions(rng, (batch, satellites))
        rays = steering_towards(positions_m, directions, wavelength_m)
        values.append(statistic(noisy_signatures(rng, rays, snr_db)))
    return float(np.quantile(values, 1 - false_alarm_probability))


class PublishedGlrt:
    """As printed: the strongest peak of each PRN, with the sky's power taken as known."""

    def __init__(self, receiver: Receiver) -> None:
        if receiver.level_positions_m is None:
            raise InputError("the published array_glrt needs the antenna positions")
        self._receiver = receiver
        signal, positions_m = receiver.signal, receiver.level_positions_m
        self._steering = steering_towards(positions_m, direction_grid(), signal.wavelength_m)
        self._threshold = cache(
            partial(
                simulated_threshold,
                partial(published_statistic, steering=self._steering),
                positions_m,
                signal.wavelength_m,
                snr_db=_PUBLISHED_CN0_DBHZ + 10 * np.log10(signal.epoch_s),
                false_alarm_probability=_PUBLISHED_FALSE_ALARM_PROBABILITY,
            )
        )

    def __call__(self, peaks: SearchPeaks) -> CommonDirection:
        members = np.unique(peaks.prns, return_index=True)[1]
        if len(members) < 2:
            return CommonDirection(0.0, 1.0, members)
        gains = self._receiver.channel_gains
        one_epoch = np.sqrt(self._receiver.signal.epoch_s / peaks.integration_s)
        signatures = peaks.signatures[members] * one_epoch
        if gains is not None:
            signatures *= np.exp(-1j * np.angle(gains))
        total, best = search_directions(signatures, self._steering)
        direction = () if gains is None else azimuth_elevation_deg(direction_grid()[best]).tolist()
        threshold = self._threshold(satellites=len(members))
        return CommonDirection(float(total) / len(members), threshold, members, None, *direction)
