"""Containers, as other programs write them."""

import bz2
import gzip
import lzma
import struct
import zipfile
import zlib
from datetime import datetime, timezone

import h5py
import numpy as np
import pmt
import pytest
import sample_containers as written
import scipy.io
import soundfile
import zstandard
from gnuradio.gnss_integrity import InputError, open_recording
from gnuradio.gnss_integrity.io.recordings.containers import contents
from gnuradio.gnss_integrity.io.recordings.finder import find_recordings
from sample_containers import RATE_HZ, WRITERS

SAMPLES = written.noise(5003)
COUNTS = written.counts(SAMPLES)
RATE = {"sample_rate_hz": RATE_HZ}
RAW = {"format": "ci16", **RATE}


@pytest.fixture
def path(tmp_path):
    """No suffix tells what it is."""
    return tmp_path / "a"


def everything(recording, chunk=777):
    return np.hstack(list(recording.chunks(chunk)))


def assert_holds(path, expected, **options):
    recording = open_recording(path, **options)
    np.testing.assert_array_equal(everything(recording), np.atleast_2d(expected))
    return recording


@pytest.mark.parametrize("name", WRITERS)
def test_a_container_gives_its_samples_twice_and_from_any_start(path, name):
    write, options = WRITERS[name]
    write(path, SAMPLES)
    recording = assert_holds(path, SAMPLES, **options)
    assert (recording.sample_rate_hz, recording.gaps, recording.warnings) == (RATE_HZ, [], [])
    np.testing.assert_array_equal(recording.peek(10), [SAMPLES[:10]])
    np.testing.assert_array_equal(everything(recording, 5000), [SAMPLES])
    assert_holds(path, SAMPLES[1001:], start_s=1001 / RATE_HZ, **options)


@pytest.mark.parametrize("name", ["text", "zstd", "matlab-7"])
def test_pieces_of_a_longer_stream_join_up(path, name):
    write, options = WRITERS[name]
    write(path, samples := written.noise(40_000 if name == "text" else 140_000))
    np.testing.assert_array_equal(everything(open_recording(path, **options), 33_333), [samples])


@pytest.mark.parametrize("name", [it for it in WRITERS if it != "text" and "sdriq" not in it])
def test_a_file_that_is_cut_short_is_refused(path, name):
    write, options = WRITERS[name]
    write(path, SAMPLES)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match="cut short|truncated"):
        open_recording(path, **options)


def with_chunk(path, name, body):
    data = path.read_bytes()
    chunk = name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)
    path.write_bytes(data[:36] + chunk + data[36:])


@pytest.mark.parametrize(
    ("name", "auxi", "if_hz"),
    [
        ("a.wav", bytes(32) + struct.pack("<I", 1_575_000_000) + bytes(129), 420e3),
        ("a.wav", '<?xml version="1.0"?><D RadioCenterFreq="1575400000"/>'.encode("utf-16"), 20e3),
        ("SDRSharp_20240102_030405Z_1575120000Hz_IQ.wav", None, 300e3),
        ("baseband_1576420000Hz_03-04-05_02-01-2024.wav", None, -1e6),
        ("HDSDR_20240102_030405Z_1575020kHz_RF.wav", bytes(164), 400e3),
        ("SDRuno_20240102_030405Z_1575320kHz.wav", None, 100e3),
        ("roof_4000kHz.wav", None, 0),
    ],
)
def test_a_wav_is_tuned_as_its_chunk_or_its_name_says(tmp_path, name, auxi, if_hz):
    written.write_wav(path := tmp_path / name, SAMPLES)
    with_chunk(path, b"auxi" if auxi else b"LIST", auxi or b"INFO odd.")
    recording = assert_holds(path, SAMPLES)
    assert recording.if_hz == if_hz
    start = datetime(2024, 1, 2, 3, 4, 5, tzinfo=timezone.utc)
    assert recording.start_utc == (start if "Z_" in name else None)


def test_flags_override_a_header_but_do_not_make_samples_of_it(path):
    written.write_wav(path, SAMPLES)
    with_chunk(path, b"LIST", b"INFO" + bytes(22))
    assert assert_holds(path, SAMPLES, format="ci16", sample_rate_hz=5e6).sample_rate_hz == 5e6
    assert_holds(path, SAMPLES, skip_header_bytes=78, **RAW)


