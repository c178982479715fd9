from itertools import combinations

import numpy as np
from gnuradio.gnss_integrity import Receiver
from gnuradio.gnss_integrity.detectors.common.cross_correlation import WORST_PAIR_GAIN


def test_the_worst_pair_gain_is_that_of_the_real_codes_at_any_doppler():
    signal, rng = Receiver(4e6).signal, np.random.default_rng(0)
    gains = []
    for first, second in combinations(signal.prns, 2):
        carrier = np.exp(2j * np.pi * rng.uniform(-8, 8) * np.arange(1023) / 1023)
        spectrum = np.fft.fft(signal.code(first) * carrier) * np.fft.fft(signal.code(second)).conj()
        gains.append(np.abs(np.fft.ifft(spectrum)).max() ** 2 / 1023)
    assert 0.7 * WORST_PAIR_GAIN < max(gains) < WORST_PAIR_GAIN
