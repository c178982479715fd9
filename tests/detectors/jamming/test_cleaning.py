import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.compiled import native
from gnuradio.gnss_integrity.native_config import native_config
from support.flowgraphs import named, of_kind, scene_events, warning_codes

SKY = [2, 5, 12, 19, 24]
COMB = {"kind": "comb", "level_db": 0, "offset_hz": 7_700}
BURSTS = {"level_db": 20, "on_s": 0.008, "off_s": 0.082, "start_s": 0.02}


def scene_of(duration_s=0.1, **keys):
    scene = gi.scene_from_dict({"duration_s": duration_s, "prns": SKY, "seed": 5, **keys})
    return native_config(gi.receiver_for(scene)), gi.scene_samples(scene)


def untouched(config, samples):
    return np.array_equal(*(native.bank_input(config, samples, it) for it in (True, False)))


@pytest.mark.parametrize(
    "keys",
    [
        {"array": {"antennas": 2}},
        {"cn0_dbhz": 60, "sample_rate_hz": 2.046e6},
        {"noise": False},
        {"noise": False, "prns": [7]},
        {"front_end": {"bits": 2, "agc": True}},
        {"front_end": {"bits": 8, "level_dbfs": -52}},
        {"sample_rate_hz": 12e6, "if_hz": 3e6, "front_end": {"real": True, "bandwidth_hz": 2e6}},
    ],
    ids=str,
)
def test_a_clean_input_passes_untouched(keys):
    assert untouched(*scene_of(**keys))


@pytest.mark.parametrize("gain", [0.05, 0.5, 2, 20])
def test_steps_in_gain_pass_untouched(gain):
    config, samples = scene_of(0.25)
    samples[:, 203_000:601_000] *= gain
    assert untouched(config, samples)


def plain_tone_filter(samples, slice_samples, cut):
    """Takes the bins `cut` out of overlapping transforms of two slices."""
    phases = np.pi * (np.arange(2 * slice_samples) + 0.5) / (2 * slice_samples)
    window, cleaned = np.sin(np.pi / 2 * np.sin(phases) ** 2), samples.astype(complex)
    for first in range(0, len(samples) - slice_samples, slice_samples):
        span = slice(first, first + len(window))
        cleaned[span] -= window * np.fft.ifft(cut * np.fft.fft(window * samples[span]))
    return cleaned


def test_the_tone_filter_matches_a_plain_one():
    config, samples = scene_of(jammers=[{"kind": "tone", "level_db": 0, "offset_hz": 300e3}])
    cut = np.abs(np.fft.fftfreq(8000, 1 / 4e6) - 300e3) < 1600
    plain = plain_tone_filter(native.bank_input(config, samples, False)[0], 4000, cut)
    error = (native.bank_input(config, samples, True)[0] - plain)[40_000:-4000]
    assert np.var(error) < 2e-3 * np.var(plain)


@pytest.mark.parametrize(
    "jammer",
    [
        {**COMB, "lines": 100, "spacing_hz": 37e3},
        {**COMB, "lines": 12, "spacing_hz": 250e3, "level_db": 20},
        {"kind": "tone", "level_db": 40, "offset_hz": -123_456},
        {"kind": "chirp", "level_db": 30, "span_hz": 60e6, "period_s": 11e-6},
        {"kind": "dme", "level_db": 30, "period_s": 4e-4},
        BURSTS,
    ],
    ids=str,
)
def test_the_noise_and_the_signals_are_what_is_left(jammer):
    keys = {"duration_s": 0.2, "array": {"antennas": 2}}
    config, jammed = scene_of(jammers=[jammer], **keys)
    cleaned, clean = native.bank_input(config, jammed, True), scene_of(**keys)[1]
    cleaned, clean = cleaned[:, 300_000:], clean[:, 300_000:]
    assert abs(np.vdot(cleaned, clean)) > 0.85 * np.linalg.norm(cleaned) * np.linalg.norm(clean)


@pytest.mark.parametrize("prns", [SKY, []], ids=len)
@pytest.mark.parametrize("start_s", [0, 0.02])
def test_a_comb_is_a_warning_and_makes_no_satellite_up(prns, start_s):
    comb = {**COMB, "lines": 45, "spacing_hz": 64e3, "start_s": start_s}
    events = scene_events(duration_s=1, prns=prns, jammers=[comb])
    assert list(events[-1]["satellites"]) == [f"G{prn:02}" for prn in prns]
    assert of_kind(events, "alarm") == []
    assert "interference" in warning_codes(events)
    assert all(it["monitored_s"] > 0.85 for it in events[-1]["satellites"].values())


def test_an_echo_is_found_between_bursts():
    echo = {"prn": 12, "start_s": 0.8, "delay_chips": 0.5, "level_db": -4}
    events = scene_events(duration_s=1.6, prns=SKY, jammers=[BURSTS], echoes=[echo])
    assert set(named(events)) == {(None, "jamming"), ("G12", "distortion")}
    assert of_kind(events, "verdict")[0]["kind"] == "pulsed"
    assert of_kind(events, "gap") == []


def test_a_file_without_noise_is_spoofing_and_no_interference():
    events = scene_events(duration_s=0.5, prns=SKY, noise=False)
    assert events[-1]["causes"] == ["spoofing"]
    assert "noise_floor" in of_kind(events, "verdict")[0]["evidence"]
    assert "interference" not in warning_codes(events)