@pytest.mark.parametrize("length", [0, 2**32 - 1, 400])
def test_a_wav_that_was_not_closed_says_so(path, length):
    written.write_wav(path, SAMPLES)
    data = path.read_bytes()
    path.write_bytes(data[:40] + struct.pack("<I", length) + data[44:])
    recording = assert_holds(path, SAMPLES[:100] if length == 400 else SAMPLES)
    assert "WAV header" in recording.warnings[0]


def test_wav_channels_are_pairs_of_i_and_q_unless_they_are_odd(path):
    soundfile.write(path, np.hstack([COUNTS, COUNTS[::-1]]), RATE_HZ, format="WAV")
    assert_holds(path, [SAMPLES, SAMPLES[::-1]])
    soundfile.write(path, COUNTS[:, 0], RATE_HZ, "PCM_24", format="WAV")
    assert assert_holds(path, SAMPLES.real, if_hz=1e6).real_samples


def test_sdrangel_and_gqrx_give_tuning_and_time(tmp_path):
    written.write_sdriq(tmp_path / "a.sdriq", SAMPLES)
    SAMPLES.tofile(gqrx := tmp_path / "gqrx_20231114_221320_1575000000_4000000_fc.raw")
    for path, start_s in ((tmp_path / "a.sdriq", 1_700_000_000.5), (gqrx, 1_700_000_000)):
        recording = assert_holds(path, SAMPLES)
        assert (recording.if_hz, recording.start_utc.timestamp()) == (420e3, start_s)
    (tmp_path / "a.sdriq").write_bytes(b"\1" + (tmp_path / "a.sdriq").read_bytes()[1:])
    with pytest.raises(InputError, match="checksum"):
        open_recording(tmp_path / "a.sdriq")


@pytest.mark.parametrize("detached", [False, True])
def test_a_file_meta_sink_keeps_a_radios_gaps_and_retunes(path, detached):
    def tags(at, late_s, tuned_hz):
        time = pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.to_pmt(at / RATE_HZ + late_s))
        return (at, "rx_time", time), (at, "rx_freq", pmt.to_pmt(tuned_hz))

    marks = (*tags(0, 0, 1575e6), *tags(2000, 0.25, 1575e6), *tags(4000, 0.25, 1176e6))
    written.write_file_meta(path, SAMPLES, detached, marks)
    recording = assert_holds(f"{path}.hdr" if detached else path, SAMPLES[:4000])
    assert (recording.if_hz, recording.start_utc.timestamp()) == (420e3, 1_700_000_000)
    assert recording.gaps == [(2000, pytest.approx(0.25))]
    assert "changes its tuning" in recording.warnings[0]


TWO = np.stack([SAMPLES, SAMPLES[::-1]])


