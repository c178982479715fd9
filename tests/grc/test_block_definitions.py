"""The block definitions, through Companion's own validation and code generator."""

import inspect
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import gnss_integrity, gr

DEFINITIONS = sorted((Path(__file__).resolve().parents[2] / "grc").glob("*.block.yml"))
CHAIN = ["correlator_bank", "conditioner", "verdict", "integrity_monitor", "array_glrt", "power"]
CHAIN += ["interference", "noise_floor", "reacquisition", "mitigator"]
CHAIN += ["raim", "position_time", "navigation_message"]
DISPLAYS = ["dashboard", "satellite_probe"]
TAP_DETECTORS = ["sam", "shape_residual", "sphericity", "rank_one", "direction_change"]
TAP_DETECTORS += ["code_carrier"]
SQM_DETECTORS = ["sqm_ratio", "sqm2b"]
SQUARE = "[[0, 0, 0], [0.09, 0, 0], [0, 0.09, 0], [0.09, 0.09, 0]]"


def short_name(path):
    return path.name.removeprefix("gnss_integrity_").removesuffix(".block.yml")


def test_every_public_block_has_a_definition():
    public = {name: getattr(gnss_integrity, name) for name in gnss_integrity.__all__}
    blocks = {
        name
        for name, item in public.items()
        if inspect.isclass(item)
        and (hasattr(item, "to_basic_block") or issubclass(item, gr.hier_block2))
    }
    assert blocks | {"receiver"} == {short_name(path) for path in DEFINITIONS}


@pytest.mark.parametrize("name", map(short_name, DEFINITIONS))
def test_a_block_is_in_the_subcategory_named_after_its_folder(platform, name):
    # The receiver is a variable, and stands beside the monitor that it describes.
    block = getattr(gnss_integrity, "integrity_monitor" if name == "receiver" else name)
    folder = block.__module__.split(".")[-2]
    assert platform.blocks[f"gnss_integrity_{name}"].category == ["GNSS Integrity", folder.title()]


@pytest.mark.parametrize("path", DEFINITIONS, ids=short_name)
def test_help_explains_every_port_and_parameter(path):
    definition = yaml.safe_load(path.read_text())
    assert definition["id"] == f"gnss_integrity_{short_name(path)}"
    text = definition["documentation"]
    for side in ("inputs", "outputs"):
        assert side not in definition or re.search(rf"^{side[:-1].title()}s?:", text, re.MULTILINE)
    for parameter in definition["parameters"]:
        assert parameter["label"].split(" (")[0] in text
        if re.search(r"_(hz|s|db|deg|m|chips|hours|bytes)$", parameter["id"]):
            assert re.search(r"\(.+\)$", parameter["label"]), "no unit"


