"""Which satellites a recording holds: the bank's search, run without a flowgraph."""

import os
from collections import deque
from dataclasses import dataclass, field, replace
from itertools import compress, islice
from typing import Any, NamedTuple

import numpy as np

from ..compiled import native
from ..conditioning.antenna_health import live_antennas
from ..detectors.common.decision import Notice
from ..io.recordings.opening import Recording
from ..native_config import native_config
from ..receiver.antenna_array import MAX_ANTENNAS
from ..receiver.description import receiver_for
from ..signals.catalog import Signal
from ..signals.code_doppler import CodeDrift, drift_can_show
from ..signals.selection import code_families
from ..verdicts.input_warnings import clock_is_off, clock_offset_notice

# How much of a recording is read. Chosen; checked by tests/cli/test_scan_command.py.
_SNAPSHOT_S = 0.04
_SNAPSHOTS_READ = 13
# Signals that are not searched for, such as SBAS and QZSS, cross-correlate up to about this level.
# Chosen; not checked.
_DOUBTFUL_DBHZ = 33.5
# Derived: the half-width of a correlation peak.
_SAME_SIGNAL_CHIPS = 1.0
# From IS-GPS-200: the length of the C/A code.
_SHORT_CODE_CHIPS = 1023


class Acquisition(NamedTuple):
    doppler_hz: float
    code_phase_chips: float
    snr_hz: np.ndarray
    """C/N0 as a ratio, an antenna each; NaN where the search did not find the satellite."""

    @property
    def cn0_dbhz(self) -> float:
        return float(10 * np.log10(np.nanmean(self.snr_hz)))

    @property
    def antenna_cn0_dbhz(self) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return 10 * np.log10(self.snr_hz)


@dataclass
class SkyScan:
    read_s: float
    time_s: float = 0.0
    """The time of the sample that the code phases refer to."""
    satellites: dict[int, Acquisition] = field(default_factory=dict)
    inverted: bool | None = None
    notices: list[Notice] = field(default_factory=list)


def scan_bands(recording: Recording, **receiver_options: Any) -> dict[Signal, SkyScan]:
    """A scan of each family of codes. The first of a band finds the clock for the others."""
    scans = {}
    for band in filter(None, (recording, recording.second_band)):
        pieces, centre_hz = _two_pieces(band), None
        for signal in code_families(band.signals or [band.signal]):
            own = replace(band, signal=signal, signals=(), second_band=None)
            search = _Search(own, receiver_options, centre_hz)
            scans[signal] = _scan(own, search, *pieces)
            centre_hz = search.centre_hz
    return scans


def _scan(
    recording: Recording, search: "_Search", first: np.ndarray, later: np.ndarray, later_start: int
) -> SkyScan:
    """Search the first 40 ms, and check the code drift up to half a second later."""
    later_s = later_start / recording.sample_rate_hz
    scan = SkyScan(later_s + later.shape[1] / recording.sample_rate_hz)
    scan.satellites = search.every_antenna(first, widen=True)
    doppler_hz = np.array([acquisition.doppler_hz for acquisition in scan.satellites.values()])
    if drift_can_show(recording.signal, doppler_hz, later_s):
        _look_again(search, scan, later, later_s)
    elif not scan.satellites and later_start >= first.shape[1]:
        # Many recordings begin while the radio is still settling.
        scan.time_s, scan.satellites = later_s, search.every_antenna(later, widen=False)
    scan.notices = _notices(recording, scan)
    return scan


def _two_pieces(recording: Recording) -> tuple[np.ndarray, np.ndarray, int]:
    """The first and last piece of the recording's head, and where the last one starts."""
    size = int(np.ceil(_SNAPSHOT_S * recording.sample_rate_hz))
    chunks = recording.chunks(size)
    first = next(chunks)
    tail, total = deque([first], maxlen=2), first.shape[1]
    for chunk in islice(chunks, _SNAPSHOTS_READ - 1):
        tail.append(chunk)
        total += chunk.shape[1]
    later = tail[-1] if tail[-1].shape[1] == size else np.hstack(list(tail))[:, -size:]
    return first, later, total - later.shape[1]


