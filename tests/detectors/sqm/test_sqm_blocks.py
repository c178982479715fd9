"""The live tests on the intervals of one scene, edited or redrawn to show each rule."""

import numpy as np
import pytest
from gnuradio.gnss_integrity import InputError, Receiver, sqm2b, sqm_ratio
from gnuradio.gnss_integrity.conditioning.interval import Status, tracked
from gnuradio.gnss_integrity.detectors.sqm.designs import SQM2B_PRESETS
from gnuradio.gnss_integrity.detectors.sqm.live_designs import ratio_design, sqm2b_design
from gnuradio.gnss_integrity.detectors.sqm.sliding_sums import SlidingSums, without_largest
from gnuradio.gnss_integrity.detectors.sqm.tolerant import read_offsets_chips, tap_reader
from gnuradio.gnss_integrity.receiver.tap_model import TapModel
from gnuradio.gnss_integrity.verdicts.alarm_events import AlarmEvents
from support.flowgraphs import GPS, alarmed_prns

FAULTY = 12
SCENE = {
    "seed": 3,
    "sample_rate_hz": 20e6,
    "duration_s": 1.5,
    "prns": [2, 5, 7, 8, FAULTY, 19, 24],
    "cn0_dbhz": [35, 41, 52, 52, 48, 45, 48],
    "front_end": {"filter": "butterworth", "bandwidth_hz": 16e6, "bits": 2},
    "evil_waveforms": [{"prn": FAULTY, "model": "TM-A1", "lag_chips": 0.1, "start_s": 1.0}],
}
CALIBRATED = [
    (sqm_ratio, {}),
    (sqm_ratio, {"test": "chi-square"}),
    (sqm_ratio, {"test": "matched-bank"}),
    (sqm_ratio, {"averaging_s": 0.1, "families": "sum"}),
    (sqm_ratio, {"averaging_s": [0.3, 3], "tap_step_chips": 0.07, "tap_pairs": 2}),
    *((sqm2b, {"preset": preset}) for preset in SQM2B_PRESETS),
]


@pytest.fixture(scope="module")
def scene(conditioned):
    """The receiver, ten clean intervals and five with the fault."""
    receiver, intervals = conditioned(SCENE)
    return receiver, intervals[:10], intervals[10:15]


def edited(interval, **fields):
    interval = interval.copy()
    rows = tracked(interval)
    for name, value in fields.items():
        rows[name][rows["prn"] == FAULTY] = value
    return interval


def states(decisions):
    return [decision.readings[GPS.channel(FAULTY)].alarm for decision in decisions]


@pytest.mark.parametrize(("block", "options"), CALIBRATED)
def test_each_form_names_the_faulty_satellite_alone(scene, decided, block, options):
    receiver, clean, faulty = scene
    decisions = decided(block(receiver, **options), clean + faulty)
    assert not any(decision.alarmed() for decision in decisions[:11])
    assert alarmed_prns(decisions[-1]) == {FAULTY}


def test_the_published_ratios_see_the_fault_and_also_accuse_healthy_satellites(scene, decided):
    receiver, clean, faulty = scene
    decisions = decided(sqm_ratio(receiver, method="published"), clean + faulty)
    assert alarmed_prns(decisions[9]) - {FAULTY}
    assert (
        decisions[-1].readings[GPS.channel(FAULTY)].statistic
        > 2
        > decisions[9].readings[GPS.channel(FAULTY)].statistic
    )


def test_the_published_sqm2b_knows_its_filter(scene, decided):
    receiver, clean, faulty = scene
    decisions = decided(sqm2b(receiver, method="published", averaging_s=0.5), clean + faulty)
    assert (alarmed_prns(decisions[9]), alarmed_prns(decisions[-1])) == (set(), {FAULTY})


