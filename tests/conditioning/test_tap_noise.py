import numpy as np
import pytest
from gnuradio.gnss_integrity.conditioning.tap_noise import split_tones
from scipy.ndimage import median_filter


@pytest.mark.parametrize("segments", [3, 200])
def test_tones_are_what_stands_over_a_plain_running_median(segments):
    rng = np.random.default_rng(segments)
    skirts = 1 / (1 + (3.5 * np.fft.fftfreq(512)) ** 12)
    spectrum = skirts * rng.gamma(segments, 1 / segments, 512)
    spectrum[[0, 40, 41, 200, 511]] *= [3, 50, 20, 9, 2.5]
    floor, tones = split_tones(spectrum)
    level = median_filter(floor + tones, 21, mode="wrap")
    found = floor + tones > 1.6 * level
    assert found[[40, 41]].all()
    np.testing.assert_allclose(tones, found * (floor + tones - level), atol=1e-12)
