"""The single-correlator test, live: has a satellite's signature across the array moved?"""

import numpy as np

from ...theory.receiver_description import FRAMES_PER_INTERVAL, INTERVAL_S, Receiver
from ..conditioning.interval import Status, inner, tracked
from ..direction_change import direction_residual, published_residual
from ..tap_basis import energy, median, remove_phase, unit_vectors
from ..thresholds import windowed_glr_threshold
from ..tolerance import TURN_SPREAD, Tolerance, lower_median
from .evidence import CusumPlan, Evidence, LiveTest, run_length
from .rank_one import off_beam_cross_correlation

_WINDOW_FRAMES = 25
_PUBLISHED_WINDOW_EPOCHS = 100
_MEMORY_INTERVALS = 10
# A satellite crosses the sky at 1.5e-4 rad/s at most; this allows for baselines of 3 m.
_DRIFT_PER_S = 0.01
# Mutual coupling and antenna patterns put a real array this far from its geometry.
_GEOMETRY_ERROR = 0.35
# A harmless echo may appear, vanish or reverse after the reference was learned.
_RIPPLE_SWING = 2.0
_OVERLAID_LEVEL_MOVE = 0.15
_OVERLAID_LEVEL_SHARE = 0.4
_SECOND_ARRIVAL_ENERGY = 3e-3


class SignatureMemory:
    """Each slot's recent signature, before whitening. It follows the satellite, not a fault."""

    def __init__(self, receiver: Receiver) -> None:
        self.references = np.zeros((receiver.slots, receiver.antennas), dtype=complex)
        self.energies = np.zeros(receiver.slots)
        self.ages_s = np.zeros(receiver.slots)
        self._tracks = np.zeros(receiver.slots, dtype=int)
        self._live_antennas = np.ones(receiver.antennas, dtype=bool)
        self._time_s = 0.0

    def begin(self, interval: np.void) -> np.ndarray:
        """Forget what no longer applies; return the tracked rows' whitened unit references."""
        rows, slots = tracked(interval), tracked(interval)["slot"]
        # An interval is skipped at a gap or a retune, after which channel phases may differ.
        continuous = interval["time_s"] - self._time_s < 1.5 * INTERVAL_S
        if not continuous or (interval["live_antennas"] != self._live_antennas).any():
            self._tracks[:] = 0
        self._time_s = float(interval["time_s"])
        self._live_antennas = interval["live_antennas"].copy()
        self.energies[slots[self._tracks[slots] != rows["track"]]] = 0
        self._tracks[slots] = rows["track"]
        self.ages_s[slots] += INTERVAL_S
        return unit_vectors(self.references[slots] @ interval["antenna_whitener"].T)

    def learn(self, rows: np.ndarray, learning: np.ndarray, restarting: np.ndarray) -> None:
        slots = rows["slot"][learning]
        now = unit_vectors(rows["frame_signatures"][learning].sum(axis=1))
        self.energies[rows["slot"][restarting & learning]] = 0
        self.energies[slots] = (
            self.energies[slots] * (1 - 1 / _MEMORY_INTERVALS) + rows["energy"][learning]
        )
        before = self.references[slots]
        # The reference keeps its own phase, which the test's residuals are measured against.
        now = np.where(
            before.any(axis=1, keepdims=True), remove_phase(now, inner(before, now)), now
        )
        steps = (rows["energy"][learning] / self.energies[slots])[:, None]
        self.references[slots] = unit_vectors(before + steps * (now - before))
        self.ages_s[slots] = 0


