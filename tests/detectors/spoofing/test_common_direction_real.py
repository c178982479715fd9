import json
from itertools import combinations

import numpy as np
import pytest
from gnuradio.gnss_integrity.detectors.spoofing.common_direction import CommonDirectionTest
from gnuradio.gnss_integrity.linear_algebra import principal_direction, remove_phase, scatter
from gnuradio.gnss_integrity.signals.catalog import signal_named

GPS = signal_named("gps-l1ca")
EPOCHS = 20


def snapshot(samples, stream):
    """Correlate (antennas, samples) at the listed peaks, and far off them for the noise."""
    rate, found = stream["fs_hz"], stream["found"]["L1CA"]
    length = round(rate * GPS.epoch_s)
    signatures, noise = [], []
    for peak in found:
        index = int(peak["code_start_sample"]) + np.arange(EPOCHS * length)
        time_s = index / rate
        carrier = np.exp(-2j * np.pi * (stream["if_hz"] + peak["doppler_hz"]) * time_s)
        chip_rate = GPS.chip_rate_hz * (1 + peak["doppler_hz"] / GPS.carrier_hz)
        chips = (peak["code_phase_chips"] + chip_rate * time_s).astype(int)
        replicas = GPS.code(peak["prn"])[(chips[:, None] + [0, 200, 450, 700]) % GPS.code_chips]
        replicas = (replicas * carrier[:, None]).astype(np.complex64).reshape(EPOCHS, length, -1)
        taps = samples[:, index].reshape(-1, EPOCHS, length).swapaxes(0, 1) @ replicas
        prompts = taps[..., 0]
        beam = prompts @ principal_direction(prompts).conj()
        signatures.append(remove_phase(prompts, beam).sum(axis=0) / np.sqrt(EPOCHS))
        noise.extend(np.concatenate(taps[..., 1:].swapaxes(1, 2)))
    covariance = scatter(np.array(noise)) / len(noise)
    scale = np.sqrt(covariance.diagonal().real)
    prns = np.array([peak["prn"] for peak in found])
    return prns, np.array(signatures) / scale, covariance / np.outer(scale, scale)


@pytest.fixture(scope="module")
def telescope(real_data):
    folder = real_data / "recordings" / "tart-mg-24ant"
    stream = json.loads((folder / "truth.json").read_text())["streams"][0]
    bits = np.unpackbits(np.fromfile(folder / stream["file"], np.uint8).reshape(24, -1), axis=1)
    positions = json.loads((folder / "antenna_positions.json").read_text())["antenna_positions"]
    return *snapshot(2 * bits[:, :400_000].astype(np.float32) - 1, stream), np.array(positions)


@pytest.mark.parametrize(("antennas", "step"), [(2, 1), (3, 1), (4, 7)])
def test_no_subset_of_a_real_array_alarms(telescope, antennas, step):
    prns, signatures, noise, _ = telescope
    test = CommonDirectionTest(antennas)
    results = [
        test(prns, signatures[:, subset], noise[np.ix_(subset, subset)])
        for subset in list(combinations(range(24), antennas))[::step]
    ]
    assert all(len(result.members) >= 3 for result in results), "the peaks were not even tested"
    assert max(result.statistic for result in results) < test.threshold


def test_a_real_array_stays_quiet_when_its_positions_sharpen_the_test(telescope):
    prns, signatures, noise, positions = telescope
    rng = np.random.default_rng(1)
    for antennas in [2, 3, 4, 4, 8] * 8:
        subset = rng.choice(24, antennas, replace=False)
        test = CommonDirectionTest(
            antennas, positions_m=positions[subset], wavelength_m=GPS.wavelength_m
        )
        assert not test(prns, signatures[:, subset], noise[np.ix_(subset, subset)]).alarm


def test_one_antenna_through_a_splitter_alarms(real_data):
    folder = real_data / "recordings" / "ion-ifen-2ch"
    streams = json.loads((folder / "truth.json").read_text())["streams"]
    streams = [stream for stream in streams if stream["name"].endswith("L1")]
    octets = np.array([np.fromfile(folder / stream["file"], np.uint8) for stream in streams])
    codes = (octets[..., None] >> np.arange(0, 8, 2)) & 3
    samples = np.array(streams[0]["lut"], np.float32)[codes.reshape(2, -1)]
    prns, signatures, noise = snapshot(samples, streams[0])
    result = CommonDirectionTest(2)(prns, signatures, noise)
    assert result.statistic > 2 * result.threshold
    assert len(result.members) >= len(prns) - 1
