"""The mitigator's C++ against plain numpy."""

import numpy as np
import pytest
from gnuradio.gnss_integrity.compiled import native


def noise(*shape, seed=0):
    values = np.random.default_rng(seed).normal(0, 0.5**0.5, (*shape, 2))
    return values.astype(np.float32).view(np.complex64)[..., 0]


def window(size, overlap):
    ramp = np.sin(np.pi / 2 * np.sin(np.pi / 2 * (np.arange(overlap) + 0.5) / overlap) ** 2)
    return np.concatenate([ramp, np.ones(size - 2 * overlap), ramp[::-1]])


def overlap_added(samples, first, count, size, overlap, change):
    shape, output = window(size, overlap), np.zeros(samples.shape[-1], complex)
    for start in range(first - overlap, first + count, size - overlap):
        spectrum = change(np.fft.fft(samples[..., start : start + size] * shape))
        output[start : start + size] += shape * np.fft.ifft(spectrum)
    return output[first : first + count]


@pytest.fixture(params=native.instruction_sets())
def _every_instruction_set(request):
    native.restrict_instruction_set(request.param)
    yield
    native.restrict_instruction_set("")


@pytest.mark.usefixtures("_every_instruction_set")
def test_bands_are_measured_and_combined_as_numpy_does():
    samples, weights, bands = noise(3, 2000), noise(1, 2, 3, 16, seed=1), native.BandFilter(16)
    spectra = np.fft.fft(samples[:, 7:519].reshape(3, 4, 128) * window(128, 32))
    bins = spectra.reshape(3, 4, 16, 8)
    expected = np.einsum("ifbk,jfbk->bij", bins, bins.conj()) / (32 * 96)
    assert bands.measure(samples, [7], 4)[0] == pytest.approx(expected, abs=1e-5)

    for output, own in zip(
        bands.combine(samples, 200, 1001, weights, 0, 1), weights[0], strict=True
    ):
        by_bin = own.repeat(8, axis=1)
        plain = overlap_added(samples, 200, 1001, 128, 32, lambda it, w=by_bin: (it * w).sum(0))
        assert output == pytest.approx(plain, abs=1e-4)


def test_weights_change_linearly_between_their_times():
    weights = np.array([0, 1]).reshape(2, 1, 1, 1) * np.ones(16)
    output = native.BandFilter(16).combine(np.ones((1, 30_000)), 500, 29_000, weights, 5000, 20_000)
    expected = np.interp(np.arange(500, 29_500), [5000, 25_000], [0, 1])
    assert output[0] == pytest.approx(expected, abs=0.015)


def test_bins_are_cut_as_numpy_cuts_them():
    samples = noise(1, 1280) + 30 * np.exp(0.7j * np.arange(1280))
    output, share = native.BinCutter([1 / 256] * 256, range(256), 8).cut(samples, 128, 1024)
    frames = [samples[0, start : start + 256] for start in range(0, 1025, 128)]
    powers = np.sort(abs(np.fft.fft(frames * window(256, 128))).ravel() ** 2)
    limit, cut = 9 * powers[len(powers) // 4] / -np.log(0.75), []

    def without_loud_bins(spectrum):
        power = abs(spectrum) ** 2
        cut.append(power + (np.roll(power, 1) + np.roll(power, -1)) / 2 > limit)
        return spectrum * ~cut[-1]

    plain = overlap_added(samples[0], 128, 1024, 256, 128, without_loud_bins)
    assert output == pytest.approx(plain, abs=1e-3)
    assert 0.02 < share == pytest.approx(np.mean(cut))


@pytest.mark.parametrize("block", [1, 3])
def test_pulses_are_blanked_and_no_kind_of_noise_is(block):
    samples = noise(30_000)
    two_bits = (np.floor(samples.real * 1.4).clip(-2, 1) + 0.5).astype(np.complex64)
    for quiet in (
        samples,
        two_bits,
        samples.real + 0j,
        np.convolve(samples, np.ones(8)),
        0 * samples,
    ):
        assert native.blank_pulses(quiet.astype(np.complex64), block) == 0
    pulses = np.arange(30_000) % 300 < 30
    samples[pulses] += 20
    share = native.blank_pulses(samples, block)
    assert not samples[pulses].any()
    assert 0.1 < share == pytest.approx(np.mean(samples == 0), abs=1e-6) and share < 0.14
    assert native.row_powers(samples[None]) == pytest.approx(1, abs=0.05)


def test_despreading_is_a_plain_correlation():
    samples, code = noise(2, 3000), np.sign(noise(100).real).astype(np.int8)
    times = np.arange(2500)
    local = code[np.floor(-7.3 + 0.2537 * times).astype(int) % 100] * np.exp(0.02j * np.pi * times)
    sums = native.despread(samples, 40, 2500, [code], [[-7.30001, 0.2537, 0.01]])
    assert sums[0] == pytest.approx(samples[:, 40:2540] @ local.conj(), abs=3)
    assert abs(native.despread([local], 0, 2500, [code], [[-7.29999, 0.2537, 0.01]])) > 2499


@pytest.mark.usefixtures("_every_instruction_set")
def test_what_is_not_finite_is_copied_as_zero():
    values, target = np.tile([1j, np.nan, np.inf, -1e30, 2], 7), np.ones((1, 36), np.complex64)
    native.copy_finite([values], target, 1)
    assert target[0].tolist() == [1] + [1j, 0, 0, 0, 2] * 7


@pytest.mark.parametrize(
    "call",
    [
        lambda: native.BandFilter(12),
        lambda: native.BandFilter(16).measure(noise(2, 500), [0], 4),
        lambda: native.BandFilter(16).combine(noise(2, 500), 0, 100, noise(1, 1, 2, 16), 0, 1),
        lambda: native.BandFilter(16).combine(noise(2, 500), 128, 100, noise(1, 1, 3, 16), 0, 1),
        lambda: native.BinCutter([1] * 16, [16], 1),
        lambda: native.copy_finite([noise(9)], noise(1, 8), 0),
    ],
)
def test_sizes_that_do_not_fit_are_refused(call):
    with pytest.raises(ValueError, match=r"\w"):
        call()
