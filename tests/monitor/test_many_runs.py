from pathlib import Path

from flowgraphs import scene_events


def shared_segments():
    return Path("/proc/self/maps").read_text().count("SYSV")


def test_finished_runs_give_their_buffers_back():
    counts = []
    for _ in range(12):
        scene_events(duration_s=0.005, prns=[1], cn0_dbhz=55, array={"antennas": 2})
        counts.append(shared_segments())
    assert 0 < counts[-1] <= max(counts[:8])
