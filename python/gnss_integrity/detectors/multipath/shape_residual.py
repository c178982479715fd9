"""Is the peak the expected one? A bank of tests for steady echoes, and one for anything else."""

import numpy as np

from ...conditioning.interval import DESIGN_ECHO, ECHO_DELAYS_CHIPS, tracked
from ...linear_algebra import energy, hermitian, inner, unit_vectors, whiten, without
from ...receiver.description import Receiver
from ..common.cross_correlation import interval_cross_correlation
from ..common.sequential_test import Evidence, SequentialTest, parallel_tests
from ..common.tolerance import Tolerance, alternative, tolerant_increment
from .code_step import CodeStepDetector

# Half a turn: the other half has the same templates, negated.
# Chosen; checked by benchmarks/detection.py.
_ECHO_PHASES = np.exp(1j * np.pi * np.arange(4) / 4)
_SIGNS = np.array([1, -1])[:, None]
_CLOSE_IN_PHASE = np.kron(
    np.arange(len(ECHO_DELAYS_CHIPS)) <= DESIGN_ECHO, (_SIGNS * _ECHO_PHASES).real > 0.5
)
# How far the measured noise power may be off. Chosen; checked by benchmarks/false_alarms.py.
_NOISE_ERROR_SHARE = 0.03
# Twice the noise of a step in the code's delay. Chosen; checked by benchmarks/detection.py.
_STEP_NOISE_SIGMAS = 0.8
# A strong satellite keeps most of its tolerance after such a step, and has no need to give it up.
# Chosen; checked by benchmarks/detection.py.
_WAIVED_TOLERANCE_SIGMAS = 1.0


class ShapeResidualTest(SequentialTest):
    """Amplitude, phase and delay are fitted out, so the code loop cannot hide an echo.

    In a narrow band, a close in-phase echo leaves less energy than a harmless distant one.
    Only a test matched to each echo's own shape can tell them apart, and in the narrowest
    bands it needs a second measure: the close echo also delays the code, as no harmless one can.
    """

    def __init__(self, receiver: Receiver, false_alarm_hours: float, tolerance: Tolerance) -> None:
        self._receiver = receiver
        self._tolerance = tolerance
        self._code_steps = CodeStepDetector(receiver)
        self.plan = parallel_tests(
            false_alarm_hours, len(ECHO_DELAYS_CHIPS) * len(_SIGNS) * len(_ECHO_PHASES) + 1
        )

    def evidence(self, interval: np.void) -> Evidence:
        rows = tracked(interval)
        further, persistent = _persistent_whitening(self._receiver, interval)
        shapes = [rows[name][:, None] for name in ("expected", "slope", "measured")]
        taps = np.concatenate([*shapes, rows["echoes"]], axis=1)
        white = whiten(further, whiten(rows["whitener"][:, : interval["rank"]], taps))
        beside_peak = without(white[:, 1:], unit_vectors(white[:, 0]))
        beside_peak *= np.sqrt(rows["energy"])[:, None, None]
        slopes = unit_vectors(beside_peak[:, :1])

        def without_delay(white: np.ndarray) -> np.ndarray:
            return white - inner(slopes, white).real[..., None] * slopes

        residuals = without_delay(beside_peak[:, 1:2])
        echoes = beside_peak[:, 2:]
        faults = without_delay(
            (echoes[:, :, None] * _ECHO_PHASES[:, None]).reshape(len(rows), -1, echoes.shape[-1])
        )
        templates = unit_vectors(faults)

        reach = np.abs(templates.conj() @ echoes.swapaxes(1, 2)).max(axis=2)[:, None]
        stepped = self._stepped(interval, beside_peak[:, :1], echoes, persistent)
        waived = _WAIVED_TOLERANCE_SIGMAS * (stepped[:, None, None] & _CLOSE_IN_PHASE)
        harmless = np.maximum(self._tolerance.harmless_amplitude * reach - waived, 0)
        allowance = _persistent_allowance(templates, persistent)[:, None]
        null = harmless + allowance
        design = self._tolerance.design_amplitude * np.sqrt(energy(faults))[:, None]
        faulty = alternative(harmless, allowance, design)
        shifts = _SIGNS * inner(templates, residuals).real[:, None]
        matched = (faulty - null) * (2 * shifts - faulty - null)

        dof = max(interval["rank"] - 1.5, 0.5)
        ripple = self._tolerance.harmless_amplitude * np.sqrt(energy(echoes).max(axis=1))
        spread = np.sqrt(np.trace(persistent, axis1=1, axis2=2).real + _NOISE_ERROR_SHARE * dof)
        any_shape = tolerant_increment(
            energy(residuals[:, 0]),
            dof,
            (ripple + spread) ** 2,
            alternative(ripple, spread, np.sqrt(3 * np.sqrt(dof))) ** 2,
        )
        return Evidence(
            np.column_stack([matched.reshape(len(rows), -1), any_shape]), rows["steady"]
        )

    def _stepped(
        self, interval: np.void, slopes: np.ndarray, echoes: np.ndarray, persistent: np.ndarray
    ) -> np.ndarray:
        """Whether the code has moved further than a harmless echo could move it by reversing."""
        directions = unit_vectors(slopes)
        pull = self._tolerance.harmless_amplitude * np.abs(inner(directions, echoes)).max(axis=1)
        limits = 2 * pull + _persistent_allowance(directions, persistent)[:, 0] + _STEP_NOISE_SIGMAS
        return self._code_steps.stepped(interval, limits / np.sqrt(energy(slopes[:, 0]) + 1e-9))


def _persistent_whitening(receiver: Receiver, interval: np.void) -> tuple[np.ndarray, np.ndarray]:
    """What further whitens cross-correlation and the expected peak's own error, and the part
    of the covariance after that which lasts from one interval to the next."""
    rows, rank = tracked(interval), interval["rank"]
    identity = np.eye(rank)
    cross, slow_cross = interval_cross_correlation(receiver, rows)[..., None, None]
    cross_covariance = rows["white_cross_covariance"][:, :rank, :rank]
    model_error = (rows["energy"] * rows["model_variance"])[:, None, None] * identity
    further = np.linalg.inv(np.linalg.cholesky(identity + model_error + cross * cross_covariance))
    return further, further @ (model_error + slow_cross * cross_covariance) @ hermitian(further)


def _persistent_allowance(templates: np.ndarray, persistent: np.ndarray) -> np.ndarray:
    """Errors that repeat from one interval to the next count once more, as a bias."""
    return np.sqrt(np.maximum(inner(templates, whiten(persistent, templates)).real, 0))
