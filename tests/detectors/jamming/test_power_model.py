import numpy as np
import pytest
from gnuradio.gnss_integrity.detectors.jamming.power import PowerJudge
from gnuradio.gnss_integrity.detectors.jamming.power_model import Levels, PowerModel
from gnuradio.gnss_integrity.detectors.spoofing.noise_floor import signals_over_rest_db

SEPARATION_S = 0.7e-6
BAND_HZ = 4e6
SKY_DBHZ = np.array([50.0, 48, 47, 46, 45, 43, 41, 39])
PRNS = np.arange(1, 9)


def levels(rng, *, sky_db=0.0, loss_db=0.0, gain_db=0.0, agc=False, untracked_hz=0.0):
    """An input whose thermal noise has unit density."""
    signals, floor = 10 ** ((SKY_DBHZ + sky_db) / 10), 10 ** (loss_db / 10)
    all_signals = signals.sum() + untracked_hz
    power, noise = floor * BAND_HZ + all_signals, floor + SEPARATION_S * all_signals
    gain = 1 / power if agc else 10 ** (gain_db / 10)
    cn0_dbhz = 10 * np.log10(signals / noise) + rng.normal(0, 0.3, len(signals))
    seen = cn0_dbhz > 27
    return Levels(gain * power, gain * noise * rng.normal(1, 0.005), PRNS[seen], cn0_dbhz[seen])


def run(duration_s, keys_at):
    """The time, the alarm and the details of each interval."""
    rng, model, judge = np.random.default_rng(0), PowerModel(32, SEPARATION_S), PowerJudge(3.0)
    times_s, alarms, details = np.arange(1, round(10 * duration_s) + 1) / 10, [], []
    for time_s in times_s:
        judge.update(model.update(levels(rng, **keys_at(time_s))), time_s)
        alarms.append(judge.jammed.reading.alarm)
        details.append(judge.details)
    return times_s, np.array(alarms), details


def watched(details):
    return np.array([it.get("sky_judged", True) for it in details])


