"""Makes one stream of the antennas, with nulls on jammers and spoofers."""

import numpy as np

from ..compiled import native
from ..linear_algebra import energy, inner, principal_direction, unit_vectors
from ..mitigation.beam import Beam, band_signatures, without_spoofers
from ..mitigation.jammer_nulls import JammerNulls
from ..mitigation.layout import TIMES_PER_STEP, Layout
from ..mitigation.removals import Removal
from ..mitigation.sky_sorter import SAME_DIRECTION
from ..receiver.description import Receiver
from .excision import fall_db, mean_power
from .sky_watch import Sighting, SkyWatch
from .spoofer import Spoofer

# Each band's covariance then has 192 bins, and its error costs a few hundredths of a decibel.
# Chosen; checked by benchmarks/mitigation.py.
_MEASURED_FRAMES = 24
# Of the best antenna's satellites: one with less is not the one to rest on.
# From detectors/spoofing/common_direction.py.
_DEAF_SHARE = 10 ** (-13 / 10)
# Noise covers this share of the signal's spectrum, within 15 dB of its strongest band.
# Chosen; checked by tests/mitigation/test_cleaner.py.
_BROADBAND_SHARE, _BROADBAND_RIPPLE = 0.8, 0.03
# A spoofer of which the jammers' filter passes less has one of their nulls.
# Chosen; checked by tests/mitigation/test_cleaner.py.
_LOUD_AMPLITUDE = 0.8
# Fewer say too little of the sky. Chosen; not checked.
_FEWEST_AIMED_AT = 3
_TINY = np.finfo(float).tiny


