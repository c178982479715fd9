import json
import tarfile
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
import pytest
import sigmf
from gnuradio.gnss_integrity import InputError, open_recording
from gnuradio.gnss_integrity.io.outputs.sigmf_annotations import (
    AlarmInterval,
    write_alarm_annotations,
)
from gnuradio.gnss_integrity.io.recordings.sample_types import SAMPLE_TYPES
from gnuradio.gnss_integrity.io.recordings.sigmf.writer import SigmfWriter
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support.strategies import FLOATS

SAMPLES = np.random.default_rng(0).uniform(-0.9, 0.9, (2, 200)).view(complex)
GLOBAL = {"core:datatype": "ci8", "core:sample_rate": 4e6, "core:version": "1.2.0"}
L1_HZ = 1575.42e6


def everything(recording):
    return np.hstack(list(recording.chunks(37)))


def by_package(stem, samples, tuned_hz=L1_HZ):
    samples.T.astype(np.complex64).tofile(f"{stem}.sigmf-data")
    overall = {**GLOBAL, "core:datatype": "cf32_le", "core:num_channels": len(samples)}
    file = sigmf.SigMFFile(data_file=f"{stem}.sigmf-data", global_info=overall)
    file.add_capture(0, {"core:frequency": tuned_hz, "core:datetime": "2024-01-01T00:00:00Z"})
    file.tofile(f"{stem}.sigmf-meta")
    return file


def by_hand(folder, captures, data=bytes(4000), **overall):
    (folder / "a.sigmf-data").write_bytes(data)
    overall = {**GLOBAL, **{f"core:{key}": value for key, value in overall.items()}}
    captures = [{f"core:{key}": value for key, value in capture.items()} for capture in captures]
    (folder / "a.sigmf-meta").write_text(json.dumps({"global": overall, "captures": captures}))
    return folder / "a.sigmf-meta"


@pytest.mark.parametrize(
    "name", [name for name in SAMPLE_TYPES if not SAMPLE_TYPES[name].is_packed]
)
def test_the_sigmf_package_reads_what_is_written(tmp_path, name):
    positions = [[0, 0, 0], [0.1, 0, 0]]
    with SigmfWriter(
        tmp_path / "a",
        sample_type=name,
        sample_rate_hz=4e6,
        signal="galileo-e1c",
        if_hz=1e6,
        antenna_count=2,
        bandwidth_hz=2e6,
        antenna_positions_m=positions,
    ) as writer:
        writer.write(SAMPLES[:, :30])
        writer.write(SAMPLES[:, 30:])
        writer.annotate(5, 10, "echo", delay_chips=np.float32(0.5))
    theirs = sigmf.fromfile(tmp_path / "a.sigmf-meta")
    theirs.validate()
    ours = open_recording(tmp_path / "a")
    expected = SAMPLES if name[0] == "c" else SAMPLES.real
    np.testing.assert_allclose(
        everything(ours), expected, atol=max(2.0 ** -SAMPLE_TYPES[name].bits * 1.5, 1e-7)
    )
    np.testing.assert_allclose(theirs.read_samples().T, everything(ours), atol=1e-6)
    assert (ours.signal.name, ours.if_hz, ours.bandwidth_hz) == ("galileo-e1c", 1e6, 2e6)
    assert ours.antenna_positions_m.tolist() == positions


@pytest.mark.parametrize(
    "name",
    [
        "a.v1",
        "a.v1.sigmf-meta",
        "a.v1.sigmf-data",
        "b",
        "b.sigmf",
        "b.sigmf.gz",
        "b.sigmf.xz",
        "b.sigmf.zip",
    ],
)
def test_what_the_sigmf_package_writes_is_read(tmp_path, name):
    file = by_package(tmp_path / "a.v1", SAMPLES, L1_HZ - 420e3)
    if name[0] == "b":
        file.tofile(tmp_path / (name if "." in name else "b.sigmf"))
    recording = open_recording(tmp_path / name)
    np.testing.assert_allclose(everything(recording), SAMPLES, atol=1e-7)
    assert (recording.sample_rate_hz, recording.if_hz) == (4e6, 420e3)
    assert recording.start_utc == datetime(2024, 1, 1, tzinfo=UTC)
    overridden = open_recording(tmp_path / name, sample_rate_hz=5e6, if_hz=0, format="ci16")
    assert (overridden.sample_rate_hz, overridden.if_hz, overridden.sample_count) == (5e6, 0, 200)


