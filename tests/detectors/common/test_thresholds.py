import numpy as np
import pytest
from gnuradio.gnss_integrity import InputError
from gnuradio.gnss_integrity.detectors.common import thresholds


@pytest.mark.parametrize(
    ("dof", "window", "run_length", "expected"),
    [
        (1, 100, 1e3, 8.65),
        (1, 100, 1e5, 13.74),
        (2, 100, 1e3, 11.47),
        (2, 100, 1e5, 16.82),
        (1, 20, 1e4, 10.91),
        (1, 500, 1e4, 11.32),
        (1, 100, 3.6e6, 17.56),
        (2, 100, 3.6e6, 20.80),
        (8.5, 50, 1e5, 30.7),
    ],
)
def test_windowed_glr_threshold(dof, window, run_length, expected):
    tolerance = 0.05 if dof == 8.5 else 0.02
    found = thresholds.windowed_glr_threshold(dof, window, run_length)
    assert found == pytest.approx(expected, abs=tolerance)


def test_a_window_of_one_is_a_plain_quantile():
    assert thresholds.windowed_glr_threshold(1, 1, 1e4) == pytest.approx(np.log(1e4))


def test_sphericity_exponent():
    found = thresholds.sphericity_exponent([8.5, 9, 12, 18, 27, 56.7], antennas=3)
    expected = [0.057647, 0.106835, 0.291406, 0.426711, 0.480482, 0.499580]
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_impossible_settings_are_refused():
    with pytest.raises(InputError, match="offset above 8"):
        thresholds.sphericity_threshold(8, 3, 1e5)
    with pytest.raises(InputError, match="window"):
        thresholds.windowed_glr_threshold(1, 0, 1e5)
