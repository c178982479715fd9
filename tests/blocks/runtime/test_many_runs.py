import os
import subprocess
import sys
from pathlib import Path

import pytest
from support.flowgraphs import scene_events


def shared_segments():
    return Path("/proc/self/maps").read_text().count("SYSV")


def test_finished_runs_give_their_buffers_back():
    counts = []
    for _ in range(12):
        scene_events(duration_s=0.005, prns=[1], cn0_dbhz=55, array={"antennas": 2})
        counts.append(shared_segments())
    assert 0 < counts[-1] <= max(counts[:8])


@pytest.mark.parametrize(("asked", "threads"), [({}, 1), ({"OPENBLAS_NUM_THREADS": "2"}, 2)])
def test_a_monitor_keeps_blas_to_one_thread_unless_told_otherwise(asked, threads):
    script = (
        "import ctypes, numpy; from gnuradio import gnss_integrity as gi;"
        "blas = ctypes.CDLL(numpy.linalg._umath_linalg.__file__);"
        "hasattr(blas, 'openblas_set_num_threads') or exit(77);"
        "blas.openblas_set_num_threads(2); gi.integrity_monitor(gi.Receiver(4e6));"
        "exit(blas.openblas_get_num_threads())"
    )
    environment = {key: it for key, it in os.environ.items() if key != "OPENBLAS_NUM_THREADS"}
    status = subprocess.run([sys.executable, "-c", script], env=environment | asked).returncode
    if status == 77:
        pytest.skip("numpy does not use OpenBLAS here")
    assert status == threads
