import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.blocks.sinks.item_sink import ItemSink
from support.flowgraphs import SKY

SCENE = {"duration_s": 0.3, "sample_rate_hz": 10e6, "prns": SKY[:4], "array": {"antennas": 2}}
DETECTORS = ["sam", "shape_residual", "sqm_ratio", "sqm2b", "sphericity", "rank_one"]
DETECTORS += ["direction_change", "array_glrt"]


def thresholds(hours, method):
    scene, found = gi.scene_from_dict(SCENE), []
    receiver = gi.receiver_for(scene, doppler_span_hz=4100)
    options = {"array_glrt": {"method": "calibrated"}}
    monitor = gi.integrity_monitor(
        receiver, false_alarm_hours=hours, method=method, detectors=DETECTORS, options=options
    )

    def take(items):
        found.append(items[-1]["satellites"][0]["threshold"][: len(DETECTORS)].copy())

    sink = ItemSink("status", gi.status_dtype(receiver), take)
    gi.run(gi.scene_source(scene), monitor, status_sinks=[sink])
    return found[-1]


@pytest.mark.parametrize("method", ["calibrated", "published"])
def test_both_ends_of_the_range_give_thresholds(method):
    loosest, strictest = thresholds(1e-4, method), thresholds(1e12, method)
    assert np.isfinite(strictest).all()
    assert (loosest > 0).all() and (loosest <= strictest).all() and (loosest < strictest).any()


@pytest.mark.parametrize("hours", [0, -1, 2e12, float("inf"), float("nan"), "many", None])
def test_a_value_beyond_it_is_refused_as_it_was_given(hours):
    with pytest.raises(gi.InputError, match=f"false_alarm_hours.*not '?{hours}"):
        gi.integrity_monitor(gi.Receiver(4e6), false_alarm_hours=hours)
