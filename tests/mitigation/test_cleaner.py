"""Scenes through the mitigator, judged by correlation with the simulator's own signals."""

import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.cleaning.cleaner import Cleaner
from mitigation_scenes import attacked_sky, cleaned, cn0_dbhz, lone_signals, losses_db, prompts
from support.flowgraphs import of_kind

SLOW_HZ = 2.048e6


def removed(events):
    return {it["removed"]: it for it in of_kind(events, "mitigation", state="on")}


def few_satellites(row, duration_s, **changes):
    keys = attacked_sky(row, 1, duration_s, SLOW_HZ)
    return keys | {"prns": keys["prns"][:5]} | changes


def spoofer_left_dbhz(keys, stream, from_ms=0):
    signals = lone_signals(keys, spoofed=True)
    return cn0_dbhz(prompts(stream, signals, keys["sample_rate_hz"])[:, from_ms:]).max()


@pytest.mark.parametrize(
    "changes",
    [
        {"front_end": {"bits": 2, "bandwidth_hz": 1.5e6, "filter": "butterworth"}},
        {"front_end": {"bits": 1, "real": True}, "sample_rate_hz": 5e6, "if_hz": 1.25e6},
        {"environment": "roof", "array": {"antennas": 4, "gains_db": [0, 6, -6, 0]}},
    ],
)
def test_a_clean_input_passes_unchanged(changes):
    keys = few_satellites("clean", 0.131, **changes)
    stream, events = cleaned(keys)
    assert events == []
    assert np.array_equal(stream, gi.scene_samples(keys)[0])


@pytest.mark.parametrize(
    ("row", "most_db", "kind"),
    [
        ("tone", 2, "narrow_bands"),
        ("chirp", 3.5, "narrow_bands"),
        ("slow_chirp", 2, "sweeps"),
        ("pulses", 1, "pulses"),
        ("delays", 2.5, "jammers"),
        ("two", 6, "jammers"),
        ("turning", 2.5, "jammers"),
    ],
)
def test_a_jammer_costs_little(row, most_db, kind):
    keys = attacked_sky(row, 0, 0.13)
    stream, events = cleaned(keys)
    assert np.median(losses_db(keys, stream)) < most_db
    ((found, event),) = removed(events).items()
    assert (found, event["nulls"]) == (kind, len(keys["jammers"]) if kind == "jammers" else None)
    raw, plain = (gi.scene_samples(it)[0] for it in (keys, keys | {"jammers": []}))
    assert event["depth_db"] == pytest.approx(10 * np.log10(raw.var() / plain.var()), abs=3)


@pytest.mark.parametrize("row", ["strong_spoofer", "spoofer_and_noise", "turning_spoofer"])
def test_a_spoofer_is_nulled_from_the_first_sample(row):
    keys = few_satellites(row, 0.25)
    stream, events = cleaned(keys)
    assert spoofer_left_dbhz(keys, stream) < 30
    assert np.median(losses_db(keys, stream)) < 4
    assert removed(events).keys() == {"spoofers", *["jammers"] * len(keys["jammers"])}
    assert removed(events)["spoofers"]["satellites"] == [f"G{it:02}" for it in sorted(keys["prns"])]


def test_a_tones_null_leaves_no_peak_beside_the_spoofers():
    tone = {"kind": "tone", "level_db": 35, "offset_hz": 3e5}
    keys = few_satellites("spoofer", 0.13, jammers=[{"level_db": 40}, tone])
    stream, _ = cleaned(keys)
    assert max(spoofer_left_dbhz(keys, np.roll(stream, lag)) for lag in (-3, 0, 3)) < 30


