import numpy as np
import pytest
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.detectors.spoofing.search_peaks import SearchPeaks
from gnuradio.gnss_integrity.detectors.spoofing.snapshot_test import SnapshotTest
from gnuradio.gnss_integrity.receiver.array_geometry import steering_vector
from support.flowgraphs import alarmed_prns

POSITIONS_M = 0.0476 * np.array([[1, 1, 0], [1, -1, 0], [-1, 1, 0], [-1, -1, 0]])


def peaks(rng, spoofer_azimuth_deg):
    """Eight true satellites, and PRNs 9 to 11 from one place."""
    azimuths_deg = np.append(rng.uniform(0, 360, 8), [spoofer_azimuth_deg] * 3)
    elevations_deg = np.append(rng.uniform(30, 80, 8), [10] * 3)
    signatures = 50 * steering_vector(POSITIONS_M, azimuths_deg, elevations_deg, 0.19)
    noise = rng.normal(0, 0.5**0.5, (11, 4, 2)) @ [1, 1j]
    return SearchPeaks(np.arange(1, 12), signatures + noise, np.eye(4), 0.04)


@pytest.mark.parametrize(("other_deg", "named"), [(None, set()), (200, set()), (70, {9, 10, 11})])
def test_too_few_of_one_system_count_with_another_from_the_same_direction(other_deg, named):
    rng = np.random.default_rng(2)
    test = SnapshotTest(gi.Receiver(4e6, antenna_positions_m=POSITIONS_M), 1e4)
    test.add(peaks(rng, 70), 0.1, other_deg and peaks(rng, other_deg))
    assert alarmed_prns(test.decision(0.1)) == named
