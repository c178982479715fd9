"""Each real recording must decode to the satellites that an independent search found in it."""

import json

import numpy as np
import pytest
from gnuradio.gnss_integrity import open_recording
from gnuradio.gnss_integrity.io.recordings.diagnostics import front_end_findings
from gnuradio.gnss_integrity.io.recordings.sample_types import SAMPLE_TYPES

TART = {"format": "ru1", "sample_rate_hz": "16.368M", "if_hz": "4.092M", "channels": 24}
CASES = [
    ("ion-bladerf/20170911_1118Z.sdrx", {}, ["L1"]),
    ("ion-bladerf/20170911_1118Z.dat", {}, ["L1"]),
    ("ion-estec-l1l5/estec.xml", {}, ["L1"]),
    ("ion-estec-l1l5/estec.xml", {"signal": "gps-l5q"}, ["L5"]),
    ("ion-ifen-2ch/SX3_AltBOC_DualRF.smfx", {}, ["ANT0-L1", "ANT1-L1"]),
    ("ion-ifen-2ch/SX3_AltBOC_DualRF.smfx", {"signal": "gps-l5q"}, ["ANT0-L5", "ANT1-L5"]),
    ("pocketsdr-l1-4m/L1_20211202_084700_4MHz_IQ.bin",
     {"format": "ci8", "sample_rate_hz": 4e6, "conjugate": True}, ["L1"]),
    ("pocketsdr-l1-12m/L1_20211125_004000_12MHz_I.bin",
     {"format": "ri8", "sample_rate_hz": 12e6, "if_hz": 3e6}, ["L1"]),
    ("tart-mg-24ant/ant24_1bit.bin", {**TART, "layout": "consecutive", "select": "0"}, ["ant0"]),
]  # fmt: skip


def cn0_dbhz(recording, samples, satellite):
    """From 1 ms correlations at the listed code phase and Doppler."""
    signal, doppler_hz = recording.signal, satellite["doppler_hz"]
    time_s = np.arange(len(samples)) / recording.sample_rate_hz
    chip_rate_hz = signal.chip_rate_hz * (1 + doppler_hz / signal.carrier_hz)
    epoch, chip = np.divmod(
        (satellite["code_phase_chips"] + chip_rate_hz * time_s).astype(int), signal.code_chips
    )
    wiped = samples * np.exp(-2j * np.pi * (recording.if_hz + doppler_hz) * time_s)

    def power(code):
        product = wiped * code[chip]
        return np.mean(
            (np.bincount(epoch, product.real) ** 2 + np.bincount(epoch, product.imag) ** 2)[1:-1]
        )

    code = signal.code(satellite["prn"])
    noise = np.mean([power(np.roll(code, chips)) for chips in (101, 203, 307, 409)])
    return 10 * np.log10((power(code) / noise - 1) / signal.epoch_s)


@pytest.mark.parametrize(("name", "options", "stream_names"), CASES)
def test_the_strongest_satellites_are_where_they_were_measured(
    real_data, name, options, stream_names
):
    path = real_data / "recordings" / name
    truth = {s["name"]: s for s in json.loads((path.parent / "truth.json").read_text())["streams"]}
    recording = open_recording(path, **options)
    streams = [truth[name] for name in stream_names]
    rate_hz = streams[0]["fs_hz"]
    assert recording.sample_rate_hz == rate_hz
    assert recording.if_hz % rate_hz == pytest.approx(streams[0]["if_hz"], abs=0.01)
    assert recording.sample_count >= streams[0]["samples"]
    for samples, stream in zip(next(recording.chunks(int(rate_hz * 0.012))), streams, strict=True):
        listed = stream["found"]["L5Q" if "signal" in options else "L1CA"]
        for satellite in sorted(listed, key=lambda satellite: satellite["cn0_dbhz"])[-2:]:
            assert cn0_dbhz(recording, samples, satellite) == pytest.approx(
                satellite["cn0_dbhz"], abs=3
            )


@pytest.mark.parametrize("name", [name for name in SAMPLE_TYPES if SAMPLE_TYPES[name].is_complex])
def test_a_recording_rewritten_in_each_type_keeps_its_satellites(real_data, tmp_path, name):
    folder = real_data / "recordings" / "pocketsdr-l1-4m"
    stream = json.loads((folder / "truth.json").read_text())["streams"][0]
    quarters = np.fromfile(folder / stream["file"], np.int8, 96_000) / 4
    level = 1 if SAMPLE_TYPES[name].is_packed else 0.25
    (tmp_path / "a").write_bytes(SAMPLE_TYPES[name].encode(level * quarters.view(complex)))
    recording = open_recording(tmp_path / "a", format=name, sample_rate_hz=4e6, conjugate=True)
    satellite = max(stream["found"]["L1CA"], key=lambda satellite: satellite["cn0_dbhz"])
    measured_dbhz = cn0_dbhz(recording, recording.peek(48_000)[0], satellite)
    assert measured_dbhz == pytest.approx(satellite["cn0_dbhz"], abs=3)
    assert front_end_findings(recording) == []
