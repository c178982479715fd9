import numpy as np
import pytest
from gnuradio import gnss_integrity as gi


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sample_rate_hz": 4}, "sample_rate_hz"),
        ({"if_hz": 3e6}, "if_hz"),
        ({"antennas": 9}, "antennas"),
        ({"slots": 2.5}, "whole number"),
        ({"real_samples": True}, "bandwidth"),
        ({"taps_chips": np.linspace(-1, 1, 200)}, "at most 128 taps"),
        ({"taps_chips": [5]}, "within"),
        (
            {"antennas": 3, "antenna_positions_m": [[0, 0, 0], [1, 0, 0]]},
            "2 antenna positions for 3",
        ),
        ({"antennas": 2, "channel_gains": [1]}, "channel gain"),
    ],
)
def test_a_wrong_description_is_refused_with_the_cause(options, cause):
    with pytest.raises(gi.InputError, match=cause):
        gi.Receiver(**{"sample_rate_hz": 4e6, **options})


def test_tap_spacing_follows_the_bandwidth():
    def step_chips(rate_hz, **options):
        return np.diff(gi.Receiver(rate_hz, **options).taps_chips).max()

    assert [step_chips(rate) for rate in (4e6, 10e6, 20e6)] == pytest.approx([0.2, 0.1, 0.05])
    assert step_chips(20e6, bandwidth_hz=2.5e6) == pytest.approx(0.2)


def test_the_keywords_go_to_the_front_end_the_array_and_the_taps():
    receiver = gi.Receiver(16e6, if_hz=3e6, real_samples=True, antennas=2, taps_chips=[0.5])
    assert receiver.front_end.bandwidth_hz == receiver.bandwidth_hz == 6e6
    assert receiver.array.antennas == receiver.antennas == 2
    assert receiver.taps.offsets_chips.tolist() == [-0.2, 0, 0.2, 0.5]
