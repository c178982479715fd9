import json
import os
import shutil
import subprocess
import sys
import threading
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.gnss_integrity import InputError, open_recording, recording_source
from gnuradio.gnss_integrity.io.recordings.sigmf.writer import SigmfWriter

RAW = {"format": "ci8", "sample_rate_hz": 4e6}


def flowgraph(recording):
    top, source = gr.top_block(), recording_source(recording)
    sinks = [blocks.vector_sink_c() for _ in range(recording.antenna_count)]
    for port, sink in enumerate(sinks):
        top.connect((source, port), sink)
    return top, source, sinks


def ends(function):
    thread = threading.Thread(target=function, daemon=True)
    thread.start()
    thread.join(60)
    return not thread.is_alive()


def test_every_sample_arrives_with_times_at_the_start_and_after_gaps(tmp_path, capfd):
    samples = np.random.default_rng(1).standard_normal((2, 600_000), np.float32).view(np.complex64)
    start = datetime(2024, 1, 1, 0, 0, 0, 500_000, UTC)
    with SigmfWriter(
        tmp_path / "a", sample_type="cf32", sample_rate_hz=4e6, antenna_count=2, start_utc=start
    ) as writer:
        writer.write(samples[:, :280_000])
        writer.mark_gap(0.75)
        writer.write(samples[:, 280_000:])
    top, source, sinks = flowgraph(open_recording(tmp_path / "a"))
    assert ends(top.run)
    assert (source.samples_delivered, source.error) == (300_000, None)
    assert capfd.readouterr().out == ""
    for sink, expected in zip(sinks, samples, strict=True):
        np.testing.assert_array_equal(sink.data(), expected)
        assert [(tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags()] == [
            (0, "rx_time", (1704067200, 0.5)),
            (280_000, "rx_time", (1704067201, pytest.approx(0.32, abs=1e-12))),
        ]


def test_a_file_cut_short_ends_the_run_with_an_error(tmp_path):
    (tmp_path / "a").write_bytes(bytes(1000))
    top, source, _ = flowgraph(open_recording(tmp_path / "a", **RAW))
    (tmp_path / "a").write_bytes(bytes(10))
    assert ends(top.run)
    assert isinstance(source.error, InputError)
    assert "ended early" in str(source.error)


def test_an_idle_pipe_does_not_hold_up_stop(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    top, source, _ = flowgraph(open_recording(tmp_path / "fifo", **RAW))
    top.start()
    with (tmp_path / "fifo").open("wb", buffering=0) as writer:
        threading.Event().wait(0.2)
        writer.write(bytes(200))

        def wait_for_samples():
            while source.samples_delivered < 100:
                threading.Event().wait(0.01)

        assert ends(wait_for_samples)
        top.stop()
        assert ends(top.wait)
    assert source.error is None


def test_the_grc_block_plays_a_file(tmp_path):
    (tmp_path / "it's.bin").write_bytes(bytes([64, 32, 0, 0] * 5))

    def block(name, kind, **parameters):
        return {
            "name": name,
            "id": kind,
            "parameters": parameters,
            "states": {"state": "enabled", "coordinate": [0, 0], "rotation": 0},
        }

    options = block("play", "options", id="play", generate_options="no_gui", run_options="run")
    del options["name"]
    graph = {
        "options": options,
        "blocks": [
            block(
                "source",
                "gnss_integrity_recording_source",
                path="it's.bin",
                sample_format="ci8",
                sample_rate_hz="4e6",
                channels="2",
                select="0",
                conjugate="True",
                signal="'galileo-e1c'",
            ),
            block("sink", "blocks_file_sink", file="out.bin", type="complex"),
        ],
        "connections": [["source", "0", "sink", "0"]],
        "metadata": {"file_format": 1},
    }
    (tmp_path / "play.grc").write_text(json.dumps(graph))
    environment = {**os.environ, "GRC_BLOCKS_PATH": str(Path(__file__).parents[3] / "grc")}
    for step in ([shutil.which("grcc"), "play.grc"], ["play.py"]):
        subprocess.run(
            [sys.executable, *step], cwd=tmp_path, env=environment, check=True, timeout=120
        )
    assert np.fromfile(tmp_path / "out.bin", np.complex64).tolist() == [0.5 - 0.25j] * 5
