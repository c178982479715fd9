import numpy as np
import pytest
from gnuradio.gnss_integrity.verdicts.cause_filter import SURE_PROBABILITY
from gnuradio.gnss_integrity.verdicts.cause_model import (
    SATELLITE_CAUSES,
    Evidence,
    SkyEvidence,
    cause_probabilities,
    spoofed_sky_probability,
)


def levels(kinds, names):
    return np.array([kind.name in names.upper().split() for kind in kinds], dtype=float)


@pytest.mark.parametrize(
    ("seen", "on_an_array", "on_one_antenna"),
    [
        ("shape", "distortion", "distortion"),
        ("second_arrival", "multipath", "distortion"),
        ("shape second_arrival", "multipath", "distortion"),
        ("shape fault_shape", "evil_waveform", "distortion"),
        ("shape fault_shape second_arrival", "multipath", "distortion"),
        ("range", "range_fault", "range_fault"),
        ("range shape second_arrival", "multipath", "distortion"),
        ("counterfeit", "spoofing", "spoofing"),
        ("counterfeit shape second_arrival range", "spoofing", "spoofing"),
    ],
)
def test_the_likeliest_cause(seen, on_an_array, on_one_antenna):
    for array, cause in ((True, on_an_array), (False, on_one_antenna)):
        probabilities = cause_probabilities(levels(Evidence, seen), 0, array=array)
        assert SATELLITE_CAUSES[probabilities.argmax()] == cause
        assert probabilities.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("cause", "own"),
    [
        ("evil_waveform", Evidence.FAULT_SHAPE),
        ("multipath", Evidence.SECOND_ARRIVAL),
        ("range_fault", Evidence.RANGE),
        ("spoofing", Evidence.COUNTERFEIT),
    ],
)
def test_no_cause_is_the_likeliest_without_evidence_of_its_own(cause, own):
    rng = np.random.default_rng(0)
    evidence = rng.random((2000, len(Evidence))) * (rng.random((2000, len(Evidence))) < 0.6)
    evidence[:, Evidence.SHAPE] = 1
    evidence[:, own] = 0
    likeliest = cause_probabilities(evidence, 0, array=True).argmax(axis=1)
    assert SATELLITE_CAUSES.index(cause) not in likeliest


@pytest.mark.parametrize(
    ("seen", "sure"),
    [
        ("", False),
        ("sudden_distortion", False),
        ("power_rise", False),
        ("sudden_distortion power_rise", True),
        ("shared_delay", False),
        ("power_rise shared_delay", False),
        ("sudden_distortion shared_delay", True),
        ("shared_arrival", True),
        ("counterfeits", True),
    ],
)
def test_what_shows_a_spoofed_sky(seen, sure):
    assert (spoofed_sky_probability(levels(SkyEvidence, seen)) >= SURE_PROBABILITY) == sure
