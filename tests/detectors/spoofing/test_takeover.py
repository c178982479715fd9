"""The takeover test on made-up C/N0 values, with no samples behind them."""

import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.conditioning.interval import Status, interval_dtype, tracked
from gnuradio.gnss_integrity.detectors.jamming.level_meter import spectral_separation_s
from gnuradio.gnss_integrity.detectors.spoofing.takeover import TakeoverTest

RECEIVER = gi.Receiver(4e6)
SATELLITES = 10
TIMES_S = 0.1 * np.arange(1, 81)[:, None]
ONSET_S = 2.0
DRAWS = 40


def ramp(length_s):
    return np.clip((TIMES_S - ONSET_S) / length_s, 0, 1)


def watched(changes_db, rng, doppler_hz=0.0):
    """Yields the test after each interval, for changes (times, satellites) of an open sky."""
    test, interval = TakeoverTest(RECEIVER), np.zeros(1, interval_dtype(RECEIVER))[0]
    interval["count"], interval["live_antennas"] = SATELLITES, True
    rows = tracked(interval)
    rows["prn"] = 1 + np.arange(SATELLITES)
    powers_hz = 10 ** ((rng.uniform(38, 49, SATELLITES) + changes_db) / 10)
    dopplers_hz = doppler_hz + np.zeros_like(powers_hz)
    for time_s, power_hz, shift_hz in zip(TIMES_S[:, 0], powers_hz, dopplers_hz, strict=True):
        noise = 1 + power_hz.sum() / 1.38e6
        interval["time_s"], interval["prompt_noise"] = time_s, noise
        rows["cn0_dbhz"] = 10 * np.log10(power_hz / noise) + rng.normal(0, 0.25, SATELLITES)
        rows["status"] = np.where(rows["cn0_dbhz"] > 28, Status.VALID, Status.HOLD)
        rows["doppler_hz"] = shift_hz
        test.update(interval)
        yield time_s, test


def alarm_times_s(changes_db, rng, **options):
    runs = watched(changes_db, rng, **options)
    return [time_s for time_s, test in runs if any(it.alarm for it in test.readings.values())]


def spoofed_db(rng, amplitudes, beat_hz=0.0):
    cycles = rng.random(SATELLITES) + TIMES_S * beat_hz * rng.uniform(0.3, 1, SATELLITES)
    return 20 * np.log10(abs(1 + amplitudes * np.exp(2j * np.pi * cycles)))


def shadowed_db(rng, start_s):
    cycles = TIMES_S[..., None] * rng.uniform(0.05, 0.5, (SATELLITES, 3))
    waves = np.sin(2 * np.pi * (cycles + rng.random((SATELLITES, 3))))
    return 2 * waves.sum(axis=-1) * np.clip(TIMES_S - start_s, 0, 1)


def found_within(limit_s, make):
    runs = [alarm_times_s(make(rng), rng) for rng in map(np.random.default_rng, range(DRAWS))]
    assert all(times_s[0] > ONSET_S for times_s in runs if times_s)
    return sum(bool(times_s) and times_s[0] <= ONSET_S + limit_s for times_s in runs)


@pytest.mark.parametrize("ramp_s", [0.01, 3])
def test_a_matched_spoofer_is_found_within_two_seconds_of_full_power(ramp_s):
    def make(rng):
        return spoofed_db(rng, 10 ** (rng.uniform(0.4, 1.3) / 20) * ramp(ramp_s))

    assert found_within(ramp_s + 2, make) >= 0.85 * DRAWS


@pytest.mark.parametrize("beat_hz", [0, 4])
def test_an_overpowering_spoofer_is_found_within_a_second(beat_hz):
    def make(rng):
        return spoofed_db(rng, 10 ** (rng.uniform(8, 12) / 20) * ramp(0.01), beat_hz)

    assert found_within(1, make) >= 0.95 * DRAWS


INNOCENT = {
    "nothing": lambda rng: 0 * ramp(1),
    "the sky recovers": lambda rng: (rng.uniform(1, 3, SATELLITES)) * ramp(0.5) - 2,
    "out of a garage": lambda rng: rng.uniform(6, 10) * (ramp(1) - 1),
    "out of trees": lambda rng: rng.uniform(3, 7, SATELLITES) * (ramp(1) - 1),
    "half the sky is hidden": lambda rng: -30 * (rng.random(SATELLITES) < 0.5) * ramp(0.5),
    "an echo on each": lambda rng: spoofed_db(rng, 10 ** (rng.uniform(-12, -5, 10) / 20) * ramp(1)),
    "a street": lambda rng: shadowed_db(rng, -1),
    "into a street": lambda rng: shadowed_db(rng, ONSET_S),
}


@pytest.mark.parametrize("situation", INNOCENT)
def test_ordinary_changes_raise_no_alarm(situation):
    assert found_within(np.inf, INNOCENT[situation]) == 0


def test_cover_that_is_lifted_unevenly_is_seldom_called_a_spoofer():
    assert found_within(np.inf, lambda rng: rng.uniform(0, 10, SATELLITES) * (ramp(0.3) - 1)) <= 3


@pytest.mark.parametrize(("rise_db", "warned"), [(2, False), (5, True)])
def test_a_common_rise_that_a_spoofer_could_make_gets_a_warning(rise_db, warned):
    runs = watched(rise_db * (ramp(0.01) - 1), np.random.default_rng(0))
    times_s = [time_s for time_s, test in runs if test.unexplained_rise]
    assert bool(times_s) == warned
    assert min(times_s, default=ONSET_S) < ONSET_S + 2


def test_no_matched_spoofer_passes_in_silence():
    for rng in map(np.random.default_rng, range(DRAWS)):
        runs = watched(spoofed_db(rng, 1.1 * ramp(0.01)), rng)
        assert any(
            test.unexplained_rise or any(it.alarm for it in test.readings.values())
            for _, test in runs
        )


def test_an_antenna_that_has_moved_is_not_judged_by_its_old_levels():
    def alarms(speed_hz):
        rng = np.random.default_rng(1)
        changes_db = spoofed_db(rng, 1.1 * ramp(1))
        return alarm_times_s(changes_db, rng, doppler_hz=speed_hz * np.cos(range(10)) * ramp(1))

    assert alarms(0) and not alarms(50)


def test_the_alarm_lasts_as_long_as_the_spoofer():
    rng = np.random.default_rng(2)
    times_s = alarm_times_s(spoofed_db(rng, 3.0 * ramp(0.01) * (TIMES_S < 6), 3), rng)
    assert times_s == pytest.approx(np.arange(2.3, 5.95, 0.1))


def test_the_spectral_separation_of_the_c_a_code_is_the_textbooks():
    assert 10 * np.log10(spectral_separation_s(gi.Receiver(24e6))) == pytest.approx(-61.8, abs=0.1)


def test_a_rise_in_power_is_news_for_half_a_second():
    runs = watched(3 * ramp(0.01), np.random.default_rng(0))
    rises_db = {
        round(time_s, 1): test.signal_rise_db for time_s, test in runs if test.signal_rise_db
    }
    assert (min(rises_db), max(rises_db)) == (2.1, 2.5)
    assert list(rises_db.values()) == pytest.approx([3] * 5, abs=0.5)
