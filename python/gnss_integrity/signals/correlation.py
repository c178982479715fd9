"""Correlation of a healthy or distorted signal with the receiver's replica.

R(tau) is the mean of received(t) * replica(t - tau), with tau in chips: a lag or a causal
filter moves the peak to positive tau. R is not renormalised after filtering. Frequencies
called `x` are in units of the chip rate. The replica of "cboc" (the E1 pilot) is BOC(1,1).
The closed forms are those of Sousa et al., for a random code.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, unknown_name
from .filters import FrontEndFilter
from .threats import Threat, ringing_response

# Amplitudes of the BOC(1,1) and BOC(6,1) subcarriers, and the modulation of the replica.
SUBCARRIER_AMPLITUDES = {"boc": (1.0, 0.0), "cboc": ((10 / 11) ** 0.5, -((1 / 11) ** 0.5))}
REPLICA_MODULATION = {"bpsk": "bpsk", "boc": "boc", "cboc": "boc"}
MODULATIONS = tuple(REPLICA_MODULATION)
_AT_HALF_CHIPS = {"bpsk": [1.0, 0.5, 0.0], "boc": [1.0, -0.5, 0.0]}

# Summing over a frequency grid makes R periodic. The period must hold the peak, the taps and
# these many time constants of ringing and filter delay.
_SHORTEST_PERIOD_CHIPS = 16.0
_RINGING_TIME_CONSTANTS = 10.0
_FILTER_DELAYS = 12.0
_MOST_SPECTRUM_VALUES = 50_000_000


def _check_modulation(modulation: str) -> None:
    if modulation not in MODULATIONS:
        raise unknown_name("modulation", modulation, MODULATIONS)


def _boc61_comb(x: np.ndarray) -> np.ndarray:
    """sin(pi x) / sin(pi x / 6), written without the 0/0."""
    return 2 * (np.cos(np.pi * x / 6) + np.cos(np.pi * x / 2) + np.cos(5 * np.pi * x / 6))


def nominal_spectrum(modulation: str, x: ArrayLike, *, adjacent_chips: float = 0.0) -> np.ndarray:
    """The real, even cross-spectrum G of a healthy signal and its replica.

    `adjacent_chips` is the code's autocorrelation at one chip, which sets the peak's slope.
    """
    _check_modulation(modulation)
    x = np.asarray(x, dtype=float)
    code = 1 + 2 * adjacent_chips * np.cos(2 * np.pi * x)
    if modulation == "bpsk":
        return code * np.sinc(x) ** 2
    boc11, boc61 = SUBCARRIER_AMPLITUDES[modulation]
    pulses = boc11 * np.sinc(x / 2) ** 2 + boc61 * np.sinc(x / 12) ** 2 * _boc61_comb(x) / 36
    return code * pulses * np.sin(np.pi * x / 2) ** 2


def threat_spectra(
    modulation: str,
    x: ArrayLike,
    threats: Sequence[Threat | None],
    *,
    chip_rate_hz: float,
    adjacent_chips: float = 0.0,
) -> np.ndarray:
    """G for each threat (`None` is healthy), ringing included: shape (threats, len(x))."""
    x = np.asarray(x, dtype=float)
    healthy = nominal_spectrum(modulation, x, adjacent_chips=adjacent_chips)

    def edge_shift(lag_chips: float) -> np.ndarray:
        return (np.exp(-2j * np.pi * x * lag_chips) - 1) / 2

    def digital_part(threat: Threat) -> np.ndarray:
        if threat.model != "TM-A2":
            return healthy * (1 + edge_shift(threat.lag_chips))
        if modulation not in SUBCARRIER_AMPLITUDES:
            raise InputError(f"TM-A2 distorts a subcarrier, and {modulation} has none; use TM-A1")
        boc11, boc61 = SUBCARRIER_AMPLITUDES[modulation]
        return healthy + np.sinc(x / 2) ** 2 * (
            boc11 * edge_shift(threat.lag_chips)
            + boc61 * _boc61_comb(x) * edge_shift(threat.lag61_chips)
        )

    # A grid repeats few lags and few filters many times, so each is computed once.
    digital: dict[tuple, np.ndarray] = {}
    analogue: dict[tuple, np.ndarray] = {}
    spectra = np.empty((len(threats), len(x)), dtype=complex)
    for row, threat in zip(spectra, threats, strict=True):
        if threat is None:
            row[:] = healthy
            continue
        lags = (threat.model == "TM-A2", threat.lag_chips, threat.lag61_chips)
        if lags not in digital:
            digital[lags] = digital_part(threat)
        row[:] = digital[lags]
        if threat.rings:
            ringing = (threat.ringing_mhz, threat.damping_mneper_s)
            if ringing not in analogue:
                analogue[ringing] = ringing_response(x * chip_rate_hz, *ringing)
            row *= analogue[ringing]
    return spectra


@dataclass(frozen=True, eq=False)
class Peaks:
    """Correlation functions as sums of sinusoids: R(tau) = Re sum(lines * exp(2j pi x tau))."""

    x: np.ndarray
    """Equally spaced."""
    lines: np.ndarray
    """One row a function."""

    def at(
        self,
        delays_chips: ArrayLike,
        *,
        centres_chips: ArrayLike | None = None,
        gain: np.ndarray | float = 1.0,
    ) -> np.ndarray:
        """R at the delays, counted from each row's centre: shape (rows, *delays.shape).

        `gain` multiplies each line, which turns R into a discriminator or a derivative.
        """
        delays = np.asarray(delays_chips, dtype=float)
        lines = self.lines
        if centres_chips is not None:
            lines = self._phasors(np.asarray(centres_chips))
            lines *= self.lines
        # Re(a * b) as one real product, which is half the work of a complex one.
        waves = np.exp(-2j * np.pi * np.outer(delays, self.x)) * np.conj(gain)
        values = np.ascontiguousarray(lines).view(float) @ waves.view(float).T
        return values.reshape(len(lines), *delays.shape)

    def _phasors(self, delays_chips: np.ndarray) -> np.ndarray:
        """exp(2j pi x delay) as a running product, several times faster than exp()."""
        turns = np.empty((len(delays_chips), len(self.x)), dtype=complex)
        turns[:] = np.exp(2j * np.pi * (self.x[1] - self.x[0]) * delays_chips)[:, None]
        turns[:, 0] = np.exp(2j * np.pi * self.x[0] * delays_chips)
        return np.cumprod(turns, axis=1, out=turns)

    def __getitem__(self, rows: slice | np.ndarray) -> "Peaks":
        return Peaks(self.x, self.lines[rows])


def _frequency_grid(
    front_end: FrontEndFilter,
    chip_rate_hz: float,
    threats: Sequence[Threat | None],
    reach_chips: float,
) -> tuple[np.ndarray, float]:
    """The midpoints of equal cells that cover the front end's band, and their width."""
    dampings = [1e6 * threat.damping_mneper_s for threat in threats if threat and threat.rings]
    settling_s = _RINGING_TIME_CONSTANTS / min(dampings, default=np.inf)
    settling_s = max(settling_s, _FILTER_DELAYS * front_end.delay_s)
    period_chips = max(_SHORTEST_PERIOD_CHIPS, settling_s * chip_rate_hz + 2 * reach_chips)
    highest = front_end.highest_frequency_hz / chip_rate_hz
    # A brick wall leaves long tails, which a narrow band's few cells would alias.
    cells = max(int(np.ceil(highest * period_chips)), 96)
    if cells * len(threats) > _MOST_SPECTRUM_VALUES:
        raise InputError(
            f"{len(threats)} threats at {cells} frequencies are too many; use fewer threats, "
            "a stronger damping, a narrower bandwidth or a higher filter order"
        )
    return (np.arange(cells) + 0.5) * highest / cells, highest / cells


