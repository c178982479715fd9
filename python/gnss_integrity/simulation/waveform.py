"""One code period, healthy or distorted, band-limited and tabulated between the samples.

The broadcast waveform is piecewise constant, so its spectrum is known exactly. The table is
the inverse transform of the part of that spectrum which the sampled band holds.
"""

from dataclasses import dataclass
from itertools import pairwise, product
from math import ceil

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import fft

from ..signals.catalog import Signal
from ..signals.correlation import SUBCARRIER_AMPLITUDES
from ..signals.systems import System
from ..signals.threats import Threat, ringing_response
from .band import TAIL_CYCLES, alias_free_band

# Linear interpolation between this many phases a sample errs by less than -60 dB.
_PHASES = 16
# And between this many by less than -35 dB, in tables that are quicker to make and to read.
_OTHER_SYSTEM_PHASES = 4
_SUBCARRIER_CYCLES_PER_CHIP = (1, 6)
_RINGING_TIME_CONSTANTS = 10


@dataclass(frozen=True)
class PeriodTable:
    """The arrays of `period_table` in lib/dsp/synthesis.h."""

    values: np.ndarray
    lead: int
    period_samples: float


def _move_falling_edges(now: np.ndarray, lagged: np.ndarray, lag_chips: float) -> np.ndarray:
    return np.maximum(now, lagged) if lag_chips >= 0 else np.minimum(now, lagged)


def _subcarrier(modulation: str, chips: np.ndarray, lags_chips: tuple[float, float]) -> np.ndarray:
    if modulation not in SUBCARRIER_AMPLITUDES:
        return np.ones(chips.shape)
    total = np.zeros(chips.shape)
    amplitudes = SUBCARRIER_AMPLITUDES[modulation]
    for amplitude, cycles, lag in zip(
        amplitudes, _SUBCARRIER_CYCLES_PER_CHIP, lags_chips, strict=True
    ):
        now, lagged = (1 - 2 * (np.floor(2 * cycles * at) % 2) for at in (chips, chips - lag))
        total += amplitude * _move_falling_edges(now, lagged, lag)
    return total


def _levels(
    modulation: str, code: np.ndarray, threat: Threat | None, chips: np.ndarray
) -> np.ndarray:
    """The broadcast waveform at these times, before any ringing. `code` repeats."""

    def modulated(at: np.ndarray, lags_chips: tuple[float, float] = (0.0, 0.0)) -> np.ndarray:
        signs = code.take(np.floor(at).astype(np.intp), mode="wrap")
        return signs * _subcarrier(modulation, at, lags_chips)

    if threat is None:
        return modulated(chips)
    if threat.model == "TM-A2":
        return modulated(chips, (threat.lag_chips, threat.lag61_chips))
    lag = threat.lag_chips
    return _move_falling_edges(modulated(chips), modulated(chips - lag), lag)


def _chirp_z(values: np.ndarray, step_cycles: float, count: int) -> np.ndarray:
    """The transform of each row at `count` multiples of a frequency, by Bluestein's method.

    scipy.signal has one, but takes longer to import than a short scene takes to simulate.
    """
    length = values.shape[-1]
    chirp = np.exp(-1j * np.pi * step_cycles * np.arange(max(length, count), dtype=float) ** 2)
    kernel = np.concatenate([chirp[length - 1 : 0 : -1], chirp[:count]]).conj()
    size = fft.next_fast_len(len(kernel))
    convolved = fft.ifft(fft.fft(values * chirp[:length], size) * fft.fft(kernel, size))
    return convolved[..., length - 1 : length - 1 + count] * chirp[:count]