class Combiner:
    def __init__(self, receiver: Receiver, layout: Layout, *, live: bool) -> None:
        self._receiver, self._layout = receiver, layout
        antennas, bands = receiver.antennas, layout.bands
        self._filter = native.BandFilter(bands)
        self._spacing = layout.step // TIMES_PER_STEP
        self._core = layout.core(bands, bands=True)
        self._shares = layout.signal_shares(bands, bands=True)
        self._correlated_shares = layout.correlated_shares()
        self._nulls = JammerNulls(antennas, bands, self._core, self._spacing / layout.rate_hz)
        self._beam = Beam(antennas)
        self._spoofers: list[Spoofer] = []
        self._open = np.tile(np.eye(antennas, dtype=complex), (TIMES_PER_STEP, bands, 1, 1))
        self._last_filters: np.ndarray | None = None
        self._last_weights: np.ndarray | None = None
        self.watch = SkyWatch(receiver, live=live)
        self.sighting: Sighting | None = None
        """The latest."""
        self.nulling = False
        """Whether the last step was more than a copy of one antenna."""

    @property
    def antenna(self) -> int:
        """The one that is passed on while there is no attack."""
        return self._beam.antenna

    @property
    def carrier_weights(self) -> np.ndarray:
        """By which the antennas were last multiplied, at the carrier."""
        if self._last_weights is None:
            return np.eye(self._receiver.antennas)[self.antenna]
        return self._last_weights[self._shares.argmax()]

    def combine(
        self, window: np.ndarray, first_sample: int, margin: int
    ) -> tuple[np.ndarray, dict[str, Removal]]:
        """`window` is a step with the layout's margins. The result has `margin` on either side."""
        layout, nulls = self._layout, self._nulls
        start, count = layout.margin - margin, layout.step + 2 * margin
        was_idle = not self.nulling
        if was_idle and first_sample:
            self._last_weights = np.tile(self.carrier_weights, (layout.bands, 1))
        nulled = nulls.update(self._covariances(window)) if len(window) > 1 else None
        whitening = self._open if nulled is None else nulled
        passed = np.einsum("tbij,b->tij", whitening, self._correlated_shares)
        filters = _continued(self._last_filters, whitening / nulls.amplitudes)
        self._last_filters = filters[-1]

        known = [spoofer.signature for spoofer in self._spoofers]
        at_core = whitening[:, self._core].mean(axis=(0, 1))
        if sighting := self.watch.update(
            first_sample,
            lambda: self._filtered(window, layout.margin, layout.step, filters),
            at_core,
            known,
        ):
            self._take(sighting, passed[-1], jammed=nulled is not None, at_once=not first_sample)

        beams = np.einsum("tij,tj->ti", passed, self._beam.advance(TIMES_PER_STEP, layout.step_s))
        self.nulling = bool(nulled is not None or self._spoofers or not self._beam.at_rest)
        if was_idle and not self.nulling:
            self._last_weights = None
            return window[self.antenna, start : start + count].copy(), {}
        courses = self._follow_spoofers(window, first_sample, filters)
        signatures = [band_signatures(it, whitening, passed) for it, _ in courses]
        depths = [it[:, None] for _, it in courses]
        beams = unit_vectors(without_spoofers(beams[:, None], signatures, depths))
        weights = (beams.conj()[..., None, :] @ filters[1:])[..., 0, :]
        # At length one they pass as much noise as an antenna has.
        weights /= np.sqrt(energy(weights) @ self._shares + _TINY)[:, None, None]
        weights = _continued(self._last_weights, weights)
        self._last_weights = weights[-1]
        stream = self._filtered(window, start, count, weights[:, :, None])[0]
        raw = window[self.antenna, start : start + count]
        return stream, self._removals(raw, stream, at_core)

    def _covariances(self, window: np.ndarray) -> np.ndarray:
        first = self._layout.margin - _MEASURED_FRAMES * self._filter.frame_samples // 2
        firsts = [first + self._spacing * (time + 1) for time in range(TIMES_PER_STEP)]
        return self._filter.measure(window, firsts, _MEASURED_FRAMES)

    def _filtered(
        self, window: np.ndarray, first: int, count: int, filters: np.ndarray
    ) -> np.ndarray:
        """Through `filters` (times, bands, outputs, antennas), which span the step."""
        weights = filters.transpose(0, 2, 3, 1)
        return self._filter.combine(
            window, first, count, weights, self._layout.margin, self._spacing
        )

    def _follow_spoofers(
        self, window: np.ndarray, first_sample: int, filters: np.ndarray
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        if not self._spoofers:
            return []
        layout = self._layout
        first = layout.step - layout.segment
        samples = self._filtered(window, layout.margin + first, 2 * layout.segment, filters)
        courses = [
            it.follow(samples, first_sample + first, layout.segment, TIMES_PER_STEP, layout.step_s)
            for it in self._spoofers
        ]
        self._spoofers = [spoofer for spoofer in self._spoofers if not spoofer.gone]
        return courses

    def _take(self, sighting: Sighting, passed: np.ndarray, *, jammed: bool, at_once: bool) -> None:
        self.sighting = sighting
        for spoofer in self._spoofers:
            spoofer.misses += 1
        for members in sighting.sky.spoofers:
            self._note_spoofer(sighting, members, at_once=at_once)
        satellites = sighting.signatures[sighting.sky.others]
        if not (jammed or self._spoofers):
            self._beam.rest(self._hearing_antenna(satellites), at_once=at_once)
        elif len(satellites) >= _FEWEST_AIMED_AT:
            spoofers = [spoofer.signature for spoofer in self._spoofers]
            self._beam.aim(satellites, spoofers, passed, at_once=at_once)

    def _note_spoofer(self, sighting: Sighting, members: np.ndarray, *, at_once: bool) -> None:
        signatures = sighting.signatures[members]
        signature = principal_direction(signatures)
        missing = [spoofer for spoofer in self._spoofers if spoofer.misses]
        matches = np.array([abs(inner(it.signature, signature)) ** 2 for it in missing])
        full = len(self._spoofers) == self._receiver.antennas - 1
        if missing and (full or matches.max() > SAME_DIRECTION):
            spoofer = missing[matches.argmax()]
        else:
            spoofer = Spoofer(self._receiver, signature, nulled=at_once)
            self._spoofers.append(spoofer)
        spoofer.sighted(sighting.peaks, members, sighting.first_sample)
        # What its signals have outside the null, per remaining direction. It is mostly noise.
        outside = 1 - np.mean(abs(signatures @ signature.conj()) ** 2)
        spoofer.fall_db = fall_db(1 / len(signature), outside / (len(signature) - 1))

    def _hearing_antenna(self, satellites: np.ndarray) -> int:
        if len(satellites) < _FEWEST_AIMED_AT:
            return self.antenna
        shares = np.median(abs(satellites) ** 2, axis=0)
        deaf = shares[self.antenna] < _DEAF_SHARE * shares.max()
        return int(shares.argmax()) if deaf else self.antenna

    def _removals(
        self, raw: np.ndarray, stream: np.ndarray, at_core: np.ndarray
    ) -> dict[str, Removal]:
        removals, spoofers = {}, [it for it in self._spoofers if it.present]
        # A strong spoofer stands above the noise too. The bands at the edge mix with each other.
        loud = sum(
            abs(inner(it.signature, at_core @ it.signature)) < _LOUD_AMPLITUDE for it in spoofers
        )
        counts = self._nulls.counts
        jammers = round(max(counts[self._core].max() - loud, min(counts.max(), not loud)))
        if jammers > 0:
            depth_db = fall_db(mean_power(raw), mean_power(stream))
            levels = self._nulls.levels
            covered = (counts - loud > 0.5) & (levels > _BROADBAND_RIPPLE * levels.max())
            broadband = covered @ self._shares > _BROADBAND_SHARE
            removals["jammers"] = Removal(depth_db, jammers, broadband=bool(broadband))
        if spoofers:
            satellites = tuple(sorted({name for it in spoofers for name in it.satellites}))
            depth_db = min(spoofer.fall_db for spoofer in spoofers)
            removals["spoofers"] = Removal(depth_db, len(spoofers), satellites)
        return removals


def _continued(last: np.ndarray | None, values: np.ndarray) -> np.ndarray:
    """With the value at the step's start before them."""
    return np.concatenate([values[:1] if last is None else last[None], values])
