"""Adds the antennas, once the jammers are gone, so as to null spoofers and keep satellites."""

from collections.abc import Sequence

import numpy as np

from ..linear_algebra import energy, inner, unit_vectors

# A satellite that is down to this share is given up.
# Chosen; checked by benchmarks/mitigation.py.
_LOST_GAIN = 0.02
# A new beam moves every carrier, so it must add this much to the mean satellite.
# Chosen; checked by tests/mitigation/test_weights.py.
_WORTHWHILE_DB = 1.0
# Radians a second, by which the beam turns at most.
# Chosen; checked by tests/mitigation/test_cleaner.py.
_TURN_RATE = 0.5
_CLIMBING_STEPS = 30
# A direction counts as nulled if under about one part in so many of its amplitude passes. More is
# left of a strong spoofer. Chosen; checked by benchmarks/mitigation.py.
_SHARPNESS = 64


def without_spoofers(
    vectors: np.ndarray, signatures: Sequence[np.ndarray], depths: Sequence[np.ndarray | float]
) -> np.ndarray:
    """`vectors` (n, antennas) less their parts along each signature, (antennas,) or as many.

    A depth of 1 is a full null, and 0 none.
    """
    nulls: list[tuple[np.ndarray, np.ndarray]] = []

    def remainder(of: np.ndarray) -> np.ndarray:
        for axis, depth in nulls:
            of = of - depth * inner(axis, of)[..., None] * axis
        return of

    for signature, depth in zip(signatures, depths, strict=True):
        nulls.append((unit_vectors(remainder(signature)), np.asarray(depth)[..., None]))
    return remainder(vectors)


def band_signatures(signatures: np.ndarray, filters: np.ndarray, passed: np.ndarray) -> np.ndarray:
    """What each band's filter (times, bands, antennas, antennas) makes of a spoofer, whose
    `signatures` (times, antennas) were measured through their mean, `passed`.

    A null on that mean alone would leave peaks beside the true one where a tone has a null too.
    """
    # Nothing is known of the directions that every band nulls, so those are not restored.
    nulled = np.linalg.matrix_power(np.eye(signatures.shape[-1]) - passed, _SHARPNESS)
    before = np.linalg.solve(passed + nulled, signatures[..., None])
    return (filters @ before[:, None])[..., 0]


def mean_gain_db(beams: np.ndarray, satellites: np.ndarray) -> np.ndarray:
    """Of unit `beams` (..., antennas) on `satellites` (n, antennas)."""
    return np.mean(10 * np.log10(abs(beams @ satellites.conj().T) ** 2 + _LOST_GAIN), axis=-1)


def best_beam(starts: np.ndarray, satellites: np.ndarray) -> np.ndarray:
    """The best of the beams that climbing from `starts` (n, antennas) reaches.

    The mean is one of decibels, which would rather keep every satellite than favour a few.
    """
    beams = unit_vectors(starts)
    for _ in range(_CLIMBING_STEPS):
        responses = beams @ satellites.conj().T
        slope = responses / (abs(responses) ** 2 + _LOST_GAIN) @ satellites / len(satellites)
        beams = unit_vectors(beams + slope / 2)
    return beams[np.argmax(mean_gain_db(beams, satellites))]


class Beam:
    """Rests on one antenna, and glides to wherever it is aimed."""

    def __init__(self, antennas: int) -> None:
        self._antennas = np.eye(antennas, dtype=complex)
        self.antenna = 0
        self._vector = self._goal = self._antennas[0]

    @property
    def at_rest(self) -> bool:
        return bool(np.array_equal(self._vector, self._antennas[self.antenna]))

    def rest(self, antenna: int, *, at_once: bool = False) -> None:
        self.antenna, self._goal = antenna, self._antennas[antenna]
        if at_once:
            self._vector = self._goal

    def aim(
        self,
        satellites: np.ndarray,
        spoofers: Sequence[np.ndarray],
        passed: np.ndarray,
        *,
        at_once: bool = False,
    ) -> None:
        """`passed` (antennas, antennas) is the jammers' filter, which the signatures have been
        through. `at_once` is for a stream that has not begun, and has no carriers to keep."""
        full = [1.0] * len(spoofers)
        left = without_spoofers(unit_vectors(satellites), spoofers, full)
        present = unit_vectors(without_spoofers((passed @ self._goal)[None], spoofers, full))
        best = best_beam(np.concatenate([present, left]) if at_once else present, left)
        if mean_gain_db(best, left) > mean_gain_db(present[0], left) + _WORTHWHILE_DB:
            self._goal = best
        if at_once:
            self._vector = self._goal

    def advance(self, times: int, span_s: float) -> np.ndarray:
        """The beam at `times` even times, up to `span_s` from now."""
        start, way = self._vector, self._goal - self._vector
        distance, reach = np.sqrt(energy(way)), _TURN_RATE * span_s
        self._vector = (
            self._goal if distance <= reach else unit_vectors(start + way * reach / distance)
        )
        return np.linspace(start, self._vector, times + 1)[1:]
