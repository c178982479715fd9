"""Measures the noise, fits the expected peak and fills in an interval, once for all detectors."""

import numpy as np

from ..linear_algebra import energy, hermitian, inverse_root, median, unit_vectors, whiten, without
from ..receiver.description import FRAMES_PER_INTERVAL, Receiver, Sky
from ..receiver.tap_model import TapModel
from .antenna_health import live_antennas
from .beams import Beams, form_beams
from .code_minus_carrier import CodeMinusCarrier
from .expected_peak import FrontEndEstimator, PeakFit
from .frames import gather_frames
from .front_end_change import FrontEndChange
from .geometry import GeometryCheck
from .interval import Flag, Status, tracked
from .second_arrival import ArrayConditioner
from .sky_average import RECENT_NOISE_SHARE, excess_energy
from .tap_noise import TapNoise, measure_tap_noise, unforeseen_noise

# An interval is skipped below 28 dB-Hz, or if the timing scatters between frames by more than this
# energy, relative to the peak's. Chosen; checked by tests/end_to_end/test_stream_faults.py.
_WEAKEST_JUDGED_CN0_HZ = 10**2.8
_LARGEST_TIMING_SCATTER = 0.015
# The mean cosine of twice the carrier's phase error.
# Chosen; checked by tests/end_to_end/test_one_antenna.py.
_LEAST_PHASE_LOCK = 0.5
# A peak further off centre is matched again. Chosen; checked by benchmarks/false_alarms.py.
_LARGEST_UNMATCHED_CHIPS = 0.08
# Of the whole sky in one epoch. Under a jammer less is left, too little to call an antenna dead.
# Chosen; checked by tests/end_to_end/test_arrays.py.
_LEAST_HEARD_SNR = 3.0
# How far the channels' peaks may differ, over a peak's energy: about 25 ns of delay at 4 MHz.
# Chosen; checked by tests/end_to_end/test_arrays.py.
_MISMATCH_ENERGY = 3e-3
# The satellites themselves colour the noise this much.
# Chosen; checked by tests/end_to_end/test_arrays.py.
_UNJAMMED_IMBALANCE = 0.02
# Fits of the front end before the first interval, intervals whose peaks are then matched again,
# and how often it is learned at first and later. Chosen; checked by benchmarks/false_alarms.py.
_STARTING_FITS = 2
_REMATCHED_INTERVALS = 3
_STARTING_INTERVALS = 20
_INTERVALS_BETWEEN_LEARNING = 5


