"""calibration_v1.json was written by the first release, and every later one must open it."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.gnss_integrity import InputError, Receiver, load_calibration, sqm2b
from gnuradio.gnss_integrity.io.stored.calibration_file import calibration_text

STORED = Path(__file__).with_name("calibration_v1.json")
RECEIVER = {"sample_rate_hz": 4e6, "antennas": 2}


def test_a_version_1_file_still_serves_a_monitor(monitored):
    calibration = load_calibration(STORED)
    assert sorted(calibration.peaks) == [2, 5, 7, 12]
    assert np.angle(calibration.channel_gains, deg=True) == pytest.approx([0, 40], abs=2)
    scene = {"prns": [7, 20], "duration_s": 0.3, "seed": 8, "array": {"antennas": 2}}
    events = monitored(
        scene | {"front_end": {"filter": "butterworth", "bandwidth_hz": 3e6}},
        receiver_options={"calibration": calibration, "bandwidth_hz": None},
        detectors=["shape_residual", "sqm2b"],
        options={"sqm2b": {"procedure": "series"}},
    )
    assert events[-1]["verdict"] == "clean"


def test_writing_keeps_what_was_read():
    written, stored = (
        json.loads(calibration_text(load_calibration(STORED))),
        json.loads(STORED.read_text()),
    )
    assert written | {"made_by": ""} == stored | {"made_by": ""}


def test_it_reads_the_same_as_windows_saves_it_and_with_keys_added(tmp_path):
    content = json.loads(STORED.read_text())
    content["later"] = content["receiver"]["later"] = content["peaks"][0]["later"] = 1
    (tmp_path / "c").write_text(json.dumps(content, indent=1), encoding="utf-16", newline="\r\n")
    assert calibration_text(load_calibration(tmp_path / "c")) == calibration_text(
        load_calibration(STORED)
    )


def test_typed_gains_override_the_stored_ones():
    calibration = load_calibration(STORED)
    assert Receiver(**RECEIVER, calibration=calibration).channel_gains is calibration.channel_gains
    typed = Receiver(**RECEIVER, calibration=calibration, channel_gains=[1, 2])
    assert typed.channel_gains.tolist() == [1, 2]


def test_stored_thresholds_keep_to_their_preset_and_time():
    receiver = Receiver(**RECEIVER, calibration=load_calibration(STORED))
    for options in ({"preset": "esa-l1"}, {"averaging_s": 1}):
        with pytest.raises(InputError, match="thresholds are for"):
            sqm2b(receiver, procedure="series", **options)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"sample_rate_hz": 4.092e6}, "a sample rate of 4 Msps, not 4.092 Msps"),
        ({"signal": "galileo-e1c"}, "the signal gps-l1ca, not galileo-e1c"),
        ({"antennas": 4}, "an antenna count of 2, not 4"),
        ({"if_hz": 1e5}, "an IF of 0 MHz, not 0.1 MHz"),
        ({"bandwidth_hz": 2.5e6}, "a bandwidth of 4 MHz, not 2.5 MHz"),
        ({"taps_chips": [-0.5, 0.5]}, "11 taps from -1 to 1 chips, not 5 taps from -0.5 to 0.5"),
        ({"taps_chips": [-1, -0.9, -0.6, -0.4, 0.4, 0.6, 0.8, 1]}, "taps at other delays"),
    ],
)
def test_another_receiver_is_refused_with_the_difference(change, named):
    with pytest.raises(InputError, match=f"calibration_v1.json was made for.*{named}"):
        Receiver(**RECEIVER | change, calibration=load_calibration(STORED))


@pytest.mark.parametrize(
    ("keys", "value", "named"),
    [
        (["kind"], "threat-space assessment", "is not a calibration"),
        (["version"], 2, "has version 2; this release reads 1"),
        (["receiver"], None, "receiver is missing"),
        (["receiver", "taps_chips"], [], "taps_chips is empty"),
        (["peaks", 0, "prn"], 33, "PRNs 1 to 32"),
        (["peaks", 0, "energy"], float("nan"), "energy must be from"),
        (["peaks", 0, "taps"], [[1, 0]], "1 values for 11 taps"),
        (["peaks", 0, "taps"], [[0, 0]] * 11, "not all zero"),
        (["channel_gains"], [[1, 0], [0, 0]], "not zero"),
        (["spread", "bins"], [], "one or more bins"),
        (["spread", "bins", 0, "noise_scale"], "wide", "noise_scale"),
        (["spread", "bins", 0, "sqm2b_thresholds", "series"], [1], "4 values"),
    ],
)
def test_a_damaged_file_names_the_cause(tmp_path, keys, value, named):
    content = table = json.loads(STORED.read_text())
    for key in keys[:-1]:
        table = table[key]
    table[keys[-1]] = value
    (tmp_path / "c.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=named):
        load_calibration(tmp_path / "c.json")
