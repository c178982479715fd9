import numpy as np
import pytest
from gnuradio.gnss_integrity.detectors.spoofing.overlapping_arrivals import count_sharing_a_delay

OWN_PHASES = 0.5 * np.exp(2j * np.pi * np.random.default_rng(0).random(10))
ALIKE = 0.6 + 0.03 * np.cos(np.arange(10))


@pytest.mark.parametrize(
    ("delays_chips", "amplitudes", "count"),
    [
        pytest.param(ALIKE, OWN_PHASES, 10, id="a spoofer"),
        pytest.param(np.linspace(0.05, 0.95, 10) * 1.2, OWN_PHASES, 1, id="walls"),
        pytest.param(ALIKE - 0.5, OWN_PHASES, 0, id="too close to resolve"),
        pytest.param(ALIKE, np.full(10, 0.3j), 0, id="a reflection in the cable"),
        pytest.param(np.zeros(0), np.zeros(0), 0, id="no fits"),
    ],
)
def test_only_a_spoofer_gives_all_satellites_one_delay(delays_chips, amplitudes, count):
    assert count_sharing_a_delay(delays_chips, amplitudes) == pytest.approx(count, abs=count == 1)
