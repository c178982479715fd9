import numpy as np
import pytest
from gnuradio.gnss_integrity.detectors.multipath.code_step import CodeStepDetector
from support.ranges import FIRST, RECEIVER, SATELLITES, lost, ranged_intervals

ONSET = 20


def stepped(step_chips, *, who=FIRST, change=None):
    """By interval and satellite, under a clock that drifts."""

    def code_m(time_s):
        return RECEIVER.signal.chip_m * (0.5 * time_s + step_chips * who * (time_s > ONSET / 10))

    watch, limits_chips = CodeStepDetector(RECEIVER), np.full(SATELLITES, 0.02)
    intervals = ranged_intervals(12, code_m, noise_m=1.2, change=change)
    return np.array([watch.stepped(interval, limits_chips) for interval in intervals])


def test_a_later_code_counts_for_some_seconds_on_its_satellite_alone():
    found = stepped(0.035)
    assert found[ONSET + 3 : ONSET + 20, 0].all()
    assert not found[:ONSET].any()
    assert not found[-30:].any()
    assert not found[:, 1:].any()


@pytest.mark.parametrize(("step_chips", "who"), [(0.01, FIRST), (-0.035, FIRST), (0.3, True)])
def test_a_small_an_earlier_or_a_shared_step_is_none(step_chips, who):
    assert not stepped(step_chips, who=who).any()


def test_a_step_across_a_break_in_tracking_is_none():
    assert not stepped(0.3, change=lost(FIRST, ONSET / 10, ONSET / 10 + 0.1)).any()