def _spectra(signal: Signal, prn: int, threat: Threat | None, x: np.ndarray) -> np.ndarray:
    """Each variant's Fourier transform at x = 0, step, ..., in units of the chip rate."""
    code = signal.code(prn)
    lags = (threat.lag_chips, threat.lag61_chips) if threat else ()
    if any(lags):
        # A moved edge depends on the chips on both sides of it, and so on the signs of two
        # periods. Starting a chip early makes those this period and the one before.
        signs = product((1, -1), repeat=2)
        codes = [np.concatenate([this * code, previous * code]) for previous, this in signs]
        origin = -1
    else:
        codes, origin = [code], 0

    has_subcarrier = signal.modulation in SUBCARRIER_AMPLITUDES
    cell = 1 / (2 * max(_SUBCARRIER_CYCLES_PER_CHIP)) if has_subcarrier else 1.0
    cells = origin + cell * np.arange(round(len(code) / cell))
    spectra = np.zeros((len(codes), len(x)), complex)
    # Every cell has its edges at the same places: between them lie pulses of one width.
    for start, stop in pairwise(sorted({0.0, cell, *(lag % cell for lag in lags)})):
        middle, width = (start + stop) / 2, stop - start
        levels = np.array([_levels(signal.modulation, c, threat, cells + middle) for c in codes])
        pulse = width * np.sinc(x * width) * np.exp(-2j * np.pi * x * (origin + middle))
        spectra += pulse * _chirp_z(levels, x[1] * cell, len(x))
    return spectra


def _layout(period_s: float, signal: Signal, rate_hz: float, band_hz: float) -> tuple[int, int]:
    """A table's samples before the period begins, and in all."""
    lead = ceil((TAIL_CYCLES / band_hz + 1 / signal.chip_rate_hz) * rate_hz)
    return lead, fft.next_fast_len(2 * lead + ceil(period_s * rate_hz), True)


def _tabulated(spectra: np.ndarray, lead: int, length: int, phases: int) -> np.ndarray:
    cycles_per_sample = fft.rfftfreq(length)
    # Undo the mean droop of linear interpolation.
    spectra = spectra / np.sinc(cycles_per_sample / phases) ** 2

    turn = 2j * np.pi * cycles_per_sample
    spectra *= np.exp(-turn * lead)
    next_phase = np.exp(turn / phases)
    values = np.empty((len(spectra), phases + 1, length), np.float32)
    for phase in range(phases + 1):
        values[:, phase] = fft.irfft(spectra.astype(np.complex64), length)
        spectra *= next_phase
    return values


def period_table(
    signal: Signal, prn: int, threat: Threat | None, *, sample_rate_hz: float, band_hz: float
) -> PeriodTable:
    ringing_s = 0.0
    if threat and threat.rings:
        ringing_s = _RINGING_TIME_CONSTANTS / (threat.damping_mneper_s * 1e6)
    lead, length = _layout(signal.epoch_s + ringing_s, signal, sample_rate_hz, band_hz)

    frequency_hz = fft.rfftfreq(length, 1 / sample_rate_hz)
    spectra = _spectra(signal, prn, threat, frequency_hz / signal.chip_rate_hz)
    spectra *= alias_free_band(frequency_hz, band_hz) * (sample_rate_hz / signal.chip_rate_hz)
    if threat and threat.rings:
        spectra *= ringing_response(frequency_hz, threat.ringing_mhz, threat.damping_mneper_s)
    values = _tabulated(spectra, lead, length, _PHASES)
    return PeriodTable(values, lead, signal.epoch_s * sample_rate_hz)


def system_table(
    signal: Signal, prn: int, system: System, *, sample_rate_hz: float, band_hz: float
) -> PeriodTable:
    """The ideal waveform of a system in the band of `signal`, which has the same chip rate.

    Two components become two variants, their sum and their difference, so one ray carries both.
    """
    period_s = system.code_chips / signal.chip_rate_hz
    lead, length = _layout(period_s, signal, sample_rate_hz, band_hz)
    frequency_hz = fft.rfftfreq(length, 1 / sample_rate_hz)
    x = frequency_hz / signal.chip_rate_hz

    codes = np.array([1.0 - 2 * part.code_bits(prn) for part in system.components])
    levels = np.array([part.chip_levels for part in system.components])
    width = 1 / levels.shape[1]
    half_cell = np.exp(-1j * np.pi * x * width)
    chips = width * np.sinc(x * width) * half_cell * polyval(half_cell**2, levels.T)
    spectra = chips * _chirp_z(codes, x[1], len(x))
    if len(spectra) == 2:
        spectra = np.array([spectra[0] + spectra[1], spectra[0] - spectra[1]])
    spectra *= alias_free_band(frequency_hz, band_hz) * (sample_rate_hz / signal.chip_rate_hz)
    values = _tabulated(spectra, lead, length, _OTHER_SYSTEM_PHASES)
    return PeriodTable(values, lead, period_s * sample_rate_hz)