@pytest.mark.parametrize("save", ["npy", "npy by columns", "matlab", "compressed matlab"])
@pytest.mark.parametrize(
    ("array", "expected", "options"),
    [
        (TWO, TWO, {}),
        (TWO.T.astype(complex), TWO, {"format": "cf64"}),
        (COUNTS, SAMPLES, {}),
        (COUNTS.T.astype(">i2"), SAMPLES, {}),
        ((COUNTS // 256 + 128).astype("u1").ravel(), SAMPLES, {"format": "cu8"}),
        (SAMPLES.real, SAMPLES.real, {"if_hz": 1e6}),
    ],
)
def test_arrays_of_every_shape(path, save, array, expected, options):
    if "npy" in save:
        written.write_npy(path, np.asarray(array, order="F" if "columns" in save else "C"))
    else:
        scipy.io.savemat(path, {"x": array}, False, do_compression="compressed" in save)
    assert_holds(path, expected, **RATE, **options)


def test_matlab_variables_are_chosen_by_length_and_name(path):
    others = {"t": np.arange(len(SAMPLES)), "setup": {"gain": 3}, "taps": np.ones(9)}
    scipy.io.savemat(path, {**others, "Q": SAMPLES.imag, "I": SAMPLES.real}, False)
    assert assert_holds(path, SAMPLES, **RATE).warnings == []
    scipy.io.savemat(path, {**others, "a": SAMPLES, "b": -SAMPLES}, False)
    assert "'a' is read" in assert_holds(path, SAMPLES, **RATE).warnings[0]
    scipy.io.savemat(path, {"s": {"x": SAMPLES}}, False)
    with pytest.raises(InputError, match="structs"):
        open_recording(path, **RATE)


@pytest.mark.parametrize(
    ("head", "row", "encoding"),
    [
        ("", "{i} {q}\n", "ascii"),
        ("", "{i:.18e},{q:.18e}\r\n", "utf-8-sig"),
        ("Saved by a scope\n\nQ (V);I (V)\n", "{q_comma};{i_comma};\n", "utf-16"),
        ("# time,real,imag\n", "{n}e-6, {i}, {q}\n", "ascii"),
        ("", '"{n}"\t"{i}"\t"{q}"\n\n', "ascii"),
        ("", " ({i}{q:+}j)\n", "ascii"),
        ("% MATLAB\n", "{i}{q:+}i\n", "ascii"),
    ],
)
def test_text_columns(path, head, row, encoding):
    rows = [
        row.format(
            n=n, i=i, q=q, i_comma=str(i).replace(".", ","), q_comma=str(q).replace(".", ",")
        )
        for n, (i, q) in enumerate(written.pairs(SAMPLES).tolist())
    ]
    path.write_bytes((head + "".join(rows)).encode(encoding))
    assert_holds(path, SAMPLES, **RATE)


@pytest.mark.parametrize("line", ["1,two", "1,", "1,2,3"])
@pytest.mark.parametrize("before", [0, 1, 9, 140_000])
def test_a_bad_line_of_text_is_named(path, line, before):
    path.write_text("1,2\n" * (before + 1) + line + "\n" + "3,4\n" * 9)
    with pytest.raises(InputError, match=f"line {before + 2}: '{line}'"):
        everything(open_recording(path, **RATE), 100_000)


PACKERS = {"gzip": gzip.compress, "xz": lzma.compress, "zstd": zstandard.compress}


@pytest.mark.parametrize("pack", PACKERS.values())
def test_compressed_streams_follow_each_other_after_a_header(path, pack):
    data = b"header" + COUNTS.tobytes()
    path.write_bytes(pack(data[:1001]) + pack(data[1001:]) + bytes(12))
    assert_holds(path, SAMPLES, skip_header_bytes=6, **RAW)


@pytest.mark.parametrize("pack", PACKERS.values())
def test_a_file_that_unpacks_without_end_is_refused(path, monkeypatch, pack):
    monkeypatch.setattr(contents, "_FREE_UNPACKED_BYTES", 4 << 20)
    path.write_bytes(pack(bytes(1 << 20)) * 5000)
    with pytest.raises(InputError, match="200 times its size"):
        open_recording(path, **RAW)


def test_a_matlab_file_that_claims_gigabytes_is_refused(path):
    inner = zlib.compress(struct.pack("<II", 14, 2**31))
    head = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"
    path.write_bytes(head + struct.pack("<II", 15, len(inner)) + inner)
    with pytest.raises(InputError, match="times its size"):
        open_recording(path, **RATE)
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("x", (2, 2**40), "f4", chunks=(2, 4096))
    with path.open("r+b") as file:
        file.write(written.MATLAB_73_HEADER)
    with pytest.raises(InputError, match="times its size"):
        open_recording(path, **RATE)


def write_zip(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a", COUNTS.tobytes())


def write_packed_wav(path):
    written.write_wav(path, SAMPLES)
    path.write_bytes(gzip.compress(path.read_bytes()))


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (write_zip, "zip archive"),
        (write_packed_wav, "what it holds is a WAV file"),
        (lambda path: path.write_bytes(bz2.compress(COUNTS.tobytes())), "bzip2"),
        (lambda path: h5py.File(path, "w").close(), "HDF5"),
        (lambda path: soundfile.write(path, COUNTS, 48_000, format="FLAC"), "FLAC"),
        (lambda path: soundfile.write(path, COUNTS, RATE_HZ, format="W64"), "Wave64"),
        (lambda path: soundfile.write(path, COUNTS, RATE_HZ, "ULAW", format="WAV"), "only PCM"),
        (lambda path: written.write_npy(path, np.array([print])), "not of plain numbers"),
        (lambda path: path.write_text("1,(2),east\n" * 9), "text, but a line such as"),
    ],
)
def test_a_container_that_is_not_read_is_refused_by_name(path, write, words):
    write(path)
    with pytest.raises(InputError, match=words):
        open_recording(path, **RAW)


def test_a_batch_finds_the_containers_that_describe_themselves(tmp_path):
    names = ["file-meta", "file-meta-detached", "sdriq-16", "wav"]
    for name in [*names, "npy"]:
        WRITERS[name][0](tmp_path / name, SAMPLES)
    found = find_recordings([str(tmp_path)], {}, avoid=tmp_path / "out")
    assert ([it.name for it in found.recordings], found.passed_over) == (names, [tmp_path / "npy"])
