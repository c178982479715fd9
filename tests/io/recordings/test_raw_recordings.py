import os
import re
import struct
import subprocess
import sys
import threading

import numpy as np
import pytest
from gnuradio.gnss_integrity import InputError, open_recording
from gnuradio.gnss_integrity.cli.main import parse_arguments
from gnuradio.gnss_integrity.cli.settings.recording import RecordingSettings
from gnuradio.gnss_integrity.io.recordings.sample_types import SAMPLE_TYPES
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

REPEATABLE = settings(
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
CI8 = {"format": "ci8", "sample_rate_hz": 4e6}


def everything(recording, chunk=1000):
    return np.hstack(list(recording.chunks(chunk)))


def plain_values(data, kind, bits, order):
    """The stored components, one at a time, with full scale at 1."""
    if kind == "f":
        code = {"little": "<", "big": ">"}[order] + {32: "f", 64: "d"}[bits]
        return [v if abs(v) < 1e12 else 0 for (v,) in struct.iter_unpack(code, data)]
    number, count, half = int.from_bytes(data, order), 8 * len(data) // bits, 2 ** (bits - 1)
    codes = [(number >> (bits * index)) % 2**bits for index in range(count)]
    middle = 0.5 if bits < 8 else 0
    value = {
        "i": lambda code: code - 2 * half * (code >= half) + middle,
        "u": lambda code: code - half + middle,
        "s": lambda code: code + middle if code < half else half - code - middle,
        "m": lambda code: (code // 2 + middle) * (1 if code % 2 else -1),
    }[kind]
    return [value(code) / half for code in (codes if order == "little" else codes[::-1])]


@pytest.mark.parametrize("name", SAMPLE_TYPES)
@settings(REPEATABLE, max_examples=8)
@given(
    data=st.binary(min_size=96, max_size=96),
    channels=st.sampled_from([1, 2, 3]),
    chunk=st.integers(1, 40),
    header=st.integers(0, 5),
)
def test_every_type_unpacks_as_the_plain_reference(tmp_path, name, data, channels, chunk, header):
    stored = SAMPLE_TYPES[name]
    (tmp_path / "a").write_bytes(b"#" * header + data)
    values = np.array(plain_values(data, stored.kind, stored.bits, stored.order), np.float32)
    expected = (values.view(np.complex64) if stored.is_complex else values).reshape(-1, channels).T
    recording = open_recording(
        tmp_path / "a",
        format=name,
        sample_rate_hz=4e6,
        if_hz=1e6,
        channels=channels,
        skip_header_bytes=header,
        start_s=1 / 4e6,
    )
    np.testing.assert_array_equal(everything(recording, chunk), expected[:, 1:])
    assert recording.full_scale == (1.0 if stored.kind != "f" and stored.bits >= 8 else None)
    if stored.kind != "f" and stored.bits <= 16:
        assert stored.encode(expected) == data


@pytest.mark.parametrize(
    ("name", "data", "expected"),
    [
        ("ishort", struct.pack("<hh", -16384, 8192), [-0.5 + 0.25j]),
        ("int16", struct.pack("<hh", -16384, 8192), [-0.5 + 0.25j]),
        ("ibyte", struct.pack("bb", -64, 32), [-0.5 + 0.25j]),
        ("gr_complex", struct.pack("<ff", 1, 2), [1 + 2j]),
        ("complex64", struct.pack("<ff", 1, 2), [1 + 2j]),
        ("short", struct.pack("<h", -16384), [-0.5]),
        ("rm2", bytes([0b00_01_10_11]), [-0.25, 0.25, -0.75, 0.75]),
        # Sign in bit 6 and magnitude in bit 7, beside three other channels.
        ("rs2@6,7", bytes([0b00_110101, 0b01_000000, 0b10_111111]), [0.25, -0.25, 0.75]),
        ("ci2@9,8,1,0/16", bytes([0b111111_01, 0b000000_10]), [-0.75 + 0.75j]),
    ],
)
def test_other_tools_names_and_bit_fields(tmp_path, name, data, expected):
    (tmp_path / "a").write_bytes(data)
    recording = open_recording(tmp_path / "a", format=name, sample_rate_hz=4e6, if_hz=1e6)
    assert everything(recording).tolist() == [expected]
    (tmp_path / "a").write_bytes(recording.sources[0].layout.sample_type.encode(np.array(expected)))
    assert everything(recording).tolist() == [expected]


@pytest.mark.parametrize("name", ["rs2@6", "rs2@6,6", "cu1@8,0", "rf4@3,2,1,0", "ri2@"])
def test_a_wrong_bit_field_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="bit"):
        open_recording(tmp_path / "a", format=name)


@pytest.mark.parametrize(("name", "bits"), [("ru8", 1), ("cu8", 1), ("cu8", 2), ("ru8", 4)])
def test_few_bits_in_an_unsigned_byte_are_centred(tmp_path, name, bits):
    codes = np.random.default_rng(bits).integers(0, 2**bits, 50_000, np.uint8)
    codes.tofile(tmp_path / "a")
    recording = open_recording(tmp_path / "a", format=name, sample_rate_hz=4e6, if_hz=1e6)
    values = (codes + 0.5) / 2 ** (bits - 1) - 1
    expected = values.view(complex) if name == "cu8" else values
    np.testing.assert_array_equal(everything(recording, 9999), [expected])
    assert f"{bits} bit" in recording.warnings[0]


def test_gps_sdr_sim_packs_positive_as_one_with_i_first(tmp_path):
    (tmp_path / "a").write_bytes(bytes([0b11_10_01_00]))
    recording = open_recording(tmp_path / "a", preset="gps-sdr-sim-1bit")
    assert recording.sample_rate_hz == 2.6e6
    assert (2 * everything(recording)).tolist() == [[1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]]


@pytest.mark.parametrize(
    ("preset", "rate_hz"), [("TEXBAT", 25e6), ("oakbat", 5e6), ("gps-sdr-sim", 2.6e6)]
)
def test_sixteen_bit_presets(tmp_path, preset, rate_hz):
    (tmp_path / "a").write_bytes(struct.pack("<hh", -32768, 8192))
    recording = open_recording(tmp_path / "a", preset=preset)
    assert (recording.sample_rate_hz, everything(recording).tolist()) == (rate_hz, [[-1 + 0.25j]])
    assert open_recording(tmp_path / "a", preset=preset, sample_rate_hz="3M").sample_rate_hz == 3e6


def test_three_ways_to_store_antennas_read_alike(tmp_path):
    stored = np.random.default_rng(0).integers(-128, 128, (3, 300_001, 2), np.int8)
    stored.tofile(tmp_path / "runs")
    stored.transpose(1, 0, 2).tofile(tmp_path / "mixed")
    for index in range(3):
        stored[index].tofile(tmp_path / str(index))
    (tmp_path / "table.csv").write_text("x (cm);y (cm);z (cm)\n0;0;0\n10;0;0\n20;0;0\n")
    options = {**CI8, "select": "2,0", "conjugate": True, "antennas": tmp_path / "table.csv"}
    for recording in (
        open_recording(tmp_path / "runs", channels=3, layout="consecutive", **options),
        open_recording(tmp_path / "mixed", channels=3, **options),
        open_recording([tmp_path / name for name in "012"], **options),
    ):
        np.testing.assert_array_equal(
            everything(recording, 290_000) * 128, stored[[2, 0]] @ [1, -1j]
        )
        assert recording.antenna_positions_m[:, 0].tolist() == [0.2, 0]


def test_flags_parse_with_negative_values(tmp_path):
    (tmp_path / "a").write_bytes(bytes(40_001))
    assert RecordingSettings.read(vars(parse_arguments(["scan", "a"]))).keywords() == {}
    for text, if_hz in (("-1M", -1e6), ("-4.092e6", -4.092e6)):
        flags = f"--format sc16 --rate 10M --if {text} --start 0.2ms --duration 1"
        given = RecordingSettings.read(vars(parse_arguments(["scan", "a", *flags.split()])))
        recording = open_recording(tmp_path / "a", **given.keywords())
        assert (recording.if_hz, recording.sample_count) == (if_hz, 8000)
        assert "truncated sample" in recording.warnings[0]


@pytest.mark.parametrize(
    ("if_hz", "conjugate", "folded_hz"),
    [(3e6, False, 3e6), (9e6, False, -3e6), (3e6, True, -3e6), (14e6, False, 2e6)],
)
def test_a_real_carrier_is_folded_into_the_band(tmp_path, if_hz, conjugate, folded_hz):
    (tmp_path / "a").write_bytes(bytes(10))
    recording = open_recording(
        tmp_path / "a", format="ri8", sample_rate_hz=12e6, if_hz=if_hz, conjugate=conjugate
    )
    assert recording.if_hz == folded_hz


@pytest.mark.parametrize(
    ("paths", "options", "cause"),
    [
        ("absent", {}, "absent: no such file"),
        ("empty", {}, "empty is empty"),
        (".", {}, "is a folder"),
        ("byte", {}, "too short"),
        ("a", {"format": None}, "give --format"),
        ("a", {"format": "ci17"}, "unknown format 'ci17'"),
        ("a", {"sample_rate_hz": None}, "give --rate"),
        ("a", {"sample_rate_hz": "4"}, "did you mean 4M"),
        ("a", {"sample_rate_hz": "nan"}, "--rate: 'nan'"),
        ("a", {"bandwidth_hz": 2.5}, "did you mean 2.5M"),
        ("a", {"if_hz": "2.5M"}, "outside the band"),
        ("a", {"format": "ri8"}, "zero IF"),
        ("a", {"format": "ri8", "if_hz": 2e6}, "mirror image"),
        ("a", {"format": "ri8", "if_hz": 1575.42e6}, "outside the band"),
        ("a b", {}, "unequal length: a has 50 samples, b has 60 samples"),
        ("a", {"antennas": "two.csv"}, "has 2 rows, but the recording has 1 stream"),
        ("a", {"start_s": 1}, "past the end"),
        ("a", {"duration_s": 0}, "--duration"),
        ("a", {"channels": 0}, "--channels"),
        ("a", {"channels": 10, "max_antennas": 8}, "--select"),
        ("a", {"channels": 3, "layout": "consecutive"}, "not 3 equal runs"),
        ("a", {"channels": 2, "select": "0-2"}, "antennas 0 to 1"),
        ("a", {"channels": 2, "select": [1, 1]}, "none twice"),
        ("a", {"skip_header_bytes": 100}, "leaves no samples"),
        ("a", {"preset": "texbot"}, "did you mean 'texbat'"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, monkeypatch, paths, options, cause):
    monkeypatch.chdir(tmp_path)
    for name, size in {"a": 100, "b": 120, "empty": 0, "byte": 1}.items():
        (tmp_path / name).write_bytes(bytes(size))
    (tmp_path / "two.csv").write_text("0,0,0\n1,0,0\n")
    with pytest.raises(InputError, match=cause):
        open_recording(paths.split(), **{**CI8, **options})


def test_one_writer_can_feed_two_fifos_in_turn(tmp_path):
    stored = np.random.default_rng(0).integers(-128, 128, (2, 1_500_000, 2), np.int8)
    paths = [tmp_path / "a", tmp_path / "b"]
    for path in paths:
        os.mkfifo(path)
    recording = open_recording(paths, **CI8, skip_header_bytes=3, start_s=0.025)

    def feed():
        with paths[1].open("wb") as second, paths[0].open("wb") as first:
            first.write(b"hdr")
            second.write(b"hdr")
            for start in range(0, 1_500_000, 500_000):
                second.write(stored[1, start : start + 500_000].tobytes())
                first.write(stored[0, start : start + 500_000].tobytes())
            first.write(b"x")

    threading.Thread(target=feed, daemon=True).start()
    expected = stored[:, 100_000:] @ [1 / 128, 1j / 128]
    assert recording.sample_count is None
    np.testing.assert_array_equal(recording.peek(1000, timeout_s=60), expected[:, :1000])
    np.testing.assert_array_equal(everything(recording, 65_537), expected)
    np.testing.assert_array_equal(recording.peek(1000), expected[:, :1000])
    with pytest.raises(InputError, match="only once"):
        everything(recording, 1 << 20)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"\x40\x00\x01", r"0\.5\+0\.j.*truncated sample"),
        (b"", "standard input is empty"),
    ],
)
def test_standard_input(data, expected):
    script = (
        "from gnuradio.gnss_integrity import open_recording\n"
        "recording = open_recording('-', format='ci8', sample_rate_hz=4e6)\n"
        "print(list(recording.chunks(9)), recording.warnings)"
    )
    result = subprocess.run(
        [sys.executable, "-c", script], input=data, capture_output=True, timeout=60
    )
    assert re.search(expected, (result.stdout + result.stderr).decode())
