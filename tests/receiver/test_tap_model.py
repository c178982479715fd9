import numpy as np
import pytest
from gnuradio.gnss_integrity import Receiver
from gnuradio.gnss_integrity.compiled import native
from gnuradio.gnss_integrity.native_config import native_config
from gnuradio.gnss_integrity.receiver.tap_model import TapModel, code_sidelobes


def test_evenly_spaced_taps_give_the_covariance_of_the_general_form():
    even = np.arange(-10, 11) / 10
    uneven = np.union1d(even, np.random.default_rng(0).uniform(-1, 1, 12))
    spectrum = np.random.default_rng(1).uniform(0.2, 2, Receiver(10e6).spectrum_bins)
    quick, general = (
        TapModel(Receiver(10e6, if_hz=1e6, taps_chips=taps)).noise_covariance_terms(spectrum, 3e3)
        for taps in (even, uneven)
    )
    shared = np.flatnonzero(np.isin(uneven, even))
    assert quick == pytest.approx(general[:, shared][:, :, shared], abs=1e-7)


@pytest.mark.parametrize("prn", [1, 7, 8])
def test_the_predicted_covariance_is_that_of_the_kernels_own_replicas(prn):
    """Coloured noise is a sum of tones, so the kernel's response to each gives the covariance."""
    receiver = Receiver(4e6, if_hz=5e5, antennas=8)
    config, cycles = native_config(receiver), np.arange(4096) / 4096

    def density(cycles):
        return 1.2 + np.sin(2 * np.pi * cycles)

    taps = np.concatenate(
        [
            native.correlate_epoch(
                config, np.exp(2j * np.pi * np.outer(tones, np.arange(4096))), prn, 50, 4000, 0.125
            )
            for tones in cycles.reshape(-1, 8)
        ]
    )
    measured = 4000 * (taps.T * density(cycles)) @ taps.conj() / len(cycles)
    spectrum = density(np.fft.fftfreq(receiver.spectrum_bins))
    terms = TapModel(receiver).noise_covariance_terms(spectrum, 0.0)
    assert measured == pytest.approx(
        np.tensordot(code_sidelobes(receiver.signal)[prn], terms, 1), abs=0.01
    )
