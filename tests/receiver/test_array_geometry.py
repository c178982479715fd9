import numpy as np
import pytest
from gnuradio.gnss_integrity.receiver import array_geometry as geometry
from scipy.spatial.transform import Rotation


def test_the_antenna_nearer_the_source_leads():
    east_north_up = 0.25 * np.eye(3)
    found = geometry.steering_vector(east_north_up, [90, 0, 123, 270], [0, 0, 90, 0], 1.0)
    expected = [[1j, 1, 1], [1, 1j, 1], [1, 1, 1j], [-1j, 1, 1]]
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_angles_survive_a_round_trip():
    angles = np.array([[10, 5], [135, 60], [250, -20], [359, 89]])
    found = geometry.azimuth_elevation_deg(7 * geometry.direction_vector(*angles.T))
    np.testing.assert_allclose(found, angles)


@pytest.mark.parametrize(
    ("attitude", "on_platform", "expected"),
    [
        ({"heading_deg": 90}, [0, 1, 0], [1, 0, 0]),
        ({"pitch_deg": 90}, [0, 1, 0], [0, 0, 1]),
        ({"roll_deg": 90}, [1, 0, 0], [0, 0, -1]),
    ],
)
def test_each_angle_turns_the_way_a_pilot_expects(attitude, on_platform, expected):
    found = geometry.rotate_positions([on_platform], **attitude)
    np.testing.assert_allclose(found, [expected], atol=1e-12)


def test_attitude_is_the_aerospace_sequence_in_north_east_down():
    positions = np.random.default_rng(1).normal(size=(4, 3))
    swap = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    turn = Rotation.from_euler("ZYX", [40, 15, -25], degrees=True)
    found = geometry.rotate_positions(positions, heading_deg=40, pitch_deg=15, roll_deg=-25)
    np.testing.assert_allclose(found, turn.apply(positions @ swap) @ swap)
