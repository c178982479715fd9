"""How fast scenes are made. Run with `tools/python benchmarks/scene_speed.py`."""

import time
from collections.abc import Callable

from gnuradio import blocks, gr
from gnuradio.gnss_integrity import scene_chunks, scene_source

SKY = {"prns": range(1, 11), "duration_s": 4}
ARRAY = {"array": {"antennas": 4, "phase_spread_deg": 180}}
FILTER = {"front_end": {"filter": "butterworth", "bandwidth_hz": 3e6}}
CASES = {
    "4 Msps, 1 antenna": {},
    "4 Msps, 1 antenna, filter": FILTER,
    "4 Msps, 1 antenna, 2 bits, AGC": {"front_end": {"bits": 2, "agc": True}},
    "4 Msps, 4 antennas": ARRAY,
    "4 Msps, 4 antennas, filter": ARRAY | FILTER,
    "4 Msps, 4 antennas, spoofer": ARRAY | {"spoofers": [{}]},
    "4 Msps, 1 antenna, roof": {"environment": "roof"},
    "4 Msps, 4 antennas, roof": ARRAY | {"environment": "roof"},
    "4 Msps, 4 antennas, street": ARRAY | {"environment": "street"},
    "25 Msps, 1 antenna, roof": {"sample_rate_hz": 25e6, "environment": "roof"},
    "10 Msps, 1 antenna": {"sample_rate_hz": 10e6},
    "10 Msps, 1 antenna, filter": {"sample_rate_hz": 10e6} | FILTER,
    "20 Msps, 1 antenna, E1-C": {"sample_rate_hz": 20e6, "signal": "galileo-e1c"},
    "25 Msps, 1 antenna, L5-Q": {"sample_rate_hz": 25e6, "signal": "gps-l5q"},
}


def in_numpy(scene: dict) -> None:
    for _ in scene_chunks(scene):
        pass


def in_flowgraph(scene: dict) -> None:
    graph, source = gr.top_block(), scene_source(scene)
    for antenna in range(source.scene.antenna_count):
        graph.connect((source, antenna), blocks.null_sink(gr.sizeof_gr_complex))
    graph.run()


def times_real_time(play: Callable[[dict], None], scene: dict) -> float:
    start_s = time.process_time()
    play(scene)
    return scene["duration_s"] / (time.process_time() - start_s)


if __name__ == "__main__":
    print("Seconds of ten satellites for each second of CPU time, set-up included")
    print(f"{'':34}{'numpy':>8}{'block':>8}")
    for name, changes in CASES.items():
        speeds = (times_real_time(play, SKY | changes) for play in (in_numpy, in_flowgraph))
        print(f"{name:34}" + "".join(f"{speed:8.1f}" for speed in speeds))
