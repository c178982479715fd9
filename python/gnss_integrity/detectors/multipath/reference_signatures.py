"""What each satellite's signature across the array has been, and whether the array turns."""

import numpy as np

from ...conditioning.interval import Status, follows, noise_correlation, tracked
from ...linear_algebra import energy, inner, lower_median, median, remove_phase, unit_vectors
from ...receiver.description import INTERVAL_S, Receiver
from ..common.tolerance import ROTATION_SPREAD

# How long a reference remembers. Chosen; checked by benchmarks/detection.py.
MEMORY_INTERVALS = 10
# A move beyond this much noise is real. If the levels move too, by this much and by this share of
# it, it is a second signal and no turn. Chosen; checked by tests/end_to_end/test_arrays.py.
_SURE_MOVE_SIGMAS = 2.0
_LEAST_LEVEL_MOVE = 0.15
_LEAST_LEVEL_SHARE = 0.4
# Beyond it, a null distorts every move. Chosen; checked by tests/end_to_end/test_arrays.py.
_LARGEST_NOISE_EIGENVALUE_RATIO = 8.0
# In a fainter epoch the noise sets the phase, and the signature scatters more than predicted.
# Chosen; checked by tests/end_to_end/test_arrays.py.
_LEAST_EPOCH_SNR = 3.0


class ReferenceSignatures:
    """Each slot's recent signature, before whitening. It follows the satellite, not a fault."""

    def __init__(self, receiver: Receiver) -> None:
        self.references = np.zeros((receiver.slots, receiver.antennas), dtype=complex)
        self.levels = np.zeros(self.references.shape)
        """Kept apart, since a mean over turning phases would shrink them."""
        self.energies = np.zeros(receiver.slots)
        self.ages_s = np.zeros(receiver.slots)
        self._tracks = np.zeros(receiver.slots, dtype=int)
        self._live_antennas = np.ones(receiver.antennas, dtype=bool)
        self._time_s = 0.0

    def begin(self, interval: np.void) -> np.ndarray:
        """Forget what no longer applies; return the tracked rows' whitened unit references."""
        rows, slots = tracked(interval), tracked(interval)["slot"]
        # An interval is skipped at a gap or a retune, after which channel phases may differ.
        continuous = follows(interval, self._time_s)
        live = interval["live_antennas"]
        if not continuous or (live != self._live_antennas).any():
            self._tracks[:] = 0
        self._time_s = float(interval["time_s"])
        self._live_antennas = live.copy()
        self.energies[slots[self._tracks[slots] != rows["track"]]] = 0
        self._tracks[slots] = rows["track"]
        self.ages_s[slots] += INTERVAL_S
        return unit_vectors(self.references[slots] @ interval["antenna_whitener"].T)

    def learn(self, rows: np.ndarray, learning: np.ndarray, restarting: np.ndarray) -> None:
        slots = rows["slot"][learning]
        now = unit_vectors(rows["frame_signatures"][learning].sum(axis=1))
        self.energies[rows["slot"][restarting & learning]] = 0
        # A satellite that has faded must not lag a turn further than the others do.
        energies = rows["energy"][learning]
        past = np.minimum(self.energies[slots], MEMORY_INTERVALS * energies)
        self.energies[slots] = past * (1 - 1 / MEMORY_INTERVALS) + energies
        before = self.references[slots]
        # The reference keeps its own phase, which the test's residuals are measured against.
        now = np.where(
            before.any(axis=1, keepdims=True), remove_phase(now, inner(before, now)), now
        )
        steps = (energies / self.energies[slots])[:, None]
        self.references[slots] = unit_vectors(before + steps * (now - before))
        self.levels[slots] += steps * (np.abs(now) - self.levels[slots])
        self.ages_s[slots] = 0


class RotationEstimator:
    """Judges by the other satellites how far a turn or a channel's phase may have moved each.

    Its own memory never stops learning, so it lags a turn exactly as a test's reference does.
    """

    def __init__(self, receiver: Receiver) -> None:
        self._memory = ReferenceSignatures(receiver)
        self._second_signal = False
        self._allowances = np.zeros(receiver.slots)

    def allowances(
        self, interval: np.void, now: np.ndarray, sigma: np.ndarray, judged: ReferenceSignatures
    ) -> np.ndarray:
        """For each row, in a sky without a jammer. `now` are the whitened unit signatures."""
        rows, memory = tracked(interval), self._memory
        slots, valid = rows["slot"], has_signature(rows)
        moved = distance(now, memory.begin(interval)) - _SURE_MOVE_SIGMAS * sigma
        counted = valid & (memory.energies[slots] > 0)
        moves = counted * np.maximum(moved, 0) / magnification(interval, memory.references[slots])
        memory.learn(rows, valid, np.zeros_like(valid))

        # A turn or a phase step moves phases. A second signal on every peak moves levels as much.
        known = valid & (judged.energies[slots] > 0)
        level_move = _level_move(
            rows["frame_signatures"][known].sum(axis=1), judged.levels[slots[known]]
        )
        limit = max(_LEAST_LEVEL_MOVE, _LEAST_LEVEL_SHARE * lower_median(moves[counted]))
        self._second_signal = level_move > (limit / 2 if self._second_signal else limit)
        # The others may set or fade, so an allowance lasts as long as the lag that it is for.
        self._allowances *= 0 if self._second_signal else 1 - 1 / MEMORY_INTERVALS
        if counted.sum() > 1 and not self._second_signal:
            # Two others must have moved, if there are two. On a line, half the sky hardly moves.
            others = np.sort(moves * (1 - np.eye(len(rows))), axis=1)
            shared = others[:, -min(counted.sum() - 1, 2)]
            self._allowances[slots] = np.maximum(self._allowances[slots], ROTATION_SPREAD * shared)
        return self._allowances[slots]


def has_signature(rows: np.ndarray) -> np.ndarray:
    return (rows["status"] == Status.VALID) & (rows["energy"] > _LEAST_EPOCH_SNR * rows["epochs"])


def is_nulling(interval: np.void) -> bool:
    powers = np.linalg.eigvalsh(noise_correlation(interval)[0])
    return bool(powers[-1] > _LARGEST_NOISE_EIGENVALUE_RATIO * powers[0])


def magnification(interval: np.void, references: np.ndarray) -> np.ndarray:
    """How much whitening enlarges a signature's errors, as it does beside a jammer's null."""
    whitener = interval["antenna_whitener"]
    typical = energy(whitener, axis=(0, 1)) / interval["live_antennas"].sum()
    kept = np.maximum(energy(references @ whitener.T), 1e-6 * typical)
    return np.sqrt(np.maximum(typical * energy(references) / kept, 1))


def distance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The sine of the angle between unit signatures."""
    return np.sqrt(np.maximum(1 - np.abs(inner(first, second)) ** 2, 0))


def _level_move(signatures: np.ndarray, before: np.ndarray) -> float:
    """How far the typical satellite's levels have moved, beyond each channel's change in gain."""
    if len(signatures) < 3:
        return 0.0
    now = unit_vectors(np.abs(signatures))
    gains = median((now + 1e-9) / (before + 1e-9))
    return lower_median(distance(now, unit_vectors(before * gains)))