class DirectionChangeTest(LiveTest):
    """The vector form on 20 ms sums, against a ball of harmless signatures."""

    def __init__(self, receiver: Receiver, false_alarm_hours: float, tolerance: Tolerance) -> None:
        self._receiver = receiver
        self._tolerance = tolerance
        self._memory = SignatureMemory(receiver)
        self._overlaid = False
        updates = run_length(false_alarm_hours, FRAMES_PER_INTERVAL)
        threshold = windowed_glr_threshold(receiver.antennas - 1, _WINDOW_FRAMES, updates)
        self.plan = CusumPlan(
            threshold,
            width=2 * receiver.antennas,
            steps=FRAMES_PER_INTERVAL,
            form="windowed_glr",
            window=_WINDOW_FRAMES,
            largest_increment=threshold / (FRAMES_PER_INTERVAL + 1),
        )

    def evidence(self, interval: np.void) -> Evidence:
        rows, memory = tracked(interval), self._memory
        slots, valid = rows["slot"], rows["status"] == Status.VALID
        references = memory.begin(interval)
        frames = rows["frame_signatures"] @ interval["antenna_whitener"].T
        now = unit_vectors(frames.sum(axis=1))
        known = memory.energies[slots] > 0

        directions = max(interval["live_antennas"].sum() - 1, 1)
        epochs = self._receiver.epochs_per_interval
        cross = off_beam_cross_correlation(self._receiver, interval, epochs)
        blur = np.sqrt((directions + cross) / rows["energy"])
        moved = np.where(known, _distance(now, references), 0)
        harmless = (
            _RIPPLE_SWING * self._tolerance.harmless_amplitude
            + 2 * np.sqrt((directions + cross) / np.maximum(memory.energies[slots], 1))
            + np.sqrt(cross / rows["energy"])
            + _DRIFT_PER_S * (memory.ages_s[slots] + _MEMORY_INTERVALS * INTERVAL_S)
        )
        counted = known & valid
        common = lower_median(np.maximum(moved - 1.5 * blur, 0)[counted])
        # A turn or a phase step moves phases. A second signal on every peak moves levels as much.
        level_move = _level_move(
            rows["frame_signatures"][counted].sum(axis=1), memory.references[slots[counted]]
        )
        limit = max(_OVERLAID_LEVEL_MOVE, _OVERLAID_LEVEL_SHARE * common)
        self._overlaid = level_move > (limit / 2 if self._overlaid else limit)
        turn = 0.0 if self._overlaid else TURN_SPREAD * common
        settled = moved < harmless + turn + 2 * blur
        turned = settled & (turn > harmless / 2)
        # An old reference is given up only once no second arrival is left to explain the move.
        stale = memory.ages_s[slots] > _MEMORY_INTERVALS * INTERVAL_S
        echoing = energy(rows["second_arrival"], axis=(1, 2)) > (
            2 * directions * interval["rank"] + _SECOND_ARRIVAL_ENERGY * rows["energy"]
        )
        memory.learn(
            rows,
            valid & (~known | (settled & ~(stale & echoing))),
            stale | turned,
        )

        geometric = unit_vectors(
            np.nan_to_num(rows["geometric_signature"]) @ interval["antenna_whitener"].T
        )
        astray = geometric.any(axis=1) & (_distance(now, geometric) > _GEOMETRY_ERROR + 2 * blur)
        references = np.where(astray[:, None], geometric, references)
        harmless = np.where(astray, _GEOMETRY_ERROR, harmless + turn)

        # Unlike a basis of the complement, a projection keeps its axes as the reference moves.
        along = inner(references[:, None], frames)
        residuals = remove_phase(frames - along[..., None] * references[:, None], along)
        residuals[turned & ~astray] = 0
        residuals[~frames.any(axis=2)] = np.nan
        amplitude = np.sqrt(energy(frames).max(axis=1))
        return Evidence(residuals.view(float), known | astray, harmless * amplitude)


class PublishedDirectionChangeTest(LiveTest):
    """As printed: every epoch, with no tolerance. `vector` keeps every difference."""

    def __init__(
        self,
        receiver: Receiver,
        false_alarm_hours: float,
        tolerance: Tolerance,
        vector: bool = False,
    ) -> None:
        self._memory = SignatureMemory(receiver)
        self._prompt = int(np.argmin(np.abs(receiver.taps_chips)))
        self._residual = direction_residual if vector else published_residual
        dof, steps = receiver.antennas - 1 if vector else 1, receiver.epochs_per_interval
        threshold = windowed_glr_threshold(
            dof, _PUBLISHED_WINDOW_EPOCHS, run_length(false_alarm_hours, steps)
        )
        self.plan = CusumPlan(threshold, 2 * dof, steps, "windowed_glr", _PUBLISHED_WINDOW_EPOCHS)

    def evidence(self, interval: np.void) -> Evidence:
        rows, whitener = tracked(interval), interval["antenna_whitener"]
        learned = self._memory.begin(interval)
        known = self._memory.energies[rows["slot"]] > 0
        geometric = unit_vectors(np.nan_to_num(rows["geometric_signature"]) @ whitener.T)
        placed = geometric.any(axis=1)
        steering = np.where(placed[:, None], geometric, learned)
        prompts = rows["epoch_taps"][..., self._prompt].swapaxes(1, 2)
        residuals = self._residual(prompts @ whitener.T, steering)
        quiet = energy(residuals.sum(axis=1)) < self.plan.threshold * rows["epochs"]
        valid = rows["status"] == Status.VALID
        self._memory.learn(rows, valid & (quiet | ~known), ~known)
        residuals[~rows["epoch_valid"]] = np.nan
        return Evidence(
            np.ascontiguousarray(residuals).view(float),
            (known | placed) & interval["live_antennas"].all(),
        )


def _distance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The sine of the angle between unit signatures."""
    return np.sqrt(np.maximum(1 - np.abs(inner(first, second)) ** 2, 0))


def _level_move(signatures: np.ndarray, references: np.ndarray) -> float:
    """How far the typical satellite's levels have moved, beyond each channel's change in gain."""
    if len(signatures) < 3:
        return 0.0
    now, before = unit_vectors(np.abs(signatures)), np.abs(references)
    gains = median((now + 1e-9) / (before + 1e-9))
    return lower_median(_distance(now, unit_vectors(before * gains)))
