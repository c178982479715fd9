"""A small run of benchmarks/range_error.py: the bound in the verdict against the true error."""

from itertools import count

import numpy as np
import pytest
from gnuradio import gnss_integrity
from range_error import KINDS, bounds_and_errors, faulty_scene, true_errors_m
from support.flowgraphs import GPS


def is_cheap(seed):
    keys = faulty_scene(seed)[1]
    return keys["signal"] == "gps-l1ca" and keys["sample_rate_hz"] <= 4e6


def first_cheap_seed(kind):
    return next(filter(is_cheap, count(500 * len(KINDS) + KINDS.index(kind), len(KINDS))))


@pytest.mark.parametrize(("phase_deg", "error_chips"), [(0, 0.1), (180, 0.24)])
def test_the_true_error_is_the_textbooks_in_a_wide_band(phase_deg, error_chips):
    # In phase, ratio delay / (1 + ratio); in antiphase, ratio (1.5 - delay) / (2 + ratio).
    echo = {"prn": 1, "level_db": 20 * np.log10(0.5), "delay_chips": 0.3, "phase_deg": phase_deg}
    scene = gnss_integrity.scene_from_dict({"sample_rate_hz": 1e8, "prns": [1], "echoes": [echo]})
    error_m, envelope_m = true_errors_m(scene, 1)
    assert error_m == pytest.approx(error_chips * scene.signal.chip_m, rel=0.02)
    assert envelope_m >= error_m


@pytest.mark.parametrize("kind", ["steady echo", "slow fading", "close echo", "spoofer"])
def test_the_bound_covers_the_error_and_is_near_its_envelope(kind):
    seed = first_cheap_seed(kind)
    bounds_m, errors_m, envelopes_m = np.transpose(bounds_and_errors(seed)[1])
    for spoofer in faulty_scene(seed)[1].get("spoofers", ()):
        # Nothing says which of the two is the true signal, so the bound holds their distance too.
        envelopes_m = np.maximum(envelopes_m, spoofer["delay_chips"] * GPS.chip_m)
    assert (bounds_m >= errors_m).all()
    assert np.median(bounds_m / envelopes_m) < 3
