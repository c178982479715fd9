import numpy as np
import pytest
from gnuradio.gnss_integrity.conditioning.interval import tracked
from support.ranges import FIRST, RANGE_RATES_M_S, after, lost, ranged_intervals


def split(*arguments, **options):
    """By interval: the arcs, the own parts against their first second, and the shared part."""
    arcs, own_m, shared_m = map(
        np.array,
        zip(
            *(
                (
                    tracked(it)["arc"].copy(),
                    tracked(it)["code_minus_carrier_m"].copy(),
                    it["shared_code_minus_carrier_m"],
                )
                for it in ranged_intervals(*arguments, **options)
            ),
            strict=True,
        ),
    )
    return arcs, own_m - own_m[:10].mean(axis=0), shared_m


def test_a_wrong_sample_rate_and_a_slip_are_shared_and_a_step_is_one_satellites_own():
    arcs, own_m, shared_m = split(6, lambda t: 300 * t + 75 * (t > 2) + 100 * FIRST * (t > 3))
    assert (arcs == arcs[0]).all()
    assert own_m[-20:].mean(axis=0) == pytest.approx(100 * FIRST, abs=1.5)
    assert shared_m[-1] == pytest.approx(300 * 5.9 + 75, abs=2)


def test_a_drift_of_one_satellite_stays_out_of_the_others():
    _, own_m, _ = split(30, lambda t: 3 * FIRST * after(t, 2))
    assert own_m[-10:].mean(axis=0) == pytest.approx(82.5 * FIRST, abs=2.5)


@pytest.mark.parametrize("lost_s", [0.02, -0.1, 0.5])
def test_whole_code_periods_that_are_lost_move_no_satellite(lost_s):
    arcs, own_m, _ = split(5, lambda t: RANGE_RATES_M_S * lost_s * (t > 2))
    assert (arcs == arcs[0]).all()
    assert np.abs(own_m[-20:].mean(axis=0)).max() < 2.5


@pytest.mark.parametrize(("stop_s", "bridged"), [(2.6, True), (5, False)])
def test_an_arc_outlasts_only_a_short_loss_of_lock(stop_s, bridged):
    arcs, own_m, _ = split(
        7, lambda t: 40 * t - 250 * FIRST * (t > 2.2), change=lost(FIRST, 2, stop_s)
    )
    assert not arcs[22, 0]
    assert (arcs[-1, 0] == arcs[0, 0]) == bridged
    assert own_m[-15:, 0].mean() == pytest.approx(-250 * bridged, abs=4)


@pytest.mark.parametrize(
    "options",
    [
        {"code_m": lambda t: np.linspace(-4e4, 7e4, 8)[[3, 0, 7, 5, 1, 6, 2, 4]] * (t > 2)},
        {"code_m": lambda t: 0, "carrier_m": lambda t: 150 * after(t, 2)},
    ],
    ids=["another sky", "the oscillator jumps"],
)
def test_all_arcs_start_afresh(options):
    arcs, _, _ = split(4, **options)
    assert not set(arcs[0]) & set(arcs[-1])
    assert (arcs[22:] == arcs[-1]).all()


def test_the_carriers_shared_range_follows_the_oscillator():
    *_, last = ranged_intervals(5, lambda t: 0, carrier_m=lambda t: 2 * after(t, 2))
    assert last["shared_carrier_m"] == pytest.approx(5.9, abs=0.01)