def correlation_peaks(
    modulation: str,
    threats: Sequence[Threat | None] = (None,),
    *,
    chip_rate_hz: float,
    front_end: FrontEndFilter,
    adjacent_chips: float = 0.0,
    reach_chips: float = 2.0,
) -> Peaks:
    """R behind a front end for each threat (`None` is healthy), good for |tau| <= `reach_chips`."""
    x, cell = _frequency_grid(front_end, chip_rate_hz, threats, reach_chips)
    lines = threat_spectra(
        modulation, x, threats, chip_rate_hz=chip_rate_hz, adjacent_chips=adjacent_chips
    )
    lines *= 2 * cell * front_end.response(x * chip_rate_hz)
    return Peaks(x, lines)


def replica_covariance(
    modulation: str, taps_chips: ArrayLike, *, chip_rate_hz: float, front_end: FrontEndFilter | None
) -> np.ndarray:
    """C(tau_i - tau_j): the in-phase taps of a unit signal have noise covariance C / (2 C/N0 T).

    Without a front end C is the replica's plain autocorrelation. That is what a sampled +-1
    replica gives when the noise fills the sampled band.
    """
    _check_modulation(modulation)
    replica = REPLICA_MODULATION[modulation]
    taps = np.asarray(taps_chips, dtype=float)
    if front_end is None:
        return np.interp(np.abs(taps[:, None] - taps), [0, 0.5, 1], _AT_HALF_CHIPS[replica])
    x, cell = _frequency_grid(front_end, chip_rate_hz, [None], float(np.ptp(taps)))
    power = 2 * cell * nominal_spectrum(replica, x) * abs(front_end.response(x * chip_rate_hz)) ** 2
    waves = np.exp(2j * np.pi * np.outer(taps, x))
    return ((waves * power) @ waves.conj().T).real
