import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.cli.settings.recording import RecordingSettings
from gnuradio.gnss_integrity.io.recordings.sigmf.writer import SigmfWriter, write_collection

BOTH = "gps-l1ca,gps-l5q"


def written(path, signal, rate_hz, seconds=0.01, **keys):
    with SigmfWriter(path, sample_type="ci8", sample_rate_hz=rate_hz, signal=signal, **keys) as it:
        it.write(np.zeros(round(seconds * rate_hz), np.complex64))
    return it.meta_path


def bands(recording):
    found = filter(None, (recording, recording.second_band))
    return [(it.signal.name, it.sample_rate_hz, it.sample_count) for it in found]


@pytest.fixture
def files(tmp_path):
    return written(tmp_path / "l5", "gps-l5q", 12e6, 0.02), written(
        tmp_path / "l1", "gps-l1ca", 4e6
    )


def test_metadata_says_which_file_is_which_and_both_end_together(files, tmp_path):
    write_collection(collection := tmp_path / "both.sigmf-collection", files)
    expected = [("gps-l1ca", 4e6, 40_000), ("gps-l5q", 12e6, 120_000)]
    for paths, signal in ((files, "all"), (files, BOTH), (collection, "all"), (collection, None)):
        recording = gi.open_recording(paths, signal=signal)
        assert bands(recording) == expected
        assert "unequal length" in recording.warnings[0]
    assert bands(gi.open_recording(collection, signal="gps-l1ca")) == expected[:1]


def test_a_missing_band_is_left_out_by_all_and_refused_by_name(files):
    assert [it.name for it in gi.open_recording(files[0], signal="all").signals] == ["gps-l5q"]
    assert gi.open_recording(files[1], signal="all").second_band is None
    with pytest.raises(gi.InputError, match="gps-l5q cannot be watched"):
        gi.open_recording(files[1], signal=BOTH)


def test_raw_files_go_to_the_bands_in_the_order_named(files, tmp_path):
    raw = [tmp_path / "first.bin", tmp_path / "second.bin"]
    for path, size in zip(raw, (240_000, 160_000), strict=True):
        path.write_bytes(bytes(size))
    recording = gi.open_recording(
        raw, signal="gps-l5q,gps-l1ca", format="ci8,ci16", sample_rate_hz=(12e6, 4e6)
    )
    assert bands(recording) == [("gps-l1ca", 4e6, 40_000), ("gps-l5q", 12e6, 120_000)]
    with pytest.raises(gi.InputError, match="gps-l5q cannot be watched"):
        gi.open_recording(raw[0], signal=BOTH, format="ci8", sample_rate_hz=12e6)
    with pytest.raises(gi.InputError, match="--rate has 2 values"):
        gi.open_recording(raw[0], signal="all", format="ci8", sample_rate_hz=(4e6, 12e6))


@pytest.mark.parametrize(
    ("text", "expected"),
    [("2,5M", 2.5e6), ("4M,24M", (4e6, 24e6)), ("4000000,24000000", (4e6, 24e6))],
)
def test_a_comma_in_a_rate_is_a_decimal_one_or_parts_the_bands(text, expected):
    assert RecordingSettings.read({"rate": text}).sample_rate_hz == expected


def test_real_ion_metadata_gives_each_band_its_rate(real_data):
    path = real_data / "recordings" / "ion-ifen-2ch" / "SX3_AltBOC_DualRF.smfx"
    receiver = gi.receiver_for(gi.open_recording(path, signal="all"))
    assert [it.sample_rate_hz for it in receiver.families] == [20e6, 20e6, 100e6]
    assert receiver.input_count == 4


def test_with_two_bands_named_a_comma_always_parts_them():
    settings = RecordingSettings.read({"if": "4092000,0", "signal": BOTH})
    assert settings.keywords()["if_hz"] == (4092000, 0)
