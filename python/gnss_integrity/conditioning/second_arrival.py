"""What one ray does not explain across an array, once the channels' differences are removed."""

import numpy as np

from ..linear_algebra import energy, inner, unit_vectors, whiten, without
from ..receiver.description import FRAMES_PER_INTERVAL, Receiver
from .beams import Beams
from .interval import tracked
from .sky_average import SkyAverage
from .tap_noise import unforeseen_noise

# The delays that span the sphericity columns. Chosen; checked by benchmarks/detection.py.
_COLUMN_ECHOES = [0, 3]
# Channels differ more at high frequencies, where a distortion has more of its energy.
# Chosen; checked by tests/end_to_end/test_arrays.py.
_DISTORTION_BANDWIDTH_RATIO = 2.0


class ArrayConditioner:
    """Cables and filters give each antenna a slightly different peak.

    That difference is the same for all satellites, and an echo is not, so it is learned from
    the others.
    """

    def __init__(self, receiver: Receiver) -> None:
        shape = (receiver.antennas, len(receiver.taps_chips))
        self._memory = SkyAverage(receiver.signal.highest_prn, shape)
        self._differences = np.zeros_like(self._memory.values)
        self._variances = np.ones(len(self._differences))

    def condition(
        self, interval: np.void, beams: Beams, whitener: np.ndarray, usable: np.ndarray
    ) -> None:
        """Fill in the array fields. `usable` marks the rows that are fit to learn from."""
        rows = tracked(interval)
        prns, rank = rows["prn"], interval["rank"]
        whiteners = rows["whitener"][:, :rank]
        # The satellite's own peak stands in for the expected one, so a fault that all
        # antennas share leaves nothing.
        own_peaks = unit_vectors(whiten(whiteners, rows["measured"]))
        amplitudes = inner(own_peaks[:, None], whiten(whiteners, beams.antenna_sums))
        beside = beams.antenna_sums - amplitudes[..., None] * _unit_peaks(rows, whiteners)[:, None]
        if usable.any():
            self._learn(interval, prns[usable], amplitudes[usable], beside[usable], whitener)

        rest = beside - amplitudes[..., None] * self._differences[prns]
        white = without(whiten(whiteners, interval["antenna_whitener"] @ rest), own_peaks)
        second = without(white.swapaxes(1, 2), beams.signatures).swapaxes(1, 2)
        echoes = without(whiten(whiteners, rows["echoes"]), own_peaks)

        directions = np.linalg.qr(echoes[:, _COLUMN_ECHOES].swapaxes(1, 2))[0]
        pickers = (whiteners.swapaxes(1, 2) @ directions.conj()).astype(np.complex64)
        taps = rows["epoch_taps"]
        columns = taps.reshape(len(rows), -1, taps.shape[-1]) @ pickers
        columns = columns.reshape(*taps.shape[:3], -1).transpose(0, 3, 2, 1)
        # A channel difference puts part of the peak into these columns, epoch by epoch.
        leaks = (self._differences[prns] @ pickers).swapaxes(1, 2)[:, :, None]
        columns = (columns - beams.peaks[:, None] * leaks) @ interval["antenna_whitener"].T
        columns = (columns * beams.unwinding[:, None, :, None]).transpose(0, 2, 3, 1)
        excess = unforeseen_noise(columns, rows["epoch_valid"])

        rows["signature"] = beams.signatures
        rows["second_arrival"][..., :rank] = second / np.sqrt(excess)[:, None, None]
        rows["second_echoes"][..., :rank] = echoes
        rows["channel_variance"] = (
            self._variances[prns] + self._distortion_leak(rows, whiteners)
        ) / interval["live_antennas"].sum()
        rows["epoch_columns"][..., :-1] = columns
        rows["epoch_off_beam"] = off_beam = _off_beam(beams, interval["antenna_whitener"])
        rows["epoch_columns"][..., -1] = _without_drift(off_beam, rows["epoch_valid"])
        rows["frame_signatures"] = _frame_sums(beams)

    def _distortion_leak(self, rows: np.ndarray, whiteners: np.ndarray) -> np.ndarray:
        """The differences hold for the expected peak. They act on a faulty satellite's
        distortion too, and that must not pass for a second arrival."""
        misfit = energy(whiten(whiteners, rows["measured"] - rows["expected"]))
        distortion = np.maximum(misfit - 2 * whiteners.shape[1] / rows["energy"], 0)
        differences = energy(whiten(whiteners, self._differences[rows["prn"]]), axis=(1, 2))
        return _DISTORTION_BANDWIDTH_RATIO**2 * distortion * differences

    def _learn(
        self,
        interval: np.void,
        prns: np.ndarray,
        amplitudes: np.ndarray,
        beside: np.ndarray,
        whitener: np.ndarray,
    ) -> None:
        live = interval["live_antennas"]
        snr = np.abs(amplitudes[:, live]) ** 2 / interval["prompt_noise"].diagonal().real[live]
        energies = 1 / np.mean(1 / np.maximum(snr, 1e-9), axis=1)
        differences = np.zeros_like(beside)
        differences[:, live] = beside[:, live] / amplitudes[:, live, None]
        differences[:, live] -= differences[:, live].mean(axis=1, keepdims=True)
        memory = self._memory
        residuals = differences - self._differences[prns]
        memory.remember(prns, differences, energies, residuals, self._variances[prns], whitener)
        if len(memory.known):
            stored = memory.values[memory.known]
            weights = memory.robust_weights(stored @ whitener.T)
            self._differences, self._variances = memory.mean_of_others(stored, weights)


def _unit_peaks(rows: np.ndarray, whiteners: np.ndarray) -> np.ndarray:
    strength = np.sqrt(energy(whiten(whiteners, rows["measured"])))
    return rows["measured"] / np.maximum(strength, 1e-9)[:, None]


def _off_beam(beams: Beams, antenna_whitener: np.ndarray) -> np.ndarray:
    return without(beams.peaks @ antenna_whitener.T, beams.signatures) * beams.unwinding[..., None]


def _without_drift(off_beam: np.ndarray, epoch_valid: np.ndarray) -> np.ndarray:
    """What a turning array does not explain."""
    powers_of_time = np.linspace(-1, 1, epoch_valid.shape[1])[:, None] ** np.arange(3)
    drifts = np.linalg.qr(epoch_valid[..., None] * powers_of_time)[0]
    return off_beam - drifts @ (drifts.swapaxes(1, 2) @ off_beam)


def _frame_sums(beams: Beams) -> np.ndarray:
    rows, _, antennas = beams.peaks.shape
    unwinding = beams.unwinding.reshape(rows, FRAMES_PER_INTERVAL, 1, -1)
    sums = unwinding @ beams.peaks.reshape(rows, FRAMES_PER_INTERVAL, -1, antennas)
    return sums[:, :, 0] / np.sqrt(np.maximum(energy(unwinding), 1))
