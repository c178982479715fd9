"""Advice is right or absent, and `monitor` and `scan` say the same of a front end."""

import random
import re

import numpy as np
import pytest
from gnuradio import gnss_integrity
from gnuradio.gnss_integrity import open_recording
from gnuradio.gnss_integrity.acquisition.advice import Examination, _search
from gnuradio.gnss_integrity.io.recordings.sample_types import sample_type_named
from support.flowgraphs import of_kind

RATE_HZ = 2.5e6
ROUNDS = 5
PRNS = [4, 8, 13, 21, 30]
KEYWORDS = {"format": "format", "rate": "sample_rate_hz", "if": "if_hz", "channels": "channels"}


@pytest.fixture(scope="module")
def sky():
    """Noise of 0.1 in I and in Q."""
    scene = {"duration_s": 1.3, "sample_rate_hz": RATE_HZ, "prns": PRNS, "cn0_dbhz": 47, "seed": 9}
    samples = gnss_integrity.scene_samples(scene)[0]
    return 0.1 * samples / samples.real.std()


def shifted(samples, shift_hz):
    return samples * np.exp(2j * np.pi * shift_hz / RATE_HZ * np.arange(len(samples)))


def said(events):
    """But for the warning that every narrow band gets."""
    warnings = of_kind(events, "warning")
    return [it["message"] for it in warnings if "threat space" not in it["message"]]


@pytest.fixture
def run(events_of, tmp_path):
    def run(command, samples, name="ci16", *flags):
        (tmp_path / "a").write_bytes(sample_type_named(name).encode(samples))
        return events_of(command, "a", "--format", name, "--rate", RATE_HZ, *flags)

    return run


@pytest.mark.parametrize(
    ("name", "spoil", "words"),
    [
        ("ci16", lambda x: x.real + 0j, "constant Q"),
        ("ci8", lambda x: x * 0.017, "raise the gain"),
        ("ci16", lambda x: x.view("f4").clip(-1 / 16, 2047 / 2**15).view("c8"), "12-bit converter"),
        ("ci16", lambda x: x / 200 + 0.8, "DC offset"),
    ],
)
def test_a_fault_of_the_front_end_is_all_that_is_said(run, sky, name, spoil, words):
    for command, count in (("monitor", 1_000_000), ("scan", 25_000)):
        events = run(command, spoil(sky[:count]), name)
        (message,) = said(events)
        assert words in message
        assert of_kind(events, "gap", "alarm") == []
        assert len(events[-1]["satellites"]) >= 3


def test_an_empty_start_is_measured(run, sky):
    events = run("monitor", np.r_[np.zeros(2_750_000), sky])
    (message,) = said(events)
    assert "first 1.1 s is empty" in message and "--start 1.1 " in message
    assert len(events[-1]["satellites"]) == len(PRNS)


def test_a_wrong_tuning_is_no_inverted_spectrum(run, sky):
    (message,) = said(run("monitor", shifted(sky[:2_800_000], -11e3), "cu8"))
    assert "-11 kHz" in message


def test_samples_that_keep_going_missing_are_counted(run, sky):
    bursts = np.concatenate([sky[n : n + 60_000] for n in range(0, 1_100_000, 80_021)])
    (message,) = (it for it in said(run("monitor", bursts, "cu8")) if "keep going missing" in it)
    assert int(re.search(r"every (\d+) ms", message)[1]) == pytest.approx(24, abs=3)


@pytest.mark.parametrize(("command", "ppm"), [("monitor", 120), ("scan", -40)])
def test_a_rate_that_is_a_little_off_is_measured(run, sky, command, ppm):
    events = run(command, sky[:800_000], "ci8", "--rate", RATE_HZ * (1 + ppm / 1e6))
    (diagnosis,) = of_kind(events, "warning", code="diagnosis")[-1:]
    assert f"{abs(ppm)} ppm too {'high' if ppm > 0 else 'low'}" in diagnosis["message"]
    assert diagnosis["message"].endswith("--rate 2500000.")


