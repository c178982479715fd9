import os
import threading

import numpy as np
import pytest
from gnuradio.gnss_integrity import open_recording
from gnuradio.gnss_integrity.io.recordings.diagnostics import describe_samples, front_end_findings
from gnuradio.gnss_integrity.io.recordings.format_guess import is_surely_misread, likelier_types
from gnuradio.gnss_integrity.io.recordings.sample_types import sample_type_named

NOISE = np.random.default_rng(0).standard_normal((3, 80_000)).view(complex)
TYPES = ["ci8", "cu8", "ci16_le", "ci16_be", "cu16_le", "cf32_le", "cf32_be", "cf64_le"]


def opened(folder, samples, stored_as, read_as=None):
    (folder / "a").write_bytes(sample_type_named(stored_as).encode(samples))
    options = {"format": read_as or stored_as, "sample_rate_hz": 4e6}
    return open_recording(folder / "a", channels=len(samples), **options)


def findings(*arguments):
    return front_end_findings(opened(*arguments))


def guesses(*arguments):
    return [it.name for it in likelier_types(opened(*arguments))]


@pytest.mark.parametrize("stored_as", TYPES)
@pytest.mark.parametrize("level", [0.01, 0.1])
def test_the_right_type_is_the_first_guess_and_leaves_no_doubt(tmp_path, stored_as, level):
    for read_as in TYPES:
        found = guesses(tmp_path, level * NOISE[:1], stored_as, read_as)
        assert found[:1] == ([] if read_as == stored_as else [stored_as])
    assert findings(tmp_path, level * NOISE[:1], stored_as) == []


@pytest.mark.parametrize("packed", ["ci1", "ci2", "cs2", "cm2", "cu4"])
def test_packed_samples_pass_as_such(tmp_path, packed):
    assert guesses(tmp_path, 0.4 * NOISE[:1], packed) == []
    assert findings(tmp_path, 0.4 * NOISE[:1], packed) == []


@pytest.mark.parametrize(("stored_as", "read_as"), [("ci1", "ci8"), ("cm2", "ci2"), ("ci2", "cs2")])
def test_packed_samples_read_as_another_type(tmp_path, stored_as, read_as):
    assert stored_as in guesses(tmp_path, 0.5 * NOISE[:1], stored_as, read_as)


@pytest.mark.parametrize("stored_as", ["ci8", "ci16", "cf32"])
@pytest.mark.parametrize(
    ("gain", "expected"), [(0, "is silent"), (0.04, "is nearly silent"), (8, "is clipping")]
)
def test_an_unwell_antenna_is_named(tmp_path, stored_as, gain, expected):
    samples = np.clip((0.1 * NOISE * [[1], [gain], [1]]).view(float), -1, 1).view(complex)
    (found,) = findings(tmp_path, samples, stored_as)
    assert found.startswith(f"Antenna 1 {expected}")


@pytest.mark.parametrize("stored_as", ["ci8", "cu8", "ci16"])
@pytest.mark.parametrize("gain", [0.5, 1, 5, 1e9])
def test_a_single_antenna_clips(tmp_path, stored_as, gain):
    assert findings(tmp_path, gain * NOISE[:1], stored_as)[0].startswith("Antenna 0 is clipping")


def test_twelve_bits_clip_below_full_scale(tmp_path):
    samples = np.clip(NOISE[:1].view(float), -1, 1).view(complex) / 16
    assert "32% of its values at the limits of a 12-bit" in findings(tmp_path, samples, "ci16")[0]


def test_a_pipe_loses_nothing_and_can_be_diagnosed_afterwards(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    data = sample_type_named("ci16").encode(0.01 * NOISE[0]) * 20
    threading.Thread(target=(tmp_path / "fifo").write_bytes, args=[data], daemon=True).start()
    recording = open_recording(tmp_path / "fifo", format="ci8", sample_rate_hz=4e6)
    front_end_findings(recording)
    before = likelier_types(recording)
    assert sum(chunk.size for chunk in recording.chunks(100_000)) == len(data) // 2
    assert before[0].name == "ci16_le"
    assert likelier_types(recording) == before
    assert describe_samples(recording).startswith("A stream of complex samples at 4 Msps")


def misreading(folder, samples, stored_as, read_as):
    return is_surely_misread(opened(folder, samples, stored_as, read_as))


@pytest.mark.parametrize("stored_as", TYPES)
def test_noise_of_another_type_is_surely_misread(tmp_path, stored_as):
    for read_as in TYPES:
        found = misreading(tmp_path, 0.1 * NOISE[:1], stored_as, read_as)
        assert bool(found) == (read_as != stored_as)


@pytest.mark.parametrize("stored_as", ["ci8", "cu8", "ci16"])
@pytest.mark.parametrize("kind", ["tone", "pulses", "dc"])
def test_a_jammer_or_an_offset_is_not(tmp_path, stored_as, kind):
    time = np.arange(NOISE.shape[1])
    tone = 0.95 * np.exp(0.3j * time)
    added = {"tone": tone, "pulses": tone * (time % 50 < 2), "dc": 0.7 - 0.3j}[kind]
    level = 0.0005 if stored_as == "ci16" else 0.01
    assert not misreading(tmp_path, level * NOISE[:1] + added, stored_as, stored_as)


@pytest.mark.parametrize("stored_as", ["ci8", "cu8", "ci16"])
@pytest.mark.parametrize("bits", [2, 3, 4])
def test_few_bits_spread_over_the_word_are_not(tmp_path, stored_as, bits):
    half = 2 ** (bits - 1)
    levels = np.floor(0.45 * half * NOISE[:1].view(float)).clip(-half, half - 1) + 0.5
    assert not misreading(tmp_path, (levels / half).view(complex), stored_as, stored_as)


def test_a_dead_q_is_not(tmp_path):
    assert not misreading(tmp_path, 0.01 * NOISE[:1].real + 0j, "ci16", "ci16")
