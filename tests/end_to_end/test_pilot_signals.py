"""Galileo E1-C and GPS L5-Q: real recordings, secondary codes and side peaks."""

import json

import numpy as np
import pytest
from gnuradio import gnss_integrity
from gnuradio.gnss_integrity import open_recording, sqm2b, sqm_ratio
from support.flowgraphs import array_source, frames_of, of_kind

POCKET_4M = (
    "pocketsdr-l1-4m/L1_20211202_084700_4MHz_IQ.bin",
    {"format": "ci8", "sample_rate_hz": 4e6, "conjugate": True},
)
POCKET_12M = (
    "pocketsdr-l1-12m/L1_20211125_004000_12MHz_I.bin",
    {"format": "ri8", "sample_rate_hz": 12e6, "if_hz": 3e6, "duration_s": 0.08},
)
BLADERF = ("ion-bladerf/20170911_1118Z.sdrx", {})
IFEN = ("ion-ifen-2ch/SX3_AltBOC_DualRF.smfx", {"select": "0"})
ESTEC = ("ion-estec-l1l5/estec.xml", {})


def opened(real_data, recording, signal):
    return open_recording(real_data / "recordings" / recording[0], signal=signal, **recording[1])


def listed(real_data, recording, code):
    truth = (real_data / "recordings" / recording[0]).with_name("truth.json")
    streams = json.loads(truth.read_text())["streams"]
    return [one for stream in streams for one in stream["found"].get(code, [])]


def assert_tracked(events, letter, satellites):
    acquired = {e["satellite"]: e for e in of_kind(events, "acquired")}
    for satellite in satellites:
        name = f"{letter}{satellite['prn']:02d}"
        found, last = acquired[name], events[-1]["satellites"][name]
        assert found["code_phase_chips"] == pytest.approx(satellite["code_phase_chips"], abs=0.1)
        assert last["doppler_hz"] == pytest.approx(satellite["doppler_hz"], abs=10)
        assert last["cn0_dbhz"] == pytest.approx(satellite["cn0_dbhz"], abs=3)
        assert last["monitored_s"] > 0.9 * events[-1]["time_s"]


@pytest.mark.parametrize("recording", [POCKET_4M, BLADERF])
def test_real_galileo_satellites_are_tracked_without_an_alarm(real_data, monitored, recording):
    events = monitored(opened(real_data, recording, "galileo-e1c"))
    strong = [one for one in listed(real_data, recording, "E1C") if one["cn0_dbhz"] >= 37]
    assert len(strong) >= 4
    assert_tracked(events, "E", strong)
    assert of_kind(events, "alarm", "lost") == []


def test_both_real_l5_satellites_are_tracked(real_data, monitored):
    events = monitored(opened(real_data, ESTEC, "gps-l5q"))
    assert list(events[-1]["satellites"]) == ["G25", "G26"]
    assert_tracked(events, "G", listed(real_data, ESTEC, "L5Q"))


def test_a_strong_gps_satellite_is_not_taken_for_a_galileo_one():
    gps = {"satellites": [{"prn": 27, "cn0_dbhz": 60, "doppler_hz": 300}]}
    galileo = {"signal": "galileo-e1c", "noise": False, "satellites": [{"prn": 4, "doppler_hz": 0}]}
    samples = sum(gnss_integrity.scene_samples(it | {"duration_s": 0.05}) for it in (gps, galileo))
    receiver = gnss_integrity.Receiver(4e6, signal="galileo-e1c", doppler_span_hz=1000)
    assert set(frames_of(array_source(samples), receiver)["slots"]["prn"].flat) == {0, 4}


@pytest.mark.parametrize(
    ("recording", "signal"),
    [
        *((one, "gps-l1ca") for one in (POCKET_4M, BLADERF, POCKET_12M, IFEN)),
        (POCKET_4M, "galileo-e1c"),
    ],
)
def test_clean_real_recordings_are_quiet(real_data, conditioned, decided, recording, signal):
    receiver, intervals = conditioned(opened(real_data, recording, signal))
    assert intervals[0]["count"] >= 4
    for block in (sqm_ratio(receiver), sqm_ratio(receiver, test="chi-square"), sqm2b(receiver)):
        assert not any(decision.alarmed() for decision in decided(block, intervals))


@pytest.mark.parametrize(
    ("signal", "rate_hz", "locks"),
    [("galileo-e1c", 4e6, True), ("gps-l5q", 12e6, True), ("gps-l1ca", 4e6, False)],
)
def test_the_secondary_code_is_found_at_any_phase(signal, rate_hz, locks):
    satellites = [
        {"prn": 3 + n, "first_epoch": 7 * n, "cn0_dbhz": 38 + 4 * n, "doppler_hz": 170 * n}
        for n in range(3)
    ]
    keys = {"signal": signal, "sample_rate_hz": rate_hz, "duration_s": 0.3}
    samples = gnss_integrity.scene_samples(keys | {"satellites": satellites})[0]
    frames = frames_of(
        array_source(samples),
        gnss_integrity.Receiver(rate_hz, signal=signal, slots=3, doppler_span_hz=500),
    )
    assert sorted(frames["slots"]["prn"][-2]) == [3, 4, 5]
    assert (frames["slots"]["secondary_locked"][10:-1] == locks).all()


@pytest.mark.parametrize("jump_chips", [0.0, 0.5, -0.5])
def test_tracking_ends_on_the_main_peak_of_boc(jump_chips):
    """After 0.1 s the signal jumps by half a chip, which leaves the loop on a side peak."""
    keys = {"signal": "galileo-e1c", "sample_rate_hz": 5e6, "duration_s": 0.5}

    def samples(phase_chips):
        satellite = {"prn": 11, "doppler_hz": 0, "code_phase_chips": phase_chips, "cn0_dbhz": 46}
        return gnss_integrity.scene_samples(keys | {"satellites": [satellite]})[0]

    joined = np.append(samples(100)[:500_000], samples(100 + jump_chips)[500_000:])
    slot = frames_of(
        array_source(joined),
        gnss_integrity.Receiver(5e6, signal="galileo-e1c", slots=1, doppler_span_hz=500),
    )["slots"]
    assert slot["code_phase_chips"][[0, -2], 0] == pytest.approx([100, 100 + jump_chips], abs=0.05)
    assert slot["track"][0] == slot["track"][-2]