def shadowing(seed, duration_s):
    """Each satellite's own, of 4 dB either way within seconds."""
    knots = np.random.default_rng(seed).uniform(-4, 4, (len(PRNS), duration_s // 2 + 2))
    return lambda time_s: np.array([np.interp(time_s / 2, range(len(it)), it) for it in knots])


@pytest.mark.parametrize("gain_db", [-20, -3, 3, 20])
def test_a_gain_step_is_nothing_and_neither_is_a_later_fade(gain_db):
    times_s, alarms, details = run(
        8, lambda t: {"gain_db": gain_db * (t > 2), "sky_db": -10 * (t > 5)}
    )
    assert not alarms.any()
    assert watched(details)[times_s <= 5].all()


@pytest.mark.parametrize("loss_db", [4.5, 10, 40])
@pytest.mark.parametrize("gain_db", [0, -12, 12])
def test_noise_is_jamming_in_three_intervals_for_as_long_as_it_lasts(loss_db, gain_db):
    times_s, alarms, details = run(
        20, lambda t: {"loss_db": loss_db * (4 < t <= 16), "gain_db": gain_db * (t > 2)}
    )
    assert times_s[alarms].tolist() == pytest.approx(np.arange(4.3, 16.45, 0.1))
    assert details[150]["kind"] == "noise"
    own_noise = SEPARATION_S * np.sum(10 ** (SKY_DBHZ / 10))
    true_db = 10 * np.log10((10 ** (loss_db / 10) + own_noise) / (1 + own_noise))
    assert details[150]["loss_db"] == pytest.approx(true_db, abs=0.5)
    assert not details[150]["signal_like"]


def test_a_jammer_that_stays_is_not_learned():
    _, alarms, _ = run(600, lambda t: {"loss_db": 4.2 * (t > 2)})
    assert alarms[30:].all()


@pytest.mark.parametrize("agc", [False, True])
@pytest.mark.parametrize("db_a_minute", [2.5, 0.7])
def test_a_jammer_that_approaches_is_jamming_before_it_costs_6_db(agc, db_a_minute):
    _, alarms, _ = run(
        10 + 360 / db_a_minute, lambda t: {"loss_db": max(t - 10, 0) * db_a_minute / 60, "agc": agc}
    )
    assert alarms[-1]
    assert np.count_nonzero(np.diff(alarms)) == 1


def test_a_jammer_that_approaches_in_a_street_is_jamming_too():
    sky_db = shadowing(1, 160)
    _, alarms, _ = run(154, lambda t: {"loss_db": max(t - 10, 0) * 2.5 / 60, "sky_db": sky_db(t)})
    assert alarms.any()
    assert np.count_nonzero(np.diff(alarms)) == 1


@pytest.mark.parametrize("loss_db", [4, 12, 40])
def test_noise_behind_an_agc_is_not_watched_for_as_long_as_it_lasts(loss_db):
    times_s, alarms, details = run(210, lambda t: {"loss_db": loss_db * (2 < t <= 200), "agc": 1})
    jammed = (times_s > 2.25) & (times_s <= 200)
    assert (alarms | ~watched(details))[jammed].all()
    assert (watched(details) & ~alarms)[times_s > 201].all()


@pytest.mark.parametrize("agc", [False, True])
def test_a_street_with_gain_steps_is_watched_and_no_jamming(agc):
    sky_db = shadowing(2, 300)
    _, alarms, details = run(
        300, lambda t: {"sky_db": sky_db(t), "gain_db": 8 * (t % 20 > 10), "agc": agc}
    )
    assert not alarms.any()
    assert watched(details).mean() > 0.95


@pytest.mark.parametrize(
    "outage",
    [{"sky_db": -40}, {"sky_db": -40, "agc": True}, {"sky_db": -60, "gain_db": -20}],
    ids=["tunnel", "tunnel behind an AGC", "unplugged"],
)
def test_an_outage_is_no_jamming_even_while_the_sky_is_being_found_again(outage):
    def keys_at(time_s):
        searching = {"sky_db": -60} if 30 < time_s <= 33 else {}
        return {"agc": "agc" in outage} | (outage if 5 < time_s <= 30 else searching)

    times_s, alarms, details = run(40, keys_at)
    assert not alarms.any()
    assert watched(details)[times_s > 34].all()


def test_a_gain_step_under_trees_is_no_jamming():
    assert not run(6, lambda t: {"sky_db": -7 * (t > 2), "gain_db": 6 * (t > 4)})[1].any()


def test_a_gain_that_ramps_is_no_jamming_even_in_a_later_tunnel():
    assert not run(30, lambda t: {"gain_db": min(t, 20) / 2, "sky_db": -40 * (t > 25)})[1].any()


def test_a_slow_fade_at_a_fixed_gain_is_no_jamming():
    assert not run(200, lambda t: {"sky_db": -t * 2.5 / 60})[1].any()


def test_a_sky_that_drifts_with_its_elevations_stays_watched():
    _, alarms, details = run(1200, lambda t: {"sky_db": -t * 0.08 / 60, "agc": True})
    assert not alarms.any()
    assert watched(details).all()


@pytest.mark.parametrize("spoofed", [8, 5])
def test_a_spoofers_tracked_signals_are_no_jamming(spoofed):
    sky_db = np.where(spoofed >= PRNS, 12, 0)
    assert not run(8, lambda t: {"sky_db": sky_db * (t > 2)})[1].any()


@pytest.mark.parametrize("sky_db", [7, 25])
def test_a_strong_sky_that_is_there_but_not_tracked_is_no_jamming(sky_db):
    lost = {"sky_db": -60, "untracked_hz": np.sum(10 ** ((SKY_DBHZ + sky_db) / 10))}
    assert not run(8, lambda t: lost if 2 < t < 6 else {"sky_db": sky_db})[1].any()


def test_signals_that_are_not_tracked_are_told_from_noise():
    times_s, alarms, details = run(5, lambda t: {"untracked_hz": 3e6 * (t > 2)})
    assert times_s[alarms][0] == pytest.approx(3)
    assert details[-1]["signal_like"]


def test_only_an_input_without_noise_is_mostly_signals():
    rng = np.random.default_rng(0)
    assert signals_over_rest_db(levels(rng, sky_db=5).signal_share) < -3
    assert signals_over_rest_db(levels(rng, sky_db=25).signal_share) > 7