@pytest.mark.parametrize("name", CHAIN + TAP_DETECTORS + SQM_DETECTORS + DISPLAYS)
def test_drawn_ports_are_those_of_the_block(canvas, name):
    canvas.add("receiver", "receiver", antennas=3, sample_rate_hz="10e6", slots=9)
    drawn = canvas.add(name, "block")
    assert canvas.errors("block") == []
    call = drawn.templates.render("make").split("\nself.")[0]
    made = eval(call, dict(canvas.graph.namespace)).to_basic_block()
    for ports, real in (
        (drawn.sinks, made.input_signature()),
        (drawn.sources, made.output_signature()),
    ):
        sizes = [port.item_size for port in ports if port.domain == "stream"]
        assert sizes == [real.sizeof_stream_item(port) for port in range(real.max_streams())]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"sample_rate_hz": 4}, "sample_rate_hz must be from"),
        ({"antennas": 9}, "antennas must be from 1 to 8"),
        ({"signal": "gps-l5q"}, "needs a bandwidth"),
        ({"if_hz": "3e6"}, "if_hz must be from"),
        ({"taps_chips": "[0, 5]"}, "taps must lie within"),
        ({"antenna_positions_m": SQUARE}, "4 antenna positions for 1 antennas"),
        ({"channel_phases_deg": "0, 10"}, "one channel gain"),
        ({"channel_phases_deg": "[0]", "channel_gains_db": "0, 1"}, "1 channel phases but 2"),
        ({"antenna_table": "a.csv", "antenna_positions_m": SQUARE}, "not both"),
        ({"calibration": "absent.json"}, "absent.json"),
        ({"navigation": "absent.rnx"}, "absent.rnx"),
        ({"navigation": "a.rnx", "start_utc": "noon"}, "is not a time"),
        ({"described_by": "recording", "recording": "absent.sigmf-meta"}, "absent.sigmf-meta"),
        ({"described_by": "scene", "scene": "{'sample_rate': 4e6}"}, "sample_rate_hz"),
    ],
)
def test_a_wrong_receiver_says_why(canvas, fields, words):
    canvas.add("receiver", "receiver")
    assert canvas.errors("receiver") == []
    canvas.set("receiver", **fields)
    # The dialog has room for only a few lines.
    assert words in canvas.errors("receiver")[0].splitlines()[1]


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("integrity_monitor", {"receiver": "4e6"}),
        ("integrity_monitor", {"false_alarm_hours": 0}),
        ("integrity_monitor", {"du_db": -12}),
        ("integrity_monitor", {"detectors": "['sma']"}),
        ("integrity_monitor", {"detectors": "['sphericity']"}),
        ("integrity_monitor", {"options": "{'power': {'threshold': 6}}"}),
        ("integrity_monitor", {"site_tolerance_m": 30}),
        ("position_time", {"time_tolerance_s": -1}),
        ("sam", {"taps_a_side": 1}),
        ("sam", {"taps_a_side": 40}),
        ("shape_residual", {"du_db": 31}),
        ("array_glrt", {"period_s": 0}),
        ("power", {"threshold_db": 0}),
        ("verdict", {"detectors": 17}),
        ("satellite_probe", {"prn": 33}),
        ("satellite_probe", {"detector": "sma"}),
        ("dashboard", {"history_s": 0}),
        ("cusum", {"threshold": 0}),
        ("cusum", {"form": "gaussian", "variance1": -1}),
        ("scene_source", {"antennas": 2}),
        ("scene_source", {"scene_keys": "{'sample_rate_hz': 4}"}),
    ],
)
def test_a_wrong_parameter_is_an_error(canvas, name, fields):
    canvas.add("receiver", "receiver")
    canvas.add(name, "block")
    assert canvas.errors("block") == []
    canvas.set("block", **fields)
    assert "Assertion" in canvas.errors("block")[0]


@pytest.mark.parametrize("name", ["sphericity", "rank_one", "direction_change"])
def test_array_detectors_refuse_one_antenna(canvas, name):
    canvas.add("receiver", "receiver")
    canvas.add(name, "block")
    assert "receiver.antennas >= 2" in canvas.errors("block")[0]


def test_wires_outlive_a_slip_in_the_receiver(canvas):
    canvas.add("receiver", "receiver", antennas=4)
    canvas.add("blocks_null_source", "source", num_outputs=4)
    monitor = canvas.add("integrity_monitor", "monitor")
    for antenna in range(4):
        canvas.connect("source", "monitor", antenna, antenna)
    canvas.set("receiver", sample_rate_hz=4)
    assert canvas.errors("monitor")
    canvas.set("receiver", sample_rate_hz="4e6")
    assert (canvas.errors(), len(monitor.sinks)) == ([], 4)


def test_generated_code_builds_the_receiver_that_was_typed(canvas, tmp_path):
    (tmp_path / "sky.csv").write_text("satellite,azimuth,elevation\nG05,120,40\n")
    canvas.set("options", generate_options="no_gui")
    canvas.add("variable", "samp_rate", value="10e6")
    canvas.add(
        "receiver",
        "receiver",
        signal="galileo-e1c",
        sample_rate_hz="samp_rate",
        if_hz="-1e6",
        antennas=4,
        antenna_positions_m=SQUARE,
        attitude_deg="90, 0, 0",
        channel_phases_deg="0, 90, 180, 0",
        navigation=tmp_path / "sky.csv",
        start_utc="2024-03-01T12:00:00Z",
        taps_chips="",
    )
    canvas.add("blocks_null_source", "source")
    canvas.add("blocks_null_sink", "sink")
    canvas.connect("source", "sink")
    generated = runpy.run_path(canvas.generate(tmp_path))["sketch"]().receiver
    for receiver in generated, canvas.graph.namespace["receiver"]:
        assert receiver.signal.name == "galileo-e1c"
        assert (receiver.sample_rate_hz, receiver.if_hz) == (10e6, -1e6)
        assert receiver.attitude_deg.tolist() == [90, 0, 0]
        assert np.allclose(receiver.channel_gains, [1, 1j, -1, 1])
        assert np.allclose(receiver.sky.directions(["G05"], 0), [[120, 40]])