def test_a_collection_gives_the_antennas_of_the_signals_band(tmp_path):
    by_package(tmp_path / "z", SAMPLES[:1])
    by_package(tmp_path / "l5", SAMPLES[:1, :9], 1176.45e6)
    by_package(tmp_path / "y", SAMPLES[1:])
    members = ["z.sigmf-meta", "l5.sigmf-meta", "y.sigmf-meta"]
    sigmf.SigMFCollection(members, base_path=tmp_path).tofile(tmp_path / "all.sigmf-collection")
    np.testing.assert_allclose(everything(open_recording(tmp_path / "all")), SAMPLES, atol=1e-7)
    assert open_recording(tmp_path / "all", signal="gps-l5q").sample_count == 9
    files = list(tmp_path.iterdir())
    with tarfile.open(tmp_path / "packed.sigmf", "w") as archive:
        for file in files:
            archive.add(file, file.name if file.stem == "all" else f"{file.stem}/{file.name}")
    np.testing.assert_allclose(everything(open_recording(tmp_path / "packed")), SAMPLES, atol=1e-7)


def test_gaps_come_from_sample_counters_or_else_from_time_stamps(tmp_path):
    captures = [
        {"sample_start": 0, "global_index": 2**60, "datetime": "2024-01-01T00:00:00Z"},
        {"sample_start": 400, "global_index": 2**60 + 404},
        {"sample_start": 800, "datetime": "2024-01-01T00:00:00.000201Z"},
        {"sample_start": 1200, "datetime": "2024-01-01T00:00:02.000301Z"},
        {"sample_start": 1600, "frequency": L1_HZ},
    ]
    path = by_hand(tmp_path, captures)
    assert open_recording(path).gaps == [(400, 1e-6), (1200, pytest.approx(2))]
    later = open_recording(path, start_s=800 / 4e6)
    assert (later.gaps, later.start_utc.microsecond) == ([(400, pytest.approx(2))], 201)


def test_a_retune_ends_the_recording(tmp_path):
    captures = [{"sample_start": 0, "frequency": L1_HZ}, {"sample_start": 70, "frequency": 1e9}]
    recording = open_recording(by_hand(tmp_path, captures))
    assert recording.sample_count == 70
    assert "retuned" in recording.warnings[0]


def test_headers_and_trailers_of_a_foreign_dataset_are_skipped(tmp_path):
    (tmp_path / "a.bin").write_bytes(b"HEAD\1\2\3\4mid\5\6tail!")
    captures = [{"sample_start": 0, "header_bytes": 4}, {"sample_start": 2, "header_bytes": 3}]
    path = by_hand(tmp_path, captures, dataset="a.bin", trailing_bytes=5)
    for name in (path, tmp_path / "a.bin"):
        assert (128 * everything(open_recording(name))).tolist() == [[1 + 2j, 3 + 4j, 5 + 6j]]


