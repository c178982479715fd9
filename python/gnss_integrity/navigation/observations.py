"""The bank's observables over the last second, and what they give at one moment."""

import numpy as np

from ..receiver.description import FRAME_S
from ..signals.catalog import Signal

# The clock may be set back by most of a second just as one ends.
_MOST_FRAMES = round(2.2 / FRAME_S)
_DOPPLER_FRAMES = 5


class Observations:
    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        self._frames: np.ndarray | None = None
        self._times_s = np.zeros(_MOST_FRAMES)
        self._count = self._read = 0

    def add(self, frames: np.ndarray) -> None:
        observables, headers = frames["observables"], frames["header"]
        if self._frames is None:
            self._frames = np.zeros((_MOST_FRAMES, observables.shape[1]), observables.dtype)
        if self._count + len(frames) > _MOST_FRAMES:
            self.clear()
        new = slice(self._count, self._count + len(frames))
        self._frames[new] = observables
        # Only the first system of a family has its message read.
        self._frames[new]["symbol_count"][observables["prn"] >= self._signal.own_prns.stop] = 0
        self._times_s[new] = headers["time_s"] + headers["duration_s"] + headers["lost_s"]
        self._count = new.stop

    def clear(self) -> None:
        self._count = self._read = 0

    @property
    def unread_s(self) -> float:
        return FRAME_S * (self._count - self._read)

    @property
    def frames(self) -> np.ndarray:
        """(frames, slots)."""
        assert self._frames is not None
        return self._frames[: self._count]

    @property
    def span_s(self) -> float:
        return max(float(np.ptp(self._times_s[: self._count])), FRAME_S)

    def take_symbols(self) -> list[tuple[int, tuple[int, int], int, np.ndarray]]:
        """The runs that are new: each one's slot, track and arc, first symbol's number, symbols."""
        frames, self._read = self.frames[self._read :], self._count
        runs = []
        for slot in np.flatnonzero(frames["symbol_count"].any(axis=0)).tolist():
            own = frames[:, slot][
                (frames["symbol_count"][:, slot] > 0) & (frames["arc"][:, slot] > 0)
            ]
            if not len(own):
                continue
            firsts, counts, tracks, arcs = (
                own[it] for it in ("first_symbol", "symbol_count", "track", "arc")
            )
            breaks = (
                (np.diff(firsts) != counts[:-1]) | (np.diff(tracks) != 0) | (np.diff(arcs) != 0)
            )
            for run in np.split(own, np.flatnonzero(breaks) + 1):
                held = np.arange(run["symbols"].shape[1]) < run["symbol_count"][:, None]
                arc = int(run["track"][0]), int(run["arc"][0])
                runs.append((slot, arc, int(run["first_symbol"][0]), run["symbols"][held]))
        return runs

    def at(self, time_s: float, slots: np.ndarray, code_drift_m_s: float) -> dict[str, np.ndarray]:
        """For slots with an arc. The carrier carries each frame's code to that moment."""
        frames, ages_s = self.frames[:, slots], self._times_s[: self._count, None] - time_s
        last, nearest = frames[-1], int(np.abs(ages_s).argmin())
        same = (frames["track"] == last["track"]) & (frames["arc"] == last["arc"])
        dopplers_hz = np.where(
            frames["track"] == last["track"], frames["doppler_hz"], last["doppler_hz"]
        )
        steps = (dopplers_hz[1:] + dopplers_hz[:-1]) / 2 * np.diff(ages_s, axis=0)
        cycles = np.vstack([np.zeros(len(slots)), steps.cumsum(axis=0)])
        doppler_hz = dopplers_hz[max(nearest - _DOPPLER_FRAMES // 2, 0) :][:_DOPPLER_FRAMES].mean(
            axis=0
        )
        gained = cycles - cycles[nearest] + doppler_hz * ages_s[nearest]
        carried_m = (
            frames["pseudorange_m"] + self._signal.wavelength_m * gained - code_drift_m_s * ages_s
        )
        locked = same[nearest] & (frames["carrier_arc"][nearest] == last["carrier_arc"])
        return {
            "pseudorange_m": np.sum(carried_m, axis=0, where=same) / same.sum(axis=0),
            "doppler_hz": doppler_hz,
            "mean_doppler_hz": dopplers_hz.mean(axis=0),
            "carrier_cycles": frames["carrier_cycles"][nearest] + doppler_hz * ages_s[nearest],
            "locked": locked & (last["carrier_arc"] > 0),
        }
