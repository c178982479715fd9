"""Reads every satellite's message, keeps the time, and forms the ranges of each second."""

import math
from collections.abc import Sequence
from datetime import datetime, timezone

import numpy as np

from ..conditioning.code_minus_carrier import distortion_shifts_m
from ..conditioning.interval import INTERRUPTED, Flag, tracked
from ..linear_algebra import median
from ..receiver.description import INTERVAL_S, Receiver
from ..signals.catalog import SPEED_OF_LIGHT_M_S
from .corrections import Ranges
from .ephemeris import is_healthy
from .ephemeris_store import EphemerisStore, is_fresh
from .epoch import ranges_of
from .geodesy import look_angles_deg, site_at
from .gps_time import DAY_S, ROLLOVER_S, gps_seconds, stated_start_s
from .messages.inav import Viterbi
from .messages.inav_reader import InavReader
from .messages.lnav_reader import LnavReader
from .messages.reader import MessageReader
from .observations import Observations
from .orbits import satellite_positions_m
from .position import fix_of
from .sky_clock import TRAVEL_MS, SkyClock, agreed, wrapped_ms

_LIGHT_M_PER_MS = SPEED_OF_LIGHT_M_S / 1e3
# Until the time is known, the symbols are read this often.
_UNTIMED_PERIOD_S = 0.29
# An echo's signs come and go as it fades, so the allowance for it lasts some 5 s.
_ECHO_KEPT_EACH_INTERVAL = math.exp(-INTERVAL_S / 5)
# An unmarked loss of whole words moves each peak by its Doppler, and may break only the fastest.
# Chosen; checked by tests/benchmarks/test_field_rows.py.
_BROKEN_SHARE = 0.25
# With no other clue, a GPS week is dated to the 19.6 years that end a year from today.
_YEAR_S = 365 * DAY_S


