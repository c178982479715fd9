import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.compiled import native
from gnuradio.gnss_integrity.native_config import native_config


def plain_statistics(config, samples):
    rate_hz, coarse = config.sample_rate_hz, np.array(config.replica_spectrum)
    length = min(2 ** int(np.log2(rate_hz / 1000 - 1)), 8192)
    centred = samples[: length + 1].astype(complex) - samples[: length + 1].mean()
    window = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    spectrum, products = (
        np.abs(np.fft.fft(window * it)) ** 2
        for it in (centred[:-1], centred[1:] * centred[:-1].conj())
    )
    weights = coarse[
        np.floor(np.arange(length) * len(coarse) / length + 0.5).astype(int) % len(coarse)
    ]
    lines = spectrum > 10 * np.quantile(spectrum[weights > weights.max() / 4], 0.5, method="higher")
    rates_hz = np.abs(np.fft.fftfreq(length, 1 / rate_hz))
    sweeps = products[(rates_hz >= 8e3) & (rates_hz <= 300e3)]
    chip = round(rate_hz / 1.023e6)
    carrier = np.exp(-2j * np.pi * config.if_hz / rate_hz * np.arange(chip))
    return {
        "kurtosis": np.mean(np.abs(centred) ** 4) / np.mean(np.abs(centred) ** 2) ** 2,
        "line_share": (weights * lines) @ spectrum / (weights @ spectrum),
        "sweep_line": sweeps.max() / np.quantile(sweeps, 0.5, method="higher"),
        "envelope": np.var(samples[: 64 * chip].reshape(64, chip) @ carrier),
    }


@pytest.mark.parametrize(
    "radio",
    [
        {"sample_rate_hz": 2.048e6},
        {"sample_rate_hz": 25e6, "if_hz": 1e6, "front_end": {"bits": 1}},
        {"sample_rate_hz": 16e6, "if_hz": 4e6, "front_end": {"real": True, "bits": 2}},
    ],
    ids=str,
)
@pytest.mark.parametrize(
    ("jammer", "statistic", "limit"),
    [
        ({"kind": "tone", "offset_hz": 2e5, "level_db": -6}, "line_share", 0.08),
        ({"kind": "chirp", "span_hz": 2e7, "period_s": 9e-6, "level_db": 20}, "sweep_line", 24),
    ],
    ids=["tone", "chirp"],
)
def test_the_statistics_match_numpy_and_stand_out_only_under_a_jammer(
    radio, jammer, statistic, limit
):
    for jammers in ([], [jammer]):
        scene = gi.scene_from_dict({"duration_s": 0.002, "prns": [1], "jammers": jammers, **radio})
        config, samples = native_config(gi.receiver_for(scene)), gi.scene_samples(scene)[0] + 0.01
        found = native.measure_samples(config, samples)
        assert found == pytest.approx(plain_statistics(config, samples), rel=2e-3, abs=1e-4)
        assert (found[statistic] > limit) == bool(jammers)


@pytest.mark.parametrize("value", [0, 0.3, np.nan, np.inf])
def test_constant_or_broken_samples_give_zeros(value):
    found = native.measure_samples(native_config(gi.Receiver(4e6)), np.full(4000, value, "c8"))
    assert set(found.values()) == {0}
