"""The radios and the station's outputs in Companion. The radios are stand-ins."""

import pytest
from support import stand_ins


@pytest.mark.parametrize("name", ["usrp_array_source", "soapy_source"])
def test_the_generated_call_reaches_the_radio(canvas, monkeypatch, name):
    opened = stand_ins.install(monkeypatch.setattr)
    canvas.add("receiver", "receiver")
    drawn = canvas.add(
        f"gnss_integrity_{name}", "radio", device="serial=1", gain_db=33, port="TX/RX"
    )
    assert canvas.errors("radio") == []
    eval(drawn.templates.render("make"), dict(canvas.graph.namespace))
    (radio,) = opened
    assert radio.address.split(",")[0] == "serial=1"
    assert 33 in radio.called("set_gain")[0]
    assert "TX/RX" in radio.called("set_antenna")[0]


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("usrp_array_source", {"external_lo": True}),
        ("usrp_array_source", {"gain_db": 500}),
        ("soapy_source", {"receiver": "4e6"}),
        ("event_log", {"path": ""}),
        ("zmq_publisher", {"address": "nowhere"}),
        ("prometheus_metrics", {"address": "70000"}),
        ("alarm_capture", {"quota_gb": 0.001}),
    ],
)
def test_a_wrong_station_parameter_is_an_error(canvas, name, fields):
    canvas.add("receiver", "receiver")
    canvas.add(f"gnss_integrity_{name}", "block")
    assert canvas.errors("block") == []
    canvas.set("block", **fields)
    assert canvas.errors("block")


@pytest.mark.parametrize(
    ("live", "full_scale", "fits"), [("True", 1, True), ("True", None, False), ("False", 1, False)]
)
def test_the_quota_must_hold_a_capture_of_the_type_that_is_stored(canvas, live, full_scale, fits):
    """Two seconds at 4 Msps take 32 MB as ci16, and 64 MB as cf32."""
    canvas.add("receiver", "receiver", full_scale=full_scale)
    canvas.add("alarm_capture", "block", live=live, quota_gb=0.05)
    assert (canvas.errors("block") == []) == fits
