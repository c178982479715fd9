"""The single-correlator test, calibrated: has a satellite's signature across the array moved?"""

import numpy as np

from ...conditioning.interval import tracked
from ...linear_algebra import energy, inner, remove_phase, unit_vectors
from ...receiver.description import FRAMES_PER_INTERVAL, INTERVAL_S, Receiver
from ..common.cross_correlation import off_beam_cross_correlation
from ..common.sequential_test import CusumPlan, Evidence, SequentialTest
from ..common.thresholds import run_length, windowed_glr_threshold
from ..common.tolerance import Tolerance
from .reference_signatures import (
    MEMORY_INTERVALS,
    ReferenceSignatures,
    RotationEstimator,
    distance,
    has_signature,
    is_nulling,
    magnification,
)

# The longest window of the GLR. Chosen; checked by benchmarks/detection.py.
_WINDOW_FRAMES = 25
# A satellite crosses the sky at 1.5e-4 rad/s at most; this allows for baselines of 3 m.
# Derived: that rate times 2 pi baseline / wavelength, roughly.
_DRIFT_PER_S = 0.01
# Mutual coupling and antenna patterns put a real array this far from its geometry.
# Chosen; not checked on a real array.
_GEOMETRY_ERROR = 0.35
# A harmless echo may appear, vanish or reverse after the reference was learned.
# Derived: reversing moves the signature by twice the echo's amplitude.
_RIPPLE_SWING_RATIO = 2.0
# Of the peak's: more shows a second arrival. Chosen; checked by benchmarks/detection.py.
_SECOND_ARRIVAL_ENERGY = 3e-3


class DirectionChangeTest(SequentialTest):
    """The vector form on 20 ms sums, against a ball of harmless signatures."""

    fewest_antennas = 2

    def __init__(self, receiver: Receiver, false_alarm_hours: float, tolerance: Tolerance) -> None:
        self._receiver = receiver
        self._tolerance = tolerance
        self._memory = ReferenceSignatures(receiver)
        self._rotation = RotationEstimator(receiver)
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
        if is_nulling(interval):
            # The memories miss this interval, and so start afresh at the next.
            nothing = np.zeros((len(rows), self.plan.steps, self.plan.width))
            return Evidence(nothing, tolerance=np.sqrt(rows["energy"]))
        slots, valid = rows["slot"], has_signature(rows)
        references = memory.begin(interval)
        frames = rows["frame_signatures"] @ interval["antenna_whitener"].T
        now = unit_vectors(frames.sum(axis=1))
        known = memory.energies[slots] > 0

        directions = max(interval["live_antennas"].sum() - 1, 1)
        epochs = self._receiver.epochs_per_interval
        cross = off_beam_cross_correlation(self._receiver, interval, epochs)
        noise_sigma = np.sqrt((directions + cross) / rows["energy"])
        moved = np.where(known, distance(now, references), 0)
        enlarged = magnification(interval, memory.references[slots])
        harmless = np.sqrt(cross / rows["energy"]) + enlarged * (
            _RIPPLE_SWING_RATIO * self._tolerance.harmless_amplitude
            + 2 * np.sqrt((directions + cross) / np.maximum(memory.energies[slots], 1))
            + _DRIFT_PER_S * (memory.ages_s[slots] + MEMORY_INTERVALS * INTERVAL_S)
        )
        turn = enlarged * self._rotation.allowances(interval, now, noise_sigma, memory)
        settled = moved < harmless + turn + 2 * noise_sigma
        # An old reference is given up only once no second arrival is left to explain the move.
        stale = memory.ages_s[slots] > MEMORY_INTERVALS * INTERVAL_S
        echoing = energy(rows["second_arrival"], axis=(1, 2)) > (
            2 * directions * interval["rank"] + _SECOND_ARRIVAL_ENERGY * rows["energy"]
        )
        learning = valid & (~known | (settled & ~(stale & echoing)))
        memory.learn(rows, learning, stale)
        # A reference that does not follow a turn is of no more use.
        memory.energies[slots[~learning & (turn > np.maximum(moved * valid, harmless) / 2)]] = 0

        geometric = unit_vectors(
            np.nan_to_num(rows["geometric_signature"]) @ interval["antenna_whitener"].T
        )
        off_geometry = geometric.any(axis=1) & (
            distance(now, geometric) > enlarged * _GEOMETRY_ERROR + 2 * noise_sigma
        )
        references = np.where(off_geometry[:, None], geometric, references)
        harmless = np.where(off_geometry, enlarged * _GEOMETRY_ERROR, harmless)

        # Unlike a basis of the complement, a projection keeps its axes as the reference moves.
        along = inner(references[:, None], frames)
        residuals = remove_phase(frames - along[..., None] * references[:, None], along)
        amplitude = np.sqrt(energy(frames).max(axis=1))
        # Taken off each frame, since the test's window outlasts a turn and its allowance.
        allowed = (turn * ~off_geometry * amplitude)[:, None] / np.sqrt(energy(residuals) + 1e-9)
        residuals *= np.maximum(1 - allowed, 0)[..., None]
        residuals[~frames.any(axis=2)] = np.nan
        return Evidence(residuals.view(float), valid & (known | off_geometry), harmless * amplitude)
