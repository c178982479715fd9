"""Recordings in parts, and of another sample type than was given."""

import pytest
from gnuradio import gnss_integrity
from gnuradio.gnss_integrity.io.recordings.sample_types import sample_type_named


@pytest.fixture(scope="module")
def samples():
    sky = {"duration_s": 0.4, "sample_rate_hz": 2.048e6, "prns": [2, 5, 7, 12], "cn0_dbhz": 50}
    return gnss_integrity.scene_samples(sky)


@pytest.mark.parametrize("flags", [["--join"], ["--config", "join.toml"]])
def test_joined_parts_give_the_events_of_the_whole(events_of, tmp_path, samples, flags):
    data = sample_type_named("ci16").encode(samples)
    for name, content in {"whole": data, "a": data[:1_000_001], "b": data[1_000_001:]}.items():
        (tmp_path / name).write_bytes(content)
    (tmp_path / "join.toml").write_text("join = true")
    described = ("--format=ci16", "--rate=2.048M")
    events = events_of("monitor", "a", "b", *flags, *described)
    assert events[-1]["verdict"] == "clean"
    assert events == events_of("monitor", "whole", *described)


@pytest.mark.parametrize(
    ("stored_as", "read_as", "gain"),
    [("cu8", "ci8", 1), ("ci16_le", "ci16_be", 0.005), ("ci16_le", "cu16", 1)],
)
def test_a_wrong_type_that_leaves_peaks_is_not_judged(
    events_of, tmp_path, samples, stored_as, read_as, gain
):
    (tmp_path / "a").write_bytes(sample_type_named(stored_as).encode(gain * samples))
    events = events_of("monitor", "a", "--format", read_as, "--rate=2.048M")
    (diagnosis,) = (event for event in events if event.get("code") == "diagnosis")
    assert f"--format {stored_as}" in diagnosis["message"]
    assert events[-1]["satellites"]
    assert (events[-1]["verdict"], events[-1]["causes"]) == ("unmonitored", [])