class Navigator:
    """It is also a `Sky`: the receiver's own, and else the directions from the last fix."""

    def __init__(self, receiver: Receiver, viterbi: Viterbi) -> None:
        self._receiver, self._signal, self._viterbi = receiver, receiver.signal, viterbi
        given = receiver.navigation
        self._store = EphemerisStore(self._signal, given)
        self._ionosphere = given.ionospheres.get(self._signal.rinex_letter, ()) if given else ()
        self._observations = Observations(self._signal)
        self._clock = SkyClock()
        self._readers: dict[int, tuple[tuple[int, int], MessageReader]] = {}
        self._echoes_m = np.zeros(self._signal.highest_prn + 1)
        self._directions_deg: dict[str, np.ndarray] = {}
        self._near_m: np.ndarray | None = None
        self._hint_s = given.middle_s if given else None
        self._guess_s = gps_seconds(datetime.now(timezone.utc)) + _YEAR_S - ROLLOVER_S / 2
        self._time_s, self._epoch_ms = 0.0, 0

    def directions(self, names: Sequence[str], time_s: float) -> np.ndarray:
        found = np.reshape([self._directions_deg.get(it, (np.nan,) * 2) for it in names], (-1, 2))
        if self._receiver.sky is None:
            return found
        given = self._receiver.sky.directions(names, time_s)
        return np.where(np.isnan(given), found, given)

    def update(self, frames: np.ndarray, interval: np.void, epoch: np.void) -> None:
        """`interval` is made of these `frames`. Fills in `epoch`, of `epoch_dtype`."""
        before_s, self._time_s = self._time_s, float(interval["time_s"])
        epoch["fresh"] = False
        if not self._signal.message:
            return
        self._observations.add(frames)
        rows = tracked(interval)
        self._echoes_m *= _ECHO_KEPT_EACH_INTERVAL
        self._echoes_m[rows["prn"]] = np.fmax(
            self._echoes_m[rows["prn"]], distortion_shifts_m(rows)
        )

        flags, clock = int(interval["flags"]), self._clock
        waited = not clock.timed and self._observations.unread_s > _UNTIMED_PERIOD_S
        if not (waited or flags & INTERRUPTED or self._second_ended(before_s)):
            return
        stated_s = stated_start_s(self._receiver.start_utc, interval["start_utc_s"])
        # An earlier time, as from a computer with no clock, could date the sky before GPS began.
        if stated_s and stated_s > ROLLOVER_S / 2:
            self._hint_s = stated_s
        self._read_symbols(flags)
        offsets_s = self._set_clock()
        if self._second_ended(before_s):
            own = rows[rows["prn"] < self._signal.own_prns.stop]
            self._fill(epoch, clock.last_second_s(self._time_s), own, offsets_s)
            self._observations.clear()

    def _second_ended(self, since_s: float) -> bool:
        """A clock that was just set back shows the same second again."""
        second_s = self._clock.last_second_s(self._time_s)
        return second_s > since_s + 1e-6 and self._clock.reading_ms(second_s) != self._epoch_ms

    def _read_symbols(self, flags: int) -> None:
        last, near_s = self._observations.frames[-1], self._hint_s or self._guess_s
        timed = [it for _, it in self._readers.values() if it.timed]
        for slot, arc, first_symbol, symbols in self._observations.take_symbols():
            if slot not in self._readers or self._readers[slot][0] != arc:
                lnav = self._signal.message == "lnav"
                new = LnavReader(near_s) if lnav else InavReader(near_s, self._viterbi)
                self._readers[slot] = arc, new
            self._readers[slot][1].add(first_symbol, symbols)
        for slot, ((track, number), _) in list(self._readers.items()):
            if last["track"][slot] != track or last["arc"][slot] not in (0, number):
                del self._readers[slot]
        broken = len(set(timed) - {it for _, it in self._readers.values()})
        vanished = flags & Flag.VANISHED or broken >= max(2, _BROKEN_SHARE * len(timed))
        for slot, (_, reader) in self._readers.items():
            if reader.ephemeris is not None:
                self._store.add(int(last["prn"][slot]), reader.ephemeris)
                reader.ephemeris = None
            # An unmarked loss may be of whole words or pages, which their checks would not show.
            if vanished:
                reader.forget_time()
            elif flags & INTERRUPTED:
                reader.doubt_time()

    def _set_clock(self) -> dict[int, float]:
        """Returns how far each timed slot is from the sky's time: exactly zero if it agrees."""
        last, clock = self._observations.frames[-1], self._clock
        timed = {
            slot: it for slot, (_, it) in self._readers.items() if it.timed and last["arc"][slot]
        }
        own = last[list(timed)]
        delays_ms = TRAVEL_MS - own["origin_ms"] - own["pseudorange_m"] / _LIGHT_M_PER_MS
        starts_ms = delays_ms + [it.first_symbol_ms for it in timed.values()]
        confirmed = np.array([it.confirmed for it in timed.values()], bool)
        agreeing = clock.follow(starts_ms, confirmed, self._hint_s or self._guess_s)
        if not clock.timed:
            return {}
        sky = [
            (it, delay_ms)
            for it, delay_ms, one in zip(timed.values(), delays_ms, agreeing, strict=True)
            if one
        ]
        # One satellite alone must not change the week or the leap seconds.
        fewest = min(len(sky), 2)
        clock.set_week([it.date_s + delay_ms / 1e3 for it, delay_ms in sky if it.date_s], fewest)
        if utc := agreed((it.utc for it, _ in sky), fewest):
            clock.set_utc(utc, self._time_s)
        self._ionosphere = agreed((it.ionosphere for it, _ in sky), fewest) or self._ionosphere
        offsets_s = wrapped_ms(starts_ms - clock.start_ms) / 1e3
        return dict(zip(timed, np.where(agreeing, 0.0, offsets_s).tolist(), strict=True))

    def _fill(
        self, epoch: np.void, time_s: float, tracks: np.ndarray, offsets_s: dict[int, float]
    ) -> None:
        clock, signal = self._clock, self._signal
        epoch["fresh"], epoch["time_s"], epoch["count"] = True, time_s, len(tracks)
        epoch["clock_ms"] = self._epoch_ms = clock.reading_ms(time_s)
        epoch["timed"] = clock.timed
        hinted = self._hint_s and abs(self._hint_s - clock.start_ms / 1e3) < _YEAR_S
        epoch["era_guessed"] = signal.message == "lnav" and not hinted
        epoch["utc_offset_s"] = clock.utc_offset_s(time_s)
        epoch["start_utc_offset_s"] = clock.start_utc_offset_s
        epoch["ionosphere"] = [*self._ionosphere, *[np.nan] * 8][:8]
        epoch["near_m"] = np.nan
        drift_chips_s = float(median(tracks["code_drift_chips_s"])) if len(tracks) else 0.0
        epoch["code_drift_m_s"] = -signal.chip_m * drift_chips_s

        rows = ranges_of(epoch)
        rows.view(np.uint8)[:] = 0
        rows["prn"], rows["cn0_dbhz"] = tracks["prn"], tracks["cn0_dbhz"]
        rows["time_offset_s"] = [offsets_s.get(slot, np.nan) for slot in tracks["slot"].tolist()]
        rows["observed"] = rows["time_offset_s"] == 0
        rows["azimuth_elevation_deg"] = np.nan
        if rows["observed"].any():
            mean_dopplers_hz = self._observe(epoch, tracks["slot"][rows["observed"]])
            orbits = self._choose_ephemerides(epoch, tracks["slot"])
            self._locate(epoch, mean_dopplers_hz)
            self._point(epoch, orbits)
        epoch["dated"] = clock.dated

    def _observe(self, epoch: np.void, slots: np.ndarray) -> np.ndarray:
        """Returns the mean Doppler of every row."""
        rows, last = ranges_of(epoch), self._observations.frames[-1][slots]
        chosen, readers = rows["observed"], [self._readers[slot][1] for slot in slots.tolist()]
        seen = self._observations.at(epoch["time_s"], slots, epoch["code_drift_m_s"])
        firsts_ms = np.array([it.first_symbol_ms for it in readers])
        whole_ms = wrapped_ms(last["origin_ms"] + self._clock.start_ms - firsts_ms)
        half_cycles = 0.5 * np.array([bool(it.inverted) for it in readers])
        whole_cycles = self._signal.carrier_hz / 1e3 * whole_ms
        arcs = np.column_stack([last[name] for name in ("track", "arc", "carrier_arc")])
        rows["pseudorange_m"][chosen] = seen["pseudorange_m"] + _LIGHT_M_PER_MS * whole_ms
        rows["carrier_cycles"][chosen] = seen["carrier_cycles"] + whole_cycles + half_cycles
        rows["carrier_arc"][chosen] = arcs * seen["locked"][:, None]
        rows["half_cycle_known"][chosen] = [it.inverted is not None for it in readers]
        rows["doppler_hz"][chosen] = seen["doppler_hz"]
        mean_dopplers_hz = np.zeros(len(rows))
        mean_dopplers_hz[chosen] = seen["mean_doppler_hz"]
        return mean_dopplers_hz

    def _choose_ephemerides(self, epoch: np.void, slots: np.ndarray) -> dict[int, np.void]:
        """Returns, by row, all that can give a direction."""
        store, clock_s, orbits = self._store, epoch["clock_ms"] / 1e3, {}
        for index, (row, slot) in enumerate(zip(ranges_of(epoch), slots.tolist(), strict=True)):
            prn = int(row["prn"])
            row["unhealthy"] = slot in self._readers and not self._readers[slot][1].healthy
            row["impossible_orbit"] = prn in store.impossible
            row["off_file_m"] = store.off_file_m.get(prn, 0.0)
            if (ephemeris := store.nearest(prn, clock_s)) is not None:
                orbits[index] = ephemeris
                if is_fresh(ephemeris, clock_s):
                    row["ephemeris"] = ephemeris
                    row["unhealthy"] |= not is_healthy(ephemeris)
                    row["usable"] = row["observed"] and not (
                        row["unhealthy"] or row["impossible_orbit"]
                    )
        return orbits

    def _locate(self, epoch: np.void, mean_dopplers_hz: np.ndarray) -> None:
        rows = ranges_of(epoch)
        usable = rows[rows["usable"]]
        if not len(usable):
            return
        usable["sigma_m"] = self._echoes_m[usable["prn"]]
        rates_m_s = -self._signal.wavelength_m * mean_dopplers_hz[rows["usable"]]
        ranges = Ranges(usable, rates_m_s, epoch["clock_ms"] / 1e3, self._observations.span_s)
        near_m = self._near_m = ranges.settle(self._near_m, self._ionosphere)
        rows[rows["usable"]] = usable
        if near_m is not None:
            epoch["near_m"] = near_m
            if (fix := fix_of(epoch)) and fix.consistent:
                # A file's orbits fit in no other week, but four ranges fit any orbits.
                self._clock.dated |= fix.checked
                if self._clock.dated:
                    self._clock.steer(fix.clock_m / SPEED_OF_LIGHT_M_S)

    def _point(self, epoch: np.void, orbits: dict[int, np.void]) -> None:
        if np.isnan(epoch["near_m"][0]):
            return
        rows, chosen = ranges_of(epoch), list(orbits)
        places_m = satellite_positions_m(np.array([*orbits.values()]), epoch["clock_ms"] / 1e3)
        angles_deg = rows["azimuth_elevation_deg"][chosen] = look_angles_deg(
            places_m, site_at(epoch["near_m"])
        )
        names = map(self._signal.satellite_name, rows["prn"][chosen].tolist())
        self._directions_deg = dict(zip(names, angles_deg, strict=True))
