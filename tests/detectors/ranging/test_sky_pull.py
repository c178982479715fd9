import numpy as np
import pytest
from gnuradio.gnss_integrity.detectors.ranging.sky_pull import SkyPull

TIMES_S = np.arange(400) / 10
NOISE_M = 0.6


def first_pull(shared_m, carrier_m=0.0, seed=0):
    sky, rng = SkyPull(3.6e7), np.random.default_rng(seed)
    shared_m = shared_m + 300 * TIMES_S + rng.normal(0, NOISE_M, len(TIMES_S))
    # Orbits curve every range.
    carrier_m = carrier_m + 0.05 * TIMES_S**2
    pulls = (sky.update(*it, NOISE_M) for it in zip(TIMES_S, shared_m, carrier_m, strict=True))
    return next(filter(None, pulls), None)


def wander_m(seed):
    """The random walk of a TCXO's frequency, with h-2 = 2e-20."""
    return np.random.default_rng(seed).normal(0, 0.06, len(TIMES_S)).cumsum().cumsum() / 10


@pytest.mark.parametrize("onset_s", [4, 22])
@pytest.mark.parametrize("rate_m_s", [0.6, -1.2, 5])
def test_a_pull_is_found_by_10_m_with_its_onset_and_rate(rate_m_s, onset_s):
    pull = first_pull(rate_m_s * np.maximum(TIMES_S - onset_s, 0) + 75 * (TIMES_S > 15))
    assert abs(rate_m_s) * (pull.time_s - onset_s) < 10.5
    assert pull.onset_s == pytest.approx(onset_s, abs=1.5)
    assert pull.rate_m_s == pytest.approx(rate_m_s, rel=0.3)


@pytest.mark.parametrize("seed", range(4))
def test_a_wandering_clock_is_no_pull_and_hides_none(seed):
    assert not first_pull(0, wander_m(seed), seed)
    assert not first_pull(-wander_m(seed), wander_m(seed), seed)
    assert first_pull(1.2 * np.maximum(TIMES_S - 15, 0), wander_m(seed), seed).time_s < 15 + 16


@pytest.mark.parametrize(
    "shared_m",
    [
        12 * (TIMES_S // 2.3),
        -150 * (TIMES_S // 0.9),
        6 * (TIMES_S > 10) + 6 * (TIMES_S > 10.1),
        0.1 * TIMES_S**2,
        0.1 * np.maximum(TIMES_S - 10, 0),
    ],
    ids=["slips", "frequent slips", "a split slip", "drifting oscillators", "a storm"],
)
def test_what_a_receiver_or_the_ionosphere_does_is_no_pull(shared_m):
    assert not first_pull(shared_m)


def test_a_jump_of_the_local_oscillator_alone_is_no_pull():
    jump_m = 4 * np.maximum(TIMES_S - 10, 0)
    assert not first_pull(-jump_m, jump_m)