def test_one_alarm_and_one_clear(scene, decided):
    receiver, clean, faulty = scene
    decisions = decided(sqm_ratio(receiver), clean + faulty + 2 * clean[3:])
    teller = AlarmEvents()
    told = [(n, e) for n, decision in enumerate(decisions) for e in teller.update(decision)]
    assert [(e["event"], e["satellite"]) for _, e in told] == [("alarm", "G12"), ("clear", "G12")]
    assert (told[0][1]["time_s"], told[0][1]["onset_s"]) == (1.2, 1.0)
    assert told[1][0] <= 15 + 10


@pytest.mark.parametrize(("block", "options"), CALIBRATED[:6])
def test_one_wild_interval_is_no_alarm(scene, decided, block, options):
    receiver, clean, faulty = scene
    row = tracked(faulty[1])[tracked(faulty[1])["prn"] == FAULTY]
    wild = edited(faulty[1], measured=row["expected"] + 8 * (row["measured"] - row["expected"]))
    assert not any(states(decided(block(receiver, **options), [*clean, wild, *clean[3:]])))


@pytest.mark.parametrize("held", [{"steady": False}, {"status": Status.HOLD}])
def test_held_intervals_neither_raise_nor_clear_an_alarm(scene, decided, held):
    receiver, clean, faulty = scene
    held_faulty, held_clean = ([edited(one, **held) for one in part] for part in (faulty, clean))
    assert not any(states(decided(sqm_ratio(receiver), clean + held_faulty)))
    assert all(states(decided(sqm_ratio(receiver), faulty + 2 * held_clean))[2:])


@pytest.mark.parametrize("change", [{"status": Status.RESET}, {"track": 99}])
def test_a_gap_or_a_new_track_empties_the_sums(scene, decided, change):
    receiver, clean, faulty = scene
    after = [edited(clean[3], **change), *clean[4:]]
    assert states(decided(sqm_ratio(receiver), faulty + after))[4:] == [True] + [False] * 7


def redrawn(template, rng, *, gain=1.0, departure=0.0):
    """Every satellite's peak as expected, with fresh noise and `gain` times the energy."""
    interval = template.copy()
    rows = tracked(interval)
    rows["energy"] *= gain
    rows["model_variance"] = rows["neighbour_snr"] = 0
    powers, modes = np.linalg.eigh(rows["noise"] / rows["energy"][:, None, None])
    white = rng.standard_normal((*powers.shape, 2)) @ [1, 1j] * np.sqrt(np.abs(powers) / 2)
    rows["measured"] = rows["expected"] + departure + (modes @ white[..., None])[..., 0]
    return interval


@pytest.mark.parametrize("test", ["ratio", "chi-square", "matched-bank"])
def test_the_tolerance_grows_with_power(scene, decided, test):
    receiver, clean, _ = scene
    rng, echoes = np.random.default_rng(1), tracked(clean[-1])["echoes"][:, 1]

    def alarmed(level_db, **options):
        departure = -(10 ** (level_db / 20)) * echoes
        intervals = [redrawn(clean[-1], rng, gain=1e4, departure=departure) for _ in range(10)]
        return len(decided(sqm_ratio(receiver, test=test, **options), intervals)[-1].alarmed())

    assert (alarmed(-31), alarmed(-20), alarmed(-31, du_db=25)) == (0, 7, 7)


def test_false_alarms_keep_to_the_setting(scene, decided):
    """Where the tolerance is negligible, and at a rate that can be counted.

    The setting is shared out evenly among metrics that are much alike, so the rate is lower.
    """
    receiver, clean, _ = scene
    rng, allowed = np.random.default_rng(2), 0.05
    block = sqm_ratio(receiver, false_alarm_hours=0.1 / 3600 / allowed, du_db=30, averaging_s=0.5)
    decisions = decided(block, [redrawn(clean[-1], rng) for _ in range(400)])
    beyond = [r.statistic >= r.threshold for d in decisions[5:] for r in d.readings.values()]
    assert allowed / 20 < np.mean(beyond) < allowed