class Conditioner:
    def __init__(self, receiver: Receiver, sky: Sky | None = None) -> None:
        """`sky` takes the place of the receiver's."""
        self._receiver = receiver
        self._model = TapModel(receiver)
        self._live_antennas = np.ones(receiver.antennas, dtype=bool)
        self._geometry = GeometryCheck(receiver, sky)
        self._code_minus_carrier = CodeMinusCarrier(receiver.signal)
        self._start_learning()

    def _start_learning(self) -> None:
        self.front_end = FrontEndEstimator(self._model)
        self._array = ArrayConditioner(self._receiver)
        self._change = FrontEndChange()
        self._code_minus_carrier.forget()
        self._updates = 0

    def condition(self, frames: np.ndarray, interval: np.void) -> None:
        """Turn up to FRAMES_PER_INTERVAL frames into `interval`, in place."""
        spectrum = gather_frames(self._receiver, frames, interval)
        interval["live_antennas"] = self._live_antennas
        interval["tone_ratio"] = interval["rank"] = 0
        if interval["flags"] & Flag.RETUNED and self._updates:
            self._start_learning()
        if spectrum.any():
            self._condition_taps(interval, spectrum)
        self._geometry.fill(interval)

    def _condition_taps(self, interval: np.void, spectrum: np.ndarray) -> None:
        rows = tracked(interval)
        clock_hz = float(median(rows["doppler_hz"])) if len(rows) else 0.0
        noise = measure_tap_noise(self._model, spectrum, rows["prn"], clock_hz)
        interval["tone_ratio"] = noise.tone_ratio
        if not (rows["status"] == Status.VALID).any():
            return
        usable = self._condition_satellites(interval, noise)
        if self._front_end_changed(rows, usable, noise, spectrum):
            interval["flags"] |= Flag.NEW_FRONT_END
            rows["status"], rows["arc"] = Status.RESET, 0
            self._start_learning()

    def _front_end_changed(
        self, rows: np.ndarray, usable: np.ndarray, noise: TapNoise, spectrum: np.ndarray
    ) -> bool:
        """A calibration is there to show what all satellites share, and is never given up."""
        memory = self.front_end.memory
        if memory.trusted.any() or self._updates <= _REMATCHED_INTERVALS:
            return False
        return self._change.update(
            memory.recent[rows["prn"][usable]],
            RECENT_NOISE_SHARE / rows["energy"][usable],
            rows["cn0_dbhz"][usable],
            self.front_end.peak_whitener(noise.common_whitener),
            spectrum,
        )

    def _condition_satellites(self, interval: np.void, noise: TapNoise) -> np.ndarray:
        """Returns which rows are fit to learn from."""
        rows = tracked(interval)
        self._whiten_antennas(interval)
        beams, fit = self._find_peaks(interval, noise)
        if self._receiver.antennas > 1 and self._antennas_changed(interval, beams):
            self._whiten_antennas(interval)
            self._array = ArrayConditioner(self._receiver)
            beams, fit = self._find_peaks(interval, noise)
        self._describe_peaks(interval, noise, beams, fit)

        usable = (rows["status"] == Status.VALID) & rows["steady"]
        if usable.any():
            beams, fit = self._learn(interval, noise, beams, fit, usable)

        scales = 1 / np.sqrt(energy(whiten(noise.whiteners, fit.expected)))[:, None]
        rows["code_phases_chips"] -= fit.delays_chips[:, None]
        rows["slope"] = fit.slopes * scales
        rows["echoes"] = self.front_end.echoes(fit) * scales[..., None]
        rows["model_variance"] = self.front_end.variances[rows["prn"]]
        if self._receiver.antennas > 1:
            nulling = beams.imbalance(interval["prompt_noise"]) - _UNJAMMED_IMBALANCE
            rows["model_variance"] += _MISMATCH_ENERGY * np.maximum(nulling, 0)
        rows["distortion"] = excess_energy(
            whiten(noise.whiteners, rows["measured"] - rows["expected"]),
            1 / rows["energy"] + rows["model_variance"],
        )
        self._code_minus_carrier.fill(interval)
        interval["cross_covariance"] = self.front_end.cross_covariance * median(scales) ** 2
        rank = interval["rank"]
        rows["white_cross_covariance"][:, :rank, :rank] = _whitened(
            noise.whiteners, interval["cross_covariance"]
        )
        coupling = np.abs(beams.signatures.conj() @ beams.signatures.T) ** 2
        np.fill_diagonal(coupling, 0)
        rows["neighbour_snr"][:, : len(rows)] = (
            coupling * rows["energy"] / np.maximum(rows["epochs"], 1)
        )
        epoch_cycles = self._receiver.signal.epoch_s * rows["doppler_hz"]
        rows["neighbour_coherence"][:, : len(rows)] = beams.coherence(epoch_cycles)
        if self._live_antennas.sum() > 1:
            self._array.condition(interval, beams, noise.common_whitener, usable)
        return usable

    def _whiten_antennas(self, interval: np.void) -> None:
        live = np.ix_(self._live_antennas, self._live_antennas)
        interval["live_antennas"] = self._live_antennas
        interval["antenna_whitener"] = 0
        interval["antenna_whitener"][live] = inverse_root(interval["prompt_noise"][live])

    def _antennas_changed(self, interval: np.void, beams: Beams) -> bool:
        noise = interval["prompt_noise"].diagonal().real
        epochs = np.maximum(tracked(interval)["epochs"], 1)[:, None]
        snr = energy(beams.peaks, axis=1) / epochs / np.where(noise > 0, noise, np.inf) - 1
        before = self._live_antennas
        heard = snr.sum(axis=0).max() > _LEAST_HEARD_SNR
        live = (live_antennas(snr, before) if heard else before) & (noise > 0)
        self._live_antennas = live if live.any() else (noise > 0) | ~noise.any()
        return bool((before != self._live_antennas).any())

    def _find_peaks(self, interval: np.void, noise: TapNoise) -> tuple[Beams, PeakFit]:
        """Sum each satellite through the filter matched to its peak, and fit the result."""
        rows, whiteners = tracked(interval), noise.whiteners
        # The code loops keep nearly every peak at zero delay, so one pass is usually enough.
        peaks = self.front_end.centred_peaks(rows["prn"])
        for _ in range(2):
            filters = whiten(hermitian(whiteners), unit_vectors(whiten(whiteners, peaks))).conj()
            beams = form_beams(rows["epoch_taps"], filters, interval["antenna_whitener"])
            fit = self.front_end.fit(rows["prn"], beams.sums, whiteners)
            if np.abs(fit.delays_chips[rows["epochs"] > 0]).max() < _LARGEST_UNMATCHED_CHIPS:
                break
            peaks = fit.expected
        return beams, fit

    def _describe_peaks(
        self, interval: np.void, noise: TapNoise, beams: Beams, fit: PeakFit
    ) -> None:
        rows, whiteners = tracked(interval), noise.whiteners
        scales = np.sqrt(energy(whiten(whiteners, fit.expected)))
        expected = fit.expected / scales[:, None]
        white_peaks = whiten(whiteners, expected)
        epochs = beams.epochs(rows["epoch_taps"])
        # Single precision is ample for one epoch, and twice as quick.
        quick_whiteners, quick_peaks = (
            whiteners.astype(np.complex64),
            white_peaks.astype(np.complex64),
        )
        along = epochs @ (quick_peaks.conj()[:, None] @ quick_whiteners).swapaxes(1, 2)
        epochs -= along * expected.astype(np.complex64)[:, None]
        white = whiten(quick_whiteners, epochs)
        excess = unforeseen_noise(white, rows["epoch_valid"])

        # A power taken from unwound phases holds part of the noise; the plain mean does not.
        signal = np.maximum(energy(along, axis=(1, 2)) - rows["epochs"] * excess, 1e-3)
        prompts = along[..., 0] * beams.unwinding.conj()
        squared = np.abs(np.einsum("re,re->r", prompts, prompts))
        rows["phase_locked"] = squared > _LEAST_PHASE_LOCK * signal
        interval["rank"] = whiteners.shape[1]
        rows["whitener"][:, : whiteners.shape[1]] = whiteners
        rows["noise"] = noise.covariances
        rows["energy"] = signal / excess
        rows["expected"] = expected
        rows["measured"] = beams.sums / (fit.amplitudes * scales)[:, None]
        rows["epoch_residuals"] = epochs * (excess**-0.5).astype(np.float32)[:, None, None]
        white_slopes = without(whiten(whiteners, fit.slopes), white_peaks)
        steepness = np.sqrt(energy(white_slopes))
        white_slopes /= steepness[:, None]
        rows["code_noise_m"] = (
            self._receiver.signal.chip_m * scales / (steepness * np.sqrt(2 * rows["energy"]))
        )
        rows["steady"] = (
            _timing_scatter(white, along, white_slopes, excess) < _LARGEST_TIMING_SCATTER
        )
        faint = (
            rows["energy"] < _WEAKEST_JUDGED_CN0_HZ * self._receiver.signal.epoch_s * rows["epochs"]
        )
        rows["status"][faint & (rows["status"] == Status.VALID)] = Status.HOLD

    def _learn(
        self, interval: np.void, noise: TapNoise, beams: Beams, fit: PeakFit, usable: np.ndarray
    ) -> tuple[Beams, PeakFit]:
        """Update the front end with these peaks, and match them anew if it has changed."""
        rows, whitener = tracked(interval), noise.common_whitener
        prns = rows["prn"][usable]

        def matched_anew() -> tuple[Beams, PeakFit]:
            matched = self._find_peaks(interval, noise)
            self._describe_peaks(interval, noise, *matched)
            return matched

        def peaks() -> np.ndarray:
            return (beams.sums / fit.amplitudes[:, None])[usable]

        # The sum of a weak signal leans towards the peak that it was matched with.
        for _ in range(0 if self._updates else _STARTING_FITS):
            self.front_end.guess(prns, peaks(), rows["energy"][usable], whitener)
            beams, fit = matched_anew()
        self.front_end.remember(
            prns, peaks(), fit.modelled[usable], rows["energy"][usable], whitener
        )
        self._updates += 1
        if self._updates <= _STARTING_INTERVALS or self._updates % _INTERVALS_BETWEEN_LEARNING == 0:
            self.front_end.learn(whitener)
        return matched_anew() if self._updates <= _REMATCHED_INTERVALS else (beams, fit)


def _whitened(whiteners: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """An allowance needs no more than single precision."""
    quick = whiteners.astype(np.complex64)
    return quick @ covariance.astype(np.complex64) @ hermitian(quick)


def _timing_scatter(
    white_residuals: np.ndarray, peaks: np.ndarray, slopes: np.ndarray, excess: np.ndarray
) -> np.ndarray:
    """The frames' departures from one common delay, beyond their noise, over the peak's energy."""
    by_frame = (len(slopes), FRAMES_PER_INTERVAL, -1)
    amplitudes = np.abs(peaks).reshape(by_frame)
    timing = (white_residuals @ slopes.conj().astype(np.complex64)[..., None]).real.reshape(
        by_frame
    )
    strengths = np.maximum(energy(amplitudes), 1e-9)
    moments = np.sum(amplitudes * timing, axis=-1)
    total = strengths.sum(axis=1)
    scatter = np.sum(moments**2 / strengths, axis=1) - moments.sum(axis=1) ** 2 / total
    return (scatter - FRAMES_PER_INTERVAL * excess) / total
