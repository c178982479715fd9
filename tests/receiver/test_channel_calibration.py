import json

import numpy as np
import pytest
from gnuradio.gnss_integrity import InputError
from gnuradio.gnss_integrity.detectors.spoofing.common_direction_published import (
    complex_noise,
    noisy_signatures,
)
from gnuradio.gnss_integrity.linear_algebra import scatter
from gnuradio.gnss_integrity.receiver import channel_calibration as calibration
from gnuradio.gnss_integrity.receiver.array_geometry import random_directions, steering_towards
from gnuradio.gnss_integrity.signals.catalog import signal_named
from paper_models.snapshot_skies import ARRAYS

GAINS = calibration.channel_gains([0, 97, -95, 170], [0, 1.5, -1.5, 0.5])


def sky(satellites=8, seed=1):
    rng = np.random.default_rng(seed)
    steering = steering_towards(ARRAYS["square"], random_directions(rng, (satellites,)), 1.0)
    return noisy_signatures(rng, GAINS * steering, 30), steering


def test_typed_offsets():
    np.testing.assert_allclose(calibration.channel_gains([0, 90], [0, 20]), [1, 10j], atol=1e-12)


@pytest.mark.parametrize("satellites", [3, 4, 8])
@pytest.mark.parametrize("seed", range(3))
def test_one_loud_bad_satellite_does_not_bend_the_fit(satellites, seed):
    signatures, steering = sky(satellites, seed)
    signatures[0] *= 10 * np.array([1, 1j, 1, -1])
    found = calibration.calibrate_from_sky(signatures, steering)
    np.testing.assert_allclose(found.gains, GAINS, atol=0.1)
    assert found.used.tolist() == [False] + [True] * (satellites - 1)


def test_satellites_of_unknown_direction_are_skipped():
    signatures, steering = sky(4)
    steering[1] = np.nan
    assert calibration.calibrate_from_sky(signatures, steering).used.tolist() == [1, 0, 1, 1]
    steering[2] = np.nan
    assert np.isnan(calibration.calibration_misfit(GAINS, signatures, steering))
    with pytest.raises(InputError, match="3 satellites of known direction, not 2"):
        calibration.calibrate_from_sky(signatures, steering)


def test_swapped_antennas_and_a_sky_called_a_splitter_are_refused():
    signatures, steering = sky()
    with pytest.raises(InputError, match="positions and order"):
        calibration.calibrate_from_sky(signatures, steering[:, [1, 0, 2, 3]])
    with pytest.raises(InputError, match="splitter"):
        calibration.calibrate_from_splitter(signatures)


def test_a_splitter_gives_the_gains_from_satellites_or_from_a_noise_source():
    rng = np.random.default_rng(1)
    signatures = noisy_signatures(rng, np.tile(GAINS, (6, 1)), 30)
    found = calibration.calibrate_from_splitter(signatures)
    np.testing.assert_allclose(found.gains, GAINS, atol=0.05)
    own_noise = complex_noise(rng, (5000, 4))
    covariance = scatter(10 * complex_noise(rng, (5000, 1)) * GAINS + own_noise)
    np.testing.assert_allclose(calibration.gains_from_common_source(covariance), GAINS, atol=0.02)
    with pytest.raises(InputError, match="share no strong signal"):
        calibration.gains_from_common_source(scatter(own_noise))


def test_a_phase_jump_is_a_misfit_and_two_echoes_are_not():
    signatures, steering = sky()
    signatures[:2] *= [1, -1, 1j, 1]
    assert calibration.calibration_misfit(GAINS, signatures, steering) < 0.01
    jumped = calibration.calibration_misfit(GAINS * [1, 1, 1j, 1], signatures, steering)
    assert jumped == pytest.approx(1 - 10 / 16, abs=0.03)


def test_a_real_array_fits_a_calibration_made_from_its_other_satellites(real_data):
    folder = real_data / "recordings" / "tart-mg-24ant"
    truth = json.loads((folder / "truth.json").read_text())["array"]
    positions = json.loads((folder / "antenna_positions.json").read_text())["antenna_positions"]
    signatures = np.array(
        [
            calibration.channel_gains(row["phase_rel_ant0_deg"], row["cn0_dbhz"])
            for row in truth["per_antenna"].values()
        ]
    )
    # Directions are known only relative to PRN 4; the common part joins the channel phases.
    fits = [
        truth["plane_wave_fit_of_prn_pairs"][f"4-{prn}"] for prn in list(truth["per_antenna"])[1:]
    ]
    offsets = np.array([[0, 0, 0]] + [[-fit["d_east"], -fit["d_north"], 0] for fit in fits])
    steering = steering_towards(positions, offsets, signal_named("gps-l1ca").wavelength_m)
    gains = calibration.calibrate_from_sky(signatures[::2], steering[::2]).gains
    held_out = signatures[1::2], steering[1::2]
    assert calibration.calibration_misfit(gains, *held_out) < calibration.MISFIT_THRESHOLD
    restarted = gains * 1j ** (np.arange(24) // 12)
    assert calibration.calibration_misfit(restarted, *held_out) > calibration.MISFIT_THRESHOLD