def test_sliding_sums_against_plain_ones():
    rng = np.random.default_rng(0)
    measured, expected = 1 + 0.1 * rng.standard_normal((2, 7, 5))
    energies, direction = rng.uniform(10, 100, 7), rng.standard_normal(5)
    sliding = SlidingSums(4, 5, np.array([3]))
    for n in range(7):
        sums = sliding.add(np.array([2]), measured[[n]], expected[[n]], energies[[n]], np.zeros(1))
    summed, nominal = energies[4:] @ measured[4:], energies[4:] @ expected[4:]
    ratios = summed / summed[2] - nominal / nominal[2]
    assert (sums.departure[0, 0] - nominal / nominal[2] * sums.departure[0, 0, 2]) == pytest.approx(
        ratios * nominal[2] / energies[4:].sum()
    )
    assert sums.inverse_energy[0, 0] == pytest.approx(1 / energies[4:].sum())
    shifts = (measured - expected) @ direction
    pairs = [np.average(shifts[kept], weights=energies[kept]) for kept in ([4, 5], [4, 6], [5, 6])]
    assert without_largest(sums, direction[None, None, None])[0, 0, 0] == pytest.approx(min(pairs))


@pytest.mark.parametrize("signal", ["gps-l1ca", "galileo-e1c", "gps-l5q"])
def test_taps_between_those_of_the_bank_are_interpolated(signal):
    receiver = Receiver(24e6, signal=signal)
    model, design = TapModel(receiver), sqm2b_design(receiver)
    delayed = model.pulse * model.delay(0.013)
    exact = (delayed @ model.delay(-read_offsets_chips(design)).T).real
    exact *= (model.pulse @ model.waves).real.max() / model.pulse.sum()
    assert tap_reader(model, design) @ (delayed @ model.waves).real == pytest.approx(
        exact, abs=1e-3
    )


@pytest.mark.parametrize(
    ("rate_hz", "taps", "step", "pairs"),
    [(4e6, None, 0.25, 4), (10e6, None, 0.1023, 4), (60e6, None, 0.04, 4), (4e6, [0], 0.1, 2)],
)
def test_the_tap_step_follows_the_bandwidth(rate_hz, taps, step, pairs):
    design = ratio_design(Receiver(rate_hz, taps_chips=taps))
    assert (design.step_chips, design.tap_pairs) == (pytest.approx(step), pairs)


def test_the_default_preset_is_the_nearest():
    receivers = Receiver(10e6), Receiver(25e6), Receiver(20e6, signal="gps-l5q")
    assert [sqm2b_design(one).name for one in receivers] == ["rims-c", "novatel-g3", "esa-l5"]
    assert sqm2b_design(receivers[0]).bandwidth_hz == 10e6


@pytest.mark.parametrize(
    ("block", "options", "named"),
    [
        (sqm_ratio, {"averaging_s": 5}, "averaging_s must be from 0.1 to 3"),
        (sqm_ratio, {"averaging_s": 0.25}, "multiple of 0.1"),
        (sqm_ratio, {"averaging_s": []}, "number of averaging times"),
        (sqm_ratio, {"averaging_s": "long"}, "must be a number"),
        (sqm_ratio, {"test": "chisquare"}, "did you mean 'chi-square'"),
        (sqm_ratio, {"test": "chi-square", "method": "published"}, "no published form"),
        (sqm_ratio, {"families": ["product"]}, "unknown family"),
        (sqm_ratio, {"tap_step_chips": 0.3, "tap_pairs": 4}, "needs taps out to 1.2 chips"),
        (sqm_ratio, {"tap_step_chips": "fine"}, "tap_step_chips must be a number"),
        (sqm_ratio, {"tap_pairs": 2.5}, "whole number"),
        (sqm_ratio, {"du_db": -1}, "du_db"),
        (sqm2b, {"preset": "rims"}, "did you mean 'rims-c'"),
        (sqm2b, {"method": "paper"}, "unknown method"),
        (sqm2b, {"procedure": "series"}, "needs a calibration"),
    ],
)
def test_bad_options_name_the_cause(block, options, named):
    with pytest.raises(InputError, match=named):
        block(Receiver(10e6), **options)
