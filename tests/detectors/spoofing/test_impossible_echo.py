"""One PRN with a second peak: which pairs an echo can make, and which it cannot."""

import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.detectors.spoofing.search_peaks import SearchPeaks
from gnuradio.gnss_integrity.detectors.spoofing.snapshot_test import SnapshotTest
from support.flowgraphs import alarmed_prns, named, scene_events

PRNS = np.array([3, 6, 9, 14, 17, 22])
VICTIM = 2
PERIOD_S = 1.8
INTEGRATION_S = 0.039


def search(number, *extras, antennas=1, lost_chips=0.0, without_victim=False):
    """The sky at 44 dB-Hz, and peaks of (delay in chips, level in dB, Hz) beside the victim's."""
    rng = np.random.default_rng(1)
    dopplers_hz, phases = rng.uniform(-4e3, 4e3, 6), rng.uniform(0, 1023, 6)
    phases += dopplers_hz / 1540 * PERIOD_S * number + lost_chips
    peaks = [(*it, 0.0) for it in zip(PRNS, phases, dopplers_hz, strict=True)]
    peaks += [
        (9, phases[VICTIM] - delay_chips, dopplers_hz[VICTIM] + offset_hz, level_db)
        for delay_chips, level_db, offset_hz in extras
    ]
    directions = np.exp(2j * np.pi * rng.random((len(peaks), antennas)))
    kept = np.arange(len(peaks)) != (VICTIM if without_victim else -1)
    prns, phases, dopplers_hz, levels_db = np.array(peaks)[kept].T
    amplitudes = np.sqrt(10 ** ((44 + levels_db) / 10) * INTEGRATION_S)
    return SearchPeaks(
        prns.astype(int),
        amplitudes[:, None] * directions[kept],
        np.eye(antennas),
        INTEGRATION_S,
        code_phases_chips=phases % 1023,
        dopplers_hz=dopplers_hz,
    )


def alarms(searches):
    test = SnapshotTest(gi.Receiver(4e6, antennas=searches[0].signatures.shape[1]), 1000)
    found = []
    for number, peaks in enumerate(searches):
        test.add(peaks, PERIOD_S * number)
        found.append(sorted(alarmed_prns(test.decision(PERIOD_S * number))))
    return found


@pytest.mark.parametrize("antennas", [1, 2, 4])
@pytest.mark.parametrize(
    "extra", [(2.2, 2, 0), (2.8, 0.2, 0), (300, -5, 0), (-300, 3, 0), (0.2, -3, 1500), (-50, 6, 20)]
)
def test_a_peak_that_no_echo_makes_names_its_prn_until_it_goes(extra, antennas):
    searches = [search(number, *[extra] * (number < 4), antennas=antennas) for number in range(6)]
    assert alarms(searches) == [[], [9], [9], [9], [9], []]


@pytest.mark.parametrize("extra", [(1.5, 3, 30), (3, -3, 0), (25, -4, 400), (400, -12, 0)])
@pytest.mark.parametrize("first", [0, 2])
def test_echoes_and_faint_cross_correlation_are_quiet(extra, first):
    assert not any(alarms([search(number, *[extra] * (number >= first)) for number in range(6)]))


@pytest.mark.parametrize("lost_chips", [0, 417])
def test_a_stronger_peak_that_appears_ahead_of_the_old_one_is_no_direct_signal(lost_chips):
    later = [search(number, (-4, 3, 0), lost_chips=lost_chips) for number in (1, 2, 3)]
    assert alarms([search(0), *later]) == [[], [], [9], [9]]


def test_a_direct_signal_may_return_from_a_shadow_ahead_of_its_echo():
    assert not any(alarms([search(n, (4, -6, 0), without_victim=n == 2) for n in range(6)]))


def test_the_alarm_stays_when_only_the_intruder_is_left():
    later = [search(number, (200, 4, 0), without_victim=number > 2) for number in range(1, 8)]
    assert alarms([search(0), *later])[2:] == 6 * [[9]]


def test_peaks_that_are_somewhere_else_in_each_search_are_quiet():
    assert not any(alarms([search(number, (100 + 90 * number, -6, 0)) for number in range(6)]))


def test_a_channel_out_of_step_is_no_second_signal():
    searches = [search(number, (200, 0, 0), antennas=2) for number in range(4)]
    for peaks in searches:
        peaks.signatures[VICTIM, 0] = peaks.signatures[-1, 1] = 0
    assert not any(alarms(searches))


def test_the_monitor_names_the_one_satellite():
    spoofer = {"prns": [12], "level_db": 3, "delay_chips": 3, "start_s": 0.5}
    events = scene_events(
        {"detectors": ["array_glrt"]},
        {"doppler_span_hz": 4100},
        sample_rate_hz=2.046e6,
        duration_s=4,
        spoofers=[spoofer],
    )
    assert {key for key in named(events) if key[0]} == {("G12", "spoofing")}
