"""Random search snapshots of an array, for studies of the common-direction test."""

from dataclasses import dataclass

import numpy as np
from gnuradio.gnss_integrity.detectors.spoofing.common_direction import CommonDirectionTest
from gnuradio.gnss_integrity.detectors.spoofing.common_direction_published import (
    complex_noise,
    noisy_signatures,
)
from gnuradio.gnss_integrity.receiver.array_geometry import (
    line_array,
    random_directions,
    spread_directions,
    steering_towards,
)

COHERENT_S = 0.02
PUBLISHED_CHANNEL_PHASES_RAD = np.array([0, 1.699130, -1.650571, 0.985480, -1.128182, -0.255712])
"""The offsets that Rachitskaya measured on a six-channel receiver."""


def hexagon(antennas: int) -> np.ndarray:
    """The first corners of a level hexagon whose side is half a wavelength, in wavelengths."""
    angle = np.pi / 3 * np.arange(antennas)
    return 0.5 * np.stack([np.cos(angle), np.sin(angle), 0 * angle], -1)


ARRAYS = {
    "pair": line_array(2, 0.5),
    "line of 3": line_array(3, 0.5),
    "line of 4": line_array(4, 0.5),
    "line of 8": line_array(8, 0.5),
    "square": 0.5 * np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]),
}
"""Positions in wavelengths."""


@dataclass(frozen=True)
class Snapshot:
    prns: np.ndarray
    signatures: np.ndarray
    noise_covariance: np.ndarray
    spoofed: np.ndarray
    """For each peak, whether it holds the spoofer."""
    spoofer_direction: np.ndarray
    channel_gains: np.ndarray


@dataclass(frozen=True)
class SnapshotModel:
    """Satellites uniform above 10 degrees, seen through channels of unknown phase and gain."""

    positions: np.ndarray
    satellites: int = 10
    cn0_dbhz: tuple[float, float] = (40.0, 48.0)
    gain_spread_db: float = 3.0
    cross_correlation_db: float = -25.0
    echo_probability: float = 0.02
    spoofed: int = 0
    spoofer_db: float = 0.0
    overlapping: bool = False
    jammer_db: float = -np.inf

    def draw(self, rng: np.random.Generator) -> Snapshot:
        count, antennas = self.satellites, len(self.positions)
        gains = 10 ** (rng.uniform(-1, 1, antennas) * self.gain_spread_db / 20)
        gains = gains * np.exp(2j * np.pi * rng.random(antennas))

        def rays(directions: np.ndarray) -> np.ndarray:
            return gains * steering_towards(self.positions, directions, 1.0)

        low = random_directions(rng, (2,), elevation_deg=(0, 30))
        spoofer, jammer = rays(low)
        direct, second = rays(random_directions(rng, (2, count)))
        spoofed = np.arange(count) < self.spoofed
        second[spoofed] = spoofer
        second *= 10 ** (np.where(spoofed, self.spoofer_db, -6) / 20)[:, None]
        has_second = spoofed | (rng.random(count) < self.echo_probability)
        if self.overlapping:
            phase = np.exp(2j * np.pi * rng.random((count, 1)))
            direct[spoofed] += (second * phase)[spoofed]
            has_second &= ~spoofed

        prns = np.concatenate([np.arange(count), np.flatnonzero(has_second)])
        peaks = np.concatenate([direct, second[has_second]])
        error = complex_noise(rng, peaks.shape) * 10 ** (self.cross_correlation_db / 20)
        snr_db = rng.uniform(*self.cn0_dbhz, count) + 10 * np.log10(COHERENT_S)
        signatures = noisy_signatures(rng, peaks * (1 + error), snr_db[prns])
        jammer = jammer * 10 ** (self.jammer_db / 20)
        signatures += complex_noise(rng, (len(prns), 1)) * jammer
        covariance = np.eye(antennas) + np.outer(jammer, jammer.conj())
        scale = np.sqrt(covariance.diagonal().real)
        return Snapshot(
            prns + 1,
            signatures / scale,
            covariance / np.outer(scale, scale),
            np.concatenate([spoofed & self.overlapping, spoofed[has_second]]),
            low[0],
            gains,
        )


def rare_false_alarms(
    test: CommonDirectionTest,
    model: SnapshotModel,
    rng: np.random.Generator,
    trials: int,
) -> tuple[float, float]:
    """The false-alarm probability a sky and its standard error, by importance sampling.

    Skies are drawn with clusters and echoes far too often, and weighed back. They are free of
    noise and cross-correlation, which would only loosen a cluster.
    """
    count, antennas = model.satellites, len(model.positions)
    rays = steering_towards(model.positions, spread_directions(4000, mask_deg=10), 1.0)
    centres = rays[:: len(rays) // 200]
    distances = 1 - np.abs(centres.conj() @ rays.T / antennas) ** 2
    pulls = np.concatenate([np.exp(-sharpness * distances) for sharpness in (3, 10, 40, 200)])
    pulls /= pulls.mean(axis=-1, keepdims=True)
    # How often a first peak is pulled in, a PRN has an echo, and that echo is pulled in.
    natural = model.echo_probability
    styles = np.array([[1, natural, 0], [0.6, natural, 0], [0.3, 0.2, 0.7], [0, 0.35, 0.9]])
    pulled_first, echo_rate, pulled_echo = styles.T[:, :, None, None]

    weights = np.zeros(trials)
    for trial in range(trials):
        pull, style = rng.choice(pulls), rng.choice(styles)
        first, echo = (
            rng.choice(len(rays), count, p=(1 - share + share * pull) / len(rays))
            for share in style[[0, 2]]
        )
        has_echo = rng.random(count) < style[1]
        prns = np.concatenate([np.arange(count), np.flatnonzero(has_echo)])
        if test(prns, 1e3 * rays[np.concatenate([first, echo[has_echo]])], np.eye(antennas)).alarm:
            with_echo = echo_rate / natural * (1 - pulled_echo + pulled_echo * pulls[:, echo])
            ratios = np.where(has_echo, with_echo, (1 - echo_rate) / (1 - natural))
            ratios *= 1 - pulled_first + pulled_first * pulls[:, first]
            weights[trial] = 1 / ratios.prod(axis=-1).mean()
    return float(weights.mean()), float(weights.std() / np.sqrt(trials))


def published_skies(
    rng: np.random.Generator,
    shape: tuple[int, int, int],
    *,
    cn0_dbhz: float,
    spoofer: bool = False,
    channel_phases_rad: np.ndarray | None = None,
) -> np.ndarray:
    """One millisecond of (skies, PRNs, antennas) on `hexagon`, all authentic or all spoofed.

    The spoofer stands below 30 degrees, and its peaks are apart from the authentic ones.
    """
    skies, satellites, antennas = shape
    if spoofer:
        directions = random_directions(rng, (skies, 1), elevation_deg=(0, 30)).repeat(satellites, 1)
    else:
        directions = random_directions(rng, (skies, satellites))
    rays = steering_towards(hexagon(antennas), directions, 1.0)
    if channel_phases_rad is not None:
        rays = rays * np.exp(1j * channel_phases_rad[:antennas])
    return noisy_signatures(rng, rays, cn0_dbhz - 30)
