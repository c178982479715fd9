"""The source block and the `simulate` command give the samples that `scene_samples` does."""

import json
from unittest.mock import Mock

import numpy as np
import pytest
import sigmf
from gnuradio import blocks, gr
from gnuradio.gnss_integrity import InputError, open_recording, scene_samples, scene_source
from gnuradio.gnss_integrity.simulation.sky import Sky

SCENE = """
duration_s = 0.07
if_hz = 1e6
prns = [3, 9]
array = { antennas = 2, phase_spread_deg = 180 }
echoes = [{ prn = 9, delay_chips = 0.3, start_s = 0.02, stop_s = 0.05 }]
spoofers = [{ start_s = 0.06 }, { start_s = 5 }]
[front_end]
"""


@pytest.fixture
def scene_file(tmp_path):
    def write(front_end=""):
        (tmp_path / "scene.toml").write_text(SCENE + front_end)
        return tmp_path / "scene.toml"

    return write


@pytest.mark.parametrize("most_items", [333, 100_000])
def test_the_block_ends_with_the_same_samples_whatever_the_buffers(scene_file, most_items, capfd):
    path = scene_file("bandwidth_hz = 2e6\nbits = 4\nagc = true")
    graph, source = gr.top_block(), scene_source(path)
    sinks = [blocks.vector_sink_c() for _ in range(2)]
    for port, sink in enumerate(sinks):
        graph.connect((source, port), sink)
    graph.run(most_items)
    assert np.array_equal([sink.data() for sink in sinks], scene_samples(path))
    assert capfd.readouterr().out == ""


def test_an_endless_scene_plays_until_it_is_stopped():
    graph, source, sink = gr.top_block(), scene_source({"prns": [1]}), blocks.vector_sink_c()
    graph.connect(source, blocks.head(gr.sizeof_gr_complex, 400_000), sink)
    graph.run()
    assert np.array_equal(sink.data(), scene_samples({"prns": [1], "duration_s": 0.1})[0])


def test_a_failure_ends_the_flowgraph_and_is_kept(monkeypatch):
    graph, source = gr.top_block(), scene_source({"prns": [1]})
    monkeypatch.setattr(Sky, "fill", Mock(side_effect=MemoryError))
    graph.connect(source, blocks.null_sink(gr.sizeof_gr_complex))
    graph.run()
    assert isinstance(source.error, MemoryError)


def test_the_block_refuses_another_number_of_antennas():
    with pytest.raises(InputError, match="1 antennas, but the block 4"):
        scene_source({}, antennas=4)


def test_simulate_writes_valid_sigmf_with_the_truth(command, scene_file, tmp_path):
    path = scene_file()
    result = command("simulate", path, "-o", "out")
    assert (result.returncode, result.stderr) == (0, "")
    recording = sigmf.fromfile(str(tmp_path / "out.sigmf-meta"))
    recording.validate()
    assert np.array_equal(recording.read_samples().T, scene_samples(path))
    assert recording.get_captures()[0]["core:frequency"] == 1574.42e6

    notes = recording.get_annotations()
    labels = [note["core:label"] for note in notes]
    assert labels == ["receiver", "satellite", "satellite", "echo", "spoofer"]
    echo = notes[3]
    assert (echo["core:sample_start"], echo["core:sample_count"]) == (80_000, 120_000)
    assert (echo["core:comment"], echo["gnss_integrity:truth"]["delay_chips"]) == ("G09", 0.3)
    json.dumps(notes, allow_nan=False)


def test_the_truth_covers_the_field_and_follows_lost_samples(command, tmp_path):
    (tmp_path / "scene.toml").write_text("""
        duration_s = 0.02
        environment = "roof"
        prns = [3]
        surroundings = { galileo_satellites = 0 }
        other_satellites = [{ system = "sbas", prn = 123 }]
        slips = [{ start_s = 0.005, samples = 1000 }]
        range_faults = [{ prn = 3, start_s = 0.01, step_m = 100 }]
        obstructions = [{ start_s = 0.001, stop_s = 0.015 }]
        front_end_changes = [{ gain_db = 3 }]
    """)
    assert command("simulate", tmp_path / "scene.toml", "-o", "out").returncode == 0
    recording = sigmf.fromfile(str(tmp_path / "out.sigmf-meta"))
    recording.validate()
    notes = {note["core:label"]: note for note in recording.get_annotations()}
    spans = {name: (it["core:sample_start"], it["core:sample_count"]) for name, it in notes.items()}
    assert (spans["slip"], spans["range_fault"]) == ((20_000, 1), (39_000, 41_000))
    assert (spans["obstruction"], spans["front_end_change"]) == ((4000, 55_000), (0, 80_000))
    assert notes["other_satellite"]["core:comment"] == "S23"
    assert notes["surroundings"]["gnss_integrity:truth"]["antenna_height_m"] == 1.5
    assert 0 < abs(notes["satellite"]["gnss_integrity:truth"]["lag_ns"]) < 4


def test_quantised_real_samples_are_stored_exactly(command, scene_file, tmp_path):
    path = scene_file("real = true\nbits = 2")
    assert command("simulate", path, "-o", "out").returncode == 0
    stored = np.fromfile(tmp_path / "out.sigmf-data", np.int8).reshape(-1, 2).T
    assert np.array_equal(stored / 128, scene_samples(path))
    recording = open_recording(tmp_path / "out.sigmf-meta")
    assert (recording.sample_rate_hz, recording.if_hz, recording.bandwidth_hz) == (4e6, 1e6, 2e6)
    assert recording.real_samples and recording.antenna_positions_m.shape == (2, 3)


def test_clipping_is_reported(command, scene_file):
    result = command("simulate", scene_file("level_dbfs = 0"), "-o", "out", "--format", "ci16")
    assert result.returncode == 0 and "clip" in result.stderr


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("prns = [1]", ["-o", "out"], "needs a duration_s"),
        ("duration_s = 1e7\nsample_rate_hz = 2e8", ["-o", "out"], "GB free"),
        ("duration_s = 1", ["-o", "out", "--format", "ri8"], "use --format ci8"),
        ("duration_s = 1", ["-o", "missing/out"], "cannot write"),
        ("duration_s = 1", ["-o", "."], "is a folder"),
        ("duration_s = 1", ["-o", "scene"], "will not be overwritten"),
        ("duration = 1", ["-o", "out"], "did you mean 'duration_s'"),
    ],
)
def test_bad_input_exits_2_and_leaves_nothing(command, tmp_path, text, arguments, message):
    scene = tmp_path / "scene.sigmf-meta"
    scene.write_text(text)
    result = command("simulate", scene, *arguments)
    assert result.returncode == 2 and message in result.stderr
    assert list(tmp_path.iterdir()) == [scene] and scene.read_text() == text
