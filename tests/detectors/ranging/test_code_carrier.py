import numpy as np
import pytest
from gnuradio.gnss_integrity.blocks.detectors.code_carrier import code_carrier
from gnuradio.gnss_integrity.detectors.common.decision import WHOLE_SKY
from gnuradio.gnss_integrity.detectors.ranging.code_carrier import CodeCarrierMonitor
from support.flowgraphs import SKY, alarmed_prns
from support.ranges import FIRST, RECEIVER, SATELLITES, after, lost, ranged_intervals


def decisions(*arguments, **options):
    monitor = CodeCarrierMonitor(RECEIVER, 1000)
    return [monitor.update(it) for it in ranged_intervals(*arguments, **options)]


def alarm_spans_s(decided):
    """By PRN: the first and the last time of an alarm that never flaps."""
    times_s = {}
    for decision in decided:
        for prn in alarmed_prns(decision):
            times_s.setdefault(prn, []).append(decision.time_s)
    assert all(np.diff(it).max() < 0.15 for it in times_s.values())
    return {prn: (it[0], it[-1]) for prn, it in times_s.items()}


def scaled(name, factor, start_s):
    def change(time_s, rows):
        rows[name][0] *= factor if time_s > start_s else 1

    return change


@pytest.mark.parametrize(
    ("step_m", "change"),
    [(50, None), (-100, None), (300, lost(FIRST, 3, 3.5)), (50, scaled("energy", 0.25, 3))],
    ids=["later", "earlier", "with a loss of lock", "a reflection in its place"],
)
def test_a_step_alarms_within_a_second_with_its_size_and_for_as_long_as_it_stands(step_m, change):
    decided = decisions(42, lambda t: 20 * t + step_m * FIRST * (3 < t < 40), change=change)
    ((prn, (first_s, last_s)),) = alarm_spans_s(decided).items()
    assert (prn, 3 < first_s <= 4, 40 <= last_s < 41) == (1, True, True)
    sizes_m = [it.details["range_error_m"]["G01"] for it in decided[:400] if it.details]
    assert abs(step_m) < min(sizes_m) < max(sizes_m) < abs(step_m) + 10


@pytest.mark.parametrize("noise_m", [0.4, 3.5])
def test_a_code_that_leaves_its_carrier_alarms_within_five_seconds(noise_m):
    spans = alarm_spans_s(decisions(12, lambda t: 3 * FIRST * after(t, 5), noise_m=noise_m))
    assert spans.keys() == {1}
    assert 5 < spans[1][0] <= 10


def test_a_pulled_sky_alarms_as_a_whole_until_it_returns():
    shares = np.linspace(0.55, 1, SATELLITES)
    spans = alarm_spans_s(decisions(32, lambda t: 1.2 * shares * after(t, 5) * (t < 30)))
    assert spans.keys() == {WHOLE_SKY.prn}
    assert 5 < spans[WHOLE_SKY.prn][0] < 5 + 20 / 1.2
    assert 30 <= spans[WHOLE_SKY.prn][1] < 31


def distorted(time_s, rows):
    rows["distortion"][0] = 0.02 * (3 < time_s < 8)


@pytest.mark.parametrize(
    "options",
    [
        {"code_m": lambda t: np.linspace(-0.1, 0.1, SATELLITES) * t},
        {"code_m": lambda t: 0, "noise_m": 12},
        {"code_m": lambda t: 3.5 * FIRST * np.cos(0.5 * t)},
        {"code_m": lambda t: 45 * FIRST * (3 < t < 8), "change": distorted},
        {"code_m": lambda t: 15 * FIRST * (t > 3), "change": scaled("energy", 2, 3)},
        {"code_m": lambda t: 0, "carrier_m": lambda t: 95 * FIRST * after(t, 3)},
        {"code_m": lambda t: 95 * after(t, 3)},
        {"code_m": lambda t: np.linspace(-900, 1200, SATELLITES) * t},
    ],
    ids=[
        "a storm",
        "a faint sky",
        "a harmless echo",
        "an echo that distorts",
        "a close echo",
        "a false lock",
        "all falsely locked",
        "an inverted spectrum",
    ],
)
def test_what_is_no_fault_of_a_range_raises_no_alarm(options):
    assert not alarm_spans_s(decisions(30, **options))


def test_a_manoeuvre_in_a_short_tunnel_raises_no_alarm():
    def range_m(time_s):
        return np.linspace(-3, 3, SATELLITES) * (after(time_s, 3) ** 2 - after(time_s, 4) ** 2)

    assert not alarm_spans_s(decisions(9, range_m, carrier_m=range_m, change=lost(..., 3, 5)))


def test_the_block_finds_faults_in_samples_and_not_a_slip(conditioned, decided):
    faults = [{"prn": 5, "step_m": -60, "start_s": 2.03}, {"prn": 7, "step_m": 300, "start_s": 2.5}]
    receiver, intervals = conditioned(
        {
            "sample_rate_hz": 2.5e6,
            "duration_s": 4,
            "seed": 3,
            "prns": SKY[:7],
            "range_faults": faults,
            "slips": [{"start_s": 1.55, "samples": 2500 * 30}],
        }
    )
    spans = alarm_spans_s(decided(code_carrier(receiver), intervals))
    assert spans.keys() == {5, 7}
    assert all(0 < spans[it["prn"]][0] - it["start_s"] < 1 for it in faults)
