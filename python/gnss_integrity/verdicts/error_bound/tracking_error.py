"""The error of a one-chip early-late loop that tracks a satellite's learned peak."""

import numpy as np

from .two_rays import PeakShifter

# Derived: an error of half a chip takes the loop off the peak. The discriminator is needed that
# far beyond the furthest ray.
_ERRORS_CHIPS = np.linspace(0, 0.5, 26)
_PLACES_CHIPS = np.linspace(-2.4, 2.4, 241)
_NEAR = np.abs(_PLACES_CHIPS) <= _ERRORS_CHIPS[-1]


class EarlyLateLoop:
    def __init__(self, shifter: PeakShifter) -> None:
        early_less_late = -2j * np.sin(np.pi * shifter.x)
        self._waves = (early_less_late * shifter.delay(-_PLACES_CHIPS)).T.astype(np.complex64)
        self._near_waves = self._waves[:, _NEAR].copy()

    def rest_chips(self, spectra: np.ndarray) -> np.ndarray:
        """Where it rests on each of the peaks (n, x): at the rising zero nearest to the centre."""
        pulls, places = (spectra @ self._near_waves).real, _PLACES_CHIPS[_NEAR]
        rising = (pulls[:, :-1] <= 0) & (pulls[:, 1:] > 0)
        steps = np.where(rising, np.abs(places[:-1]), np.inf).argmin(axis=1)
        return _zeros(places, pulls, steps)

    def envelope_chips(
        self, spectrum: np.ndarray, ratios: np.ndarray, delays_chips: np.ndarray
    ) -> np.ndarray:
        """How far each weaker ray can pull it off a stronger one, at the worst phase.

        That is as far, on either side, as the weaker ray's discriminator is the larger.
        """
        pulls = (spectrum @ self._waves).real
        places = self.rest_chips(spectrum[None]) + np.array([_ERRORS_CHIPS, -_ERRORS_CHIPS])
        own, other = (
            np.abs(np.interp(it, _PLACES_CHIPS, pulls))
            for it in (places, places - delays_chips[:, None, None])
        )
        lead = (own - ratios[:, None, None] * other).reshape(-1, len(_ERRORS_CHIPS))
        held = lead[:, 1:] > 0
        errors = _zeros(_ERRORS_CHIPS, lead, held.argmax(axis=1))
        return np.where(held.any(axis=1), errors, _ERRORS_CHIPS[-1]).reshape(-1, 2).max(axis=1)


def _zeros(places: np.ndarray, values: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Of each row of values, between the places `steps` and `steps` + 1."""
    rows = np.arange(len(values))
    before, after = values[rows, steps], values[rows, steps + 1]
    shares = np.minimum(np.abs(before) / (np.abs(after - before) + 1e-30), 1)
    return places[steps] + shares * (places[1] - places[0])