def advice(path, options):
    examination = Examination(open_recording(path, **options))
    return [it for it in examination.findings() + examination.why_unwatched() if " try " in it]


def followed(message, options):
    flags = re.search(r"try (.*?)\.( |$)", message)[1]
    if "--conjugate" in flags:
        return options | {"conjugate": "leaving out" not in flags}
    return options | {KEYWORDS[key]: it for key, it in re.findall(r"--(\w+)[ =](\S+)", flags)}


def levels_dbhz(path, options):
    return [it.cn0_dbhz for it in _search(open_recording(path, **options)) if it.prn in PRNS]


def test_whatever_is_advised_after_random_wrong_flags_finds_more(tmp_path, sky):
    rng, path, advised = random.Random(3), tmp_path / "a", 0
    types = ["ci8", "cu8", "ci16", "ci16_be", "cf32", "ci2", "cm2", "cs2_lsb", "cu1"]
    for _ in range(ROUNDS):
        right = {
            "format": rng.choice(types),
            "sample_rate_hz": RATE_HZ,
            "if_hz": rng.choice([0, 2e5]),
        }
        stored = sample_type_named(right["format"])
        samples = shifted(sky[:400_000], right["if_hz"]) * (5 if stored.is_packed else 1)
        path.write_bytes(stored.encode(samples))
        wrong = {
            "format": rng.choice(types),
            "conjugate": True,
            "sample_rate_hz": rng.choice([2.048e6, 4e6]),
            "if_hz": rng.choice([0, -2e5]),
            "channels": 2,
        }
        keys = ["format"] * rng.randint(0, 1) + [rng.choice(["format", *wrong])]
        options = right | {key: wrong[key] for key in keys}
        messages = advice(path, options)
        assert len(messages) <= 1
        for message in messages:
            advised += 1
            before, after = (
                levels_dbhz(path, options),
                levels_dbhz(path, followed(message, options)),
            )
            assert len(after) == len(PRNS), (right, options, message)
            assert len(after) > len(before) or np.mean(after) > np.mean(before) + 0.5
    assert advised >= ROUNDS / 3


def test_noise_of_another_type_gets_no_advice_but_is_known_as_misread(tmp_path):
    np.random.default_rng(2).normal(0, 0.02, 100_000).astype("f4").tofile(tmp_path / "a")
    examination = Examination(open_recording(tmp_path / "a", format="ci16", sample_rate_hz=RATE_HZ))
    (message,) = examination.findings() + examination.why_unwatched()
    assert examination.is_misread and "--" not in message


@pytest.mark.parametrize(
    ("name", "options", "flags"),
    [
        ("ion-bladerf/*.dat", {"format": "ci8", "sample_rate_hz": 5e6}, "--format ci16_le"),
        ("ion-bladerf/*.dat", {"format": "ci16", "sample_rate_hz": 4.8e6}, "--rate 5M"),
        ("pocketsdr-l1-4m/*.bin", {"format": "ri8", "sample_rate_hz": 4e6, "if_hz": 1e6},
         "--format ci8 --if 0"),
        ("pocketsdr-l1-12m/*.bin", {"format": "ci8", "sample_rate_hz": 12e6},
         "--format ri8 --if 3M"),
    ],
)  # fmt: skip
def test_real_recordings(real_data, name, options, flags):
    (message,) = advice(next((real_data / "recordings").glob(name)), options)
    assert f"try {flags}." in message


def test_a_container_in_a_pipe_is_named(command, sky):
    wav = b"RIFF\xff\xff\xff\xffWAVE" + bytes(32) + sample_type_named("ci16").encode(sky[:50_000])
    result = command("scan", "-", "--format=ci16", "--rate=2.5M", input=wav, text=False)
    assert b"is a WAV file" in result.stdout