def test_carriers_and_level_hold_while_attackers_come_behind_an_agc():
    attackers = {"jammers": [{"level_db": 40, "start_s": 0.3}], "front_end": {"agc": True}}
    keys = few_satellites("spoofer", 1.5, spoofers=[{"level_db": 6, "start_s": 0.7}], **attackers)
    stream, _ = cleaned(keys)
    levels_db = 10 * np.log10(stream.reshape(150, -1).var(axis=1))
    assert np.count_nonzero(abs(levels_db - levels_db[0]) > 1) <= 3
    assert spoofer_left_dbhz(keys, stream, from_ms=1250) < 30
    carriers = prompts(stream, lone_signals(keys), SLOW_HZ).reshape(5, -1, 20).mean(axis=-1)
    kept = abs(carriers[:, -1]) > 0.5 * abs(carriers[:, 0])
    steps_deg = abs(np.angle(carriers[kept, 1:] / carriers[kept, :-1], deg=True))
    assert kept.sum() >= 3 and steps_deg.max() < 60 and steps_deg[:, 17:].max() < 20


@pytest.mark.parametrize(
    ("antennas", "attackers", "words"),
    [
        (2, {"jammers": [{"level_db": 50, "azimuth_deg": it} for it in (60, 110)]}, "jammers"),
        (1, {"spoofers": [{}]}, "spoofer"),
    ],
)
def test_too_many_attackers_are_named(antennas, attackers, words):
    _, events = cleaned(few_satellites("clean", 0.05, array={"antennas": antennas}, **attackers))
    (warning,) = of_kind(events, "warning", code="too_many_attackers")
    assert words in warning["message"]


def test_an_unplugged_first_antenna_gives_way_to_another():
    keys = few_satellites(
        "clean_array", 0.05, front_end_changes=[{"antennas": [0], "unplugged": True}]
    )
    stream, _ = cleaned(keys)
    assert any(np.array_equal(stream, row) for row in gi.scene_samples(keys)[1:])


def test_copied_channels_are_no_spoofer_and_a_dc_offset_is_no_noise():
    samples = gi.scene_samples(few_satellites("clean", 0.09, prns=list(range(1, 10))))
    steps = []
    cleaner = Cleaner(gi.Receiver(SLOW_HZ, antennas=2), on_step=steps.append)
    cleaner.add(samples[[0, 0]])
    assert [(it.removals, it.complaint) for it in steps] == [({}, "")] * 2
    cleaner = Cleaner(gi.Receiver(SLOW_HZ, antennas=2), on_step=steps.append)
    cleaner.add(gi.scene_samples(few_satellites("clean", 0.09, array={"antennas": 2})) + 1)
    assert not steps[-1].removals["jammers"].broadband


def test_portions_do_not_matter_and_bad_samples_do_not_spread():
    scene = gi.scene_from_dict(few_satellites("spoofer_and_noise", 0.1))
    samples, streams = gi.scene_samples(scene), []
    samples[1, 100_000:100_010] = np.nan
    for cuts in [], [0, 1, 5000, 5001, 170_000]:
        cleaner = Cleaner(gi.receiver_for(scene, signal="all"))
        pieces = [cleaner.add(it) for it in np.split(samples, cuts, axis=1)]
        streams.append(np.concatenate([*pieces, cleaner.finish()]))
    assert len(streams[0]) == samples.shape[1] and np.isfinite(streams[0]).all()
    assert np.array_equal(*streams)


@pytest.mark.parametrize("count", [0, 1, 90_000])
def test_silence_stays_silent(count):
    cleaner = Cleaner(gi.Receiver(SLOW_HZ, antennas=2, doppler_span_hz=500), live=True)
    stream = np.concatenate([cleaner.add(np.zeros((2, count))), cleaner.finish()])
    assert stream.tolist() == [0] * count


def test_what_does_not_fit_is_refused():
    with pytest.raises(gi.InputError, match="2 rows"):
        Cleaner(gi.Receiver(4e6, antennas=2)).add(np.zeros(2))
    with pytest.raises(gi.InputError, match="one band"):
        gi.mitigator(gi.Receiver(25e6, signal=["gps-l1ca", "gps-l5q"]))
