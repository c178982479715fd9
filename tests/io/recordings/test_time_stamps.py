import json
import os

import numpy as np
import pytest
from gnuradio.gnss_integrity import open_recording

RATE_HZ, STEP = 2e6, 100_000


def opened(folder, late_s):
    (folder / "a.sigmf-data").touch()
    os.truncate(folder / "a.sigmf-data", 2 * STEP * len(late_s))
    captures = [
        {
            "core:sample_start": STEP * n,
            "core:datetime": f"2024-01-01T00:00:{10 + STEP * n / RATE_HZ + late:09.6f}Z",
        }
        for n, late in enumerate(late_s)
    ]
    overall = {"core:datatype": "ci8", "core:sample_rate": RATE_HZ}
    (folder / "a.sigmf-meta").write_text(json.dumps({"global": overall, "captures": captures}))
    return open_recording(folder / "a.sigmf-meta")


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("jitter_s", [20e-6, 3e-3])
@pytest.mark.parametrize("draw", ["uniform", "exponential"])
def test_jitter_is_no_gap_and_hides_no_large_one(tmp_path, draw, jitter_s, seed):
    late_s = jitter_s * getattr(np.random.default_rng(seed), draw)(size=20)
    recording = opened(tmp_path, late_s)
    assert (recording.gaps, recording.warnings) == ([], [])
    late_s[7:] += 0.2
    assert opened(tmp_path, late_s).gaps == [(7 * STEP, pytest.approx(0.2, abs=6 * jitter_s))]


def test_a_computers_clock_may_drift(tmp_path):
    assert opened(tmp_path, 100e-6 * STEP / RATE_HZ * np.arange(9)).gaps == []


def test_exact_stamps_show_a_small_gap_and_a_clock_that_was_set_back(tmp_path):
    recording = opened(tmp_path, [0, 0, 10e-6, 10e-6, -5, -5])
    assert recording.gaps == [(2 * STEP, pytest.approx(10e-6, abs=1e-6))]
    assert "backwards" in recording.warnings[0]