class _Search:
    """The C++ search takes a limited number of antennas, so a large array goes in groups."""

    def __init__(
        self, recording: Recording, options: dict[str, Any], centre_hz: float | None
    ) -> None:
        self.signal = recording.signal
        self._count = recording.antenna_count
        self.groups = np.array_split(np.arange(self._count), -(-self._count // MAX_ANTENNAS))
        self._configs = {
            size: native_config(
                receiver_for(recording, antennas=size, antenna_positions_m=None, **options)
            )
            for size in set(map(len, self.groups))
        }
        self.centre_hz, self._may_widen = centre_hz or 0.0, centre_hz is None
        # The monitor keeps on looking, but a scan looks once: harder, where that is cheap.
        self._first_effort = 2.0 if self.signal.code_chips <= _SHORT_CODE_CHIPS else 1.0

    def peaks(self, samples: np.ndarray, group: np.ndarray, *, widen: bool) -> list[Any]:
        config = self._configs[len(group)]
        peaks: list[Any] = native.search(
            config,
            native.take_snapshot(config, samples[group[0] : group[-1] + 1]),
            centre_hz=self.centre_hz,
            widen=widen and self._may_widen,
            effort=self._first_effort if widen else 1.0,
            threads=min(len(os.sched_getaffinity(0)), 4),
        ).peaks
        if peaks:
            self.centre_hz = native.sky_centre_hz(config, peaks)
        return peaks

    def every_antenna(self, samples: np.ndarray, *, widen: bool) -> dict[int, Acquisition]:
        found = [
            (peak, group)
            for group in self.groups
            for peak in self.peaks(samples, group, widen=widen)
        ]
        satellites: dict[int, Acquisition] = {}
        for peak, group in sorted(found, key=lambda pair: -pair[0].cn0_dbhz):
            best = satellites.setdefault(
                peak.prn,
                Acquisition(peak.doppler_hz, peak.code_phase_chips, np.full(self._count, np.nan)),
            )
            apart = abs(peak.code_phase_chips - best.code_phase_chips)
            if min(apart, self.signal.code_chips - apart) < _SAME_SIGNAL_CHIPS:
                best.snr_hz[group] = np.abs(peak.signature[: len(group)]) ** 2 / peak.integration_s
        return dict(sorted(satellites.items()))


def _look_again(search: _Search, scan: SkyScan, later: np.ndarray, span_s: float) -> None:
    """Settle the sense of the spectrum, and drop faint peaks that do not move as satellites do."""
    before = scan.satellites
    snr_hz = np.nansum([acquisition.snr_hz for acquisition in before.values()], axis=0)
    best_group = max(search.groups, key=lambda group: snr_hz[group].sum())
    again = [peak for peak in search.peaks(later, best_group, widen=False) if peak.prn in before]
    drift = CodeDrift(
        search.signal,
        np.array([peak.doppler_hz for peak in again]),
        np.array([peak.code_phase_chips - before[peak.prn].code_phase_chips for peak in again]),
        span_s,
    )
    scan.inverted = drift.spectrum_is_inverted()
    confirmed = {peak.prn for peak in compress(again, drift.follows_doppler())}
    scan.satellites = {
        prn: acquisition
        for prn, acquisition in before.items()
        if prn in confirmed or acquisition.cn0_dbhz > _DOUBTFUL_DBHZ
    }


def _notices(recording: Recording, scan: SkyScan) -> list[Notice]:
    acquisitions = scan.satellites.values()
    if not acquisitions:
        message = (
            f"no {recording.signal.name} satellite was found, even allowing for 100 ppm of clock "
            "error"
        )
        return [Notice("no_satellites", message)]
    notices = []
    clock_error = (
        float(np.median([it.doppler_hz for it in acquisitions])) / recording.signal.carrier_hz
    )
    if clock_is_off(clock_error):
        notices.append(clock_offset_notice(clock_error, recording.signal.carrier_hz))
    if scan.inverted:
        advice = "leave out --conjugate" if recording.conjugate else "add --conjugate"
        message = f"the spectrum is inverted, since the codes drift against their Doppler: {advice}"
        notices.append(Notice("inverted_spectrum", message))
    live = live_antennas(np.nan_to_num([it.snr_hz for it in acquisitions]))
    for antenna in np.flatnonzero(~live).tolist():
        message = f"antenna {antenna} hears no satellite: check its cable and its bias-tee"
        notices.append(Notice("dead_antenna", message, {"antenna": antenna}))
    return notices
