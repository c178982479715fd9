import numpy as np
import pytest
from gnuradio.gnss_integrity.conditioning.interval import Flag
from gnuradio.gnss_integrity.detectors.agreement.movement import MovementTest
from support.made_up_ranges import ranges_at

ONSET_S = 3.0
TOWARDS = np.array(
    [[0.9, 0.8, 0.7, 0.6, 0.5, 0.1, -0.2, -0.6], [0.6, 0.1, -0.3, -0.5, -0.6, -0.7, -0.8, -0.9]]
)


def first_alarm(change):
    """`change` takes the system, 0 or 1, and the time since the onset."""
    rng, test = np.random.default_rng(1), MovementTest()
    for time_s in np.arange(1, 81) / 10:
        since_s = time_s - ONSET_S
        test.update(
            *(ranges_at(time_s, rng, **change(it, since_s) if since_s > 0 else {}) for it in (0, 1))
        )
        if test.reading.alarm:
            return since_s, test.moved
    return None


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda *_: {"level_db": 6}, id="gain"),
        pytest.param(lambda *_: {"range_m": 5e4}, id="lost samples"),
        pytest.param(lambda *_: {"range_m": 149_896.229}, id="half a code period is lost"),
        pytest.param(lambda _, t: {"range_m": 40 * t, "rate_m_s": 40}, id="the oscillator jumps"),
        pytest.param(
            lambda n, t: {"range_m": 2 * t**2 * TOWARDS[n], "rate_m_s": 4 * t * TOWARDS[n]},
            id="a car pulls away",
        ),
        pytest.param(
            lambda n, t: {"range_m": n * t**2 * TOWARDS[1], "rate_m_s": n * 2 * t * TOWARDS[1]},
            id="only Galileo feels the car, and must not be blamed",
        ),
        pytest.param(lambda n, _: {"level_db": 8 * TOWARDS[n]}, id="shadowing"),
        pytest.param(lambda n, _: {"level_db": -5 * n}, id="a narrower filter"),
        pytest.param(
            lambda n, t: {"level_db": 5 * n, "flags": Flag.RETUNED * (t < 0.3)}, id="a retune"
        ),
        pytest.param(lambda n, _: {"level_db": 2.5 * (1 - n)}, id="GPS flexes its power"),
    ],
)
def test_what_both_systems_share_is_quiet(change):
    assert first_alarm(change) is None


@pytest.mark.parametrize("mover", [0, 1])
@pytest.mark.parametrize(
    "move",
    [
        lambda _: {"level_db": 4},
        lambda _: {"level_db": np.array([6, 5, -9, 4, -5, 6, 1, 4])},
        lambda _: {"range_m": 40},
        lambda t: {"range_m": 2 * t, "rate_m_s": 2},
    ],
)
def test_the_system_that_moves_alone_is_found(move, mover):
    delay_s, moved = first_alarm(lambda system, since_s: move(since_s) if system == mover else {})
    assert moved == {mover}
    assert delay_s < 1.5
