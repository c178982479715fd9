"""Noise-free scenes, and what is measured in their samples."""

import numpy as np
from gnuradio.gnss_integrity import scene_samples

RATE_HZ = 4e6
L1_WAVELENGTH_M = 0.190293673
STILL = {"prn": 5, "code_phase_chips": 100, "doppler_hz": 0, "phase_deg": 0}


def quiet(satellite=STILL, **keys):
    return scene_samples(
        {"noise": False, "duration_s": 0.01, "satellites": [satellite] if satellite else [], **keys}
    )


def power(samples):
    return np.mean(abs(samples) ** 2, axis=-1)


def gains(samples, replica):
    """The complex amplitude of `replica` in each millisecond."""
    samples, replica = (values.reshape(-1, 4000) for values in (samples, replica))
    return np.mean(samples * replica.conj(), axis=1) / power(replica)


def assert_alike(samples, expected):
    assert power(samples - expected).max() < 1e-5 * power(expected).max()


def cycles(samples, replica):
    """The carrier's lead on `replica` in each millisecond, and the times at which that holds."""
    phases = np.unwrap(np.angle(gains(samples, replica)))
    return phases / (2 * np.pi), (np.arange(len(phases)) + 0.5) / 1000
