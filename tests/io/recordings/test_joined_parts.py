import json
import os

import numpy as np
import pytest
from gnuradio.gnss_integrity import InputError, open_recording

DATA = np.random.default_rng(0).bytes(48_000)
CI16 = {"format": "ci16", "sample_rate_hz": 4e6}


def written(folder, *contents):
    paths = [folder / f"part_{index}" for index in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content)
    return paths


def samples_of(paths, **options):
    recording = open_recording(paths, **options)
    samples = np.hstack(list(recording.chunks(1000)))
    assert recording.warnings == []
    return samples


def sigmf_part(folder, name, content, second, datatype="ci16_le", captures=()):
    (folder / f"{name}.sigmf-data").write_bytes(content)
    start = {"core:datetime": f"2024-01-01T00:00:{second:06.3f}Z", "core:global_index": 0}
    metadata = {
        "global": {"core:datatype": datatype, "core:sample_rate": 4e6},
        "captures": [{"core:sample_start": 0, **start}, *captures],
    }
    (folder / f"{name}.sigmf-meta").write_text(json.dumps(metadata))
    return folder / f"{name}.sigmf-meta"


@pytest.mark.parametrize(
    "options", [{}, {"channels": 3}, {"format": "ci2"}, {"start_s": 1e-3, "duration_s": 1e-3}]
)
def test_parts_may_be_cut_at_any_byte(tmp_path, options):
    whole, *parts = written(tmp_path, DATA, DATA[:1], DATA[1:7], DATA[7:20_001], DATA[20_001:])
    options = CI16 | options
    assert np.array_equal(samples_of(parts, join=True, **options), samples_of(whole, **options))


@pytest.mark.parametrize("second_header", [b"", b"HEAD-2"])
def test_a_header_on_the_first_part_or_on_each(tmp_path, second_header):
    whole, *parts = written(tmp_path, DATA, b"HEAD-1" + DATA[:999], second_header + DATA[999:])
    joined = samples_of(parts, join=True, skip_header_bytes=6, **CI16)
    assert np.array_equal(joined, samples_of(whole, **CI16))


def test_parts_with_metadata_keep_their_gaps(tmp_path):
    gap = {"core:sample_start": 100, "core:global_index": 500}
    first = sigmf_part(tmp_path, "a", DATA[:16_000], 0)
    second = sigmf_part(tmp_path, "b", DATA[16_000:], 0.001, captures=[gap])
    assert open_recording([first, second], join=True).gaps == [(4100, pytest.approx(1e-4))]
    expected = samples_of(written(tmp_path, DATA), **CI16)
    assert np.array_equal(samples_of([first, second], join=True), expected)
    with pytest.raises(InputError, match="name them in order"):
        open_recording([second, first], join=True)
    with pytest.raises(InputError, match="differ in their sample type"):
        open_recording([first, sigmf_part(tmp_path, "c", DATA, 1, "ci8")], join=True)


def test_a_pipe_cannot_be_a_part(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    with pytest.raises(InputError, match="is a pipe"):
        open_recording([*written(tmp_path, DATA), tmp_path / "fifo"], join=True, **CI16)


@pytest.mark.parametrize("contents", [[DATA, DATA[:400]], [DATA[:400]] * 33])
def test_parts_that_cannot_be_antennas_are_told_of_join(tmp_path, contents):
    with pytest.raises(InputError, match="add --join"):
        open_recording(written(tmp_path, *contents), **CI16)
