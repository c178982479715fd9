import numpy as np
import pytest
from gnuradio.gnss_integrity.conditioning.interval import Status, interval_dtype, tracked
from gnuradio.gnss_integrity.detectors.multipath.code_step import CodeStepDetector
from gnuradio.gnss_integrity.receiver.description import Receiver

SATELLITES = 5
ONSET = 20


def stepped(step_chips, *, who=0, change=lambda interval: None):
    """By interval and satellite, under a clock that drifts across the end of the code."""
    receiver, rng = Receiver(4e6), np.random.default_rng(1)
    watch, found = CodeStepDetector(receiver), []
    for index in range(120):
        interval = np.zeros(1, interval_dtype(receiver))[0]
        interval["time_s"], interval["count"] = (index + 1) / 10, SATELLITES
        rows = tracked(interval)
        rows["slot"], rows["track"], rows["status"] = range(SATELLITES), 1, Status.VALID
        delays_chips = 0.05 * index + rng.normal(0, 0.004, SATELLITES)
        delays_chips[who] += step_chips * (index >= ONSET)
        rows["code_phases_chips"] = ((0.5 - delays_chips) % 1023)[:, None] + [0, 102_300]
        if index == ONSET:
            change(interval)
        found.append(watch.stepped(interval, np.full(SATELLITES, 0.02)))
    return np.array(found)


def test_a_later_code_counts_for_some_seconds_on_its_satellite_alone():
    found = stepped(0.035)
    assert found[ONSET + 3 : ONSET + 20, 0].all()
    assert not found[:ONSET].any()
    assert not found[-30:].any()
    assert not found[:, 1:].any()


@pytest.mark.parametrize(("step_chips", "who"), [(0.01, 0), (-0.035, 0), (0.3, slice(None))])
def test_a_small_an_earlier_or_a_shared_step_is_none(step_chips, who):
    assert not stepped(step_chips, who=who).any()


@pytest.mark.parametrize(("field", "value"), [("track", 2), ("status", Status.HOLD)])
def test_a_step_across_a_break_in_tracking_is_none(field, value):
    def change(interval):
        tracked(interval)[field][0] = value

    assert not stepped(0.3, change=change).any()