@pytest.mark.parametrize(
    ("captures", "overall", "cause"),
    [
        ([{"frequency": 1176.45e6}], {}, "try --signal gps-l5q"),
        ([], {"sample_rate": None}, "give --rate"),
        ([], {"num_channels": 10**9}, "core:num_channels"),
        ([], {"dataset": "../a.bin"}, "beside it"),
        ([], {"metadata_only": True}, "without samples"),
        ([{"sample_start": 5}, {"sample_start": 0}], {}, "not in order"),
        ([], {"extensions": [{"name": "gnss_integrity", "version": "2.0.0"}]}, "newer release"),
    ],
)
def test_bad_metadata_names_its_cause(tmp_path, captures, overall, cause):
    with pytest.raises(InputError, match=cause):
        open_recording(by_hand(tmp_path, captures, **overall))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.sigmf-meta", "[" * 100_000, "not valid JSON"),
        ("a.sigmf-meta", "[]", "JSON object"),
        ("a.sigmf-meta", json.dumps({"global": GLOBAL}), "a.sigmf-data: no such file"),
        ("a.sigmf", "x" * 2000, "not a readable SigMF archive"),
        ("a.sigmf-collection", '{"collection": {}}', "core:streams"),
    ],
    ids=range(5),
)
def test_malformed_files_name_their_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=cause):
        open_recording(tmp_path / name)


ANY_JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.integers(0, 2000)
    | FLOATS
    | st.text(max_size=5)
    | st.just("9999-12-31T23:59:59Z"),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("name"), inner),
    max_leaves=3,
)
GLOBAL_KEYS = "datatype sample_rate num_channels offset trailing_bytes dataset extensions".split()
CAPTURE_KEYS = "sample_start global_index header_bytes frequency datetime".split()


@settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=300,
    suppress_health_check=list(HealthCheck),
)
@given(
    overall=st.dictionaries(st.sampled_from(GLOBAL_KEYS), ANY_JSON, max_size=1),
    captures=st.lists(
        st.dictionaries(st.sampled_from(CAPTURE_KEYS), ANY_JSON, max_size=2), max_size=3
    ),
)
def test_any_metadata_is_read_in_full_or_refused(tmp_path, overall, captures):
    recording = None
    with suppress(InputError):
        recording = open_recording(by_hand(tmp_path, captures, bytes(400), **overall))
    if recording:
        assert everything(recording).shape == (recording.antenna_count, recording.sample_count)


@pytest.mark.parametrize("output", ["copy", "elsewhere/copy.sigmf-meta"])
def test_alarms_are_added_to_a_copy_of_the_metadata(tmp_path, output):
    (tmp_path / "elsewhere").mkdir()
    with SigmfWriter(tmp_path / "a", sample_type="cf32", sample_rate_hz=4e6) as writer:
        writer.write(SAMPLES[0])
        writer.mark_gap(1.0)
        writer.write(SAMPLES[1])
        writer.annotate(150, 1, "truth")
    recording = open_recording(tmp_path / "a", start_s=20 / 4e6)
    alarms = [AlarmInterval(10 / 4e6, 1 + 100 / 4e6, "G07", "multipath")]
    copy = sigmf.fromfile(write_alarm_annotations(recording, alarms, tmp_path / output))
    copy.validate()
    assert [
        (a["core:sample_start"], a["core:sample_count"], a["core:label"])
        for a in copy.get_annotations()
    ] == [(30, 90, "alarm: G07 multipath"), (150, 1, "truth")]
    np.testing.assert_allclose(copy.read_samples(), SAMPLES.ravel(), atol=1e-7)
    with pytest.raises(InputError, match="is an input"):
        write_alarm_annotations(recording, alarms, tmp_path / "a")


def test_annotations_of_a_raw_file_open_it_without_options(tmp_path):
    (tmp_path / "a.bin").write_bytes(bytes(range(103)))
    options = {"sample_rate_hz": 4e6, "if_hz": 1e5, "conjugate": True, "skip_header_bytes": 3}
    raw = open_recording(tmp_path / "a.bin", format="ci8", **options)
    path = write_alarm_annotations(raw, [AlarmInterval(0, 1e-6, None, "jamming")], tmp_path / "out")
    np.testing.assert_array_equal(everything(open_recording(path)), everything(raw))
    assert open_recording(path).if_hz == 1e5
    packed = open_recording(tmp_path / "a.bin", format="ci2", **options)
    metadata = json.loads(write_alarm_annotations(packed, [], tmp_path / "out").read_text())
    assert metadata["global"]["core:metadata_only"]
